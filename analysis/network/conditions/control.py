"""What ties a chain to the ground: known points and sides, measured bases, and azimuths."""

import cmath
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from trunnion.analysis.network.conditions.chain import Side, Triangle
from trunnion.analysis.network.conditions.condition import UnsuitedNetworkError
from trunnion.analysis.network.conditions.stations import Bundle, Form, single
from trunnion.analysis.network.model import Kind, Network, Role
from trunnion.analysis.network.similarity import to_plane


@dataclass(frozen=True, eq=False)
class Tie:
    """A line's length or azimuth: `form` plus `offset`, or with no form, what its known ends give."""

    start: int
    end: int
    form: Form | None = None
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Opening:
    """An angle that spans several triangles because a side between them was not sighted from its station."""

    station: int
    backsight: int
    foresight: int
    form: Form


@dataclass(frozen=True, eq=False)
class Control:
    """The first of each list places the chain, and every further one is a condition."""

    lengths: list[Tie] = field(default_factory=list)
    azimuths: list[Tie] = field(default_factory=list)
    anchors: list[int] = field(default_factory=list)
    """Known points whose position, and not only a side that leads to them, is to be met."""
    openings: list[Opening] = field(default_factory=list)


def observed_coordinates(network: Network) -> dict[int, tuple[Form, Form]]:
    """The x and y observations of each weighted control point."""
    observations, found = network.observations, {}
    for point in np.unique(observations.station[observations.of_kind(Kind.X, Kind.Y)]).tolist():
        x, y = (
            np.flatnonzero((observations.station == point) & (observations.kind == k))
            for k in (Kind.X, Kind.Y)
        )
        if len(x) != 1 or len(y) != 1 or network.points.plan_role[point] == Role.FIXED:
            raise UnsuitedNetworkError(
                f"the position of {network.points.names[point]} is given more than once"
            )
        found[point] = single(int(x[0]), len(observations)), single(int(y[0]), len(observations))
    return found


def control_counter(network: Network, known: Collection[int]) -> Callable[[Side], int]:
    """Gives how much is known of a side: its known ends, and its measured bases and azimuths."""
    observations = network.observations
    rows = observations.of_kind(Kind.DISTANCE, Kind.AZIMUTH)
    ends = zip(observations.station[rows].tolist(), observations.target[rows].tolist(), strict=True)
    measured = Counter(map(frozenset, ends))
    return lambda side: measured[side] + 2 * len(side.intersection(known))


def find_control(
    network: Network, chain: Sequence[Triangle], bundles: Sequence[Bundle], known: Collection[int]
) -> Control:
    control = Control()
    order = [chain[0].pivot, chain[0].rear, *(triangle.apex for triangle in chain)]
    _add_known_points(control, chain, known)
    _add_measured_lines(control, network, set(order))
    sides = {side for triangle in chain for side in triangle.sides}
    for bundle in bundles:
        _add_spare_sights(control, network, bundle, chain, sides)
    if len(control.anchors) > 1 and not (control.lengths and control.azimuths):
        # With no base or no azimuth to start from, the line between two known points stands in for it.
        diagonal = Tie(control.anchors[0], control.anchors.pop(1))
        control.lengths.insert(0, diagonal)
        control.azimuths.insert(0, diagonal)
    return control


def _add_known_points(control: Control, chain: Sequence[Triangle], known: Collection[int]) -> None:
    """A known point next to an earlier one makes a known side. Any other is an anchor."""
    first = chain[0]
    steps = [(first.pivot, ()), (first.rear, (first.pivot,))]
    for point, neighbours in (*steps, *((link.apex, (link.pivot, link.rear)) for link in chain)):
        if point not in known:
            continue
        if earlier := [neighbour for neighbour in neighbours if neighbour in known]:
            control.lengths.append(Tie(earlier[0], point))
            control.azimuths.append(Tie(earlier[0], point))
        else:
            control.anchors.append(point)


def _add_measured_lines(control: Control, network: Network, in_chain: set[int]) -> None:
    observations = network.observations
    for row in np.flatnonzero(~observations.of_kind(Kind.ANGLE, Kind.DIRECTION)).tolist():
        start, end = int(observations.station[row]), int(observations.target[row])
        if not in_chain.issuperset((start, end)):
            cause = f"the {network.describe(row)} lies outside the chain of triangles"
            raise UnsuitedNetworkError(cause, int(observations.line[row]))
        if start != end:
            ties = control.lengths if observations.kind[row] == Kind.DISTANCE else control.azimuths
            ties.append(Tie(start, end, single(row, len(observations))))


def _add_spare_sights(
    control: Control, network: Network, bundle: Bundle, chain: Sequence[Triangle], sides: set[Side]
) -> None:
    """Use every sight of the bundle that no triangle's angle accounts for."""
    station, points = bundle.station, network.points
    along = [target for target in bundle.rays if frozenset((station, target)) in sides]
    for mark in bundle.rays.keys() - along:
        if not along or not np.all(points.plan_role[[station, mark]] == Role.FIXED):
            sight = f"{points.names[station]} → {points.names[mark]}"
            raise UnsuitedNetworkError(f"the sight {sight} is no side of the chain of triangles")
        here, there = to_plane(points.xyz[[station, mark]], network.settings)
        control.azimuths.append(
            Tie(station, along[0], bundle.angle(mark, along[0]), cmath.phase(there - here))
        )
    fans = [{target} for target in along]
    for triangle in chain:
        if station in triangle.corners:
            joined = [fan for fan in fans if not fan.isdisjoint(triangle.corners)]
            if len(joined) == 2:
                joined[0] |= joined[1]
                fans.remove(joined[1])
    for fan in fans[1:]:
        backsight, foresight = min(fans[0]), min(fan)
        control.openings.append(Opening(station, backsight, foresight, bundle.angle(backsight, foresight)))
