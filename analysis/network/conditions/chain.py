"""Finding a single chain of triangles in the angles, however it winds, fans or branches."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

from trunnion.analysis.network.conditions.condition import UnsuitedNetworkError
from trunnion.analysis.network.conditions.stations import Bundle, Form
from trunnion.readings.angles import wrap_signed
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

Side = frozenset[int]
Corners = dict[int, Bundle]
"""The corners of a triangle whose angles are observed."""
SMALLEST_SINE = 1e-4


@dataclass(frozen=True, eq=False)
class Triangle:
    """One link: the side from `pivot` to `rear` is known, and the chain goes on by `pivot` to `apex`.

    In Miike and Hoshida's letters, the angle at the apex is a, at the rear b, and at the pivot c.
    """

    apex: int
    rear: int
    pivot: int
    forms: tuple[Form | None, ...]
    """The interior angles a, b and c; None for one that was not observed."""
    turn: int
    """+1 if the forward side lies from the known side in the sense in which angles grow, else −1."""

    @property
    def corners(self) -> tuple[int, int, int]:
        return self.apex, self.rear, self.pivot

    @property
    def complete(self) -> bool:
        return all(form is not None for form in self.forms)

    @property
    def sides(self) -> list[Side]:
        return _sides(self.corners)


def find_chain(
    bundles: Sequence[Bundle], observed: Floats, names: Sequence[str], control_on: Callable[[Side], int]
) -> list[Triangle]:
    """The triangles in the order of computation, from the end side with the most control."""
    found = _observed_triangles(bundles)
    if not found:
        raise UnsuitedNetworkError("no three points form a triangle with two observed angles")
    on_side: dict[Side, list[tuple[int, ...]]] = defaultdict(list)
    for points in found:
        for side in _sides(points):
            on_side[side].append(points)
    start = _starting_side(list(found), on_side, control_on)
    chain, placed, waiting = [], set(start), deque([start])
    while waiting:
        side = waiting.popleft()
        for points in filter(found.__contains__, on_side[side]):
            (apex,) = set(points) - side
            if apex in placed:
                raise UnsuitedNetworkError(
                    f"its triangles close on themselves at {names[apex]}, as in a ring or a braced square"
                )
            onward = {end: frozenset((end, apex)) for end in sorted(side)}
            rear, pivot = sorted(onward, key=lambda end: (len(on_side[onward[end]]), control_on(onward[end])))
            chain.append(_triangle((apex, rear, pivot), found.pop(points), observed, names))
            placed.add(apex)
            waiting.extend(onward.values())
    if found:
        stray = " ".join(names[point] for point in next(iter(found)))
        raise UnsuitedNetworkError(f"the triangle {stray} is not joined to the chain by a side")
    return chain


def _sides(points: Sequence[int]) -> list[Side]:
    return [frozenset(pair) for pair in combinations(points, 2)]


def _observed_triangles(bundles: Sequence[Bundle]) -> dict[tuple[int, ...], Corners]:
    corners: dict[tuple[int, ...], Corners] = defaultdict(dict)
    stations = {bundle.station for bundle in bundles}
    for bundle in bundles:
        for occupied in stations.intersection(bundle.rays):
            for third in bundle.rays.keys() - {occupied}:
                corners[tuple(sorted((bundle.station, occupied, third)))][bundle.station] = bundle
    return {points: seen for points, seen in sorted(corners.items()) if len(seen) >= 2}


def _starting_side(
    triangles: Sequence[tuple[int, ...]],
    on_side: dict[Side, list[tuple[int, ...]]],
    control_on: Callable[[Side], int],
) -> Side:
    def rank(side: Side) -> tuple[bool, int]:
        outer = [other for other in _sides(on_side[side][0]) if len(on_side[other]) == 1]
        return side in outer and len(outer) >= 2, control_on(side)

    return max((side for points in triangles for side in _sides(points)), key=rank)


def _triangle(
    points: tuple[int, int, int], seen: Corners, observed: Floats, names: Sequence[str]
) -> Triangle:
    apex, rear, pivot = points
    sights = ((apex, pivot, rear), (rear, apex, pivot), (pivot, rear, apex))
    forms = [seen[at].angle(start, end) if at in seen else None for at, start, end in sights]
    angles = [wrap_signed(float(form @ observed)) for form in forms if form is not None]
    label = " ".join(names[point] for point in points)
    if min(angles) < 0 < max(angles):
        raise InputError(
            f"the angles of the triangle {label} turn in opposite senses",
            "Look for a swapped backsight and foresight, or try --method coordinates.",
        )
    interior = [abs(angle) for angle in angles]
    if len(interior) == 2:
        interior.append(max(math.pi - sum(interior), 0))
    if min(map(math.sin, interior)) < SMALLEST_SINE:
        raise UnsuitedNetworkError(f"the triangle {label} is too flat for the sine rule")
    turn = 1 if angles[0] > 0 else -1
    return Triangle(apex, rear, pivot, tuple(None if form is None else form * turn for form in forms), turn)
