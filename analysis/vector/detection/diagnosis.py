"""Looking back: at the last seconds of an axis that has failed, and at a baseline nobody vouched for."""

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault, FaultKind, amount, shape_of
from trunnion.analysis.vector.detection.error_model import ErrorModel
from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.detection.symptoms import stuck_fault
from trunnion.analysis.vector.detection.tolerances import Tolerances
from trunnion.analysis.vector.detection.trends import Trends
from trunnion.readings.arrays import Bools, Floats

_RECENT_FRAMES = 6
_MOVING_SHARE = 0.3


def diagnose(
    past: Trends, axis: int, believed: Bools, geometry: Geometry, model: ErrorModel, unit: str
) -> Fault:
    """Works on the frames before filtering, which keep the fault's shape."""
    fitted = believed & ~np.isnan(past.mean)
    gain = geometry.gain(fitted.astype(np.float64))
    vector = (gain @ np.where(fitted, past.mean, 0.0)[:, :, None])[:, :, 0]
    vector[~geometry.spans(fitted)] = np.nan
    frame_s = np.median(np.diff(past.time_s))
    slope = np.nan_to_num(np.gradient(vector, frame_s, axis=0))
    values = past.mean - model.predict(np.column_stack([np.ones(len(past)), vector, slope]))[0]
    truth = (gain @ np.where(fitted, values, 0.0)[:, :, None])[:, :, 0] @ geometry.directions[axis]
    return _flat(past[-_RECENT_FRAMES:], axis, believed, unit) or shape_of(
        past.time_s, values[:, axis] - truth, truth, unit
    )


def lone_bias(offset: Floats, geometry: Geometry, tolerances: Tolerances) -> tuple[int, float] | None:
    """The one axis that was off by more than a usual bias while the others agreed, and by how much."""
    known = ~np.isnan(offset)
    # Row i leaves axis i out of the fit.
    others = known & ~np.eye(len(offset), dtype=bool)
    parity = geometry.parity(np.tile(offset, (len(offset), 1)), np.ones(others.shape), others)
    agreeing = (np.abs(parity.residual) < tolerances.floor * parity.sigma).all(axis=1, where=others)
    size = parity.residual.diagonal()
    axes = np.flatnonzero(agreeing & geometry.spans(others) & (np.abs(size) > tolerances.bias))
    return (int(axes[0]), float(size[axes[0]])) if len(axes) == 1 else None


def unusual_biases(offset: Floats, geometry: Geometry, sigma: float, limit: float) -> dict[int, float]:
    """The axes that differ from the others by more than biases of this `sigma` explain, and by how much."""
    known = ~np.isnan(offset)[None]
    if not geometry.spans(known).all():
        return {}
    parity = geometry.parity(offset[None], np.full(known.shape, sigma**2), known)
    axes = np.flatnonzero(np.abs(parity.residual[0]) > limit * parity.sigma[0])
    return {int(axis): float(parity.residual[0, axis] / parity.redundancy[0, axis]) for axis in axes}


def _flat(recent: Trends, axis: int, believed: Bools, unit: str) -> Fault | None:
    """A constant reading is a cause only if the other axes were moving meanwhile."""
    flat = (recent.changing[:, axis] == 0) & (recent.changing[:, believed] > _MOVING_SHARE).any(axis=1)
    if flat[-1]:
        return stuck_fault(recent, -1, axis, unit)
    if (clipped := flat & recent.at_peak[:, axis]).any():
        value = float(recent.mean[clipped, axis][-1])
        return Fault(FaultKind.CLIPPED, f"clipped at {amount(value, unit, '.4g')}", {"value": value})
    return None
