"""Gauss-Newton iteration of the observation equations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from trunnion.analysis.network.datum import find_datum
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.rigidity import require_rigid
from trunnion.analysis.network.selection import COINCIDENT_M, some_names
from trunnion.analysis.network.sparse.cholesky import Factor
from trunnion.analysis.network.system import ORIENTATION, Linearised, System, scale_rows
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import TrunnionError

MOST_ITERATIONS = 60
_SETTLED_M = 1e-7
_DOUBTFUL_PIVOT = 1e-8
_LOST_PIVOT = 1e-14
# A large network's factor, and the statistics from it, serve until the geometry has changed by this share.
_STALE = 2e-5
_LARGE = 1000


class CollapseError(Exception):
    """The iteration has brought the two ends of a sight together."""


@dataclass(frozen=True, eq=False)
class Normals:
    """The factored normal matrix, made regular by holding one unknown for each degree of defect."""

    design: csr_array
    """Each row divided by its observation's sigma."""
    factor: Factor
    null: Floats
    """(unknowns, defect), spanning the null space."""


class Solver:
    """Holds the current estimate. Raises LooseError as soon as some points prove undetermined.

    In a free datum, the corrections that are made least are counted from `origin`.
    """

    def __init__(self, system: System, origin: Floats) -> None:
        self.system = system
        self.origin = origin
        self.equations = system.linearise(system.start)
        self.datum = find_datum(system, self.equations)
        self.iterations = 0
        self.failure = ""
        """Why the iteration did not converge."""

    def factorise(self, trust: Floats | None = None) -> Normals:
        """`trust` scales the weights, and sets correlations aside, for robust steps."""
        system, held = self.system, self.datum.held
        if self.equations.lever_m.min() < COINCIDENT_M:
            raise CollapseError
        design = scale_rows(self.equations.design, self._row_scale(trust))
        normal = design.T @ self._weigh(design, trust)
        diagonal, is_coordinate = normal.diagonal(), system.axis != ORIENTATION
        scale = np.where(
            is_coordinate, np.bincount(system.point, diagonal * is_coordinate)[system.point], diagonal
        )
        scale[scale == 0] = 1
        pushes = np.zeros((system.size, len(held)))
        pushes[held, np.arange(len(held))] = scale[held]
        try:
            factor = Factor(
                system.fronts, csr_array(normal + diags_array(pushes.sum(axis=1))), scale, _LOST_PIVOT
            )
        except FloatingPointError:
            factor = None
        if factor is None or factor.least_pivot < _DOUBTFUL_PIVOT:
            require_rigid(system, self.equations, self.datum)
        if factor is None or (factor.held and trust is None):
            where = f" at {self._names(factor.held)}" if factor else ""
            cure = "Look for standard deviations that are millions of times smaller or larger than the rest."
            raise TrunnionError(f"the normal equations are too ill-conditioned to solve{where}", cure)
        return Normals(design, factor, factor.solve(pushes) if len(held) else pushes)

    def step(self, normals: Normals, trust: Floats | None = None) -> Floats:
        """Move towards the minimum, by less than the whole step if that overshoots. Gives the whole step."""
        before, scale = self.equations, self._row_scale(trust)
        step = normals.factor.solve(before.design.T @ (scale * self._weigh(scale * before.misclosure, trust)))
        constraints = self.datum.constraints
        so_far = np.nan_to_num(before.state.xyz - self.origin)[
            self.system.point, self.system.axis % ORIENTATION
        ]
        step -= normals.null @ np.linalg.solve(constraints.T @ normals.null, constraints.T @ (so_far + step))
        allowed = self._cost(before, trust) * (1 + 1e-9) + 1e-6
        for halvings in range(20):
            self.equations = self.system.linearise(self.system.moved(before.state, step / 2**halvings))
            if self._cost(self.equations, trust) <= allowed or np.abs(step).max(initial=0) < 10 * _SETTLED_M:
                break
        self.iterations += 1
        return step

    def converge(self, progress: Callable[[float], None]) -> Normals:
        """Iterate to the least-squares solution, and give the normal equations there."""
        normals, drift = None, 0.0
        for count in range(1, MOST_ITERATIONS + 1):
            normals = normals or self.factorise()
            step = np.abs(self.step(normals))
            progress(1 - 0.5**count)
            drift += step.max(initial=0) / self._shortest_sight_m()
            if drift > (_STALE if self.system.size > _LARGE else 0):
                normals, drift = None, 0.0
            if step.max(initial=0) < _SETTLED_M:
                break
        else:
            moving = self._names(np.flatnonzero(step > step.max() / 2).tolist())
            self.failure = (
                f"No convergence in {MOST_ITERATIONS} iterations: {moving} still moved by up to "
                f"{step.max() * 1000:,.4f} mm. Check the observations and approximate coordinates there."
            )
        return normals or self.factorise()

    def _shortest_sight_m(self) -> float:
        observations = self.system.observations
        curved = observations.kind <= Kind.SLOPE_DISTANCE
        lengths = np.where(observations.kind <= Kind.ZENITH, self.equations.lever_m, observations.value)
        return float(lengths.min(where=curved, initial=np.inf))

    def _names(self, unknowns: list[int]) -> str:
        return some_names(self.system.selection.network, np.unique(self.system.point[unknowns]).tolist())

    def _row_scale(self, trust: Floats | None) -> Floats:
        return (1.0 if trust is None else np.sqrt(trust)) / self.system.observations.sigma

    def _weigh(self, rows: Floats | csr_array, trust: Floats | None) -> Floats | csr_array:
        weights = self.system.weights
        return rows if weights is None or trust is not None else weights @ rows

    def _cost(self, equations: Linearised, trust: Floats | None) -> float:
        misfit = equations.misclosure * self._row_scale(trust)
        return float(misfit @ self._weigh(misfit, trust))
