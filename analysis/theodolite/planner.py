"""Planning a circle calibration: collimator angles, settings, and the uncertainty to expect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.circle_model import (
    angle_gains,
    fit_half,
    sets_needed,
    split_orders,
    too_few_sets,
)
from trunnion.analysis.theodolite.directions import adjust_bundle
from trunnion.analysis.theodolite.faces import FacePair
from trunnion.analysis.theodolite.harmonics import fourier_columns
from trunnion.readings.angles import wrap_turn
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.pointings import Pointing

MOST_SETTINGS = 720
_ADVISED_DOF = 10
_CLOSEST_COLLIMATORS_DEG = 10.0
_SURVIVING_SHARE = 0.5
# Gains this close count as equal, so that rounding cannot choose differently on another machine.
_TIE = 1e-3


@dataclass(frozen=True)
class PlannedOrder:
    order: int
    sigma_arcsec: float | None
    """The standard error to expect of a coefficient, at worst; None when the order is unobservable."""
    reason: str


@dataclass(frozen=True)
class Plan:
    collimators_deg: tuple[float, ...]
    settings_deg: tuple[float, ...]
    """The reading to the first collimator in face I, in the order of observing."""
    repeats: int
    pointing_sigma_arcsec: float
    orders: tuple[PlannedOrder, ...]
    dof: int
    surviving_orders: tuple[int, ...]
    """The lowest orders that a plain mean over both faces and all the settings does not cancel."""

    @property
    def pointings(self) -> int:
        return 2 * len(self.collimators_deg) * len(self.settings_deg) * self.repeats

    @property
    def worst_sigma_arcsec(self) -> float | None:
        return max(
            (order.sigma_arcsec for order in self.orders if order.sigma_arcsec is not None), default=None
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"Order {each.order} will be unobservable: {each.reason}." for each in self.orders if each.reason
        )


def plan_calibration(
    collimators_deg: Sequence[float],
    settings_deg: Sequence[float],
    max_order: int = 6,
    *,
    pointing_sigma_arcsec: float = 1.0,
    repeats: int = 1,
) -> Plan:
    """What the fit will make of this layout. Raises UndeterminedError when it has too few sets."""
    if len(collimators_deg) < 2:
        raise UndeterminedError("a circle calibration needs two or more collimators", "Add a collimator.")
    if (
        not all(map(math.isfinite, (*collimators_deg, *settings_deg)))
        or not 0 < pointing_sigma_arcsec < math.inf
    ):
        raise InputError("angles must be finite, and the pointing noise above zero", "Correct the plan.")
    sets = len(settings_deg) * repeats
    if sets < sets_needed(len(collimators_deg), max_order):
        cure = "Plan more settings or collimators, or fewer orders."
        raise UndeterminedError(too_few_sets(sets, len(collimators_deg), max_order), cure)
    bundle = adjust_bundle(
        [
            _exact_pair(str(number), str(target), math.radians(setting + direction - collimators_deg[0]))
            for number, setting in enumerate(list(settings_deg) * repeats)
            for target, direction in enumerate(collimators_deg)
        ]
    )
    even_orders, odd_orders = split_orders(max_order)
    even = fit_half(bundle, even_orders, bundle.fit.residuals, free_sets=True)
    odd = fit_half(bundle, odd_orders, bundle.fit.residuals, free_sets=False)
    orders = []
    for order in range(1, max_order + 1):
        half = odd if order % 2 else even
        reason = half.why_unobservable(order)
        # A face mean and a half-difference each have half the variance of one pointing.
        sigma_arcsec = pointing_sigma_arcsec * math.sqrt(
            half.fit.worst_cofactor(half.coefficient_functions(order)) / 2
        )
        orders.append(PlannedOrder(order, None if reason else sigma_arcsec, reason))
    return Plan(
        tuple(collimators_deg),
        tuple(settings_deg),
        repeats,
        pointing_sigma_arcsec,
        tuple(orders),
        even.fit.dof,
        surviving_orders(settings_deg),
    )


def best_collimators_deg(count: int, max_order: int = 6) -> tuple[float, ...]:
    """Directions within a half turn, the first at 0°, that make the worst-seen even order best seen.

    Even orders repeat after 180°, so any collimator may as well stand opposite. The search moves
    one collimator at a time, from several even spacings.
    """
    even_orders = split_orders(max_order)[0] or range(2, 3)
    grid_deg = np.arange(0.0, 180.0, 0.5)
    gap_deg = min(_CLOSEST_COLLIMATORS_DEG, 90 / count)
    best_gain, best = -1.0, np.zeros(count)
    for spacing_deg in np.linspace(gap_deg, 180 / count, 9):
        layout = np.round(2 * spacing_deg * np.arange(count)) / 2
        for moved in list(range(1, count)) * 3:
            trials = np.tile(layout, (len(grid_deg), 1))
            trials[:, moved] = grid_deg
            gains = np.round(angle_gains(np.radians(trials), even_orders).min(axis=1), 9)
            gains[np.abs(grid_deg[:, None] - np.delete(layout, moved)).min(axis=1) < gap_deg] = 0.0
            layout = trials[np.argmax(gains)]
        if gains.max() > best_gain:
            best_gain, best = gains.max(), layout
    return tuple(sorted(best.tolist()))


def interleaved_settings_deg(count: int, max_order: int = 6) -> tuple[float, ...]:
    """Settings 180°/count apart, from 0°, in an order in which a steady drift resembles no fitted order.

    Recorded runs take their labels from this order, so it must never change.
    """
    settings_deg = _even_settings_deg(count)
    columns = fourier_columns(np.radians(settings_deg), range(1, max_order + 1))
    likeness = columns @ columns.T
    distance = np.add.outer(np.diag(likeness), np.diag(likeness)) - 2 * likeness
    turns = np.arange(count) - (count - 1) / 2
    # Swap the two turns that most lessen the sum of squared products of turn and column, until none does.
    for _ in range(4 * count):
        pull, step = likeness @ turns, np.subtract.outer(turns, turns)
        gains = (step * (2 * np.subtract.outer(pull, pull) - step * distance))[1:, 1:]
        if gains.max(initial=0.0) < _TIE:
            break
        swapped = 1 + np.argwhere(gains > gains.max() - _TIE)[0]
        turns[swapped] = turns[swapped[::-1]]
    return tuple(settings_deg[np.argsort(turns)].tolist())


def _even_settings_deg(count: int) -> Floats:
    """Every other one is 180° on: nothing to the even orders, and it parts the odd from collimation."""
    places = np.arange(count, dtype=np.float64)
    return places * 180 / count + 180 * (places % 2)


def settings_needed(
    collimators_deg: Sequence[float],
    max_order: int = 6,
    *,
    sigma_ratio: float | None = None,
    repeats: int = 1,
) -> int:
    """The fewest even settings that alias no order and leave ten degrees of freedom.

    `sigma_ratio` asks as well for coefficients whose standard error is at most that share of one pointing's.
    """
    others = max(len(collimators_deg) - 1, 1)
    count = max(max_order + 2, math.ceil((1 + (_ADVISED_DOF + max_order // 2 * 2) / others) / repeats))
    while sigma_ratio is not None:
        settings_deg = _even_settings_deg(count).tolist()
        worst = plan_calibration(collimators_deg, settings_deg, max_order, repeats=repeats).worst_sigma_arcsec
        if worst is None or worst <= sigma_ratio * (1 + 1e-9):
            break
        count = max(count + 1, math.floor(min(count * (worst / sigma_ratio) ** 2, 2 * count)))
        if count > MOST_SETTINGS:
            raise UndeterminedError(
                f"that uncertainty needs more than {MOST_SETTINGS} settings",
                "Add collimators or repeats, or ask for less.",
            )
    return count


def surviving_orders(settings_deg: Sequence[float], count: int = 3) -> tuple[int, ...]:
    """For n settings 180°/n apart these are the multiples of 2n (Taya 1959, equation 22)."""
    orders = np.arange(2, 2 * count * len(settings_deg) + 1, 2)
    shares = np.abs(np.exp(1j * np.outer(np.radians(settings_deg), orders)).mean(axis=0))
    return tuple(orders[shares > _SURVIVING_SHARE][:count].tolist())


def _exact_pair(set_name: str, target: str, hz_rad: float) -> FacePair:
    return FacePair(
        Pointing(set_name, 1, target, wrap_turn(hz_rad)),
        Pointing(set_name, 2, target, wrap_turn(hz_rad + math.pi)),
    )
