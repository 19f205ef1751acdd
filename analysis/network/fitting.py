"""Laying a free network on old control by a shift and a turn, which leave its shape as it was measured.

C. Mori and K. Machida, Free Network Solution Based on Distance Measurements, 1991, section 5.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunnion.analysis.network.frame_warnings import (
    DERIVED_HEIGHTS,
    DERIVED_POSITIONS,
    LOCAL_HEIGHTS,
    LOCAL_POSITIONS,
    MIRROR_IMAGE,
    warnings_without,
)
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.result import Adjustment
from trunnion.analysis.network.similarity import Complexes, Freedom, Motion, as_complex, as_xy
from trunnion.analysis.network.survey import Mark
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.text import counted

_SCALE_KINDS = {Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.DX, Kind.X}
_MIRROR_GAIN = 100
_ROUNDING = 1e-6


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
        adjustment, plan = _fitted_in_plan(adjustment, points[rows], as_complex(old[rows]), weights[rows])
    if (rows := shared[:, 2]).any():
        rises = old[rows, 2] - adjustment.xyz[points[rows], 2]
        shift_m = float(np.average(rises, weights=weights[rows]))
        sigma_m = _sigma(weights[rows] @ (rises - shift_m) ** 2, len(rises) - 1, weights[rows].sum())
        adjustment = replace(adjustment, xyz=adjustment.xyz + np.array([0, 0, shift_m]))
        adjustment = _without_warning(adjustment, LOCAL_HEIGHTS, DERIVED_HEIGHTS)
    datum = f"{adjustment.datum}; then fitted to {counted(len(points), 'control point')}"
    unfitted = [
        f"The control gives no {noun}, so those are not fitted and stay in the free datum."
        for axis, noun in ((0, "positions"), (2, "heights"))
        if adjustment.adjusted[:, axis].any() and not shared[:, axis].any()
    ]
    adjustment = replace(adjustment, datum=datum, warnings=(*adjustment.warnings, *unfitted))
    gaps = np.where(shared, adjustment.xyz[points] - old, np.nan)
    matched = {mark.name for mark in marks}
    unmatched = tuple(mark.name for mark in control if mark.name not in matched)
    return ControlFit(adjustment, points, gaps, plan, shift_m, sigma_m, weighted, unmatched)


def _is_shared(adjustment: Adjustment, point: int, mark: Mark) -> bool:
    return bool((adjustment.adjusted[point] & ~np.isnan(mark.xyz)).any())


def _weights(marks: Sequence[Mark], weighted: bool) -> Floats:
    for mark in marks:
        if weighted and mark.sigma_m is None:
            cure = "Give every control point a sigma in millimetres, or fit without weights."
            raise InputError(f"control point {mark.name} has no sigma", cure, line=mark.line or None)
    return np.array([mark.sigma_m**-2 if weighted and mark.sigma_m else 1.0 for mark in marks])


def _fitted_in_plan(
    adjustment: Adjustment, points: Ints, old: Complexes, weights: Floats
) -> tuple[Adjustment, PlanFit]:
    new = as_complex(adjustment.xyz[points])
    if min(len(np.unique(new)), len(np.unique(old))) < 2:
        raise UndeterminedError("one control point cannot turn the network", "Give at least two, apart.")
    kinds = set(adjustment.network.observations.kind[adjustment.used].tolist())
    sized = kinds & _SCALE_KINDS or kinds >= {Kind.ZENITH, Kind.HEIGHT_DIFFERENCE}
    freedom = Freedom(turn=True, scale=not sized)
    direct, mirrored = (_misfit(freedom, each, old, weights) for each in (new, new.conj()))
    floor = _ROUNDING * float(weights @ np.abs(old - old.mean()) ** 2)
    if direct > _MIRROR_GAIN * mirrored + floor:
        if not any(warning.startswith(MIRROR_IMAGE) for warning in adjustment.warnings):
            cure = "Its x and y are probably swapped: head its columns north and east, or check --axes."
            raise InputError("the control is a mirror image of the network", cure)
        adjustment, new = _transformed(adjustment, np.diag([1.0, -1.0, 1.0])), new.conj()
    if max(direct, mirrored) > _MIRROR_GAIN * min(direct, mirrored) + floor:
        adjustment = _without_warning(adjustment, MIRROR_IMAGE)
    fit = _plan_fit(freedom, new, old, weights)
    factor, origin = fit.motion.factor, fit.motion(np.zeros(1, complex))
    rise = abs(factor) if Kind.ZENITH in kinds else 1.0
    matrix = np.array([[factor.real, -factor.imag, 0], [factor.imag, factor.real, 0], [0, 0, rise]])
    adjustment = _transformed(adjustment, matrix)
    adjustment = replace(adjustment, xyz=adjustment.xyz + np.append(as_xy(origin), 0))
    return _without_warning(adjustment, LOCAL_POSITIONS, DERIVED_POSITIONS), fit


def _misfit(freedom: Freedom, new: Complexes, old: Complexes, weights: Floats) -> float:
    return float(weights @ np.abs(freedom.best_motion(new, old, weights)(new) - old) ** 2)


def _plan_fit(freedom: Freedom, new: Complexes, old: Complexes, weights: Floats) -> PlanFit:
    motion, similar = freedom.best_motion(new, old, weights), Freedom(turn=True, scale=True)
    inertia = float(weights @ np.abs(motion(new) - motion.target) ** 2)
    squares, redundancy = _misfit(freedom, new, old, weights), 2 * len(new) - 3 - freedom.scale
    return PlanFit(
        motion=motion,
        rotation_rad=cmath.phase(motion.factor),
        sigma_rotation_rad=_sigma(squares, redundancy, inertia),
        sigma_shift_m=_sigma(squares, redundancy, weights.sum()),
        scale=abs(similar.best_motion(new, old, weights).factor),
        sigma_scale=_sigma(
            _misfit(similar, new, old, weights), 2 * len(new) - 4, inertia / abs(motion.factor) ** 2
        ),
        scaled=freedom.scale,
    )


def _sigma(squares: float, freedom: int, normal: float) -> float | None:
    return math.sqrt(squares / freedom / normal) if freedom > 0 else None


def _transformed(adjustment: Adjustment, matrix: Floats) -> Adjustment:
    """The covariances turn with the network, so each point's σx² + σy² stays as it was."""
    xyz = np.where(np.isnan(adjustment.xyz), np.nan, np.nan_to_num(adjustment.xyz) @ matrix.T)
    cofactors = adjustment.cofactors
    if cofactors is not None:
        points, axes = np.nonzero(adjustment.adjusted)
        whole = matrix[np.ix_(axes, axes)] * (points[:, None] == points)
        cofactors = whole @ cofactors @ whole.T
    return replace(
        adjustment, xyz=xyz, covariance=matrix @ adjustment.covariance @ matrix.T, cofactors=cofactors
    )


def _without_warning(adjustment: Adjustment, *openings: str) -> Adjustment:
    """Drop a warning about the free frame, once the control has settled it."""
    return replace(adjustment, warnings=warnings_without(adjustment.warnings, *openings))
