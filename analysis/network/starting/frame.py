"""A set of placed points that grows, the best-checked point first."""

from cmath import phase
from collections import Counter
from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import count, islice, pairwise

from trunnion.analysis.network.starting.loci import DECISIVE, Arc, Circle, Fix, Locus, Ray, locate
from trunnion.analysis.network.starting.sightings import NORTH, Sightings, middle_turn

_SURE, _DOUBTFUL, _AMBIGUOUS = range(3)
_MOST_OF_A_KIND = 6
_AGREEING_RAD = 2e-3
_LOOK_AHEAD = 14
_MOST_HYPOTHESES = 64
_COST_OF_NO_FIX = 20.0
_Hypothesis = tuple[float, dict[int, complex]]


class Frame:
    """Positions in the file's axes or in local ones. Lengths are used only once the frame is `scaled`."""

    def __init__(self, sightings: Sightings, *, local: bool, scaled: bool = True) -> None:
        self.sightings = sightings
        self.scaled = scaled
        self.places: dict[int, complex] = {}
        self.orientations: dict[int, complex] = {} if local else {NORTH: 1 + 0j}
        self.ambiguous: dict[int, Fix] = {}
        self.cost = 0.0
        self._links: Counter[int] = Counter()
        self._queue: list[tuple[int, int, int, int]] = []
        self._arrival = count()

    def add(self, places: dict[int, complex]) -> None:
        sightings = self.sightings
        self.places.update(places)
        for point in places:
            self.ambiguous.pop(point, None)
            own = ((point, group) for group in sightings.fans[point])
            for station, group in (*own, *sightings.seen_from[point]):
                self._orient(station, group)
            self._links.update(sightings.neighbours[point])
            self._wake(dict.fromkeys(sightings.neighbours[point]))

    def grow(self) -> None:
        """Place all that can be placed. A doubtful point waits for more evidence as long as others can go."""
        while self._queue:
            grade, links, _, point = heappop(self._queue)
            if point in self.places or -links != self._links[point] or not (fix := locate(self._loci(point))):
                continue
            found = _AMBIGUOUS if fix.twin is not None else _DOUBTFUL if fix.doubtful else _SURE
            if found > grade:
                heappush(self._queue, (found, links, next(self._arrival), point))
            elif fix.twin is None:
                self.cost += fix.cost
                self.add({point: fix.place})
            elif settled := self._look_ahead(point, fix.place, fix.twin):
                self.cost += settled[0]
                self.add(settled[1])
            else:
                self.ambiguous[point] = fix

    def _wake(self, points: Iterable[int]) -> None:
        for point in points:
            if point not in self.places:
                heappush(self._queue, (_SURE, -self._links[point], next(self._arrival), point))

    def _orient(self, station: int, group: int) -> None:
        known = group in self.orientations
        if station not in self.places or (known and (group == NORTH or self._links[station] > 30)):
            return
        if (orientation := self._orientation(station, group)) is not None:
            self.orientations[group] = orientation
            for other in () if known else self.sightings.stations[group]:
                self._wake((other, *self.sightings.fans[other][group]))

    def _orientation(self, station: int, group: int) -> complex | None:
        """From placed targets. Sights back from them prevail, so errors in position cannot feed back."""
        fans, turns, returned = self.sightings.fans, [], []
        for target, (reading, _) in fans[station][group].items():
            if target in self.places and (step := self.places[target] - self.places[station]):
                turns.append(step / reading)
                for other, fan in fans[target].items():
                    if station in fan and other in self.orientations:
                        returned.append(-abs(step) * self.orientations[other] * fan[station][0] / reading)
        if not turns:
            return None
        middle = middle_turn(turns + returned)
        agreeing = sum(turn for turn in returned if abs(phase(turn / middle)) < _AGREEING_RAD)
        return agreeing / abs(agreeing) if agreeing else middle

    def _loci(self, point: int) -> list[Locus]:
        sightings, places = self.sightings, self.places
        lengths = sightings.lengths[point].items() if self.scaled else ()
        circles = [Circle(places[other], *length) for other, length in lengths if other in places]
        rays, arcs = [], []
        for station, group in sightings.seen_from[point]:
            if station in places and (
                turn := self.orientations.get(group) or self._orientation(station, group)
            ):
                reading, allowed = sightings.fans[station][group][point]
                rays.append(Ray(places[station], turn * reading, allowed))
        for group, fan in sightings.fans[point].items():
            seen = [(places[target], *sight) for target, sight in fan.items() if target in places]
            if group in self.orientations:
                rays += [
                    Ray(place, -self.orientations[group] * reading, allowed)
                    for place, reading, allowed in seen
                ]
            else:
                ring = pairwise(seen + seen[:1] if len(seen) > 2 else seen)
                arcs += [
                    Arc(a, b, to_b / to_a, 2 * allowed) for (a, to_a, allowed), (b, to_b, _) in ring if a != b
                ]
        kinds: tuple[Iterable[Locus], ...] = (circles, rays, arcs)
        ranked = [(rank, locus) for kind in kinds for rank, locus in enumerate(islice(kind, _MOST_OF_A_KIND))]
        return [locus for _, locus in sorted(ranked, key=lambda pair: pair[0])]

    def _look_ahead(self, point: int, place: complex, twin: complex) -> _Hypothesis | None:
        """Carry both mirror positions onward until later points contradict one of them."""
        hypotheses: list[_Hypothesis] = [(0.0, {point: place}), (0.0, {point: twin})]
        for _ in range(_LOOK_AHEAD):
            following = self._next_after(hypotheses[0][1])
            if following is None or len(hypotheses) > _MOST_HYPOTHESES:
                return None
            hypotheses = [branch for one in hypotheses for branch in self._branches(one, following)]
            hypotheses.sort(key=lambda one: one[0])
            hypotheses = [one for one in hypotheses if one[0] < hypotheses[0][0] + 2 * DECISIVE]
            cost, best = hypotheses[0]
            agreed = {p: at for p, at in best.items() if all(other.get(p) == at for _, other in hypotheses)}
            if point in agreed:
                return cost, agreed
        return None

    def _next_after(self, tried: dict[int, complex]) -> int | None:
        """The point with most loci, and of those the one that leans most on the points being tried."""
        near = Counter(p for one in tried for p in self.sightings.neighbours[one])
        open_points = [p for p, _ in near.most_common() if p not in self.places and p not in tried][:50]
        loci = {p: len(self._loci_with(tried, p)) for p in open_points}
        return max((p for p in loci if loci[p] > 1), key=lambda p: (loci[p], self._links[p]), default=None)

    def _branches(self, hypothesis: _Hypothesis, point: int) -> list[_Hypothesis]:
        cost, tried = hypothesis
        if not (fix := locate(self._loci_with(tried, point))):
            return [(cost + _COST_OF_NO_FIX, tried)]
        return [(cost + fix.cost, {**tried, point: at}) for at in (fix.place, fix.twin) if at is not None]

    def _loci_with(self, tried: dict[int, complex], point: int) -> list[Locus]:
        self.places.update(tried)
        loci = self._loci(point)
        for other in tried:
            del self.places[other]
        return loci
