"""A table of pointings: one row for each target in each face of each set."""

import math
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from trunnion.analysis.theodolite.faces import FACE_NAMES, PointingError, describe, pair_faces
from trunnion.analysis.theodolite.observations import Observations
from trunnion.formats.number_text import is_number
from trunnion.formats.table import METRES_PER, Table, read_table
from trunnion.formats.time_stamps import DAY_S, UNIX_EPOCH_SERIAL, are_date_serials
from trunnion.formats.time_text import has_date
from trunnion.readings.angles import ARCSEC_RAD, TURN_RAD, AngleUnit, wrap_turn
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import Pointing

REQUIRED_COLUMNS = {"set": ("round",), "face": (), "target": ("collimator",), "hz": ("horizontal",)}
OPTIONAL_COLUMNS = {
    "v": ("zenith", "vertical"),
    "time": (),
    "station": (),
    "slope": ("slope_distance",),
    "instrument_height": (),
    "target_height": (),
    "cross_tilt": (),
    "length_tilt": (),
}
_QUICKEST_POINTING_S = 0.2
_ARCSEC_PER = {"arcsec": 1.0, "″": 1.0, '"': 1.0, "mgon": 3.24}


def read_pointings_table(
    path: Path, unit: AngleUnit | None = None, *, encoding: str | None = None, skip_unpaired: bool = False
) -> Observations:
    """Duplicates, faces that contradict each other and time running backwards are refused.

    So is a pointing without its other face, unless `skip_unpaired` leaves it to the analysis to set aside.
    """
    table = read_table(path, REQUIRED_COLUMNS, OPTIONAL_COLUMNS, encoding=encoding)
    times_s, dated, warnings = _times(table)
    pointings = _pointings(table, unit, times_s)
    row_of = {pointing.origin: row for row, pointing in enumerate(pointings)}
    _check_times(table, pointings)
    # A station's rows need not stand together.
    places = {station: place for place, station in enumerate(dict.fromkeys(table.text("station")))}
    pointings.sort(key=lambda pointing: places[pointing.station])
    try:
        unpaired = pair_faces(pointings).unpaired
    except PointingError as error:
        raise table.error(row_of[error.pointing.origin], error.cause, error.cure) from None
    if unpaired and not skip_unpaired:
        lone = unpaired[0]
        others = f" (as for {len(unpaired) - 1} more)" if len(unpaired) > 1 else ""
        raise table.error(
            row_of[lone.origin],
            f"{describe(lone)} has no partner: face {FACE_NAMES[3 - lone.face]} is missing{others}",
            "Add the missing pointing, or leave such pointings out with --skip-unpaired.",
        )
    return Observations(tuple(pointings), date=_first_day(times_s) if dated else None, warnings=warnings)


def circle_readings(table: Table, column: str, unit: AngleUnit | None, blank_ok: bool = False) -> Floats:
    """Radians from 0 to a full turn. More than a turn betrays a wrong unit, and is refused."""
    angles_rad = table.angles(column, unit, blank_ok)
    for row in np.flatnonzero(np.abs(angles_rad) > TURN_RAD + ARCSEC_RAD):
        cause = f"{column}: {table.text(column)[row]} is more than a full circle"
        raise table.error(int(row), cause, "Check the value, and --unit.")
    return wrap_turn(angles_rad)


def _times(table: Table) -> tuple[Floats, bool, tuple[str, ...]]:
    """Seconds, whether they count from 1970, and a warning if that had to be inferred."""
    times = table.times("time", blank_ok=True)
    numbers = not table.unit("time") and any(map(is_number, table.text("time")))
    if not (numbers and are_date_serials(np.sort(times[np.isfinite(times)]), _QUICKEST_POINTING_S)):
        return times, any(map(has_date, table.text("time"))), ()
    times_s = (times - UNIX_EPOCH_SERIAL) * DAY_S
    warning = (
        f"The times are taken as a spreadsheet's dates, beginning on {_first_day(times_s)}. "
        "If they are seconds, head the column 'time (s)'."
    )
    return times_s, True, (warning,)


def _pointings(table: Table, unit: AngleUnit | None, times_s: Floats) -> list[Pointing]:
    columns = {
        "set": table.parsed("set", _name),
        "face": table.faces("face"),
        "target": table.parsed("target", _name),
        "hz_rad": circle_readings(table, "hz", unit).tolist(),
        "v_rad": _optional(circle_readings(table, "v", unit, blank_ok=True)),
        "time_s": _optional(times_s),
        "station": table.parsed("station", _name) if table.has("station") else table.text("station"),
        "slope_m": _optional(table.numbers("slope", True, METRES_PER)),
        "instrument_height_m": _instrument_heights(table),
        "target_height_m": _optional(table.numbers("target_height", True, METRES_PER)),
        "cross_tilt_rad": _optional(table.numbers("cross_tilt", True, _ARCSEC_PER) * ARCSEC_RAD),
        "length_tilt_rad": _optional(table.numbers("length_tilt", True, _ARCSEC_PER) * ARCSEC_RAD),
        "origin": [f"line {line}" for line in table.lines],
    }
    return [Pointing(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def _name(cell: str) -> str:
    if not cell:
        raise InputError("the cell is empty", "Fill it in on every row.")
    return cell


def _optional(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _instrument_heights(table: Table) -> list[float | None]:
    """A height holds for its station until another is written."""
    latest: dict[str, float | None] = {}
    heights = _optional(table.numbers("instrument_height", True, METRES_PER))
    for row, station in enumerate(table.text("station")):
        if heights[row] is None:
            heights[row] = latest.get(station)
        latest[station] = heights[row]
    return heights


def _check_times(table: Table, pointings: list[Pointing]) -> None:
    latest: dict[str, tuple[float, int]] = {}
    for row, pointing in enumerate(pointings):
        if pointing.time_s is None:
            continue
        time_s, earlier = latest.get(pointing.station, (-math.inf, row))
        if pointing.time_s < time_s:
            written = table.text("time")
            raise table.error(
                row,
                f"time runs backwards, from {written[earlier]} in line {table.lines[earlier]} to "
                f"{written[row]}",
                "Correct the time, or sort the rows in the order of observing. Past midnight, write the "
                "date too.",
            )
        latest[pointing.station] = (pointing.time_s, row)


def _first_day(times_s: Floats) -> date:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(np.nanmin(times_s)))).date()
