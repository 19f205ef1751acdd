"""Placing one point from the lines and circles on which it must lie. A position is the complex number x + iy.

Intersection, resection, polar points and arc section are all the crossing of two such loci.
"""

import math
from cmath import phase
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

DECISIVE = 3.0
"""The difference in cost that tells two positions apart."""
_CONFLICT = 8.0
_MOST_CROSSED = 7


class Shape(NamedTuple):
    """A circle, or with `radius` None the line through `origin` along the unit vector `heading`."""

    origin: complex
    radius: float | None
    heading: complex = 0j


class Ray(NamedTuple):
    """Seen from `anchor` along the unit vector `heading`."""

    anchor: complex
    heading: complex
    tolerance: float

    def shape(self) -> Shape:
        return Shape(self.anchor, None, self.heading)

    def misfit(self, place: complex) -> float:
        return phase((place - self.anchor) / self.heading) / self.tolerance

    def gradient(self, place: complex) -> complex:
        return 1j / (place - self.anchor).conjugate() / self.tolerance


class Circle(NamedTuple):
    anchor: complex
    radius: float
    tolerance: float

    def shape(self) -> Shape:
        return Shape(self.anchor, self.radius)

    def misfit(self, place: complex) -> float:
        return (abs(place - self.anchor) - self.radius) / self.tolerance

    def gradient(self, place: complex) -> complex:
        return (place - self.anchor) / abs(place - self.anchor) / self.tolerance


class Arc(NamedTuple):
    """Where the angle from `anchor` to `other` is that of the unit vector `turn`."""

    anchor: complex
    other: complex
    turn: complex
    tolerance: float

    def shape(self) -> Shape:
        chord = self.other - self.anchor
        if abs(self.turn.imag) < 1e-6:
            return Shape(self.anchor, None, chord / abs(chord))
        centre = self.anchor + chord / 2 * complex(1, self.turn.real / self.turn.imag)
        return Shape(centre, abs(centre - self.anchor))

    def misfit(self, place: complex) -> float:
        return phase((self.other - place) / (self.anchor - place) / self.turn) / self.tolerance

    def gradient(self, place: complex) -> complex:
        return 1j * (1 / (place - self.other) - 1 / (place - self.anchor)).conjugate() / self.tolerance


Locus = Ray | Circle | Arc


class Fix(NamedTuple):
    place: complex
    cost: float
    doubtful: bool
    """The loci disagree, or cross at a glancing angle."""
    twin: complex | None
    """A second place that fits every locus about as well."""


def cost_of(misfit: float) -> float:
    """Cauchy's loss: one wild misfit cannot outweigh several good fits."""
    return math.log1p(misfit * misfit)


def locate(loci: Sequence[Locus]) -> Fix | None:
    """The crossing that most loci agree on; None if they do not cross."""
    anchors = [locus.anchor for locus in loci] + [locus.other for locus in loci if isinstance(locus, Arc)]
    crossings: list[tuple[float, complex, list[complex]]] = []
    for first, second in combinations([locus.shape() for locus in loci[:_MOST_CROSSED]], 2):
        places = [p for p in _cross(first, second) if min(abs(p - anchor) for anchor in anchors) > 1e-4]
        crossings += [
            (sum(cost_of(locus.misfit(place)) for locus in loci), place, places) for place in places
        ]
        if any(cost < len(loci) for cost, _, _ in crossings[-2:]):
            break
    if not crossings:
        return None
    _, crossing, pair = min(crossings, key=lambda found: found[0])
    place, spread = _refine(loci, crossing)
    reach = min(abs(place - anchor) for anchor in anchors)
    if not spread < max(abs(place - anchor) for anchor in anchors):
        return None
    misfits = [locus.misfit(place) for locus in loci]
    twin = next((other for other in pair if other != crossing and _are_twins(loci, crossing, other)), None)
    doubtful = max(map(abs, misfits)) > _CONFLICT or spread > 0.01 * reach
    return Fix(place, sum(map(cost_of, misfits)), doubtful, twin)


def _are_twins(loci: Sequence[Locus], first: complex, second: complex) -> bool:
    """Whether they fit alike, with worse places between them."""
    if any(abs(cost_of(locus.misfit(first)) - cost_of(locus.misfit(second))) > DECISIVE for locus in loci):
        return False
    middle = (first + second) / 2
    return any(middle == locus.anchor for locus in loci) or any(
        abs(locus.misfit(middle)) > 1 + abs(locus.misfit(first)) for locus in loci
    )


def _refine(loci: Sequence[Locus], place: complex) -> tuple[complex, float]:
    """A few robust Gauss-Newton steps. Gives the place, and about how far the tolerances let it move."""
    spread = math.inf
    for _ in range(3):
        trace, skew, pull = 0.0, 0j, 0j
        for locus in loci:
            misfit, gradient = locus.misfit(place), locus.gradient(place)
            weighted = gradient / (1 + (misfit / _CONFLICT) ** 2)
            trace += (weighted * gradient.conjugate()).real
            skew += weighted * gradient
            pull -= weighted * misfit
        # The 2 × 2 normal equations, in complex form: trace·step + skew·conj(step) = 2·pull.
        weakest = trace - abs(skew)
        if weakest <= 1e-12 * trace:
            break
        step = 2 * (trace * pull - skew * pull.conjugate()) / (weakest * (trace + abs(skew)))
        spread = math.sqrt(2 / weakest)
        if abs(step) > abs(place - loci[0].anchor) / 2:
            break
        place += step
        if abs(step) < spread:
            break
    return place, spread


def _cross(first: Shape, second: Shape) -> list[complex]:
    """Where two shapes meet. Those that just miss give the place where they come closest."""
    if first.radius is None:
        first, second = second, first
    offset = second.origin - first.origin
    if first.radius is None:
        sine = (first.heading.conjugate() * second.heading).imag
        if abs(sine) < 1e-9:
            return []
        return [first.origin + first.heading * (offset.conjugate() * second.heading).imag / sine]
    if second.radius is None:
        heading = second.heading
        foot = second.origin - heading * (offset / heading).real
    else:
        if abs(offset) < 1e-9 * first.radius:
            return []
        heading = 1j * offset / abs(offset)
        foot = first.origin + offset * (1 + (first.radius**2 - second.radius**2) / abs(offset) ** 2) / 2
    half_chord_squared = first.radius**2 - abs(foot - first.origin) ** 2
    if half_chord_squared <= 0:
        return [foot + heading * first.radius * 1e-3]
    return [foot + sign * heading * math.sqrt(half_chord_squared) for sign in (1, -1)]
