"""What the values of each GeoCOM reply mean."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from trunnion.drivers.base import Facts, Output, Reply, Switch
from trunnion.drivers.geocom_codes import (
    FULLY_CORRECTED,
    MALFORMED,
    WITH_ANGLES,
    WITH_DISTANCE,
    Rpc,
    describe,
)
from trunnion.drivers.geocom_messages import Value
from trunnion.readings.angles import wrap_turn
from trunnion.readings.pointings import AngleReading

ANGLE_SWITCHES: tuple[Switch, ...] = ("inclination", "standing_axis", "collimation", "tilting_axis")
_MOTORISED_BIT = 4
_SMALL_RAD = 0.01

Values = tuple[Value, ...]


@dataclass(frozen=True)
class _Layout:
    """How many values a measurement has, and where those after Hz and V stand."""

    count: int
    tilts_at: int | None = None
    slope_at: int | None = None


_LAYOUTS: dict[int, _Layout] = {
    Rpc.GET_ANGLE5: _Layout(2),
    Rpc.GET_ANGLE1: _Layout(9, tilts_at=4),
    Rpc.GET_SIMPLE_MEA: _Layout(3, slope_at=2),
    Rpc.QUICK_DIST: _Layout(3, slope_at=2),
    Rpc.GET_FULL_MEAS: _Layout(8, tilts_at=3, slope_at=6),
    Rpc.MEAS_DISTANCE_ANGLE: _Layout(4, slope_at=2),
}


def _switches(names: tuple[Switch, ...], values: Values) -> dict[str, str]:
    return {name: "on" if value else "off" for name, value in zip(names, values, strict=True)}


_FACTS: dict[int, tuple[int, Callable[[Values], dict[str, str]]]] = {
    Rpc.GET_INSTRUMENT_NAME: (1, lambda v: {"model": str(v[0])}),
    Rpc.GET_INSTRUMENT_NO: (1, lambda v: {"serial": str(v[0])}),
    Rpc.GET_SW_VERSION: (3, lambda v: {"firmware": ".".join(map(str, v))}),
    Rpc.GET_DEVICE_CONFIG: (2, lambda v: {"motorised": "yes" if int(v[1]) & _MOTORISED_BIT else "no"}),
    Rpc.GET_DATE_TIME: (6, lambda v: {"clock": "{}-{:0>2}-{:0>2} {:0>2}:{:0>2}:{:0>2}".format(*v)}),
    Rpc.GET_INT_TEMP: (1, lambda v: {"temperature_c": str(v[0])}),
    Rpc.GET_INCLINE_SWITCH: (1, lambda v: _switches(("compensator",), v)),
    Rpc.GET_ANG_SWITCH: (4, lambda v: _switches(ANGLE_SWITCHES, v)),
}


def failure(code: int) -> Reply:
    return Reply(problem=describe(code), code=code)


def interpret(rpc: int, code: int, values: Values) -> tuple[list[Output], Reply]:
    """The reading or facts in the reply to a procedure. Success with the wrong values is a failure."""
    if code not in (WITH_ANGLES if rpc in _LAYOUTS else {0}):
        return [], failure(code)
    if rpc in _LAYOUTS:
        reading = _reading(_LAYOUTS[rpc], code, values)
        return ([reading], Reply(values, code=code)) if reading else ([], failure(MALFORMED))
    if rpc not in _FACTS:
        return [], Reply(values)
    count, facts = _FACTS[rpc]
    has_text = any(isinstance(value, str) for value in values)
    if len(values) != count or has_text != (rpc == Rpc.GET_INSTRUMENT_NAME):
        return [], failure(MALFORMED)
    return [Facts(facts(values))], Reply(values)


def measurement_by_shape(values: Values) -> int | None:
    """The measurement that has values like these, for a reply whose request was not heard."""
    for rpc, layout in _LAYOUTS.items():
        if _reading(layout, 0, values) is None:
            continue
        # Whole numbers are versions or switches, two tiny angles are tolerances, and coordinates
        # have a height where the longer measurements have their accuracy.
        if any(isinstance(value, float) for value in values[:2]) and float(values[1]) > _SMALL_RAD:
            return rpc if layout.tilts_at is None or abs(float(values[2])) < _SMALL_RAD else None
    return None


def _reading(layout: _Layout, code: int, values: Values) -> AngleReading | None:
    numbers = [float(value) for value in values if not isinstance(value, str)]
    if not len(numbers) == len(values) == layout.count:
        return None
    if not all(-1e-9 <= angle <= math.tau + 1e-9 for angle in numbers[:2]):
        return None
    tilts = [] if layout.tilts_at is None else numbers[layout.tilts_at : layout.tilts_at + 2]
    # Two exact zeros come from a compensator that is off, not from a perfectly levelled instrument.
    cross_rad, length_rad = tilts if any(tilts) else (None, None)
    has_distance = layout.slope_at is not None and code in WITH_DISTANCE
    return AngleReading(
        wrap_turn(numbers[0]),
        numbers[1],
        (numbers[layout.slope_at or 0] or None) if has_distance else None,
        cross_rad,
        length_rad,
        code,
        "" if code in FULLY_CORRECTED else describe(code),
    )
