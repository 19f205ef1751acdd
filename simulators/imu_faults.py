"""Faults that can be scripted for a simulated IMU."""

import math
from dataclasses import dataclass

from trunnion.readings.arrays import Bools, Floats
from trunnion.readings.errors import InputError

AXIS_FAULT_SIZES = {
    "step": 0.1,
    "drift": 0.01,
    "scale": 0.1,
    "noise": 0.05,
    "spike": 1.0,
    "stuck": 0.0,
    "clipped": 0.1,
    "status": 0.0,
}
DEVICE_FAULT_SIZES = {"silence": 0.0, "drop": 0.01, "reset": 0.0}
DEFAULT_SIZES = AXIS_FAULT_SIZES | DEVICE_FAULT_SIZES
SYNTAX = "Write KIND[,axis=gyr_x][,at=SECONDS][,for=SECONDS][,size=NUMBER], such as step,axis=gyr_y,at=10."


@dataclass(frozen=True)
class Fault:
    """Something wrong from `start_s` until `end_s`. Sizes are in the axis's unit, rad/s or m/s².

    `size` is a step's offset, a drift's growth a second, a scale error as a share, added noise's standard
    deviation, the height of a one-sample spike, the limit of a clipped axis, or the share of frames dropped.
    """

    kind: str
    axis: str = ""
    start_s: float = 0.0
    size: float | None = None
    end_s: float = math.inf

    def __post_init__(self) -> None:
        if self.kind not in DEFAULT_SIZES:
            raise InputError(f"no fault {self.kind!r}", f"Known: {', '.join(DEFAULT_SIZES)}.")
        if bool(self.axis) != (self.kind in AXIS_FAULT_SIZES):
            raise InputError(f"the fault {self.kind} {'takes no' if self.axis else 'needs an'} axis", SYNTAX)
        if not (0 <= self.start_s < self.end_s and math.isfinite(self.amount)):
            raise InputError(
                "a fault needs a start of 0 or more, a duration above 0 and a finite size", SYNTAX
            )
        if self.kind == "drop" and not 0 <= self.amount <= 1:
            raise InputError("the size of a drop is a share of the frames", "Give a size from 0 to 1.")

    @property
    def amount(self) -> float:
        return DEFAULT_SIZES[self.kind] if self.size is None else self.size

    def covers(self, times_s: Floats) -> Bools:
        return (times_s >= self.start_s) & (times_s < self.end_s)


def parse_fault(text: str) -> Fault:
    """A fault as the command line spells it."""
    kind, *settings = (part.strip() for part in text.split(","))
    given = {key.strip(): value.strip() for key, _, value in (setting.partition("=") for setting in settings)}
    axis = given.pop("axis", "")
    try:
        numbers = {key: float(value) for key, value in given.items()}
    except ValueError:
        numbers = None
    if numbers is None or not numbers.keys() <= {"at", "for", "size"}:
        raise InputError(f"cannot read the fault {text!r}", SYNTAX)
    start_s = numbers.get("at", 0.0)
    return Fault(kind, axis, start_s, numbers.get("size"), start_s + numbers.get("for", math.inf))
