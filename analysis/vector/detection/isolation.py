"""Which axes explain a failed parity test, and whether any other choice explains it as well.

Each hypothesis frees a set of axes. The smallest sets that leave the rest in agreement compete by their
chi-square (the generalised likelihood test: Daly, Gai and Harrison, J. Guidance and Control 2, 1979).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.arrays import Floats

_MOST_AT_ONCE = 6
_PAIRED = 12
_KEPT = 8
_TINY = 1e-6


@dataclass(frozen=True)
class Isolation:
    culprits: tuple[int, ...] = ()
    candidates: tuple[int, ...] = ()
    """The axes among which the fault lies, when there are no culprits."""
    hopeless: bool = False
    """The geometry cannot tell the candidates apart, however large the fault grows."""


@dataclass(frozen=True)
class _Hypothesis:
    axes: tuple[int, ...]
    chi_square: float
    worst: float
    """The largest normalised residual that is left."""
    significance: Floats
    """Each freed axis's fault over its standard deviation."""


def isolate(values: Floats, variance: Floats, directions: Floats, thresholds: Thresholds) -> Isolation:
    """Indices are rows of the arguments, which hold only the axes that take part."""
    sigma = np.sqrt(variance)
    design = directions / sigma[:, None]
    projector = np.eye(len(values)) - design @ np.linalg.pinv(design)
    residual = projector @ (values / sigma)
    checked = [int(axis) for axis in np.flatnonzero(projector.diagonal() > _TINY)]
    singles = _ranked([(axis,) for axis in checked], residual, projector)
    ranked = singles
    for size in range(1, min(_MOST_AT_ONCE, len(values) - 3) + 1):
        if size > 1:
            sets = {tuple(sorted({*best.axes, axis})) for best in ranked[:_KEPT] for axis in checked}
            if size == 2:
                sets |= set(combinations(sorted(single.axes[0] for single in singles[:_PAIRED]), 2))
            ranked = _ranked(sorted(axes for axes in sets if len(axes) == size), residual, projector)
        if ranked and ranked[0].worst < thresholds.agreement:
            return _verdict(ranked, thresholds)
    return Isolation(candidates=tuple(checked))


def _verdict(ranked: Sequence[_Hypothesis], thresholds: Thresholds) -> Isolation:
    best = ranked[0]
    rivals = [rival for rival in ranked if rival.chi_square <= best.chi_square + thresholds.isolation_margin]
    culprits = tuple(
        axis
        for axis, significance in zip(best.axes, best.significance, strict=True)
        if significance > thresholds.limit and all(axis in rival.axes for rival in rivals)
    )
    if culprits:
        return Isolation(culprits)
    tied = len(best.axes) == 1 and len(rivals) > 1 and rivals[1].chi_square - best.chi_square < 0.01
    return Isolation((), tuple(sorted({axis for rival in rivals for axis in rival.axes})), tied)


def _ranked(sets: Sequence[tuple[int, ...]], residual: Floats, projector: Floats) -> list[_Hypothesis]:
    if not sets:
        return []
    freed = np.array(sets)
    blocks = projector[freed[:, :, None], freed[:, None, :]]
    # Freeing these axes must leave a vector that the others determine.
    possible = np.linalg.eigvalsh(blocks)[:, 0] > _TINY
    freed, inverses = freed[possible], np.linalg.inv(blocks[possible])
    rows = projector[freed]
    faults = (inverses @ residual[freed][:, :, None])[:, :, 0]
    left = residual - np.einsum("hs,hsp->hp", faults, rows)
    redundancy = projector.diagonal() - (inverses @ rows * rows).sum(axis=1)
    worst = (np.abs(left) / np.sqrt(np.where(redundancy > _TINY, redundancy, np.inf))).max(axis=1)
    chi_square = np.square(left).sum(axis=1)
    significance = np.abs(faults) / np.sqrt(inverses.diagonal(axis1=1, axis2=2))
    return [
        _Hypothesis(tuple(freed[row].tolist()), float(chi_square[row]), float(worst[row]), significance[row])
        for row in np.argsort(chi_square, kind="stable")
    ]
