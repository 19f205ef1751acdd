"""Completing a network's starting coordinates, and saying which cannot be had and why."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from trunnion.analysis.network.frame_warnings import LOCAL_HEIGHTS, LOCAL_POSITIONS, MIRROR_IMAGE
from trunnion.analysis.network.model import Kind, Observations
from trunnion.analysis.network.selection import (
    HEIGHT,
    PART_OF_AXIS,
    PLAN,
    SPATIAL,
    Remark,
    Selection,
    parts_needed,
)
from trunnion.analysis.network.sparse.dissection import graph_of
from trunnion.analysis.network.starting.heights import carry_heights
from trunnion.analysis.network.starting.plan import Assumed, Plan
from trunnion.analysis.network.starting.search import search
from trunnion.analysis.network.starting.sightings import Sightings, rows_of
from trunnion.readings.arrays import Bools, Floats, Ints

_LARGEST_SEARCH = 12
_SAME_PLACE = 1e-3
_MIRROR = f"{MIRROR_IMAGE}, and the one given may be either. Give approximate coordinates to choose."


@dataclass(frozen=True, eq=False)
class Start:
    xyz: Floats
    """NaN where nothing could be derived."""
    ambiguous: Bools
    """The points left without coordinates because two solutions fit equally well."""
    assumptions: tuple[Remark, ...]
    """The choices made where the datum is free."""


def starting_coordinates(selection: Selection, given: Floats, variant: int = 0) -> Start:
    """Derive what `given` lacks. Each `variant` takes another route, which helps where blunders mislead."""
    starter = _Starter(selection, given)
    if starter.missing().any():
        starter.complete(variant)
    return Start(starter.xyz, starter.ambiguous & starter.incomplete(), tuple(starter.assumptions))


class _Starter:
    def __init__(self, selection: Selection, given: Floats) -> None:
        self._network, self._adjusted = selection.network, selection.adjusted
        self._selection = selection
        self.xyz = np.where(selection.active[:, PART_OF_AXIS], given, np.nan)
        self.ambiguous = np.zeros(len(given), bool)
        self.assumptions: list[Remark] = []

    def missing(self) -> Bools:
        lacking: Bools = self._adjusted & np.isnan(self.xyz)
        return lacking

    def incomplete(self) -> Bools:
        """The points that lack any coordinate."""
        return np.asarray(self.missing().any(axis=1))

    def complete(self, variant: int) -> None:
        observations = self._selection.observations
        observations = observations.take(~np.isnan(observations.value))
        for axis, kind in enumerate((Kind.X, Kind.Y, Kind.Z)):
            for point, _, value, _ in rows_of(observations, kind):
                self.xyz[point, axis] = np.nan_to_num(self.xyz[point, axis], nan=value)
        needed = parts_needed(observations)
        plan_parts, height_parts = (self._parts(observations, needed[:, part]) for part in (PLAN, HEIGHT))
        if np.isnan(self.xyz).all() and (observations.kind == Kind.SLOPE_DISTANCE).all():
            self._assume_tetrahedron(observations)
        self._assume_heights(height_parts)
        while before := self.missing().sum():
            if self.missing()[:, 2].any():
                carry_heights(observations, self.xyz, variant)
            if self.missing()[:, 0].any():
                self._place(observations, plan_parts, variant)
            if self.missing().sum() == before:
                self._search(observations)
            if self.missing().sum() == before:
                return

    def _parts(self, observations: Observations, rows: Bools) -> Ints:
        """Each point's connected part, by the marked observations."""
        ends = observations.ends[:, rows]
        links = graph_of(np.tile(ends[0], 2), ends[1:].ravel(), len(self.xyz))
        parts: Ints = connected_components(links, directed=False)[1]
        return parts

    def _assume_heights(self, parts: Ints) -> None:
        unknown = self.missing()[:, 2] & ~np.isin(parts, parts[~np.isnan(self.xyz[:, 2])])
        for point in np.flatnonzero(unknown)[np.unique(parts[unknown], return_index=True)[1]]:
            self.xyz[point, 2] = 0.0
            name = self._network.points.names[point]
            text = f"{LOCAL_HEIGHTS}, starting from about 0 at {name}."
            self.assumptions.append(Remark(text, np.flatnonzero(parts == parts[point]), HEIGHT))

    def _assume_tetrahedron(self, observations: Observations) -> None:
        """Begin a network of slope distances on four mutually measured points, from their Gram matrix."""
        lengths: dict[int, dict[int, float]] = defaultdict(dict)
        for a, b, length, _ in rows_of(observations, Kind.SLOPE_DISTANCE):
            lengths[a][b] = lengths[b][a] = length
            lengths[a][a] = lengths[b][b] = 0.0
        for apex, near in lengths.items():
            for others in combinations([point for point in near if point != apex][:12], 3):
                if all(b in lengths[a] for a, b in combinations(others, 2)):
                    gram = [
                        [near[a] ** 2 + near[b] ** 2 - lengths[a][b] ** 2 for a in others] for b in others
                    ]
                    least, *_, largest = np.linalg.eigvalsh(gram)
                    if least > 1e-3 * largest:
                        self.xyz[apex], self.xyz[list(others)] = 0.0, np.linalg.cholesky(np.divide(gram, 2))
                        self._note(
                            Assumed(apex, others[0], scaled=True, mirrorable=True), np.arange(len(self.xyz))
                        )
                        return

    def _place(self, observations: Observations, parts: Ints, variant: int) -> None:
        lacking = self.missing()[:, 0]
        near = lacking[observations.ends].any(axis=0)
        nearby = observations.take(np.isin(observations.station, observations.ends[:, near]))
        sightings = Sightings(nearby, self._network.settings, self.xyz[:, 2])
        lengths = nearby.of_kind(Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.DX)
        known = {p: complex(*self.xyz[p, :2]) for p in np.flatnonzero(~np.isnan(self.xyz[:, 0])).tolist()}
        plan = Plan(sightings, known, parts.tolist(), variant, has_scale=bool(lengths.any()))
        self.xyz[list(plan.places), :2] = (
            np.array(list(plan.places.values()), complex).view(float).reshape(-1, 2)
        )
        self.ambiguous[list(plan.ambiguous)] = True
        for assumed in plan.assumed:
            self._note(assumed, np.flatnonzero(lacking & (parts == parts[assumed.origin])))

    def _note(self, assumed: Assumed, points: Ints) -> None:
        names = self._network.points.names
        scale = "" if assumed.scaled else " No distance gives a scale: that line was taken as 1000 m."
        line = f"{names[assumed.origin]} to {names[assumed.towards]}"
        text = f"{LOCAL_POSITIONS}, begun on the line from {line}.{scale}"
        self.assumptions.append(Remark(text, points, PLAN))
        if assumed.mirrorable:
            self.assumptions.append(Remark(_MIRROR, points, PLAN))

    def _search(self, observations: Observations) -> None:
        """Single points on sloping sights or vectors; failing those, small clusters of missing points."""
        lacking, ends = self.incomplete(), observations.ends
        observations = observations.take(np.isin(observations.station, ends[:, lacking[ends].any(axis=0)]))
        before = self.missing().sum()
        for cluster in self._clusters(observations):
            if len(cluster) > 1 and self.missing().sum() < before:
                return
            self._search_cluster(observations, cluster)

    def _clusters(self, observations: Observations) -> Iterator[Ints]:
        lacking, ends = self.incomplete(), observations.ends
        sloping = np.unique(ends[:, observations.of_kind(*SPATIAL, Kind.DX)])
        yield from sloping[lacking[sloping], None]
        involved = lacking[ends]
        first = ends[involved.argmax(axis=0), np.arange(len(observations))]
        links = graph_of(np.broadcast_to(first, ends.shape)[involved], ends[involved], len(lacking))
        parts = connected_components(links, directed=False)[1]
        sizes = np.bincount(parts)
        for part in np.flatnonzero((sizes > 1) & (sizes <= _LARGEST_SEARCH)):
            yield np.flatnonzero(parts == part)

    def _search_cluster(self, observations: Observations, cluster: Ints) -> None:
        sought = np.zeros_like(self._adjusted)
        sought[cluster] = self.missing()[cluster]
        ends, needed = observations.ends, parts_needed(observations)
        usable = ~((np.isnan(self.xyz) & ~sought)[:, 1:][ends] & needed).any(axis=(0, 2))
        bearing = usable & (sought[:, 1:][ends] & needed).any(axis=(0, 2))
        if not 0 < sought.sum() <= bearing.sum():
            return
        in_same_set = (observations.kind == Kind.DIRECTION) & np.isin(
            observations.set, observations.set[bearing]
        )
        rows = bearing | (usable & in_same_set)
        solutions = search(observations.take(rows), self._network.settings, self.xyz, sought)
        if not len(solutions):
            return
        tried = self.xyz.copy()
        tried[sought] = solutions[0]
        size_m = np.nanmax(np.abs(tried[ends[1, rows]] - tried[ends[0, rows]]), initial=1.0)
        unsure = np.zeros_like(sought)
        unsure[sought] = np.ptp(solutions, axis=0) > _SAME_PLACE * size_m
        unsure[:, :2] = unsure[:, :2].any(axis=1, keepdims=True)
        self.xyz[sought & ~unsure] = tried[sought & ~unsure]
        # Tries that end in a few places have found mirror images; scattered ones, a loose point.
        alike = (np.abs(solutions[:, None] - solutions).max(axis=2) < _SAME_PLACE * size_m).sum(axis=1)
        self.ambiguous[unsure.any(axis=1)] |= np.median(alike) > 1
