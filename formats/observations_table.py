"""A table of reduced observations: a column for each kind, or the columns `kind` and `value`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from trunnion.analysis.network.accuracy import Accuracy, Sigma
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.survey import Measurement, Survey
from trunnion.formats.angle_text import UNIT_WORDS
from trunnion.formats.number_text import is_missing, quoted
from trunnion.formats.pointings_table import circle_readings
from trunnion.formats.points_table import unused_columns_note
from trunnion.formats.sigma_text import parse_angle_sigma, parse_length_sigma
from trunnion.formats.table import METRES_PER, Table, read_table
from trunnion.formats.table_header import header_key
from trunnion.readings.angles import AngleUnit
from trunnion.readings.errors import InputError

_KIND_NAMES = {
    Kind.DIRECTION: ("direction", "dir", "hz"),
    Kind.ANGLE: ("angle",),
    Kind.AZIMUTH: ("azimuth", "bearing"),
    Kind.ZENITH: ("zenith", "z-angle", "zenith_angle", "v"),
    Kind.DISTANCE: ("distance", "dist", "hd", "horizontal_distance"),
    Kind.SLOPE_DISTANCE: ("slope", "s-distance", "slope_distance"),
    Kind.HEIGHT_DIFFERENCE: ("dh", "height_difference"),
}
_KIND_OF = {header_key(name): kind for kind, names in _KIND_NAMES.items() for name in names}
REQUIRED_COLUMNS = {"from": ("station", "at"), "to": ("target", "foresight", "fs")}
OPTIONAL_COLUMNS = {
    **{names[0]: names[1:] for names in _KIND_NAMES.values()},
    "kind": ("type",),
    "value": ("val", "observed"),
    "backsight": ("bs",),
    "set": ("round",),
    "instrument_height": ("hi", "ih"),
    "target_height": ("ht", "th"),
    "route": ("route_length", "km"),
    "sigma": ("stdev",),
    "angle_sigma": (),
    "distance_sigma": (),
}
_KM_PER = {unit: metres / 1000 for unit, metres in METRES_PER.items()}


@dataclass(frozen=True)
class _Value:
    kind: Kind
    value: float
    in_gon: bool


def read_observations_table(
    path: Path,
    accuracy: Accuracy,
    unit: AngleUnit | None = None,
    *,
    encoding: str | None = None,
    planned: bool = False,
) -> Survey:
    """With `planned`, the `value` column may be empty or absent."""
    table = read_table(path, REQUIRED_COLUMNS, OPTIONAL_COLUMNS, encoding=encoding)
    values = _by_rows(table, unit, planned) if table.has("kind") else _by_columns(table, unit)
    return Survey(list(_measurements(table, values)), accuracy, unused_columns_note(table))


def _by_columns(table: Table, unit: AngleUnit | None) -> list[list[_Value]]:
    columns = {kind: names[0] for kind, names in _KIND_NAMES.items() if table.has(names[0])}
    if not columns or table.has("value"):
        cure = (
            "Head a column direction, angle, azimuth, zenith, distance, slope or dh; or give kind and value."
        )
        raise InputError("no column says what was observed", cure, path=table.path, line=table.header_line)
    read = [_values(table, column, kind, unit, blank_ok=True) for kind, column in columns.items()]
    return [[one for one in row if not math.isnan(one.value)] for row in zip(*read, strict=True)]


def _by_rows(table: Table, unit: AngleUnit | None, planned: bool) -> list[list[_Value]]:
    if any(table.has(names[0]) for names in _KIND_NAMES.values()) or not (planned or table.has("value")):
        cure = "Use the columns kind and value, or a column for each kind, but not both."
        raise InputError(
            "a kind column needs one value column", cure, path=table.path, line=table.header_line
        )
    kinds = table.parsed("kind", _kind)
    found: list[list[_Value]] = [[] for _ in kinds]
    for kind in dict.fromkeys(kinds):
        rows = [row for row, own in enumerate(kinds) if own is kind]
        for row, value in zip(rows, _values(table.take(rows), "value", kind, unit, planned), strict=True):
            found[row].append(value)
    return found


def _kind(cell: str) -> Kind:
    if (kind := _KIND_OF.get(header_key(cell))) is None:
        known = ", ".join(names[0] for names in _KIND_NAMES.values())
        raise InputError(f"{quoted(cell)} is not a kind of observation", f"Write one of: {known}.")
    return kind


def _values(table: Table, column: str, kind: Kind, unit: AngleUnit | None, blank_ok: bool) -> list[_Value]:
    if not kind.angular:
        return [_Value(kind, value, False) for value in table.numbers(column, blank_ok, METRES_PER).tolist()]
    in_gon = (unit or UNIT_WORDS.get(table.unit(column).lower())) is AngleUnit.GON
    return [_Value(kind, value, in_gon) for value in circle_readings(table, column, unit, blank_ok).tolist()]


def _measurements(table: Table, values: list[list[_Value]]) -> Iterator[Measurement]:
    """A run of directions from one station is one set, unless the `set` column says otherwise."""
    labels, routes_km = table.text("set"), table.numbers("route", True, _KM_PER)
    sigmas = {column: table.text(column) for column in ("sigma", "angle_sigma", "distance_sigma")}
    sets: dict[tuple[str, str | int], int] = {}
    run, run_station = 0, ""
    for row, sight in enumerate(_sights(table)):
        _check_row(table, row, sight, values[row], sigmas["sigma"][row])
        for one in values[row]:
            sigma = _sigma(table, row, one.kind, {column: cells[row] for column, cells in sigmas.items()})
            backsight = sight.backsight if one.kind is Kind.ANGLE else None
            made = replace(
                sight, kind=one.kind, value=one.value, sigma=sigma, backsight=backsight, in_gon=one.in_gon
            )
            if one.kind is Kind.DIRECTION:
                run, run_station = run + (sight.station != run_station), sight.station
                made = replace(made, set=sets.setdefault((sight.station, labels[row] or run), len(sets)))
            if one.kind is Kind.HEIGHT_DIFFERENCE and not math.isnan(routes_km[row]):
                if routes_km[row] <= 0:
                    raise table.error(row, "the route is not above zero", "Give its length in kilometres.")
                made = replace(made, route_km=float(routes_km[row]))
            yield made


def _sights(table: Table) -> Iterator[Measurement]:
    """Each row's points and heights. As in a field book, a station and its height stand until the next."""
    station, height_m = "", 0.0
    heights = (
        table.numbers(name, True, METRES_PER).tolist() for name in ("instrument_height", "target_height")
    )
    names = map(table.text, ("from", "backsight", "to"))
    for line, start, backsight, end, instrument_m, target_m in zip(
        table.lines, *names, *heights, strict=True
    ):
        if start and start != station:
            station, height_m = start, 0.0
        height_m = height_m if math.isnan(instrument_m) else instrument_m
        offset_m = (0.0 if math.isnan(target_m) else target_m) - height_m
        yield Measurement(
            Kind.DIRECTION,
            station,
            end,
            math.nan,
            backsight=backsight or None,
            height_offset=offset_m,
            line=line,
        )


def _check_row(table: Table, row: int, sight: Measurement, values: list[_Value], sigma: str) -> None:
    if not (sight.station and sight.target):
        raise table.error(row, f"the {'target' if sight.station else 'station'} has no name", "Fill it in.")
    if not values:
        raise table.error(row, "the row holds no observation", "Fill it in, or remove it.")
    kinds = {one.kind for one in values}
    if Kind.ANGLE in kinds and not sight.backsight:
        raise table.error(
            row, "the angle has no backsight", "Name it in a backsight column, or call this a direction."
        )
    if Kind.DIRECTION in kinds and Kind.ANGLE not in kinds and sight.backsight:
        raise table.error(row, "the direction has a backsight", "Call it an angle, or remove the backsight.")
    if not is_missing(sigma) and len({kind.angular for kind in kinds}) > 1:
        cure = "Use the columns angle_sigma and distance_sigma, or give each observation a row."
        raise table.error(row, "one sigma stands for both an angle and a length", cure)


def _sigma(table: Table, row: int, kind: Kind, cells: dict[str, str]) -> Sigma | None:
    levelled = kind is Kind.HEIGHT_DIFFERENCE
    own = "angle_sigma" if kind.angular else "sigma" if levelled else "distance_sigma"
    column = own if is_missing(cells["sigma"]) else "sigma"
    if is_missing(cells[column]):
        return None
    try:
        if kind.angular:
            return parse_angle_sigma(cells[column], table.unit(column))
        return parse_length_sigma(cells[column], table.unit(column), ppm_ok=not levelled)
    except InputError as error:
        raise table.error(row, f"{column}: {error.cause}", error.cure) from None
