"""Taking suspects out one at a time, and saying when the data cannot single one out."""

from collections.abc import Callable, Collection
from dataclasses import replace

from trunnion.analysis.network.model import NO_SET
from trunnion.analysis.network.result import Adjustment, Suspect

MOST_REMOVED = 100
_TIE = 1e-3


def inseparable(adjustment: Adjustment) -> list[int]:
    """The suspects that share first place, if there are several: the same check has failed for all."""
    suspects = adjustment.suspects
    tied = [one.index for one in suspects if abs(one.normalised / suspects[0].normalised) > 1 - _TIE]
    return tied if len(tied) > 1 else []


def without_suspects(
    adjust_without: Callable[[Collection[int]], Adjustment], switched_off: Collection[int] = ()
) -> Adjustment:
    """Adjust repeatedly, each time without the worst suspect, since one blunder taints its neighbours."""
    removed: list[Suspect] = []
    adjustment = adjust_without(switched_off)
    most = min(max(3, adjustment.degrees_of_freedom // 5), MOST_REMOVED)
    while adjustment.suspects and len(removed) < most and _can_choose(adjustment):
        removed.append(adjustment.suspects[0])
        adjustment = adjust_without([*switched_off, *(one.index for one in removed)])
    warnings = adjustment.warnings
    if adjustment.suspects and len(removed) == most:
        warnings += (
            f"Removal stopped after {most} observations. With so many suspects, the standard deviations "
            "are probably too small, or a fixed point is wrong.",
        )
    reasons = {one.index: f"removed as a suspect, with w = {one.normalised:+.1f}" for one in removed}
    omitted = {**adjustment.omitted_observations, **reasons}
    return replace(adjustment, removed=tuple(removed), omitted_observations=omitted, warnings=warnings)


def _can_choose(adjustment: Adjustment) -> bool:
    """The two directions of a set of two always tie, but either takes the other with it."""
    tied, sets = inseparable(adjustment), adjustment.network.observations.set
    if not tied:
        return True
    own = sets[tied[0]]
    return bool(own != NO_SET and (sets[tied] == own).all() and (sets[adjustment.used] == own).sum() == 2)
