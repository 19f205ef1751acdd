"""Looking back over the last seconds of an axis that has failed the parity test."""

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault, FaultKind, amount, shape_of
from trunnion.analysis.vector.detection.error_model import ErrorModel
from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.detection.symptoms import stuck_fault
from trunnion.analysis.vector.detection.trends import Trends
from trunnion.readings.arrays import Bools

_RECENT_FRAMES = 6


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
    return _flat(past, axis, believed, float(truth[-1]), unit) or shape_of(
        past.time_s, values[:, axis] - truth, truth, unit
    )


def _flat(past: Trends, axis: int, believed: Bools, truth: float, unit: str) -> Fault | None:
    """A constant reading is a cause only if the other axes were moving meanwhile."""
    recent = past[-_RECENT_FRAMES:]
    flat = (recent.changing[:, axis] == 0) & (recent.changing[:, believed] > 0.3).any(axis=1)
    if not flat.any():
        return None
    value = float(recent.mean[flat, axis][-1])
    earlier = np.abs(past.mean[past.changing[:, axis] != 0, axis])
    at_extreme = len(earlier) > _RECENT_FRAMES and abs(value) >= np.fmax.reduce(earlier)
    if at_extreme and (not flat[-1] or abs(truth) > abs(value)):
        cause = f"clipped or stuck at {amount(value, unit, '.4g')}, its largest reading"
        return Fault(FaultKind.CLIPPED, cause, {"value": value})
    return stuck_fault(value, unit) if flat[-1] else None
