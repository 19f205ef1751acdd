"""Splitting the directions of one set-up into an orientation for each set and a direction for each target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.faces import FacePair
from trunnion.analysis.theodolite.least_squares import LinearFit, indicators, numbered, solve
from trunnion.readings.angles import ARCSEC_RAD, DEGREE_RAD, wrap_signed, wrap_turn
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError

# Sets oriented closer than this were observed without turning the circle.
_SAME_SETTING_RAD = DEGREE_RAD / 30
MOST_TARGETS = 500
MOST_PAIRS = 20_000


@dataclass(frozen=True, eq=False)
class Bundle:
    """Pair i reads orientation_rad[set_of[i]] + direction_rad[target_of[i]] + residual."""

    sets: list[str]
    targets: list[str]
    set_of: Ints
    target_of: Ints
    orientation_rad: Floats
    direction_rad: Floats
    """As the first set reads them, averaged with every set at the same setting."""
    family_of: Ints
    """For each target, the first target that shared sets connect it with."""
    fit: LinearFit
    """In arcseconds, with an unknown for each target."""

    @property
    def reading_rad(self) -> Floats:
        """Each pair's place on the circle, free of its own noise."""
        return wrap_turn(self.orientation_rad[self.set_of] + self.direction_rad[self.target_of])

    @property
    def turned(self) -> bool:
        return bool(np.any(np.abs(self.orientation_rad) > _SAME_SETTING_RAD))


def adjust_bundle(pairs: Sequence[FacePair]) -> Bundle:
    """The station adjustment. Complete sets at one setting give the plain means."""
    sets, set_of = numbered(pair.set for pair in pairs)
    targets, target_of = numbered(pair.target for pair in pairs)
    if len(targets) > MOST_TARGETS or len(pairs) > MOST_PAIRS:
        raise InputError(
            f"one set-up has {len(pairs):,} pairs of faces to {len(targets):,} targets",
            f"Split it: the limits are {MOST_PAIRS:,} pairs and {MOST_TARGETS} targets.",
        )
    observed_rad = np.array([pair.direction_rad for pair in pairs])
    orientation_rad, direction_rad, family_of = _approximate(observed_rad, set_of, target_of)
    misfit_rad = wrap_signed(observed_rad - orientation_rad[set_of] - direction_rad[target_of])
    fit = solve(indicators(target_of), misfit_rad / ARCSEC_RAD, set_of)
    direction_rad += fit.solution * ARCSEC_RAD
    orientation_rad += np.bincount(set_of, misfit_rad - fit.solution[target_of] * ARCSEC_RAD) / np.bincount(
        set_of
    )
    orientation_rad = wrap_signed(orientation_rad)
    for family in np.unique(family_of):
        members = np.unique(set_of[family_of[target_of] == family])
        turns_rad = wrap_signed(orientation_rad[members] - orientation_rad[members[0]])
        origin_rad = orientation_rad[members[0]] + turns_rad[np.abs(turns_rad) <= _SAME_SETTING_RAD].mean()
        orientation_rad[members] -= origin_rad
        direction_rad[family_of == family] += origin_rad
    return Bundle(sets, targets, set_of, target_of, orientation_rad, wrap_turn(direction_rad), family_of, fit)


def _approximate(observed_rad: Floats, set_of: Ints, target_of: Ints) -> tuple[Floats, Floats, Ints]:
    """Carry directions from set to set through shared targets, so that no mean spans 0/360°."""
    orientation_rad = np.full(set_of.max() + 1, np.nan)
    direction_rad = np.full(target_of.max() + 1, np.nan)
    family_of = np.zeros(len(direction_rad), dtype=np.int64)
    while np.isnan(direction_rad).any():
        seed = np.argmax(np.isnan(direction_rad[target_of]))
        orientation_rad[set_of[seed]] = 0.0
        while (new := np.isnan(direction_rad[target_of]) & ~np.isnan(orientation_rad[set_of])).any():
            direction_rad[target_of[new]] = observed_rad[new] - orientation_rad[set_of[new]]
            family_of[target_of[new]] = target_of[seed]
            new = np.isnan(orientation_rad[set_of]) & ~np.isnan(direction_rad[target_of])
            orientation_rad[set_of[new]] = observed_rad[new] - direction_rad[target_of[new]]
    return orientation_rad, direction_rad, family_of
