"""A table of points: a name, coordinates, and whether they are held."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trunnion.analysis.network.model import Role
from trunnion.analysis.network.survey import Mark
from trunnion.formats.number_text import is_missing, quoted
from trunnion.formats.sigma_text import parse_length_sigma
from trunnion.formats.table import METRES_PER, Table, read_table
from trunnion.formats.table_header import header_key
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

REQUIRED_COLUMNS = {"point": ("name", "id", "station", "pt", "point_id", "point_name", "mark")}
OPTIONAL_COLUMNS = {
    "north": ("n", "northing"),
    "east": ("e", "easting"),
    "x": (),
    "y": (),
    "height": ("z", "h", "elevation", "level"),
    "role": ("fix", "fixed", "status"),
    "sigma": ("sd", "stdev"),
}
_LARGEST_M = 1e9
_FIXED, _NEW, _DATUM = Role.FIXED, Role.ADJUSTED, Role.DATUM
_ROLES = {
    **dict.fromkeys(("fixed", "fix", "known", "control", "yes", "true", "xyz", "weighted"), (_FIXED, _FIXED)),
    **dict.fromkeys(("xy", "fixedxy", "plan"), (_FIXED, _NEW)),
    **dict.fromkeys(("z", "fixedz", "height"), (_NEW, _FIXED)),
    **dict.fromkeys(("", "new", "adjust", "adjusted", "approximate", "no", "false"), (_NEW, _NEW)),
    "datum": (_DATUM, _DATUM),
}


@dataclass(frozen=True)
class PointList:
    marks: tuple[Mark, ...]
    oriented: bool
    """False if the table has columns x and y, which do not say where they point."""
    notes: tuple[str, ...]


def read_points_table(path: Path, axes_xy: str = "ne", *, encoding: str | None = None) -> PointList:
    """Northings and eastings are turned into `axes_xy`; columns x and y are taken as they stand."""
    table = read_table(path, REQUIRED_COLUMNS, OPTIONAL_COLUMNS, encoding=encoding)
    xyz = np.column_stack([*_plan_coordinates(table, axes_xy), table.numbers("height", True, METRES_PER)])
    roles = table.parsed("role", _roles) if table.has("role") else [(_FIXED, _FIXED)] * len(table)
    sigmas = table.parsed("sigma", lambda cell: _sigma_m(cell, table.unit("sigma")))
    marks: dict[str, Mark] = {}
    for row, name in enumerate(table.text("point")):
        if not name:
            raise table.error(row, "the point has no name", "Name it, or remove the row.")
        if name in marks:
            raise table.error(row, f"point {name} is also in line {marks[name].line}", "Keep one of the two.")
        marks[name] = _mark(table, row, name, xyz[row], roles[row], sigmas[row])
    notes = unused_columns_note(table)
    if not table.has("role"):
        notes += (f"{path.name} has no role column, so every coordinate in it is taken as known.",)
    return PointList(tuple(marks.values()), not table.has("x"), notes)


def unused_columns_note(table: Table) -> tuple[str, ...]:
    unused = ", ".join(map(quoted, table.unused_columns))
    return (f"Columns of {table.path.name} that are not used: {unused}.",) if unused else ()


def _plan_coordinates(table: Table, axes_xy: str) -> list[Floats]:
    present = [column for column in ("north", "east", "x", "y") if table.has(column)]
    if present not in (["north", "east"], ["x", "y"], []) or not (present or table.has("height")):
        cause = (
            f"the columns of coordinates are {', '.join(present)}" if present else "there are no coordinates"
        )
        cure = "Give north and east, or x and y, or height alone."
        raise InputError(cause, cure, path=table.path, line=table.header_line)
    if table.has("x"):
        return [table.numbers(column, True, METRES_PER) for column in present]
    north, east = (table.numbers(column, True, METRES_PER) for column in ("north", "east"))
    return [{"n": north, "s": -north, "e": east, "w": -east}[letter] for letter in axes_xy]


def _roles(cell: str) -> tuple[Role, Role]:
    if (word := header_key(cell)) not in _ROLES:
        raise InputError(f"{quoted(cell)} is not a role", "Write fixed, fixed xy, fixed z, datum or new.")
    return _ROLES[word]


def _sigma_m(cell: str, unit: str) -> float | None:
    return None if is_missing(cell) else parse_length_sigma(cell, unit, ppm_ok=False).constant


def _mark(
    table: Table, row: int, name: str, xyz: Floats, roles: tuple[Role, Role], sigma_m: float | None
) -> Mark:
    x, y, z = (None if math.isnan(value) else value for value in xyz.tolist())
    if (x is None) != (y is None):
        raise table.error(row, f"point {name} has only one of its two coordinates", "Give both or neither.")
    if np.any(np.abs(xyz) > _LARGEST_M):
        raise table.error(row, f"a coordinate of {name} is out of range", "Give it in metres.")
    plan, height = (
        _NEW if role is _FIXED and value is None else role for role, value in zip(roles, (x, z), strict=True)
    )
    if table.has("role") and _FIXED in roles and _FIXED not in (plan, height):
        raise table.error(
            row, f"point {name} is fixed but lacks its coordinates", "Give them, or call it new."
        )
    if sigma_m is not None and table.has("role") and _FIXED not in roles:
        raise table.error(
            row, f"point {name} has a sigma but is not control", "Call it weighted, or drop the sigma."
        )
    xy = None if x is None or y is None else (x, y)
    return Mark(name, xy, z, plan, height, sigma_m, table.lines[row])
