"""Condition equations and their least-squares solution.

R. Miike and Y. Hoshida, Rigorous solution of triangulation by matrix operations, equations 1 to 3;
C. Mori and K. Machida, Free Network Solution Based on Distance Measurements, 1991, equations 13 to 22.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from trunnion.analysis.network.assessment import Residuals
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

TOLERANCE_SIGMAS = 3.0
MAX_ITERATIONS = 40
SETTLED_SIGMAS = 1e-5


class UnsuitedNetworkError(InputError):
    """The network is neither a single chain of triangles nor a rigid figure of distances."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        cure = "Use --method coordinates, which adjusts any network."
        super().__init__(f"the condition method does not fit this network: {cause}", cure, line=line or None)


class ConditionKind(StrEnum):
    """In the order in which a surveyor checks them."""

    STATION = "station"
    FIGURE = "figure"
    AZIMUTH = "azimuth"
    SIDE = "side"
    NORTHING = "northing"
    EASTING = "easting"

    @property
    def angular(self) -> bool:
        return self in (ConditionKind.STATION, ConditionKind.FIGURE, ConditionKind.AZIMUTH)


@dataclass(frozen=True, eq=False)
class Equation:
    """A function of the observations that must vanish, at one set of their values."""

    kind: ConditionKind
    points: tuple[int, ...]
    value: float
    gradient: Floats


@dataclass(frozen=True)
class Condition:
    """How far the observations miss one condition before adjustment, in radians or metres."""

    kind: ConditionKind
    points: tuple[int, ...]
    misclosure: float
    sigma: float
    """What the observations' own standard deviations allow."""

    @property
    def tolerance(self) -> float:
        return TOLERANCE_SIGMAS * self.sigma

    @property
    def exceeded(self) -> bool:
        return abs(self.misclosure) > self.tolerance

    def describe(self, names: Sequence[str]) -> str:
        """'figure A B C'."""
        return " ".join([self.kind, *(names[point] for point in self.points)])


@dataclass(frozen=True, eq=False)
class Solution:
    residuals: Residuals
    covariance: sparse.csr_array
    """C, of the observations."""
    spread: Floats
    """(conditions, observations) F, with FᵀF the covariance of the residuals."""
    iterations: int
    converged: bool

    def propagate(self, derivatives: Floats) -> Floats:
        """J (C − C Aᵀ(A C Aᵀ)⁻¹A C) Jᵀ, the covariance of functions of the adjusted observations."""
        gained = derivatives @ self.spread.T
        return np.asarray(derivatives @ self.covariance @ derivatives.T - gained @ gained.T)


def list_misclosures(equations: Sequence[Equation], covariance: sparse.csr_array) -> tuple[Condition, ...]:
    """The equations at the observed values, kind by kind."""
    design = _design(equations, covariance.shape[0])
    sigmas = np.sqrt(np.einsum("ij,ij->i", design @ covariance, design)).tolist()
    conditions = [
        Condition(equation.kind, equation.points, float(equation.value), sigma)
        for equation, sigma in zip(equations, sigmas, strict=True)
    ]
    return tuple(sorted(conditions, key=lambda condition: list(ConditionKind).index(condition.kind)))


def solve_conditions(
    equations_at: Callable[[Floats], Sequence[Equation]], observed: Floats, covariance: sparse.csr_array
) -> Solution:
    """v = −C Aᵀ(A C Aᵀ)⁻¹ w, relinearised at the adjusted observations until v stands still."""
    variances, residuals = covariance.diagonal(), np.zeros(len(observed))
    iterations, converged = 0, False
    while not converged and iterations < MAX_ITERATIONS:
        equations = equations_at(observed + residuals)
        design = _design(equations, len(observed))
        misclosures = np.array([equation.value for equation in equations]) - design @ residuals
        whitened = _whitened(design @ covariance @ design.T, np.column_stack([misclosures, design]))
        unit_design = whitened[:, 1:]
        weighted = -unit_design.T @ whitened[:, 0]
        previous, residuals = residuals, covariance @ weighted
        converged = bool(np.all((residuals - previous) ** 2 < SETTLED_SIGMAS**2 * variances))
        iterations += 1
    spread = unit_design @ covariance
    statistics = Residuals(
        value=residuals,
        adjusted_variance=variances - (spread**2).sum(axis=0),
        redundancy=(spread * unit_design).sum(axis=0),
        weighted=weighted,
        weighted_variance=(unit_design**2).sum(axis=0),
    )
    return Solution(statistics, covariance, spread, iterations, converged)


def _design(equations: Sequence[Equation], observations: int) -> Floats:
    return np.array([equation.gradient for equation in equations]).reshape(-1, observations)


def _whitened(normal: Floats, columns: Floats) -> Floats:
    """L⁻¹ times the columns, where L Lᵀ is the normal matrix of the correlates."""
    if not len(normal):
        return columns
    try:
        return np.asarray(solve_triangular(cholesky(normal, lower=True), columns, lower=True))
    except (LinAlgError, ValueError):
        raise UnsuitedNetworkError(
            "its conditions are not independent, or its figure has collapsed"
        ) from None
