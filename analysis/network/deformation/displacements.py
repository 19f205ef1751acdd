"""Each point's displacement between two epochs, and whether it is significant."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.network.adjust import MOST_COFACTOR_COORDINATES
from trunnion.analysis.network.deformation.congruence import (
    Congruence,
    FTest,
    quadratic_test,
    relative_to_reference,
)
from trunnion.analysis.network.deformation.epochs import Differences, common_points, differences, in_one_datum
from trunnion.analysis.network.frame_warnings import ABOUT_FRAME, warnings_without
from trunnion.analysis.network.result import Adjustment
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError, UndeterminedError


@dataclass(frozen=True, eq=False)
class Displacement:
    name: str
    shift: Floats
    """(3,) second epoch less first, in metres; NaN along an axis that is not compared."""
    covariance: Floats
    """(3, 3)"""
    test: FTest | None
    """None for a point that the datum alone places."""
    reference: bool
    """Whether it is among the stable points that hold a free datum."""

    @property
    def moved(self) -> bool:
        return self.test is not None and self.test.significant

    @property
    def length_m(self) -> float:
        return float(np.sqrt(np.nansum(self.shift**2)))

    @property
    def region_factor(self) -> float:
        """What enlarges the standard ellipsoid to the region outside which a shift is significant."""
        return math.sqrt(self.test.critical * self.test.rank) if self.test else math.nan

    @property
    def limit_m(self) -> float:
        """The largest shift that would not be significant, which lies in the point's weakest direction."""
        return self.region_factor * math.sqrt(max(np.linalg.eigvalsh(self.covariance)[-1], 0))


@dataclass(frozen=True, eq=False)
class Deformation:
    epochs: tuple[Adjustment, ...]
    displacements: tuple[Displacement, ...]
    free: bool
    """Whether the datum had to be found among the points themselves."""
    congruence: FTest | None
    """Of all the common points."""
    stability: FTest | None
    """Of the reference points alone, in a free datum."""
    confidence: float
    unmatched: tuple[str, ...]
    """Adjusted in one epoch, but not to be had in the other."""
    warnings: tuple[str, ...]

    @property
    def moved(self) -> list[Displacement]:
        """Largest first."""
        return sorted((one for one in self.displacements if one.moved), key=lambda one: -one.length_m)


def find_deformation(first: Adjustment, second: Adjustment, stable: Collection[str] = ()) -> Deformation:
    """Compare two adjusted epochs, at the confidence of the first.

    A free datum is held by a group of points that kept its shape, sought among `stable` if that is given.
    """
    if (size := max(int(epoch.adjusted.sum()) for epoch in (first, second))) > MOST_COFACTOR_COORDINATES:
        cause = f"an epoch has {size:,} coordinates, and the limit is {MOST_COFACTOR_COORDINATES:,}"
        raise InputError(cause, "Compare a part of the network at a time.")
    common = common_points((first, second))
    if strays := [name for name in stable if name not in common]:
        raise InputError(f"the stable point {strays[0]} is not adjusted in both epochs", "Check its name.")
    epochs = in_one_datum((first, second), common, common)
    change, confidence = differences(epochs, common), first.network.settings.confidence
    # Šidák's level: where nothing has moved, any point at all is named with a probability of 1 - confidence.
    level = 1 - confidence ** (1 / len(common))
    group, free = Congruence(change), bool(change.movements.size)
    congruence = group.test(1 - confidence)
    if free:
        _find_reference(group, change.names, stable, level)
        holding = {name for name, member in zip(change.names, group.members, strict=True) if member}
        if len(holding) < len(common):
            epochs = in_one_datum((first, second), common, holding)
            change = differences(epochs, common, change.movements)
    displacements = _displacements(change, group, free, level)
    stability = group.test(1 - confidence) if free else None
    firmer = first if first.defect <= second.defect else second
    warnings = (*_epoch_warnings(first, "first", firmer), *_epoch_warnings(second, "second", firmer))
    warnings += _cautions(displacements, congruence, stability, chosen=bool(stable))
    unmatched = dict.fromkeys(
        name for epoch in (first, second) for name in _adjusted(epoch) if name not in common
    )
    return Deformation(
        tuple(epochs), displacements, free, congruence, stability, confidence, tuple(unmatched), warnings
    )


def _adjusted(epoch: Adjustment) -> list[str]:
    return [epoch.network.points.names[point] for point in np.flatnonzero(epoch.adjusted.any(axis=1))]


def _find_reference(group: Congruence, names: Sequence[str], stable: Collection[str], level: float) -> None:
    for point, name in enumerate(names):
        if stable and name not in stable:
            group.release(point)
    if not group.holds_datum:
        raise UndeterminedError("the stable points are too few to hold the network", "Name more of them.")
    group.release_movers(level)


def _displacements(
    change: Differences, group: Congruence, free: bool, level: float
) -> tuple[Displacement, ...]:
    value, covariance = (
        relative_to_reference(change, group.members[change.point])
        if free
        else (change.value, change.covariance)
    )
    scale, displacements = float(np.median(np.diag(covariance))), []
    for point, name in enumerate(change.names):
        rows = np.flatnonzero(change.point == point)
        shift, block, axes = np.full(3, np.nan), np.zeros((3, 3)), change.axis[rows]
        shift[axes], block[np.ix_(axes, axes)] = value[rows], covariance[np.ix_(rows, rows)]
        test = quadratic_test(np.nan_to_num(shift), block, max(scale, np.trace(block)), change.freedom, level)
        displacements.append(Displacement(name, shift, block, test, free and bool(group.members[point])))
    return tuple(displacements)


def _epoch_warnings(epoch: Adjustment, which: str, firmer: Adjustment) -> list[str]:
    # The freer epoch takes the other's frame, so what was said of its own no longer holds.
    own = epoch.warnings if epoch is firmer else warnings_without(epoch.warnings, *ABOUT_FRAME)
    network, warnings = epoch.network, [f"{which.capitalize()} epoch: {text}" for text in own]
    if epoch.suspects:
        warnings.append(
            f"The {which} epoch has suspects, the worst the {network.describe(epoch.suspects[0].index)}. "
            "A blunder can mimic or hide a movement: look with adjust, or use --remove-suspects."
        )
    if epoch.omitted_observations:
        row, reason = next(iter(epoch.omitted_observations.items()))
        warnings.append(
            f"The {which} epoch leaves out {len(epoch.omitted_observations):,} of its observations, "
            f"first the {network.describe(row)}: {reason}."
        )
    if epoch.omitted_points:
        point, lost = epoch.omitted_points[0], len({one.index for one in epoch.omitted_points})
        warnings.append(
            f"The {which} epoch leaves out {lost:,} of its points, "
            f"first {network.points.names[point.index]}: {point.reason}."
        )
    return warnings


def _cautions(
    displacements: Sequence[Displacement], congruence: FTest | None, stability: FTest | None, chosen: bool
) -> tuple[str, ...]:
    cautions, references = [], sum(one.reference for one in displacements)
    if congruence and congruence.significant and not any(one.moved for one in displacements):
        cautions.append("The network as a whole has changed, though no single point has moved significantly.")
    elif stability and stability.significant:
        cautions.append("Even the reference points have changed their shape, so no displacement is certain.")
    if references and not chosen and 2 * references <= len(displacements):
        cautions.append(
            "No more than half the points kept their shape, and it may be those that moved. "
            "Name the points on firm ground with --stable."
        )
    return tuple(cautions)
