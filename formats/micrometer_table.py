"""The side tables of an optical theodolite: micrometer coincidences, and opposite microscopes."""

from pathlib import Path

import numpy as np

from trunnion.formats.pointings_table import circle_readings
from trunnion.formats.table import read_table
from trunnion.readings.angles import DEGREE_RAD, AngleUnit, wrap_signed
from trunnion.readings.arrays import Floats

MOST_COINCIDENCES = 30


def read_micrometer(path: Path, *, encoding: str | None = None) -> tuple[Floats, Floats]:
    """The preset drum values, and a row of repeated coincidences for each, NaN where blank."""
    names = [f"e{number}" for number in range(1, MOST_COINCIDENCES + 1)]
    required = dict.fromkeys(["drum", *names[:2]], ())
    table = read_table(path, required, dict.fromkeys(["circle", *names[2:]], ()), encoding=encoding)
    coincidences = np.column_stack([table.numbers(name, blank_ok=True) for name in names if table.has(name)])
    for row in np.flatnonzero(np.isnan(coincidences).all(axis=1)):
        raise table.error(int(row), "the row has no coincidence", "Fill it in, or remove it.")
    for place, setting in enumerate(table.text("circle")):
        if setting and not any(map(str.isdigit, setting)):
            raise table.error(place, f"{setting!r} is no circle setting", "Remove rows of totals or means.")
    return table.numbers("drum"), coincidences


def read_microscopes(
    path: Path, unit: AngleUnit | None = None, *, encoding: str | None = None
) -> tuple[Floats, Floats]:
    """The readings of microscope A and of microscope B opposite, in radians."""
    table = read_table(path, {"a": (), "b": ()}, encoding=encoding, angles=("a", "b"))
    a_rad, b_rad = (circle_readings(table, column, unit) for column in "ab")
    for row in np.flatnonzero(np.abs(wrap_signed(b_rad - a_rad - np.pi)) > DEGREE_RAD):
        raise table.error(int(row), "b is not opposite a", "Write both readings in full, about 180° apart.")
    return a_rad, b_rad
