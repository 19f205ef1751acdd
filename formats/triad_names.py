"""The head that a recording's column names describe: gyr_x, acc2_y, GyroZ, ax and the like."""

import re
from collections.abc import Sequence

from trunnion.analysis.vector.head import Axis
from trunnion.analysis.vector.units import ACCELERATION, RATE
from trunnion.formats.table_header import header_key

_PATTERNS = {
    RATE: re.compile(r"(.*(?:gyr|omega|angularvel|rate).*|[gw]\d*)([xyz])(\d*)"),
    ACCELERATION: re.compile(r"(.*acc.*|a\d*)([xyz])(\d*)"),
}
_DIRECTIONS = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


def kind_of(column: str) -> str:
    """`rate`, `acceleration`, or nothing."""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(header_key(column))), "")


def triad_axes(columns: Sequence[str], units: Sequence[str], instrument: str = "") -> list[Axis]:
    """The axes of each whole triad among the columns, along x, y and z."""
    triads: dict[tuple[str, str], list[Axis]] = {}
    for column, unit in zip(columns, units, strict=True):
        kind = kind_of(column)
        if kind and (parts := _PATTERNS[kind].fullmatch(header_key(column))):
            triads.setdefault((parts[1], parts[3]), []).append(
                triad_axis(column, parts[2], kind, unit, instrument)
            )
    return [
        axis
        for axes in triads.values()
        if len({axis.direction for axis in axes}) == len(axes) == 3
        for axis in axes
    ]


def triad_axis(column: str, letter: str, kind: str, unit: str, instrument: str) -> Axis:
    name = letter if column.isdigit() else column
    return Axis(
        f"{instrument}_{name}" if instrument else name,
        _DIRECTIONS[letter],
        unit,
        vector=kind,
        instrument=instrument,
        channel=column if instrument or name != column else "",
    )
