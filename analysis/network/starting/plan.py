"""Starting positions: grown from the known points, or in a local frame that is then fitted onto them."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from statistics import median_low

from trunnion.analysis.network.starting.frame import Frame
from trunnion.analysis.network.starting.loci import DECISIVE, cost_of
from trunnion.analysis.network.starting.sightings import NORTH, Sightings, tolerance

_ASSUMED_LENGTH_M = 1000.0
_COST_OF_UNPLACED = 10.0


@dataclass(frozen=True)
class Assumed:
    """A frame that nothing ties down, begun on the line between two points."""

    origin: int
    towards: int
    scaled: bool
    mirrorable: bool


class Plan:
    """`part` numbers each point's connected part. A `variant` above 0 takes another route."""

    def __init__(
        self, sightings: Sightings, known: dict[int, complex], part: list[int], variant: int, has_scale: bool
    ) -> None:
        self._sightings, self._part, self._variant, self._has_scale = sightings, part, variant, has_scale
        self._frame = Frame(sightings, local=False)
        self._frame.add(known)
        self.places = self._frame.places
        self.ambiguous: set[int] = set()
        self.assumed: list[Assumed] = []
        if variant:
            self._join_local_frames()
        self._frame.grow()
        while self._join_local_frames():
            self._frame.grow()
        self.ambiguous = (self.ambiguous | self._frame.ambiguous.keys()) - self.places.keys()

    def _join_local_frames(self) -> bool:
        """Try each frame in turn. Whether any point was gained."""
        before = len(self.places)
        largest: dict[int, tuple[list[Frame], int, int]] = {}
        covered: dict[int, set[int]] = {}
        for number, (a, b) in enumerate(self._seeds()):
            if (a in self.places and b in self.places) or covered.get(a, set()) & covered.get(b, set()):
                continue
            hands = self._grown(a, b)
            if self._join(hands):
                continue
            for point in hands[0].places:
                covered.setdefault(point, set()).add(number)
            if self._part[a] not in largest or len(hands[0].places) > len(
                largest[self._part[a]][0][0].places
            ):
                largest[self._part[a]] = (hands, a, b)
        if len(self.places) == before:
            for hands, a, b in largest.values():
                self._assume(hands, a, b)
        return len(self.places) > before

    def _seeds(self) -> Iterator[tuple[int, int]]:
        """Lines to begin on: first those with both a length and a direction."""
        lengths, fans = self._sightings.lengths, self._sightings.fans
        sights = [(a, b) for a, groups in fans.items() for fan in groups.values() for b in fan]
        sides = [(a, b) for a, others in lengths.items() for b in others if a < b]
        if self._variant:
            for lines in (sights, sides):
                random.Random(self._variant).shuffle(lines)
        yield from ((a, b) for a, b in sights if b in lengths[a])
        yield from sides
        yield from sights

    def _grown(self, a: int, b: int) -> list[Frame]:
        """The frame begun on a line, with its mirror image if the first triangle could go either way."""
        measured = self._sightings.lengths[a].get(b)
        seed = {a: 0j, b: complex(measured[0] if measured else _ASSUMED_LENGTH_M)}
        frame = self._grow(seed, measured is not None)
        if len(frame.places) == 2 and frame.ambiguous:
            point, fix = max(frame.ambiguous.items(), key=lambda item: abs(item[1].place.imag))
            return [self._grow({**seed, point: at}, True) for at in (fix.place, fix.place.conjugate())]
        if not frame.scaled and (ratios := self._scales(frame)):
            scale = median_low(ratios)
            frame = self._grow({point: place * scale for point, place in frame.places.items()}, True)
        return [frame]

    def _grow(self, seed: dict[int, complex], scaled: bool) -> Frame:
        frame = Frame(self._sightings, local=True, scaled=scaled)
        frame.add(seed)
        frame.grow()
        return frame

    def _scales(self, frame: Frame) -> list[float]:
        places, lengths = frame.places, self._sightings.lengths
        sides = (
            (length, places[a] - places[b])
            for a in places
            for b, (length, _) in lengths[a].items()
            if b in places
        )
        return [length / abs(step) for length, step in sides if step]

    def _join(self, hands: list[Frame]) -> bool:
        fits = [(fit, frame) for frame in hands if (fit := self._fit(frame))]
        if not fits:
            return False
        fits.sort(key=lambda pair: pair[0][2] + _cost(pair[1]))
        costs = [fit[2] + _cost(frame) for fit, frame in fits]
        if len(costs) > 1 and costs[1] - costs[0] < DECISIVE:
            self.ambiguous.update(hands[0].places)
            return False
        (shift, turn, _), frame = fits[0]
        self._take(frame, shift, turn)
        return True

    def _fit(self, frame: Frame) -> tuple[complex, complex, float] | None:
        """The shift and scaled turn that bring a local frame onto the placed points, and their cost."""
        pairs = [(place, self.places[point]) for point, place in frame.places.items() if point in self.places]
        if len(pairs) > 1:
            return _similarity(pairs)
        shared = frame.orientations.keys() & self._frame.orientations.keys()
        if not (pairs and shared and frame.scaled):
            return None
        turn = self._frame.orientations[min(shared)] / frame.orientations[min(shared)]
        return pairs[0][1] - turn * pairs[0][0], turn, 0.0

    def _assume(self, hands: list[Frame], a: int, b: int) -> None:
        """Where a whole part has at most one known point, the datum is free and any frame will do."""
        known = [point for point in self.places if self._part[point] == self._part[a]]
        frame = min(hands, key=_cost)
        mirrorable = len(hands) > 1 and abs(_cost(hands[0]) - _cost(hands[1])) < DECISIVE
        if len(known) > 1 or not frame.places.keys() >= set(known) or (self._has_scale and not frame.scaled):
            return
        if mirrorable and NORTH in frame.orientations:
            self.ambiguous.update(frame.places)
            return
        turn = 1 / frame.orientations.get(NORTH, 1)
        self._take(frame, self.places[known[0]] - turn * frame.places[known[0]] if known else 0j, turn)
        self.assumed.append(Assumed(a, b, frame.scaled, mirrorable))

    def _take(self, frame: Frame, shift: complex, turn: complex) -> None:
        self._frame.add(
            {p: shift + turn * place for p, place in frame.places.items() if p not in self.places}
        )


def _cost(frame: Frame) -> float:
    return frame.cost - _COST_OF_UNPLACED * len(frame.places)


def _similarity(pairs: list[tuple[complex, complex]]) -> tuple[complex, complex, float] | None:
    """Through the two common points that the others agree with best, so that one wrong point does no harm."""
    fits = []
    for (local_a, a), (local_b, b) in combinations(pairs[:: len(pairs) // 12 + 1], 2):
        if local_a != local_b and a != b:
            turn = (b - a) / (local_b - local_a)
            fits.append((a - turn * local_a, turn))
    allowed = tolerance(0.01, max(abs(place - pairs[0][1]) for _, place in pairs))
    costs = [
        sum(cost_of(abs(shift + turn * local - place) / allowed) for local, place in pairs)
        for shift, turn in fits
    ]
    return (*fits[costs.index(min(costs))], min(costs)) if fits else None
