"""The units of rates, accelerations and time stamps. Any other unit is carried along as a label."""

import math
import unicodedata

from trunnion.readings.errors import InputError
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2

RATE = "rate"
ACCELERATION = "acceleration"
OTHER = "vector"

SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}

_DEGREE = math.pi / 180
_KNOWN = {
    "rad/s": (RATE, 1.0),
    "mrad/s": (RATE, 1e-3),
    "deg/s": (RATE, _DEGREE),
    "dps": (RATE, _DEGREE),
    "deg/h": (RATE, _DEGREE / 3600),
    "rpm": (RATE, math.tau / 60),
    "m/s2": (ACCELERATION, 1.0),
    "m/s/s": (ACCELERATION, 1.0),
    "ft/s2": (ACCELERATION, 0.3048),
    "g": (ACCELERATION, STANDARD_GRAVITY_M_S2),
    "mg": (ACCELERATION, STANDARD_GRAVITY_M_S2 / 1000),
}


def _look_up(unit: str) -> tuple[str, float]:
    plain = unicodedata.normalize("NFKC", unit).replace("°", "deg").replace("sec", "s")
    return _KNOWN.get(plain.replace("^", "").replace("*", "").replace(" ", ""), (OTHER, 1.0))


def quantity(unit: str) -> str:
    """`rate`, `acceleration`, or `vector` for a unit we do not know."""
    return _look_up(unit)[0]


def si_factor(unit: str) -> float:
    """One `unit` in rad/s or m/s²; 1 for a unit we do not know."""
    return _look_up(unit)[1]


def conversion(source: str, target: str) -> float:
    """The factor from one unit to another of the same quantity."""
    if source != target and (quantity(source) != quantity(target) or quantity(source) == OTHER):
        raise InputError(
            f"cannot convert {source!r} to {target!r}", f"Use two units of one quantity: {', '.join(_KNOWN)}."
        )
    return si_factor(source) / si_factor(target)
