"""Collimation, trunnion and index errors, each signed as what it adds to a face I reading.

The half-difference of the faces is c / sin z + a / tan z (Taya 1959, equation 4), plus the circle's odd
orders. The index error is (V_I + V_II − 360°) / 2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunnion.analysis.theodolite.estimates import WARNING_LEVEL, Estimate, Scatter
from trunnion.analysis.theodolite.faces import FacePair, pair_faces
from trunnion.analysis.theodolite.harmonics import fourier_columns
from trunnion.analysis.theodolite.least_squares import LinearFit, numbered, solve
from trunnion.analysis.theodolite.outliers import (
    Outlier,
    Quantity,
    display_step_arcsec,
    find_outliers,
    marked_dropped,
    without_outliers,
)
from trunnion.analysis.theodolite.tilt import Tilt, fit_tilts
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.pointings import Pointing
from trunnion.readings.text import counted

# At 6° a sight shows a tenth of the trunnion error, as little as the data may show of an observable order.
_LEAST_ELEVATION_DEG = 6.0
_LEAST_SPREAD_DEG = 5.0
_NEARLY_LEVEL_DEG = 10.0
_SLACK_DEG = 0.5
_ODD_ORDERS = (1, 3, 5)
# How many times larger fitting odd orders may make a standard error while the circle shows none.
_FREE_INFLATION = 1.5
_NEGLIGIBLE_SHARE = 0.005


@dataclass(frozen=True)
class AxisSight:
    """One pair of faces, for drawing."""

    target: str
    zenith_rad: float
    half_difference_arcsec: float
    """Without the circle's odd orders, where those were fitted."""
    index_arcsec: float | None


@dataclass(frozen=True)
class AxesFit:
    """Estimates are in arcseconds, and None when unobservable; `reasons` then says why, by field name."""

    collimation: Estimate | None
    trunnion: Estimate | None
    index: Estimate | None
    reasons: dict[str, str]
    tilts: tuple[Tilt, ...]
    odd_orders: tuple[int, ...]
    """The circle's orders that were fitted alongside, so that they stay out of the axis errors."""
    level_assumed: bool
    """Whether the pointings had no V, and were taken as level."""
    covariance: float
    """Of collimation and trunnion error, in arcsec²."""
    sights: tuple[AxisSight, ...]
    outliers: tuple[Outlier, ...]
    warnings: tuple[str, ...]
    unpaired: tuple[Pointing, ...] = ()


def fit_axes(
    pointings: Sequence[Pointing], *, drop_outliers: bool = False, level_targets: bool = False
) -> AxesFit:
    """Fit the errors to every pair of faces. `level_targets` takes nearly level targets as exactly so."""
    pairing = pair_faces(pointings)
    pairing.require_pairs()
    fit = _fit(pairing.setups, level_targets)
    if drop_outliers and fit.outliers:
        kept = [without_outliers(pairs, fit.outliers) for pairs in pairing.setups]
        dropped = marked_dropped(fit.outliers)
        fit = _fit([pairs for pairs in kept if pairs], level_targets)
        fit = replace(fit, outliers=dropped + fit.outliers)
    return replace(fit, unpaired=pairing.unpaired)


def _fit(setups: Sequence[Sequence[FacePair]], level_targets: bool) -> AxesFit:
    pairs = [pair for setup in setups for pair in setup]
    _, target_of = numbered((place, pair.target) for place, setup in enumerate(setups) for pair in setup)
    zenith_rad, warnings = _zenith_angles(pairs, target_of)
    level_assumed = bool(np.isnan(zenith_rad).all())
    if level_assumed:
        zenith_rad[:] = math.pi / 2
    known = np.isfinite(zenith_rad)
    pairs = [pair for pair, usable in zip(pairs, known, strict=True) if usable]
    zenith_rad, target_of = zenith_rad[known], numbered(target_of[known].tolist())[1]
    reasons = _why_unobservable(zenith_rad, level_assumed)

    axis_columns = np.column_stack([1 / np.sin(zenith_rad), 1 / np.tan(zenith_rad)])
    design = axis_columns[:, : 1 if "trunnion" in reasons else 2]
    _require_redundancy(len(pairs), design.shape[1])
    halves = np.array([pair.half_difference_arcsec for pair in pairs])
    hz_rad = np.array([pair.direction_rad for pair in pairs])
    fit, odd_orders, unparted = _with_odd_orders(design, hz_rad, halves)
    if unparted:
        warnings.append(
            f"The circle has odd orders, and these settings cannot part order {unparted} from the axis "
            "errors. The uncertainties do not cover it; observe at more settings, round the whole circle."
        )
    within = solve(fourier_columns(hz_rad, odd_orders), halves, target_of)
    noise, outliers = _noise(fit, within, pairs, "face difference")
    if noise != fit.scatter:
        warnings.append(
            "The face differences disagree between targets by more than they scatter, from the circle's "
            "odd orders, refocusing or unknown elevations. The uncertainties are taken from that "
            "disagreement."
        )
    share = float(fit.response(axis_columns[:, 1])[0])
    if "trunnion" in reasons and "collimation" not in reasons and abs(share) > _NEGLIGIBLE_SHARE:
        warnings.append(
            f"The sights are not quite level: the collimation holds {share:+.3f} times the trunnion error."
        )

    index, index_outliers = _index_error(pairs, target_of)
    if index is None:
        reasons["index"] = "it needs V in both faces of two or more pairs"
    axes_part = design @ fit.solution[: design.shape[1]]
    return AxesFit(
        collimation=None if "collimation" in reasons else fit.estimate(fit.unit(0), noise),
        trunnion=None if "trunnion" in reasons else fit.estimate(fit.unit(1), noise),
        index=index,
        reasons=reasons,
        tilts=tuple(tilt for setup in setups for tilt in fit_tilts(setup, level_targets=level_targets)),
        odd_orders=odd_orders,
        level_assumed=level_assumed,
        covariance=0.0 if "trunnion" in reasons else float(fit.cofactors[0, 1] * noise.variance),
        sights=tuple(
            AxisSight(pair.target, float(zenith), float(half), pair.index_arcsec)
            for pair, zenith, half in zip(pairs, zenith_rad, axes_part + fit.residuals, strict=True)
        ),
        outliers=(*outliers, *index_outliers),
        warnings=tuple(warnings),
    )


def _zenith_angles(pairs: Sequence[FacePair], target_of: Ints) -> tuple[Floats, list[str]]:
    """Each pair's zenith angle, roughly: its own, or that of any reading of its target. NaN without one."""

    def own(pair: FacePair) -> float | None:
        return pair.zenith_rad or pair.one.v_rad or (pair.two.v_rad and math.tau - pair.two.v_rad)

    of_target = {
        target: zenith for pair, target in zip(pairs, target_of, strict=True) if (zenith := own(pair))
    }
    zenith_rad = np.array(
        [own(pair) or of_target.get(target, math.nan) for pair, target in zip(pairs, target_of, strict=True)]
    )
    missing = int(np.isnan(zenith_rad).sum())
    if missing == len(pairs):
        return zenith_rad, [
            "There are no V readings, so the sights are taken as level. The collimation is right only if "
            "they were."
        ]
    return zenith_rad, [
        f"Left out for want of any V reading of their target: {counted(missing, 'pair')}."
    ] * (missing > 0)


def _why_unobservable(zenith_rad: Floats, level_assumed: bool) -> dict[str, str]:
    elevations_deg = 90 - np.degrees(zenith_rad)
    steepest_deg = float(np.abs(elevations_deg).max())
    if level_assumed:
        return {"trunnion": "it needs steep sights, and their V readings"}
    one_elevation = np.ptp(elevations_deg) < _LEAST_SPREAD_DEG - _SLACK_DEG
    if steepest_deg < (_NEARLY_LEVEL_DEG if one_elevation else _LEAST_ELEVATION_DEG) - _SLACK_DEG:
        return {
            "trunnion": f"the sights are level (within {steepest_deg:.1f}° of the horizon), where it has "
            "next to no effect; add a target about 30° above or below"
        }
    if one_elevation:
        reason = (
            f"all sights are at one elevation ({elevations_deg.mean():+.0f}°), where collimation and "
            "trunnion error look alike; add a level target"
        )
        return {"collimation": reason, "trunnion": reason}
    return {}


def _require_redundancy(pairs: int, unknowns: int) -> None:
    if pairs <= unknowns:
        raise UndeterminedError(
            f"{counted(pairs, 'pair')} of faces cannot give {counted(unknowns, 'unknown')} with an "
            f"uncertainty: at least {unknowns + 1} are needed",
            "Observe at least 2 sets.",
        )


def _with_odd_orders(
    design: Floats, hz_rad: Floats, halves: Floats
) -> tuple[LinearFit, tuple[int, ...], int | None]:
    """Fit as many odd orders as the readings can tell from the axis errors.

    Once one is significant, all are fitted whatever that costs: on part of the circle, an order left out
    biases the axis errors and leaves no residual. Also gives the first that then cannot be fitted.
    """
    axes = range(design.shape[1])
    plain = chosen = solve(design, halves)
    orders: tuple[int, ...] = ()
    shown = False
    for count in range(1, len(_ODD_ORDERS) + 1):
        fit = solve(np.hstack([design, fourier_columns(hz_rad, _ODD_ORDERS[:count])]), halves)
        if fit.dof < 2 or not fit.determines(np.eye(len(fit.solution))):
            break
        inflation = math.sqrt(max(fit.cofactors[axis, axis] / plain.cofactors[axis, axis] for axis in axes))
        shown |= fit.p_value_against(chosen) < WARNING_LEVEL
        if shown or inflation <= _FREE_INFLATION:
            chosen, orders = fit, _ODD_ORDERS[:count]
    return chosen, orders, next(iter(_ODD_ORDERS[len(orders) :]), None) if shown else None


def _index_error(pairs: Sequence[FacePair], target_of: Ints) -> tuple[Estimate | None, list[Outlier]]:
    usable = [place for place, pair in enumerate(pairs) if pair.index_arcsec is not None]
    if len(usable) < 2:
        return None, []
    pairs = [pairs[place] for place in usable]
    indices = np.array([pair.index_arcsec for pair in pairs])
    fit = solve(np.ones((len(pairs), 1)), indices)
    within = solve(np.empty((len(pairs), 0)), indices, numbered(target_of[usable].tolist())[1])
    noise, outliers = _noise(fit, within, pairs, "index")
    return fit.estimate(fit.unit(0), noise), outliers


def _noise(
    fit: LinearFit, within_targets: LinearFit, pairs: Sequence[FacePair], quantity: Quantity
) -> tuple[Scatter, list[Outlier]]:
    """The scatter that scales the uncertainties, and the outliers.

    Where targets disagree by more than their repeats scatter, repeats add nothing new, and the scatter
    between targets is the honest one (a nested analysis of variance).
    """
    between = fit.scatter - within_targets.scatter
    disagree = between.p_value_above(within_targets.scatter) < WARNING_LEVEL
    outliers = find_outliers(within_targets if disagree else fit, pairs, quantity, display_step_arcsec(pairs))
    return between if disagree else fit.scatter, outliers
