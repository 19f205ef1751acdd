"""What a head calibration gives. Every method fits reading = bias + scale × (direction · vector)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunnion.analysis.vector.design import angles_between
from trunnion.analysis.vector.head import Axis, Head, directions_of
from trunnion.analysis.vector.packing import unit_rows
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import UndeterminedError

MAX_SIGMA = 0.01
"""The largest standard deviation accepted of a scale, as a share of it, and of a direction, in radians."""
_MAX_TURN_DEG = 20.0


@dataclass(frozen=True)
class AxisCalibration:
    before: Axis
    after: Axis
    sigma_bias: float
    sigma_scale: float
    sigma_direction_rad: float
    """The root of the summed variances of the two angles across the axis."""
    delay_s: float | None = None
    """How late it is stamped against the reference, where that was estimated."""
    sigma_delay_s: float | None = None

    @property
    def turned_rad(self) -> float:
        return float(angles_between(np.array(self.before.direction), np.array(self.after.direction)))


@dataclass(frozen=True)
class VectorCalibration:
    """The axes of one vector. With a `refusal`, none of them is calibrated."""

    vector: str
    axes: tuple[AxisCalibration, ...] = ()
    reference: tuple[str, ...] = ()
    """Axes taken as true, in a relative calibration."""
    observations: int = 0
    """The poses, moves or stretches used."""
    residual: float | None = None
    """What the fit leaves, as a root mean square in `residual_unit`."""
    residual_unit: str = ""
    notes: tuple[str, ...] = ()
    refusal: str = ""


@dataclass(frozen=True)
class HeadCalibration:
    method: str
    original: Head
    vectors: tuple[VectorCalibration, ...]
    gravity_m_s2: float | None = None
    stills_s: Sequence[tuple[float, float]] = ()
    passed_over: int = 0
    """Samples in which some axis had no reading."""
    refusals: Sequence[str] = ()
    """Why the methods tried before this one gave nothing."""

    @property
    def axes(self) -> Mapping[str, AxisCalibration]:
        return {axis.after.name: axis for vector in self.vectors for axis in vector.axes}

    @property
    def head(self) -> Head:
        """The head with the calibrated axes in place, and the others as they were."""
        found = self.axes
        axes = tuple(found[axis.name].after if axis.name in found else axis for axis in self.original.axes)
        return replace(self.original, axes=axes)


def responses_of(axes: Sequence[Axis]) -> Floats:
    """(p, 3) scale × direction: the reading for a unit vector along x, y and z."""
    return np.asarray(directions_of(axes) * [[axis.scale] for axis in axes])


def calibrated_axes(
    axes: Sequence[Axis], estimates: Floats, covariances: Floats, max_sigma: float, cure: str
) -> tuple[AxisCalibration, ...]:
    """From (p, 4) responses and biases with their (p, 4, 4) covariance; refused if too uncertain."""
    results = tuple(_calibrated_axis(*each) for each in zip(axes, estimates, covariances, strict=True))
    for result in results:
        name, share = result.after.name, result.sigma_scale / abs(result.after.scale)
        if not max(share, result.sigma_direction_rad) <= max_sigma:
            direction_deg = math.degrees(result.sigma_direction_rad)
            cause = (
                f"the scale of {name} is known only to {share:.1%} and its direction to {direction_deg:.2f}°"
            )
            raise UndeterminedError(cause, cure)
    for result in results:
        if (turned_deg := math.degrees(result.turned_rad)) > _MAX_TURN_DEG:
            cause = f"{result.after.name} comes out {turned_deg:.0f}° from its stated direction"
            raise UndeterminedError(cause, "Check the order and signs of the axes, and give them in --head.")
    return results


def _calibrated_axis(axis: Axis, estimate: Floats, covariance: Floats) -> AxisCalibration:
    scale = math.copysign(float(np.linalg.norm(estimate[:3])), axis.scale)
    if scale == 0:
        raise UndeterminedError(f"{axis.name} does not respond to the motion", "Check that it works.")
    direction = unit_rows(estimate[:3] / scale)
    along = float(direction @ covariance[:3, :3] @ direction)
    across = float(np.trace(covariance[:3, :3])) - along
    x, y, z = direction.tolist()
    noise = axis.noise and axis.noise * abs(axis.scale / scale)
    return AxisCalibration(
        before=axis,
        after=replace(axis, direction=(x, y, z), scale=scale, bias=float(estimate[3]), noise=noise),
        sigma_bias=math.sqrt(covariance[3, 3]),
        sigma_scale=math.sqrt(along),
        sigma_direction_rad=math.sqrt(max(across, 0.0)) / abs(scale),
    )
