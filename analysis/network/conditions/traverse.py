"""Carrying lengths, azimuths and coordinates along a chain of triangles.

A position is the complex number north + i·across, so that a line's azimuth is its argument. A line is held as
its logarithm, ln length + i·azimuth, which turns the sine rule and the carrying of azimuths into one sum
(Miike and Hoshida, conditions 2 to 4).
"""

import math
from collections.abc import Callable, Sequence

from trunnion.analysis.network.conditions.carried import Carried
from trunnion.analysis.network.conditions.chain import Triangle
from trunnion.analysis.network.conditions.stations import Form

Measure = Callable[[Form], Carried]
"""Gives the value of a sum of observations."""


def interior_angles(triangle: Triangle, measure: Measure) -> list[Carried]:
    """a, b and c. One that was not observed is what the other two leave of 180°."""
    angles = [None if form is None else measure(form).wrapped() for form in triangle.forms]
    rest = sum((angle * -1.0 for angle in angles if angle is not None), Carried.constant(math.pi))
    return [rest if angle is None else angle for angle in angles]


class Traverse:
    """A chain's shape, computed from a first side of unit length that runs north from the origin."""

    def __init__(self, chain: Sequence[Triangle], angles: Sequence[Sequence[Carried]]) -> None:
        first = chain[0]
        self._sides = {(first.pivot, first.rear): Carried.constant(0)}
        self.positions = {first.pivot: Carried.constant(0), first.rear: Carried.constant(1)}
        for triangle, (a, b, c) in zip(chain, angles, strict=True):
            apex, rear, pivot = triangle.corners
            forward = self.line(pivot, rear) + b.log_sine() - a.log_sine() + c * (1j * triangle.turn)
            outer = self.line(rear, pivot) + c.log_sine() - a.log_sine() - b * (1j * triangle.turn)
            self._sides[pivot, apex], self._sides[rear, apex] = forward, outer
            self.positions[apex] = self.positions[pivot] + forward.exp()

    def line(self, start: int, end: int) -> Carried:
        """ln length + i·azimuth: carried through the triangles for a side, else from the two positions."""
        if (start, end) in self._sides:
            return self._sides[start, end]
        if (end, start) in self._sides:
            return self._sides[end, start] + 1j * math.pi
        return self.chord(start, end)

    def chord(self, start: int, end: int) -> Carried:
        return (self.positions[end] - self.positions[start]).log()
