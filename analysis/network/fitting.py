"""Laying a free network on old control by a shift and a turn, which leave its shape as it was measured.

C. Mori and K. Machida, Free Network Solution Based on Distance Measurements, 1991, section 5.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.result import Adjustment
from trunnion.analysis.network.similarity import Complexes, Freedom, Motion, as_complex, as_xy
from trunnion.analysis.network.survey import Mark
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.text import counted

_SCALE_KINDS = (Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.DX, Kind.X)
_MIRROR_GAIN = 100


@dataclass(frozen=True)
class PlanFit:
    """The sigmas come from the gaps, so they hold the errors of the old control and of the new network."""

    motion: Motion
    rotation_rad: float
    """From +x towards +y."""
    sigma_rotation_rad: float | None
    sigma_shift_m: float | None
    scale: float
    """The old control's size over the network's."""
    sigma_scale: float | None
    scaled: bool
    """Whether the scale was applied, as it is only for a network that has none of its own."""


@dataclass(frozen=True, eq=False)
class ControlFit:
    adjustment: Adjustment
    """In the frame of the control."""
    points: Ints
    gaps: Floats
    """(points, 3) fitted less old; NaN for a coordinate that took no part."""
    plan: PlanFit | None
    height_shift_m: float | None
    sigma_height_shift_m: float | None
    weighted: bool
    unmatched: tuple[str, ...]
    """Control that is not among the adjusted points."""


def fit_to_control(adjustment: Adjustment, control: Sequence[Mark], *, weighted: bool = False) -> ControlFit:
    """Make the sum of the squared gaps least; if `weighted`, each over the square of its point's sigma."""
    place = {name: point for point, name in enumerate(adjustment.network.points.names)}
    marks = [
        mark for mark in control if mark.name in place and _is_shared(adjustment, place[mark.name], mark)
    ]
    if not marks:
        raise UndeterminedError("no control point is in the network", "Check the names and the coordinates.")
    points = np.array([place[mark.name] for mark in marks])
    old, weights = np.array([mark.xyz for mark in marks]), _weights(marks, weighted)
    shared = adjustment.adjusted[points] & ~np.isnan(old)
    plan = shift_m = sigma_m = None
    if (rows := shared[:, 0]).any():
        sized = adjustment.network.observations.of_kind(*_SCALE_KINDS)[adjustment.used].any()
        plan = _fit_plan(
            as_complex(adjustment.xyz[points[rows]]), as_complex(old[rows]), weights[rows], not sized
        )
        adjustment = _moved(adjustment, plan.motion)
    if (rows := shared[:, 2]).any():
        rises = old[rows, 2] - adjustment.xyz[points[rows], 2]
        shift_m = float(np.average(rises, weights=weights[rows]))
        sigma_m = _sigma(weights[rows] @ (rises - shift_m) ** 2, len(rises) - 1, weights[rows].sum())
        adjustment = replace(adjustment, xyz=adjustment.xyz + np.array([0, 0, shift_m]))
    datum = f"{adjustment.datum}; then fitted to {counted(len(points), 'control point')}"
    unfitted = [
        f"The control gives no {noun}, so those are not fitted and stay in the free datum."
        for axis, noun in ((0, "positions"), (2, "heights"))
        if adjustment.adjusted[:, axis].any() and not shared[:, axis].any()
    ]
    adjustment = replace(adjustment, datum=datum, warnings=(*adjustment.warnings, *unfitted))
    gaps = np.where(shared, adjustment.xyz[points] - old, np.nan)
    unmatched = tuple(mark.name for mark in control if mark not in marks)
    return ControlFit(adjustment, points, gaps, plan, shift_m, sigma_m, weighted, unmatched)


def _is_shared(adjustment: Adjustment, point: int, mark: Mark) -> bool:
    return bool((adjustment.adjusted[point] & ~np.isnan(mark.xyz)).any())


def _weights(marks: Sequence[Mark], weighted: bool) -> Floats:
    for mark in marks:
        if weighted and mark.sigma_m is None:
            cure = "Give every control point a sigma in millimetres, or fit without weights."
            raise InputError(f"control point {mark.name} has no sigma", cure, line=mark.line or None)
    return np.array([mark.sigma_m**-2 if weighted and mark.sigma_m else 1.0 for mark in marks])


def _fit_plan(new: Complexes, old: Complexes, weights: Floats, scaled: bool) -> PlanFit:
    if min(len(np.unique(new)), len(np.unique(old))) < 2:
        raise UndeterminedError("one control point cannot turn the network", "Give at least two, apart.")
    freedom = Freedom(turn=True, scale=scaled)

    def misfit(freedom: Freedom, target: Complexes) -> float:
        return float(weights @ np.abs(freedom.best_motion(new, target, weights)(new) - target) ** 2)

    motion = freedom.best_motion(new, old, weights)
    inertia = float(weights @ np.abs(motion(new) - motion.target) ** 2)
    squares = misfit(freedom, old)
    if squares > 1e-6 * inertia and _MIRROR_GAIN * misfit(freedom, old.conj()) < squares:
        cure = "Its x and y are probably swapped: head its columns north and east, or check --axes."
        raise InputError("the control is a mirror image of the network", cure)
    similar = Freedom(turn=True, scale=True)
    freedoms = 2 * len(new) - 3 - scaled
    return PlanFit(
        motion=motion,
        rotation_rad=cmath.phase(motion.factor),
        sigma_rotation_rad=_sigma(squares, freedoms, inertia),
        sigma_shift_m=_sigma(squares, freedoms, weights.sum()),
        scale=abs(similar.best_motion(new, old, weights).factor),
        sigma_scale=_sigma(misfit(similar, old), 2 * len(new) - 4, inertia / abs(motion.factor) ** 2),
        scaled=scaled,
    )


def _sigma(squares: float, freedom: int, normal: float) -> float | None:
    return math.sqrt(squares / freedom / normal) if freedom > 0 else None


def _moved(adjustment: Adjustment, motion: Motion) -> Adjustment:
    """The covariances turn with the network, so each point's σx² + σy² stays as it was."""
    real, imaginary = motion.factor.real, motion.factor.imag
    matrix = np.array([[real, -imaginary, 0], [imaginary, real, 0], [0, 0, abs(motion.factor)]])
    xyz = np.column_stack([as_xy(motion(as_complex(adjustment.xyz))), adjustment.xyz[:, 2] * matrix[2, 2]])
    cofactors = adjustment.cofactors
    if cofactors is not None:
        points, axes = np.nonzero(adjustment.adjusted)
        whole = matrix[np.ix_(axes, axes)] * (points[:, None] == points)
        cofactors = whole @ cofactors @ whole.T
    return replace(
        adjustment, xyz=xyz, covariance=matrix @ adjustment.covariance @ matrix.T, cofactors=cofactors
    )
