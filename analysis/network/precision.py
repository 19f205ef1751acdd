"""Covariances of points and residuals from a few elements of the inverse normal matrix."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from trunnion.analysis.network.assessment import Estimate, Residuals
from trunnion.analysis.network.solver import Normals, Solver
from trunnion.readings.arrays import Floats, Ints

_ROWS_AT_ONCE = 50_000


def estimate(
    solver: Solver, normals: Normals, whole_matrix: bool, progress: Callable[[float], None]
) -> Estimate:
    """The solver's result with its precision. This uses the factor up."""
    system, datum = solver.system, solver.datum
    left, right = _datum_terms(solver, normals)
    matrix = None
    if whole_matrix:
        columns = system.column[system.column >= 0]
        units = np.zeros((system.size, len(columns)))
        units[columns, np.arange(len(columns))] = 1
        matrix = normals.factor.solve(units)[columns] + left[columns] @ right[columns].T
        matrix = (matrix + matrix.T) / 2
    inverse = normals.factor.selected_inverse(progress)

    def elements(rows: Ints, columns: Ints) -> Floats:
        if not len(rows):
            return np.empty(0)
        return np.asarray(inverse[rows, columns] + np.einsum("ij,ij->i", left[rows], right[columns]))

    covariance = np.zeros((len(system.column), 3, 3))
    for first, second in zip(*np.triu_indices(3), strict=True):
        points = np.flatnonzero((system.column[:, [first, second]] >= 0).all(axis=1))
        values = elements(system.column[points, first], system.column[points, second])
        covariance[points, first, second] = covariance[points, second, first] = values
    return Estimate(
        xyz=solver.equations.state.xyz,
        covariance=covariance,
        orientation_variances=elements(system.set_column, system.set_column) / system.arm_m**2,
        residuals=_residuals(solver, normals.design, inverse),
        unknowns=system.size,
        defect=len(datum.held),
        iterations=solver.iterations,
        datum=datum.description,
        converged=not solver.failure,
        warnings=(*filter(None, [solver.failure]), *datum.warnings),
        whole_covariance=matrix,
    )


def _datum_terms(solver: Solver, normals: Normals) -> tuple[Floats, Floats]:
    """L and R such that adding LRᵀ to the inverse is Baarda's S-transformation onto the datum points.

    With G the null space, H = EG(GᵀEG)⁻¹ for the selector E, and Y = QH: SQSᵀ = Q - GYᵀ - YGᵀ + G(HᵀY)Gᵀ.
    """
    null, defining = normals.null, solver.datum.defining
    if not null.size:
        return null, null
    null = null @ np.linalg.inv(np.linalg.qr(null[defining], mode="r"))
    selected = null * defining[:, None]
    spread = normals.factor.solve(selected)
    return np.hstack([null, spread]), np.hstack([null @ (selected.T @ spread) - spread, -null])


def _residuals(solver: Solver, design: csr_array, inverse: csr_array) -> Residuals:
    sigma, weights = solver.system.observations.sigma, solver.system.weights
    value = -solver.equations.misclosure
    explained = _diagonal(design, inverse, design)
    if weights is None:
        return Residuals.uncorrelated(value, sigma, explained * sigma**2)
    weighted = weights @ design
    return Residuals(
        value=value,
        adjusted_variance=explained * sigma**2,
        redundancy=1 - _diagonal(design, inverse, weighted),
        weighted=weights @ (value / sigma) / sigma,
        weighted_variance=(weights.diagonal() - _diagonal(weighted, inverse, weighted)) / sigma**2,
    )


def _diagonal(left: csr_array, inverse: csr_array, right: csr_array) -> Floats:
    """diag(L Q Rᵀ), a block of rows at a time."""
    blocks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, left.shape[0], _ROWS_AT_ONCE))
    return np.concatenate([(left[rows] @ inverse).multiply(right[rows]).sum(axis=1) for rows in blocks])
