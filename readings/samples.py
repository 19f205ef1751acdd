"""Blocks of samples from inertial instruments."""

from dataclasses import dataclass
from enum import IntFlag

from trunnion.readings.arrays import Bytes, Floats, Ints

STANDARD_GRAVITY_M_S2 = 9.80665
TRIAD_CHANNELS = ("gyr_x", "gyr_y", "gyr_z", "acc_x", "acc_y", "acc_z")
TRIAD_UNITS = ("rad/s",) * 3 + ("m/s²",) * 3


class AxisFlag(IntFlag):
    """What a device says about one value."""

    CLIPPED = 1
    FAULT = 2
    STARTING = 4


@dataclass(frozen=True, eq=False)
class SampleBlock:
    """n consecutive samples of k channels, in SI units. A value the device did not send is NaN."""

    channels: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    """(n, k)"""
    flags: Bytes
    """(n, k) of AxisFlag bits; 0 is healthy."""
    lost_before: Ints
    """(n,) samples known to be missing just before each one."""
    device_time_s: Floats | None = None
    """(n,) the device's clock or counter with wraps undone. It steps back only when the device restarts."""

    def __len__(self) -> int:
        return len(self.values)
