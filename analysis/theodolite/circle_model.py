"""The two halves of a circle calibration, and which orders each can see.

Face means hold the even orders, beside an orientation for each set and a direction for each target.
Half-differences hold the odd orders, beside a constant for each target that takes up collimation
and trunnion error at whatever elevation the target has (Taya 1959, equations 4 and 19 to 21).
"""

import math
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.directions import Bundle
from trunnion.analysis.theodolite.harmonics import fourier_columns
from trunnion.analysis.theodolite.least_squares import LinearFit, indicators, solve
from trunnion.readings.angles import wrap_turn
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError
from trunnion.readings.text import counted

HIGHEST_ORDER = 180
_BLIND_GAIN = 0.2
_NO_GAIN = 1e-9
_ALIAS_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class HalfFit:
    """A fit whose unknowns are two for each order, one for each target, and then any others."""

    bundle: Bundle
    orders: tuple[int, ...]
    gains: Floats
    """How much of each order the angles between the targets let through, 0 to 1."""
    fit: LinearFit

    def coefficient_functions(self, order: int) -> Floats:
        """Two rows that give the order's cosine and sine coefficients from the unknowns."""
        place = self.orders.index(order)
        return np.eye(2, len(self.fit.solution), 2 * place) / max(float(self.gains[place]), _NO_GAIN)

    def target_function(self, target: int) -> Floats:
        return self.fit.unit(2 * len(self.orders) + target)

    def why_unobservable(self, order: int) -> str:
        """Empty when the order is observable."""
        if self.fit.observes(self.coefficient_functions(order)):
            return ""
        if self.gains[self.orders.index(order)] < _BLIND_GAIN:
            angles = np.degrees(wrap_turn(self.bundle.direction_rad[1:] - self.bundle.direction_rad[0]))
            return (
                f"every angle between the collimators ({', '.join(f'{angle:.1f}°' for angle in angles)}) "
                f"is close to a multiple of this order's period, {360 / order:.4g}°, so the order cancels; "
                "change an angle or add a collimator"
            )
        if twins := [str(other) for other in self.orders if other != order and self._confuses(order, other)]:
            return (
                f"the circle settings cannot tell it from order {' or '.join(twins)} (aliasing); "
                "add settings between those used"
            )
        return (
            "the circle settings meet its wave at too few phases (aliasing); add settings between those used"
        )

    def aliases(self, order_limit: int) -> dict[int, tuple[int, ...]]:
        """For each order, those beyond the fit, up to `order_limit`, that would pass for it."""
        beyond = range(self.orders[-1] + 2, order_limit + 1, 2) if self.orders else range(0)
        response = self.fit.response(fourier_columns(self.bundle.reading_rad, beyond))
        found = {}
        for order in self.orders:
            blocks = (self.coefficient_functions(order) @ response).reshape(2, len(beyond), 2)
            shares = np.sqrt(np.sum(blocks**2, axis=(0, 2)) / 2)
            found[order] = tuple(beyond[place] for place in np.flatnonzero(shares > _ALIAS_SHARE))
        return found

    def _confuses(self, order: int, other: int) -> bool:
        # A direction that the data do not see counts as one of vast variance.
        cofactors = self.fit.cofactors + 1e6 * self.fit.undetermined
        own, others = (slice(2 * place, 2 * place + 2) for place in map(self.orders.index, (order, other)))
        return bool(np.linalg.norm(cofactors[own, others]) > 0.3 * np.linalg.norm(cofactors[own, own]))


def fit_half(
    bundle: Bundle, orders: range, observed_arcsec: Floats, *, free_sets: bool, extra: Floats | None = None
) -> HalfFit:
    """Fit the orders, a constant for each target, `extra` columns and, if `free_sets`, one for each set.

    An order that the angles nearly cancel stays in the fit, scaled up, so that what little of it
    is there cannot enter the others. With two targets this is Taya's fit of the angle (equation 27).
    """
    gains = angle_gains(bundle.direction_rad, orders) if free_sets else np.ones(len(orders))
    scales = np.repeat(np.where(gains > _NO_GAIN, gains, np.inf), 2)
    columns = [fourier_columns(bundle.reading_rad, orders) / scales, indicators(bundle.target_of)]
    design = np.hstack(columns if extra is None else [*columns, extra])
    return HalfFit(
        bundle, tuple(orders), gains, solve(design, observed_arcsec, bundle.set_of if free_sets else None)
    )


def angle_gains(direction_rad: Floats, orders: range) -> Floats:
    """For two targets ζ apart this is |sin(kζ/2)| (Taya 1959, equation 24). Takes many layouts at once."""
    phasors = np.exp(1j * np.multiply.outer(direction_rad, np.array(orders)))
    return np.asarray(np.std(phasors, axis=-2), dtype=np.float64)


def split_orders(max_order: int) -> tuple[range, range]:
    """The even and the odd orders."""
    if not 1 <= max_order <= HIGHEST_ORDER:
        raise InputError(
            f"order {max_order} is out of range", f"Ask for a highest order from 1 to {HIGHEST_ORDER}."
        )
    return range(2, max_order + 1, 2), range(1, max_order + 1, 2)


def sets_needed(targets: int, max_order: int) -> int:
    """The fewest complete sets that leave both halves one degree of freedom."""
    even, odd = split_orders(max_order)
    return 1 + max(math.ceil((2 * len(even) + 1) / (targets - 1)), math.ceil((2 * len(odd) + 1) / targets))


def too_few_sets(sets: int, targets: int, max_order: int) -> str:
    unknowns = 2 * len(split_orders(max_order)[0]) + targets - 1
    return (
        f"{counted(sets, 'set')} cannot give orders up to {max_order}: with {targets} collimators, the "
        f"{counted(unknowns, 'unknown')} of the face means, the odd orders and their uncertainty need at "
        f"least {sets_needed(targets, max_order)} complete sets"
    )
