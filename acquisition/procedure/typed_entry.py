"""Readings that the operator types, from an instrument with no interface."""

import math
import re

from trunnion.formats.angle_text import parse_angle
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.formats.number_text import plain
from trunnion.readings.angles import ARCSEC_RAD, TURN_RAD, wrap_turn
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import AngleReading

_DRUM = r"(\d\d?(?:[.,]\d+)?)"
_DOUBLE_DRUM = re.compile(rf"(\d{{1,3}})[-:° ]+(\d\d?)[-:'′+ ]+{_DRUM}[+ ]+{_DRUM}", re.ASCII)
_DRUM_LIMIT = 62.0
"""The drum has 60 divisions and runs a little past its end."""


def entry_hint(plan: CalibrationPlan) -> str:
    if plan.double_drum:
        return "Type degrees, minutes and the two drum readings, as 90 00 37.4 37.6"
    plain_numbers = f" or as a number in {plan.unit}" if plan.unit else ""
    return f"Type Hz as 90-01-15.0{plain_numbers}; V may follow after a semicolon"


def parse_entry(text: str, plan: CalibrationPlan) -> AngleReading:
    """`Hz` or `Hz; V`. Drum readings that disagree come back as the reading's warning."""
    hz_text, separator, v_text = plain(text).partition(";")
    v_rad = _angle(v_text, plan) if separator else None
    if drums := _DOUBLE_DRUM.fullmatch(hz_text.strip()):
        return _from_drums(drums, v_rad, plan.tolerances.drum_arcsec)
    if plan.double_drum:
        raise InputError("that is not degrees, minutes and two drum readings")
    return AngleReading(_angle(hz_text, plan), v_rad)


def _angle(text: str, plan: CalibrationPlan) -> float:
    angle_rad = parse_angle(text.strip(), plan.unit)
    if not 0 <= angle_rad < TURN_RAD:
        raise InputError(f"{text.strip()} is not on the circle")
    return angle_rad


def _from_drums(parts: re.Match[str], v_rad: float | None, tolerance_arcsec: float) -> AngleReading:
    """On a Wild T3 the seconds are the sum of two coincidences, each read in divisions worth 2″."""
    degrees, minutes, first, second = (float(part.replace(",", ".")) for part in parts.groups())
    if degrees >= 360 or minutes >= 60 or max(first, second) > _DRUM_LIMIT:
        raise InputError(f"{parts[0]} is not on the circle and drum")
    hz_rad = wrap_turn(math.radians(degrees + minutes / 60) + (first + second) * ARCSEC_RAD)
    apart = round(abs(first - second), 6)
    warning = f"the drum readings differ by {apart:g}, more than {tolerance_arcsec:g}"
    return AngleReading(hz_rad, v_rad, warning=warning if apart > tolerance_arcsec else "")
