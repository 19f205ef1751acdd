"""The thresholds that are amounts, with their defaults filled in for the quantity measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.head import Axis
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.analysis.vector.units import ACCELERATION, RATE, quantity, si_factor
from trunnion.readings.arrays import Floats

# Floor and turn-on bias of consumer MEMS sensors, in rad/s and m/s².
_MEMS = {RATE: (0.004, 0.03), ACCELERATION: (0.1, 0.5)}
# Vibration reaches any sensor as bias by aliasing, and an accelerometer by rectification too.
_VIBRATION, _RECTIFIED_VIBRATION = 0.15, 0.25
_MOST_FLOOR_PER_NOISE = 10.0
_FLOOR_PER_NOISE = 2.0
_BIAS_PER_FLOOR = 25.0
_DRIFT_PER_FLOOR = 3.0


@dataclass(frozen=True)
class Tolerances:
    floor: float
    bias: float
    drift: float
    vibration: float


def tolerances_for(axes: Sequence[Axis], thresholds: Thresholds, first_samples: Floats) -> Tolerances:
    """A stated noise far below a MEMS sensor's lowers the floor. For an unknown unit, noise alone sets it."""
    unit = axes[0].unit
    stated = [axis.noise for axis in axes if axis.noise is not None]
    if quantity(unit) in _MEMS:
        floor, bias = (amount / si_factor(unit) for amount in _MEMS[quantity(unit)])
        if len(stated) == len(axes):
            floor = min(floor, _MOST_FLOOR_PER_NOISE * max(stated))
    else:
        floor = _FLOOR_PER_NOISE * (float(np.median(stated)) if stated else _noise_of(first_samples))
        bias = _BIAS_PER_FLOOR * floor
    floor = thresholds.floor or floor
    drift = _DRIFT_PER_FLOOR * floor if thresholds.drift_error is None else thresholds.drift_error
    vibration = thresholds.vibration
    if vibration is None:
        vibration = _RECTIFIED_VIBRATION if quantity(unit) == ACCELERATION else _VIBRATION
    return Tolerances(floor, thresholds.bias_error or bias, drift, vibration)


def _noise_of(samples: Floats) -> float:
    bends = np.abs(np.diff(samples, 2, axis=0))
    bends = bends[bends > 0]
    if len(bends):
        return float(np.median(bends)) / (0.6745 * 6**0.5)
    return 1e-4 * float(np.fmax.reduce(np.abs(samples), axis=None, initial=1e-6))
