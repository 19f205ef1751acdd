"""A network of distances in the two stages of Mori and Machida (1991).

Stage one adjusts the distances by one condition for each side beyond those that fix the figure (equations
13 to 22). Stage two gives the coordinates from those sides alone, with cofactors of least trace (26 to 35).
"""

import numpy as np
from scipy import sparse
from scipy.linalg import qr
from scipy.sparse.linalg import splu

from trunnion.analysis.network.conditions.condition import (
    MAX_ITERATIONS,
    ConditionKind,
    Equation,
    UnsuitedNetworkError,
)
from trunnion.readings.arrays import Bools, Floats, Ints

INDEPENDENT = 1e-6
"""The least part of a side's direction cosines that the other sides must leave unexplained."""
SETTLED = 1e-12
"""As a share of the figure's size."""


class DistanceEquations:
    """The conditions on the sides of one figure, in a plane or along a line."""

    def __init__(self, approximate: Floats, unknown: Bools, ends: Ints, defect: int) -> None:
        """`approximate` is (points, 1 or 2), `ends` is (sides, 2), and `defect` counts the free motions."""
        self._figure = approximate.copy()
        self._unknown = np.broadcast_to(unknown[:, None], approximate.shape)
        self._ends = ends
        self.necessary = self._necessary_sides(int(self._unknown.sum()) - defect)
        self.redundant = np.setdiff1d(np.arange(len(ends)), self.necessary)

    def __call__(self, distances: Floats) -> list[Equation]:
        """Each redundant side, as computed from the necessary ones less as measured."""
        figure, derivatives = self.figure(distances)
        lengths, cosines = self._sides(figure, self.redundant)
        gradients = cosines @ derivatives
        gradients[np.arange(len(lengths)), self.redundant] = -1
        return [
            Equation(ConditionKind.SIDE, tuple(self._ends[side].tolist()), length - distances[side], gradient)
            for side, length, gradient in zip(self.redundant, lengths, gradients, strict=True)
        ]

    def figure(self, distances: Floats) -> tuple[Floats, Floats]:
        """The figure that the necessary sides make, and Bᵀ(BBᵀ)⁻¹: its unknowns' derivatives by each side."""
        figure = self._figure.copy()
        derivatives = np.zeros((int(self._unknown.sum()), len(distances)))
        if not len(self.necessary):
            return figure, derivatives
        for _ in range(MAX_ITERATIONS):
            lengths, cosines = self._sides(figure, self.necessary)
            gaps = distances[self.necessary] - lengths
            try:
                factor = splu(sparse.csc_array(cosines @ cosines.T))
            except RuntimeError:
                break
            if np.abs(gaps).max() < SETTLED * np.abs(figure).max():
                self._figure = figure
                derivatives[:, self.necessary] = factor.solve(cosines.toarray()).T
                return figure, derivatives
            figure[self._unknown] += cosines.T @ factor.solve(gaps)
        raise UnsuitedNetworkError(
            "its distances make no figure. One is grossly wrong, or the points lie on a line, "
            "which their approximate coordinates must then show"
        )

    def _sides(self, figure: Floats, sides: Ints) -> tuple[Floats, sparse.csr_array]:
        """The lengths of these sides, and B: their direction cosines in the columns of the unknowns."""
        ends, dimensions = self._ends[sides], figure.shape[1]
        spans = figure[ends[:, 1]] - figure[ends[:, 0]]
        lengths = np.linalg.norm(spans, axis=1)
        entries = np.stack([-spans, spans], axis=1) / lengths[:, None, None]
        columns = ends[:, :, None] * dimensions + np.arange(dimensions)
        rows = np.repeat(np.arange(len(sides)), 2 * dimensions)
        cosines = sparse.csr_array((entries.ravel(), (rows, columns.ravel())), (len(sides), figure.size))
        return lengths, cosines[:, np.flatnonzero(self._unknown)]

    def _necessary_sides(self, wanted: int) -> Ints:
        """Sides that fix the figure firmly. Short ones come first, which keeps each condition local."""
        if wanted <= 0:
            return np.zeros(0, np.int64)
        lengths, cosines = self._sides(self._figure, np.arange(len(self._ends)))
        # The slight slope settles ties in favour of file order.
        preference = np.linspace(1, 0.999, len(lengths)) / np.sqrt(lengths)
        triangle, order = qr(cosines.toarray().T * preference, mode="r", pivoting=True)
        strength = np.abs(np.diag(triangle)) / preference[order[: min(triangle.shape)]]
        if np.count_nonzero(strength[:wanted] > INDEPENDENT) < wanted:
            raise UnsuitedNetworkError("its distances do not make one rigid figure")
        return np.sort(order[:wanted]).astype(np.int64)
