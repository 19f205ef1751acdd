"""The customary step-by-step adjustment of a chain, set beside the rigorous one."""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.network.conditions.chain_equations import ChainEquations
from trunnion.analysis.network.conditions.stepwise import adjust_step_by_step, angle_values
from trunnion.analysis.network.similarity import Complexes, from_plane
from trunnion.readings.arrays import Bools, Floats, Ints

STEPS = ("figure", "azimuth", "side", "coordinates")


@dataclass(frozen=True, eq=False)
class Stepwise:
    """Angles are in radians, and run a, b, c through each triangle."""

    corners: Ints
    """(triangles, 3) the station of each angle."""
    angles: Floats
    """(triangles, 3) before adjustment."""
    observed: Bools
    """(triangles, 3) False for an angle that was inferred from the other two."""
    steps: Floats
    """(4, triangles, 3) what each of the STEPS adds to each angle."""
    rigorous: Floats
    """(triangles, 3) what least squares adds."""
    positions: Complexes
    """Of every point as x + iy; NaN outside the chain."""

    @property
    def corrections(self) -> Floats:
        return np.asarray(self.steps.sum(axis=0))

    @property
    def sums_of_squares(self) -> tuple[float, float]:
        """Of the corrections to the observed angles: step by step, and rigorous."""
        stepwise, rigorous = (
            float(np.sum(each[self.observed] ** 2)) for each in (self.corrections, self.rigorous)
        )
        return stepwise, rigorous


def compare_stepwise(chain: ChainEquations, adjusted_values: Floats) -> Stepwise | None:
    """None where the customary corrections cannot meet all the conditions."""
    steps = adjust_step_by_step(chain)
    if steps is None:
        return None
    corners = np.array([triangle.corners for triangle in chain.triangles])
    angles = angle_values(chain, chain.network.observations.value)
    vertices = steps.positions[corners]
    final = np.abs(
        np.angle((np.roll(vertices, 1, axis=1) - vertices) / (np.roll(vertices, -1, axis=1) - vertices))
    )
    return Stepwise(
        corners=corners,
        angles=angles,
        observed=np.array([[form is not None for form in triangle.forms] for triangle in chain.triangles]),
        steps=np.array([*steps.corrections, final - angles - steps.corrections.sum(axis=0)]),
        rigorous=angle_values(chain, adjusted_values) - angles,
        positions=from_plane(steps.positions + chain.origin, chain.network.settings),
    )
