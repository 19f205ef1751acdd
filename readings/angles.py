"""Angle units. Inside the program every angle is in radians unless its name says otherwise."""

import math
from enum import StrEnum
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from trunnion.readings.arrays import Floats

TURN_RAD = math.tau
DEGREE_RAD = TURN_RAD / 360
ARCSEC_RAD = DEGREE_RAD / 3600
GON_RAD = TURN_RAD / 400
MIL_RAD = TURN_RAD / 6400

Angles = TypeVar("Angles", float, "Floats")


class AngleUnit(StrEnum):
    """What a plain number means. `dms` is packed D.MMSS: 90.0115 is 90° 01′ 15″."""

    DEG = "deg"
    GON = "gon"
    MIL = "mil"
    RAD = "rad"
    DMS = "dms"


RADIANS_PER = {AngleUnit.DEG: DEGREE_RAD, AngleUnit.GON: GON_RAD, AngleUnit.MIL: MIL_RAD, AngleUnit.RAD: 1.0}
_DECIMALS = {AngleUnit.DEG: 6, AngleUnit.GON: 5, AngleUnit.MIL: 4, AngleUnit.RAD: 8}


def wrap_signed(angle_rad: Angles) -> Angles:
    """Bring an angle into -180°..+180°."""
    return (angle_rad + math.pi) % TURN_RAD - math.pi


def wrap_turn(angle_rad: Angles) -> Angles:
    """Bring an angle into 0°..360°."""
    # A tiny negative angle rounds up to a whole turn in the first remainder.
    return angle_rad % TURN_RAD % TURN_RAD


def format_dms(angle_rad: float, decimals: int = 1) -> str:
    """Degrees, minutes and seconds, rounded before the split so that 60″ and 360° cannot appear."""
    if not math.isfinite(angle_rad):
        return "n/a"
    per_second = 10**decimals
    ticks = round(abs(angle_rad) / ARCSEC_RAD * per_second)
    if abs(angle_rad) < TURN_RAD:
        ticks %= 360 * 3600 * per_second
    minutes, second_ticks = divmod(ticks, 60 * per_second)
    sign = "-" if angle_rad < 0 and ticks else ""
    seconds = f"{second_ticks / per_second:0{decimals + 3 if decimals else 2}.{decimals}f}"
    return f"{sign}{minutes // 60}°{minutes % 60:02d}′{seconds}″"


def format_angle(angle_rad: float, unit: AngleUnit = AngleUnit.DMS) -> str:
    """An angle with its unit, to 0.1″ or finer."""
    if unit is AngleUnit.DMS or not math.isfinite(angle_rad):
        return format_dms(angle_rad)
    decimals = _DECIMALS[unit]
    value = round(angle_rad / RADIANS_PER[unit], decimals)
    if abs(angle_rad) < TURN_RAD and abs(value) >= round(TURN_RAD / RADIANS_PER[unit], decimals):
        value = 0.0
    return f"{value + 0.0:.{decimals}f}" + ("°" if unit is AngleUnit.DEG else f" {unit}")
