"""Checks that the harmonics are not something else: drift, or orders beyond those fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.circle_model import HalfFit
from trunnion.analysis.theodolite.directions import Bundle
from trunnion.analysis.theodolite.estimates import WARNING_LEVEL, Estimate
from trunnion.analysis.theodolite.faces import FacePair
from trunnion.analysis.theodolite.harmonics import fourier_columns
from trunnion.analysis.theodolite.least_squares import LinearFit, indicators, solve
from trunnion.readings.arrays import Floats

_HIGHER_ORDERS_TRIED = 6


@dataclass(frozen=True)
class Drift:
    """Steady changes from the first set to the last, in arcseconds; None where they cannot be told."""

    angles: tuple[Estimate | None, ...]
    """Of the angle from the first target to each other one."""
    half_difference: Estimate | None
    p_value: float
    """Of all the changes together."""
    mimicry: float
    """The share of a steady drift's variance that the harmonics would take for their own, 0 to 1."""
    by_time: bool
    """False when the pointings have no times, and the order of the sets stands in."""
    removed: bool

    @property
    def significant(self) -> bool:
        return self.p_value < WARNING_LEVEL


def drift_columns(pairs: Sequence[FacePair], bundle: Bundle) -> tuple[Floats, Floats, bool]:
    """Columns for a drift of each angle and of the half-difference, and whether times were at hand."""
    times = np.array([pair.time_s for pair in pairs], dtype=np.float64)
    by_time = bool(np.ptp(times) > 0)
    if not by_time:
        times = bundle.set_of.astype(np.float64)
    progress = ((times - times.mean()) / np.ptp(times))[:, None]
    return progress * indicators(bundle.target_of)[:, 1:], progress, by_time


def check_drift(pairs: Sequence[FacePair], even: HalfFit, odd: HalfFit, *, removed: bool) -> Drift:
    """`even` and `odd` are the fits without drift terms."""
    bundle = even.bundle
    angle_columns, progress, by_time = drift_columns(pairs, bundle)
    angles, halves = even.fit.extended(angle_columns), odd.fit.extended(progress)
    without_harmonics = solve(indicators(bundle.target_of), angle_columns[:, 0], bundle.set_of)
    seen = np.sum(even.fit.unexplained(angle_columns) ** 2) / np.sum(
        without_harmonics.unexplained(angle_columns) ** 2
    )
    # With a constant for each set the half-differences have no drift left to find.
    tested = [(angles, even.fit)] + ([(halves, odd.fit)] if odd.fit.groups is None else [])
    return Drift(
        angles=tuple(_change(angles, place) for place in range(angle_columns.shape[1])),
        half_difference=_change(halves, 0) if odd.fit.groups is None else None,
        p_value=1 - (1 - min(larger.p_value_against(fit) for larger, fit in tested)) ** len(tested),
        mimicry=float(np.clip(1 - seen, 0, 1)),
        by_time=by_time,
        removed=removed,
    )


def unfitted_order(even: HalfFit, odd: HalfFit, max_order: int) -> int | None:
    """The order just beyond the fit that the residuals show most clearly, if they show any."""
    p_values = {}
    for order in range(max_order + 1, max_order + 1 + _HIGHER_ORDERS_TRIED):
        fit = (odd if order % 2 else even).fit
        p_values[order] = fit.extended(fourier_columns(even.bundle.reading_rad, [order])).p_value_against(fit)
    # An alias explains the residuals as well as the order itself; the lower is the likelier.
    clearest = next(order for order, p_value in p_values.items() if p_value <= 2 * min(p_values.values()))
    return clearest if p_values[clearest] * len(p_values) < WARNING_LEVEL else None


def _change(fit: LinearFit, unknown: int) -> Estimate | None:
    return fit.estimate(fit.unit(unknown)) if fit.dof > 0 and fit.determines(fit.unit(unknown)) else None
