"""The likely cause of a fault, in words and with its evidence."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from trunnion.readings.arrays import Floats

_BETTER_FIT = 0.6


class FaultKind(StrEnum):
    STEP = "step"
    DRIFT = "drift"
    SCALE = "scale"
    NOISE = "noise"
    SPIKES = "spikes"
    STUCK = "stuck"
    CLIPPED = "clipped"
    SILENT = "silent"
    STATUS = "status"
    STARTING = "starting"
    MANUAL = "manual"


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    cause: str
    evidence: dict[str, float] = field(default_factory=dict)


def amount(value: float, unit: str, spec: str = ".3g") -> str:
    return f"{value:{spec}} {unit}".rstrip()


def shape_of(time_s: Floats, residual: Floats, truth: Floats, unit: str) -> Fault:
    """Fit a step, a ramp and a scale error, each from its best onset, to the last seconds of frame residuals.

    `truth` is what the other axes say this one should read. A step is preferred, as the simplest.
    """
    known = ~np.isnan(residual)
    time_s, residual, truth = time_s[known], residual[known], truth[known]
    since_s = time_s - time_s[:, None]
    after = since_s >= 0
    ramp = since_s * after
    shapes = {FaultKind.STEP: after.astype(np.float64), FaultKind.DRIFT: ramp, FaultKind.SCALE: truth * after}
    fits = {kind: _best_onset(shape, residual) for kind, shape in shapes.items()}
    kind = min(fits, key=lambda kind: fits[kind][0] * (_BETTER_FIT if kind is FaultKind.STEP else 1))
    _, onset, size = fits[kind]
    words = {
        FaultKind.STEP: f"bias step of {amount(size, unit, '+.3g')}",
        FaultKind.DRIFT: f"drift of {amount(size, unit, '+.2g')} a second",
        FaultKind.SCALE: f"scale error of {size:+.1%}",
    }
    if onset == 0:
        cause = words[kind].replace("bias step", "bias")
        return Fault(kind, f"{cause}, from {time_s[0]:.1f} s or earlier", {"size": size})
    onset_s = float(time_s[onset - 1])
    return Fault(kind, f"{words[kind]} from {onset_s:.1f} s", {"size": size, "onset_s": onset_s})


def _best_onset(shapes: Floats, residual: Floats) -> tuple[float, int, float]:
    """Misfit, row and size. The frame of the onset holds part of the fault, so its misfit is not counted."""
    before_onset = np.eye(len(residual), k=-1, dtype=bool)
    counted = np.where(before_onset, 0.0, residual)
    sizes = (shapes * counted).sum(axis=1) / np.maximum(np.square(shapes).sum(axis=1), 1e-300)
    misfits = np.square(counted - sizes[:, None] * shapes).sum(axis=1)
    onset = int(misfits.argmin())
    return float(misfits[onset]), onset, float(sizes[onset])
