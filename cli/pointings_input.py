"""How the theodolite commands take their pointings: from a table, a GSI file or a log."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.readings.angles import AngleUnit
from trunnion.readings.errors import InputError, TrunnionError

if TYPE_CHECKING:
    from trunnion.analysis.theodolite.observations import Observations

PointingsFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A pointings table, a GSI file or a log.")
]
Serial = Annotated[
    str | None,
    typer.Option(
        "--serial", metavar="NUMBER", help="The instrument's serial number, where the file has none."
    ),
]
StationName = Annotated[str | None, typer.Option("--station", metavar="NAME", help="Use this station alone.")]
SkipUnpaired = Annotated[
    bool, typer.Option("--skip-unpaired", help="Leave out a table's pointings that lack their other face.")
]
MaxOrder = Annotated[
    int, typer.Option("--max-order", metavar="K", help="The highest order of the circle to fit.")
]
DropOutliers = Annotated[
    bool, typer.Option("--drop-outliers", help="Leave out the outliers, and still list them.")
]


def load_pointings(
    path: Path,
    *,
    unit: AngleUnit | None = None,
    encoding: str | None = None,
    calibration: Path | None = None,
    serial: str | None = None,
    station: str | None = None,
    skip_unpaired: bool = False,
    hz_offset_deg: float = 0.0,
) -> "Observations":
    from trunnion.formats.output_file import is_database
    from trunnion.formats.pointings_file import read_pointings

    if is_database(path):
        observations = _from_log(path)
    else:
        observations = read_pointings(path, unit, encoding=encoding, skip_unpaired=skip_unpaired)
    with concerning(path):
        if serial is not None:
            observations = observations.of_serial(serial)
        if station is not None:
            observations = observations.at_station(station)
    if calibration is None:
        return observations
    from trunnion.formats.calibration_file import load_calibration

    with concerning(calibration):
        return observations.corrected(load_calibration(calibration), math.radians(hz_offset_deg))


@contextmanager
def concerning(path: Path) -> Iterator[None]:
    """Give the analysis's refusals the name of the file they are about."""
    try:
        yield
    except TrunnionError as error:
        error.path = error.path or path
        raise


def positive(value: float | None) -> float | None:
    """An option's callback."""
    if value is not None and not 1e-6 <= value <= 1e6:
        raise typer.BadParameter("give a number above zero, and within reason")
    return value


def _from_log(path: Path) -> "Observations":
    from trunnion.acquisition.rerun import logged_pointings

    logged = logged_pointings(path)
    if not logged.pointings:
        raise InputError(
            "this log holds no accepted pointings", "Name the log of a calibration run.", path=path
        )
    return logged.observations
