"""The customary adjustment of a chain, which meets one kind of condition after another.

1. Each triangle's misclosure goes in thirds to its angles.
2. The azimuth misclosure goes equally to the angles c, and a and b each give back half.
3. The side misclosure goes equally, with opposite signs, to all the angles a and b.
4. The misclosure in position is spread along the traverse in proportion to its legs (Bowditch's rule).

It takes no account of weights, leaves bases and azimuths as measured, and is not least squares.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from trunnion.analysis.network.conditions.carried import Carried
from trunnion.analysis.network.conditions.chain_equations import ChainEquations, measuring
from trunnion.analysis.network.conditions.condition import MAX_ITERATIONS, Equation
from trunnion.analysis.network.conditions.stations import Form
from trunnion.analysis.network.conditions.traverse import Measure, Traverse
from trunnion.analysis.network.similarity import Complexes
from trunnion.readings.arrays import Floats

CLOSED = 1e-7
"""In radians or metres, a misclosure that counts as met."""
NO_INFLUENCE = 1e-9


@dataclass(frozen=True, eq=False)
class Steps:
    corrections: Floats
    """(3, triangles, 3) what the figure, azimuth and side steps add to each angle a, b, c."""
    positions: Complexes
    """Of every point, from the chain's origin; NaN for those outside the chain."""


def angle_values(equations: ChainEquations, values: Floats) -> Floats:
    """(triangles, 3) the angles a, b and c."""
    return np.array([[angle.value.real for angle in row] for row in equations.angles(measuring(values))])


def adjust_step_by_step(equations: ChainEquations) -> Steps | None:
    """None where corrections of these few patterns cannot meet every azimuth and base."""
    observed = equations.network.observations.value
    values = _closed_at_stations(equations, observed)
    angles = angle_values(equations, values)
    angles -= (angles.sum(axis=1, keepdims=True) - math.pi) / 3

    def held(form: Form) -> Carried:
        return Carried.constant(float(form @ values))

    on_lines = _line_corrections(equations, angles, held)
    if on_lines is None:
        return None
    positions = _closed_on_points(equations, _traverse(equations, angles + on_lines.sum(axis=0)), held)
    return Steps(np.array([angles - angle_values(equations, observed), *on_lines]), positions)


def _closed_at_stations(equations: ChainEquations, observed: Floats) -> Floats:
    loops = equations.at_stations(measuring(observed))
    if not loops:
        return observed
    design, misclosures = np.array([loop.gradient for loop in loops]), [loop.value for loop in loops]
    return np.asarray(observed - np.linalg.lstsq(design, misclosures)[0])


def _traverse(equations: ChainEquations, angles: Floats) -> Traverse:
    """The traverse with derivatives by the triangles' angles."""
    units = np.eye(angles.size).reshape(*angles.shape, -1)
    return Traverse(
        equations.triangles, [list(map(Carried, *row)) for row in zip(angles, units, strict=True)]
    )


def _line_corrections(equations: ChainEquations, angles: Floats, held: Measure) -> Floats | None:
    """Steps 2 and 3. On a plain chain the second leaves the first alone; on a branch they are repeated."""
    corrections = np.zeros((2, *angles.shape))
    for _ in range(MAX_ITERATIONS):
        closures = _once_each(
            equations.on_lines(_traverse(equations, angles + corrections.sum(axis=0)), held)
        )
        misclosures = np.array([closure.value for closure in closures])
        if np.all(np.abs(misclosures) < CLOSED):
            return corrections
        gradients = np.array([np.broadcast_to(closure.gradient, angles.size) for closure in closures])
        patterns = np.array([_pattern(closure, angles.size) for closure in closures])
        effect = gradients @ patterns.reshape(len(closures), -1).T
        if np.linalg.matrix_rank(effect) < len(closures):
            return None
        amounts = np.linalg.solve(effect, -misclosures)
        for closure, pattern, amount in zip(closures, patterns, amounts, strict=True):
            corrections[0 if closure.kind.angular else 1] += amount * pattern
    return None


def _once_each(closures: list[Equation]) -> list[Equation]:
    """Angles cannot reconcile two values of one line, so the first stands: the known before the measured."""
    first: dict[object, Equation] = {}
    for closure in closures:
        if np.abs(closure.gradient).max() > NO_INFLUENCE:
            first.setdefault((closure.kind, frozenset(closure.points)), closure)
    return list(first.values())


def _pattern(closure: Equation, size: int) -> Floats:
    """The proportions in which the angles take up one misclosure, leaving each triangle's sum alone."""
    gradient = np.broadcast_to(closure.gradient, size).reshape(-1, 3)
    if closure.kind.angular:
        return np.asarray(gradient - gradient.mean(axis=1, keepdims=True))
    influence = gradient[:, 1] - gradient[:, 0]
    return np.outer(np.sign(influence) * (np.abs(influence) > NO_INFLUENCE), [-1.0, 1.0, 0.0])


def _closed_on_points(equations: ChainEquations, traverse: Traverse, held: Measure) -> Complexes:
    """Step 4. Solved as springs, the legs stretch in proportion to their lengths, on branches too."""
    count = len(equations.network.points)
    positions = np.full(count, np.nan, complex)
    for point, position in equations.positions(traverse, held).items():
        positions[point] = position.value
    known = [point for point in traverse.positions if point in equations.known]
    new = [point for point in traverse.positions if point not in equations.known]
    gaps = np.array([equations.known_position(point, held).value for point in known]) - positions[known]
    if known and new:
        first = equations.triangles[0]
        legs = np.array(
            [(first.pivot, first.rear), *((link.pivot, link.apex) for link in equations.triangles)]
        )
        stiffness = 1 / np.abs(positions[legs[:, 1]] - positions[legs[:, 0]])
        springs = sparse.coo_array((stiffness, tuple(legs.T)), shape=(count, count))
        balance = laplacian(springs + springs.T).tocsr()[new].astype(complex)
        positions[new] -= spsolve(balance[:, new], balance[:, known] @ gaps)
    positions[known] += gaps
    return positions
