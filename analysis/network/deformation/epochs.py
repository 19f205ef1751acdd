"""Two epochs of a network, adjusted in one datum, and the differences of their coordinates."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.model import Kind, Network, Role
from trunnion.analysis.network.result import Adjustment, coordinate_columns
from trunnion.analysis.network.selection import SWITCHED_OFF
from trunnion.readings.arrays import Bools, Floats, Ints
from trunnion.readings.errors import InputError, UndeterminedError

_SAME_M = 1e-5
_ERRORLESS = 1e-6
"""Below this variance factor the observations are exact, and only their stated precision means anything."""
_MOST_FREEDOM = 1e6


@dataclass(frozen=True, eq=False)
class Differences:
    """Second epoch less first, for each coordinate that both have and at least one has estimated."""

    names: tuple[str, ...]
    point: Ints
    axis: Ints
    value: Floats
    covariance: Floats
    movements: Floats
    """(coordinates, defect) orthonormal; the motions of the whole that one epoch or the other cannot see."""
    freedom: float
    """Of the variance that scales the covariance."""


def common_points(epochs: Sequence[Adjustment]) -> dict[str, Bools]:
    """The points to compare, each with its axes."""
    first, second = epochs
    if first.network.settings.axes_xy != second.network.settings.axes_xy:
        raise InputError("the two epochs have different axes", "Give both in the same axes.")
    place = {name: point for point, name in enumerate(second.network.points.names)}
    common = {}
    for here, name in enumerate(first.network.points.names):
        if (there := place.get(name)) is None:
            continue
        gap = np.abs(second.xyz[there] - first.xyz[here])
        estimated = first.adjusted[here] | second.adjusted[there]
        if np.any(gap[~estimated] > _SAME_M):
            cure = "Give it the same coordinates in both, or compare free networks with --free."
            raise InputError(f"the fixed point {name} has other coordinates in the second epoch", cure)
        if (axes := estimated & ~np.isnan(gap)).any():
            common[name] = axes
    if not common:
        raise UndeterminedError("the two epochs have no adjusted point in common", "Check the points' names.")
    return common


def shared_control(epochs: Sequence[Adjustment]) -> list[list[int]]:
    """Each epoch's observed coordinates that the other repeats. Their errors are the same in both.

    Left in, they would count as independent, and the uncertainty of old control would hide real movements.
    """
    keys = [
        {
            row: (network.points_of(row), network.kind_of(row), network.observations.value[row])
            for row in np.flatnonzero(network.observations.kind >= Kind.X).tolist()
        }
        for network in (epoch.network for epoch in epochs)
    ]
    both = set(keys[0].values()) & set(keys[1].values())
    return [[row for row, key in own.items() if key in both] for own in keys]


def in_one_datum(
    epochs: Sequence[Adjustment], common: dict[str, Bools], holding: Collection[str]
) -> list[Adjustment]:
    """Adjust both again, with whatever is free held on the named points as the firmer epoch has them."""
    firmer = min(epochs, key=lambda epoch: epoch.defect)
    places = dict(zip(firmer.network.points.names, firmer.xyz, strict=True))
    again = []
    for epoch, control in zip(epochs, shared_control(epochs), strict=True):
        network = _held_at(epoch.network, {name: places[name] for name in common}, common, holding)
        unwanted = [row for row, reason in epoch.omitted_observations.items() if reason == SWITCHED_OFF]
        unwanted += [suspect.index for suspect in epoch.removed]
        result = adjust(network, switched_off={*control, *unwanted}, cofactors=True)
        again.append(replace(result, removed=epoch.removed))
    return again


def _held_at(
    network: Network, places: dict[str, Floats], axes: dict[str, Bools], holding: Collection[str]
) -> Network:
    points = network.points
    xyz, roles = points.xyz.copy(), np.minimum(points.roles, Role.ADJUSTED)
    for point, name in enumerate(points.names):
        if name in places:
            moving = axes[name] & (roles[point] == Role.ADJUSTED)
            xyz[point, moving] = places[name][moving]
            roles[point, moving & (name in holding)] = Role.DATUM
    return replace(network, points=replace(points, xyz=xyz, plan_role=roles[:, 0], height_role=roles[:, 2]))


def differences(
    epochs: Sequence[Adjustment], common: dict[str, Bools], movements: Floats | None = None
) -> Differences:
    """Unless the `movements` are given, every common point must be among those that hold the datum."""
    point, axis = np.nonzero(list(common.values()))
    values, covariances, estimated = zip(
        *(_picked(epoch, list(common), point, axis) for epoch in epochs), strict=True
    )
    if np.isnan(values).any():
        raise UndeterminedError(
            "the two epochs do not fit one another", "Adjust each by itself, and compare the names."
        )
    if movements is None:
        seen_by_neither = [_free_motions(*each) for each in zip(covariances, estimated, epochs, strict=True)]
        basis, strength, _ = np.linalg.svd(np.hstack(seen_by_neither), full_matrices=False)
        movements = basis[:, strength > 0.1]
    # Welch and Satterthwaite's degrees of freedom, since each epoch keeps its own variance factor.
    shares = np.array([np.trace(covariance) for covariance in covariances])
    freedom = shares.sum() ** 2 / np.sum(shares**2 / [_scaling(epoch)[1] for epoch in epochs])
    return Differences(
        tuple(common),
        point,
        axis,
        values[1] - values[0],
        covariances[0] + covariances[1],
        movements,
        float(freedom),
    )


def _scaling(epoch: Adjustment) -> tuple[float, float]:
    """The epoch's variance factor, and its degrees of freedom."""
    if epoch.sigma_used == "apriori" or epoch.chi_square < _ERRORLESS * epoch.degrees_of_freedom:
        return 1.0, _MOST_FREEDOM
    return epoch.chi_square / epoch.degrees_of_freedom, epoch.degrees_of_freedom


def _picked(epoch: Adjustment, names: Sequence[str], point: Ints, axis: Ints) -> tuple[Floats, Floats, Bools]:
    """The common coordinates, their covariance, and which of them are estimated and not fixed."""
    assert epoch.cofactors is not None
    place = {name: own for own, name in enumerate(epoch.network.points.names)}
    own = np.array([place[name] for name in names])[point]
    column = coordinate_columns(epoch.adjusted)[own, axis]
    unit_variance = (epoch.network.settings.sigma_apriori / 1000) ** 2 * _scaling(epoch)[0]
    return (
        epoch.xyz[own, axis],
        np.pad(epoch.cofactors, (0, 1))[np.ix_(column, column)] * unit_variance,
        column >= 0,
    )


def _free_motions(covariance: Floats, estimated: Bools, epoch: Adjustment) -> Floats:
    """A covariance matrix of least trace is singular in just the motions that the observations leave free."""
    motions = np.zeros((len(covariance), epoch.defect))
    if not epoch.defect:
        return motions
    largest = math.inf
    if estimated.sum() > epoch.defect:
        variances, motions[estimated] = eigh(
            covariance[np.ix_(estimated, estimated)], subset_by_index=(0, epoch.defect - 1)
        )
        largest = variances[-1]
    if largest > 1e-10 * np.trace(covariance):
        cause = "the epochs have too few points in common to compare them as free networks"
        raise UndeterminedError(cause, "Observe more of the same points, or hold both on fixed points.")
    return motions
