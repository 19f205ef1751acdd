"""Linear least squares that knows which of its unknowns the data determine."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from trunnion.analysis.theodolite.estimates import Estimate, Scatter
from trunnion.readings.arrays import Floats, Ints

# Columns are of order one. A combination of them that stays below this is made of the readings' own
# arcseconds and not of geometry, so fitting it would fit the noise.
_RANK_TOLERANCE = 1e-3
# The share of an undetermined combination of unknowns that an estimate may hold.
_LEAK_TOLERANCE = 0.01
# A wave is unobservable when its standard error is this many times that of a perfect layout.
_WORST_DILUTION = 10.0

Label = TypeVar("Label", bound=Hashable)


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The minimum-norm solution, by singular value decomposition."""

    solution: Floats
    residuals: Floats
    dof: int
    basis: Floats
    """(observations, rank): orthonormal columns that span the design."""
    solver: Floats
    """(unknowns, rank): from coordinates in the basis to unknowns."""
    undetermined: Floats
    """(unknowns, unknowns): the projector onto what the data do not see."""
    groups: Ints | None

    @property
    def scatter(self) -> Scatter:
        return Scatter(float(self.residuals @ self.residuals), self.dof)

    @property
    def cofactors(self) -> Floats:
        return self.solver @ self.solver.T

    def determines(self, functions: Floats) -> bool:
        """Whether each row, a linear function of the unknowns, is estimable."""
        leak = np.linalg.norm(functions @ self.undetermined, axis=-1)
        return bool(np.all(leak <= _LEAK_TOLERANCE * np.linalg.norm(functions, axis=-1)))

    def worst_cofactor(self, functions: Floats) -> float:
        """Of the least favourable unit combination of the rows."""
        spread = functions @ self.solver
        return float(np.linalg.eigvalsh(spread @ spread.T)[-1])

    def observes(self, functions: Floats) -> bool:
        """Whether the rows, the coefficients of a wave, are estimable and not drowned in noise."""
        dilution = math.sqrt(self.worst_cofactor(functions) * len(self.residuals) / 2)
        return dilution <= _WORST_DILUTION and self.determines(functions)

    def estimate(self, function: Floats, noise: Scatter | None = None) -> Estimate:
        """A linear function of the unknowns, its error scaled by `noise` or else by the residuals."""
        noise = noise or self.scatter
        sigma = math.sqrt(np.sum((function @ self.solver) ** 2) * noise.variance)
        return Estimate(float(function @ self.solution), sigma, noise.dof)

    def unit(self, unknown: int) -> Floats:
        """The function that picks one unknown."""
        return np.eye(1, len(self.solution), unknown).ravel()

    def response(self, columns: Floats) -> Floats:
        """How far the unknowns would move if each column were added to the observations."""
        return np.asarray(self.solver @ (self.basis.T @ columns))

    def unexplained(self, columns: Floats) -> Floats:
        """What would be left of each column in the residuals."""
        return np.asarray(_centred(columns, self.groups) - self.basis @ (self.basis.T @ columns))

    def redundancies(self) -> Floats:
        absorbed = 0.0 if self.groups is None else 1 / np.bincount(self.groups)[self.groups]
        return np.asarray(1 - absorbed - np.sum(self.basis**2, axis=1))

    def extended(self, columns: Floats) -> "LinearFit":
        """The unknowns of further columns, as a fit of the old and new together gives them."""
        fit = solve(self.unexplained(columns), self.residuals)
        return replace(fit, dof=self.dof - fit.basis.shape[1])

    def p_value_against(self, smaller: "LinearFit") -> float:
        """The F test of the terms that this fit has beyond a smaller one."""
        return (smaller.scatter - self.scatter).p_value_above(self.scatter)


def solve(design: Floats, observed: Floats, groups: Ints | None = None) -> LinearFit:
    """Fit the design's columns and, without forming their columns, one free constant for each group."""
    design, observed = _centred(design, groups), _centred(observed, groups)
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    seen = singular > _RANK_TOLERANCE * math.sqrt(len(observed) / 2)
    basis, solver = left[:, seen], right[seen].T / singular[seen]
    coordinates = basis.T @ observed
    return LinearFit(
        solution=solver @ coordinates,
        residuals=observed - basis @ coordinates,
        dof=len(observed) - basis.shape[1] - (0 if groups is None else len(np.unique(groups))),
        basis=basis,
        solver=solver,
        undetermined=np.eye(design.shape[1]) - right[seen].T @ right[seen],
        groups=groups,
    )


def numbered(labels: Iterable[Label]) -> tuple[list[Label], Ints]:
    """The distinct labels in order of appearance, and each item's place among them."""
    places: dict[Label, int] = {}
    numbers = [places.setdefault(label, len(places)) for label in labels]
    return list(places), np.array(numbers, dtype=np.int64)


def indicators(numbers: Ints) -> Floats:
    """A column for each number, holding 1 in the rows that have it."""
    return np.equal.outer(numbers, np.arange(numbers.max() + 1)).astype(np.float64)


def _centred(values: Floats, groups: Ints | None) -> Floats:
    if groups is None:
        return values
    counts = np.bincount(groups)
    sums = np.zeros((len(counts), *values.shape[1:]))
    np.add.at(sums, groups, values)
    return np.asarray(values - (sums[groups].T / counts[groups]).T)
