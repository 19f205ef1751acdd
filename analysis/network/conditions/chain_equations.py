"""The named conditions of a chain of triangles, and its coordinates, as functions of the observations."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from trunnion.analysis.network.conditions.carried import Carried
from trunnion.analysis.network.conditions.chain import find_chain
from trunnion.analysis.network.conditions.condition import ConditionKind, Equation
from trunnion.analysis.network.conditions.control import (
    Tie,
    control_counter,
    find_control,
    observed_coordinates,
)
from trunnion.analysis.network.conditions.stations import find_bundles
from trunnion.analysis.network.conditions.traverse import Measure, Traverse, interior_angles
from trunnion.analysis.network.model import Network, Role
from trunnion.analysis.network.similarity import to_plane
from trunnion.readings.arrays import Floats


def measuring(values: Floats) -> Measure:
    """Sums of observations, with their derivatives by each."""
    return lambda form: Carried(float(form @ values), form.astype(float))


class ChainEquations:
    """With both end sides known, n triangles give the n + 4 conditions of Miike and Hoshida."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._weighted = observed_coordinates(network)
        self.known = {*np.flatnonzero(network.points.plan_role == Role.FIXED).tolist(), *self._weighted}
        bundles, self._loops = find_bundles(network.observations)
        counter = control_counter(network, self.known)
        self.triangles = find_chain(bundles, network.observations.value, network.points.names, counter)
        self.control = find_control(network, self.triangles, bundles, self.known)
        # Working near the origin keeps the digits that grid coordinates of millions of metres would cost.
        given = to_plane(network.points.xyz[self.control.anchors[:1]], network.settings)
        self.origin = complex(np.nansum(given))

    def __call__(self, values: Floats) -> list[Equation]:
        measure = measuring(values)
        angles = self.angles(measure)
        equations = self.at_stations(measure)
        for triangle, (a, b, c) in zip(self.triangles, angles, strict=True):
            if triangle.complete:
                corners = triangle.corners[::-1]
                equations.append(_equation(ConditionKind.FIGURE, corners, a + b + c - math.pi))
        traverse = Traverse(self.triangles, angles)
        return [*equations, *self.on_lines(traverse, measure), *self._on_points(traverse, measure)]

    def angles(self, measure: Measure) -> list[list[Carried]]:
        return [interior_angles(triangle, measure) for triangle in self.triangles]

    def at_stations(self, measure: Measure) -> list[Equation]:
        return [
            _equation(ConditionKind.STATION, (loop.station,), measure(loop.form).wrapped())
            for loop in self._loops
        ]

    def on_lines(self, traverse: Traverse, measure: Measure) -> list[Equation]:
        """The conditions on azimuths and sides, each as carried less known."""
        frame, equations = self._frame(traverse, measure), []
        for opening in self.control.openings:
            points = opening.station, opening.backsight, opening.foresight
            spanned = traverse.line(opening.station, opening.foresight) - traverse.line(*points[:2])
            misclosure = (measure(opening.form) - spanned.imag).wrapped()
            equations.append(_equation(ConditionKind.FIGURE, points, misclosure))
        for tie in self.control.azimuths[1:]:
            carried = (traverse.line(tie.start, tie.end) + frame).imag
            misclosure = (carried - self._azimuth(tie, measure)).wrapped()
            equations.append(_equation(ConditionKind.AZIMUTH, (tie.start, tie.end), misclosure))
        for tie in self.control.lengths[1:]:
            carried = (traverse.line(tie.start, tie.end) + frame).real
            misclosure = carried.exp() - self._log_length(tie, measure).exp()
            equations.append(_equation(ConditionKind.SIDE, (tie.start, tie.end), misclosure))
        return equations

    def positions(self, traverse: Traverse, measure: Measure) -> dict[int, Carried]:
        """Each point from `origin`. Without control the traverse's own place, turn or size remains."""
        frame = self._frame(traverse, measure)
        anchor = self.control.anchors[0] if self.control.anchors else self.triangles[0].pivot
        start = self.known_position(anchor, measure) if self.control.anchors else Carried.constant(0)
        positions = {anchor: start}
        for point in traverse.positions.keys() - {anchor}:
            positions[point] = start + (traverse.chord(anchor, point) + frame).exp()
        return positions

    def known_position(self, point: int, measure: Measure) -> Carried:
        settings = self.network.settings
        if point not in self._weighted:
            return Carried.constant(complex(to_plane(self.network.points.xyz[point], settings)) - self.origin)
        x, y = map(measure, self._weighted[point])
        return (x + y * (1j * settings.sense)) * cmath.exp(1j * settings.x_azimuth_rad) - self.origin

    def _on_points(self, traverse: Traverse, measure: Measure) -> list[Equation]:
        if len(self.control.anchors) < 2:
            return []
        positions, equations = self.positions(traverse, measure), []
        eastwards = 1 if self.network.settings.clockwise else -1
        for point in self.control.anchors[1:]:
            gap = positions[point] - self.known_position(point, measure)
            equations.append(_equation(ConditionKind.NORTHING, (point,), gap.real))
            equations.append(_equation(ConditionKind.EASTING, (point,), gap.imag * eastwards))
        return equations

    def _frame(self, traverse: Traverse, measure: Measure) -> Carried:
        """What to add to a line of the traverse to give it its true length and azimuth."""
        frame = Carried.constant(0)
        for tie in self.control.lengths[:1]:
            frame += self._log_length(tie, measure) - traverse.line(tie.start, tie.end).real
        for tie in self.control.azimuths[:1]:
            frame += (self._azimuth(tie, measure) - traverse.line(tie.start, tie.end).imag) * 1j
        return frame

    def _log_length(self, tie: Tie, measure: Measure) -> Carried:
        return (self._known_line(tie, measure) if tie.form is None else measure(tie.form).log()).real

    def _azimuth(self, tie: Tie, measure: Measure) -> Carried:
        return self._known_line(tie, measure).imag if tie.form is None else measure(tie.form) + tie.offset

    def _known_line(self, tie: Tie, measure: Measure) -> Carried:
        return (self.known_position(tie.end, measure) - self.known_position(tie.start, measure)).log()


def _equation(kind: ConditionKind, points: Sequence[int], misclosure: Carried) -> Equation:
    return Equation(kind, tuple(points), misclosure.value.real, misclosure.gradient.real)
