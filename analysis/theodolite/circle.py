"""The periodic errors of the horizontal circle, from sets to fixed collimators at many settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunnion.analysis.theodolite.circle_angles import AngleFit, fit_angle
from trunnion.analysis.theodolite.circle_checks import Drift, check_drift, drift_columns, unfitted_order
from trunnion.analysis.theodolite.circle_model import HalfFit, fit_half, split_orders, too_few_sets
from trunnion.analysis.theodolite.directions import Bundle, adjust_bundle
from trunnion.analysis.theodolite.estimates import WARNING_LEVEL, Scatter
from trunnion.analysis.theodolite.faces import FacePair, Pairing, pair_faces
from trunnion.analysis.theodolite.harmonics import ErrorCurve, Wave
from trunnion.analysis.theodolite.outliers import (
    Outlier,
    display_step_arcsec,
    find_outliers,
    marked_dropped,
    without_outliers,
)
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.pointings import Pointing
from trunnion.readings.text import counted


@dataclass(frozen=True)
class Harmonic:
    order: int
    wave: Wave | None
    """None when the order is unobservable."""
    reason: str
    """Why it is unobservable."""
    aliases: tuple[int, ...]
    """Orders beyond the fit that these settings would take for this one."""


@dataclass(frozen=True)
class CircleResidual:
    set: str
    target: str
    reading_rad: float
    mean_arcsec: float
    half_difference_arcsec: float


@dataclass(frozen=True)
class CircleFit:
    """Errors are reading minus truth. Variances are in arcsec²."""

    sets: int
    targets: tuple[str, ...]
    harmonics: tuple[Harmonic, ...]
    curve: ErrorCurve
    angles: tuple[AngleFit, ...]
    means: Scatter
    """Of one two-face direction about the fit."""
    half_differences: Scatter
    """Of one half-difference about the fit."""
    pointing: Scatter
    """Of one pointing in one face: Taya's μ², without the odd orders where they are significant."""
    set_offsets: bool
    """Whether the half-differences moved from set to set, so that each set was given its own constant."""
    drift: Drift
    unfitted_order: int | None
    """An order beyond the fit that the residuals show."""
    residuals: tuple[CircleResidual, ...]
    outliers: tuple[Outlier, ...]
    unpaired: tuple[Pointing, ...] = ()
    """Left out, for want of their other face."""

    @property
    def residual_variance(self) -> float:
        """Of one two-face angle about the fit: Taya's s²."""
        return 2 * self.means.variance

    @property
    def band95_arcsec(self) -> float:
        """That of the least certain angle's curve."""
        return max(angle.band95_arcsec for angle in self.angles)


def fit_circle(
    pointings: Sequence[Pointing],
    max_order: int = 6,
    *,
    drop_outliers: bool = False,
    remove_drift: bool = False,
) -> CircleFit:
    """Fit orders 1 to `max_order`. Raises UndeterminedError when there are too few sets for them."""
    pairing = pair_faces(pointings)
    pairs = _only_setup(pairing)
    fit = _fit(pairs, max_order, remove_drift)
    if drop_outliers and fit.outliers:
        kept, dropped = without_outliers(pairs, fit.outliers), marked_dropped(fit.outliers)
        fit = _fit(kept, max_order, remove_drift)
        fit = replace(fit, outliers=dropped + fit.outliers)
    return replace(fit, unpaired=pairing.unpaired)


def _only_setup(pairing: Pairing) -> Sequence[FacePair]:
    pairing.require_pairs()
    if len(pairing.setups) > 1:
        names = ", ".join(pairs[0].one.station or "unnamed" for pairs in pairing.setups[:6])
        names += ", ..." if len(pairing.setups) > 6 else ""
        raise UndeterminedError(
            f"the sets come from {len(pairing.setups)} set-ups ({names})",
            "A circle calibration needs one set-up before fixed targets. Choose one with --station.",
        )
    return pairing.setups[0]


def _fit(pairs: Sequence[FacePair], max_order: int, remove_drift: bool) -> CircleFit:
    bundle = adjust_bundle(pairs)
    _check_layout(bundle, max_order, remove_drift)
    even_orders, odd_orders = split_orders(max_order)
    halves = np.array([pair.half_difference_arcsec for pair in pairs])
    even = fit_half(bundle, even_orders, bundle.fit.residuals, free_sets=True)
    odd = fit_half(bundle, odd_orders, halves, free_sets=False)
    odd_by_set = fit_half(bundle, odd_orders, halves, free_sets=True)
    angle_columns, progress, _ = drift_columns(pairs, bundle)
    drift = check_drift(pairs, even, odd, removed=remove_drift)
    if remove_drift:
        even = fit_half(bundle, even_orders, bundle.fit.residuals, free_sets=True, extra=angle_columns)
        odd = fit_half(bundle, odd_orders, halves, free_sets=False, extra=progress)
    # Collimation that wanders, or a stand that twists between the faces, moves a whole set's differences.
    set_offsets = odd_by_set.fit.p_value_against(odd.fit) < WARNING_LEVEL
    if set_offsets:
        odd = odd_by_set
    curve, harmonics = _harmonics(even, odd, max_order)
    step_arcsec = display_step_arcsec(pairs)
    return CircleFit(
        sets=len(bundle.sets),
        targets=tuple(bundle.targets),
        harmonics=harmonics,
        curve=curve,
        angles=tuple(fit_angle(even, target) for target in range(1, len(bundle.targets))),
        means=even.fit.scatter,
        half_differences=odd.fit.scatter,
        pointing=_pointing_scatter(odd, odd_by_set, halves),
        set_offsets=set_offsets,
        drift=drift,
        unfitted_order=unfitted_order(even, odd, max_order),
        residuals=tuple(
            CircleResidual(pair.set, pair.target, pair.direction_rad, float(mean), float(half))
            for pair, mean, half in zip(pairs, even.fit.residuals, odd.fit.residuals, strict=True)
        ),
        outliers=(
            *find_outliers(even.fit, pairs, "face mean", step_arcsec),
            *find_outliers(odd.fit, pairs, "face difference", step_arcsec),
        ),
    )


def _check_layout(bundle: Bundle, max_order: int, remove_drift: bool) -> None:
    sets, targets, pairs = len(bundle.sets), len(bundle.targets), len(bundle.set_of)
    if targets < 2:
        raise UndeterminedError(
            f"only target {bundle.targets[0]} was observed in both faces",
            "Observe two or more collimators in each set.",
        )
    if bundle.family_of.any():
        apart = bundle.targets[int(np.argmax(bundle.family_of > 0))]
        raise UndeterminedError(
            f"no set connects target {apart} with target {bundle.targets[0]}",
            "Observe them in the same sets, and spell each name one way.",
        )
    even_orders, odd_orders = split_orders(max_order)
    even_dof = pairs - sets - (targets - 1) - 2 * len(even_orders)
    odd_dof = pairs - targets - 2 * len(odd_orders)
    if min(even_dof, odd_dof) < 1:
        gaps = (
            f" ({counted(sets * targets - pairs, 'pair')} of pointings missing)"
            if pairs < sets * targets
            else ""
        )
        cure = "Observe more sets, each at a new circle setting, or lower --max-order."
        raise UndeterminedError(too_few_sets(sets, targets, max_order) + gaps, cure)
    if remove_drift and min(even_dof - (targets - 1), odd_dof - 1) < 1:
        raise UndeterminedError(
            f"{sets} sets leave no redundancy for a drift", f"Observe at least {sets + 1}."
        )
    if not bundle.turned:
        raise UndeterminedError(
            f"all {sets} sets are at the same circle setting, which shows nothing of the circle",
            "Turn the instrument on its base, or the circle, between sets. `trunnion plan` lists good "
            "settings.",
        )


def _harmonics(even: HalfFit, odd: HalfFit, max_order: int) -> tuple[ErrorCurve, tuple[Harmonic, ...]]:
    halves = {order: odd if order % 2 else even for order in range(1, max_order + 1)}
    reasons = {order: half.why_unobservable(order) for order, half in halves.items()}
    orders = tuple(order for order, reason in reasons.items() if not reason)
    coefficients, covariance = np.zeros(2 * len(orders)), np.zeros((2 * len(orders),) * 2)
    for half in (even, odd):
        places = np.flatnonzero(np.repeat([order in half.orders for order in orders], 2))
        if len(places):
            functions = np.vstack(
                [half.coefficient_functions(order) for order in orders if order in half.orders]
            )
            spread = functions @ half.fit.solver
            coefficients[places] = functions @ half.fit.solution
            covariance[np.ix_(places, places)] = spread @ spread.T * half.fit.scatter.variance
    curve = ErrorCurve(orders, coefficients, covariance, tuple(halves[order].fit.dof for order in orders))
    aliases = even.aliases(3 * max_order + 18) | odd.aliases(3 * max_order + 18)
    return curve, tuple(
        Harmonic(order, curve.wave(order), reason, () if reason else aliases[order])
        for order, reason in reasons.items()
    )


def _pointing_scatter(odd: HalfFit, odd_by_set: HalfFit, halves_arcsec: Floats) -> Scatter:
    """μ² = var(Z_I − Z_II)/4 (Taya 1959, equation 28), which is twice a half-difference's variance.

    The formula is meant for a circle read at two opposite places. With one reading head the odd orders
    would count as noise, so they are taken out where the same differences show them.
    """
    plain = fit_half(odd.bundle, range(0), halves_arcsec, free_sets=True).fit
    explained = plain.scatter - odd_by_set.fit.scatter
    scatter = odd.fit.scatter if explained.p_value_above(odd.fit.scatter) < WARNING_LEVEL else plain.scatter
    return Scatter(2 * scatter.sum_of_squares, scatter.dof)
