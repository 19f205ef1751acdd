"""Multifrontal Cholesky factorisation (Duff and Reid 1983) of a matrix already in order of elimination."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri
from scipy.sparse import csr_array, diags_array, triu

from trunnion.readings.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class _Front:
    """Unknowns start..stop, and the later ones that they touch once all earlier ones are eliminated."""

    start: int
    stop: int
    boundary: Ints
    children: list[tuple[int, Ints]]
    """Each child's number, and the places of its boundary in this front."""

    def entries(self, upper: csr_array) -> tuple[slice, Ints, Ints]:
        """The front's own rows of an upper triangle: their part of its data, and their places here."""
        bounds = upper.indptr[self.start : self.stop + 1]
        stored = slice(bounds[0], bounds[-1])
        rows = np.repeat(np.arange(self.stop - self.start), bounds[1:] - bounds[:-1])
        return stored, rows, self.places(upper.indices[stored])

    def places(self, unknowns: Ints) -> Ints:
        return np.concatenate((np.arange(self.start, self.stop), self.boundary)).searchsorted(unknowns)


class Fronts:
    """The structure of the factor, which depends on the pattern alone."""

    def __init__(self, pattern: csr_array, stops: Sequence[int], children: Sequence[list[int]]) -> None:
        self.upper = triu(pattern, format="csr")
        self.fronts: list[_Front] = []
        indices, bounds = self.upper.indices, self.upper.indptr
        for start, stop, below in zip([0, *stops], stops, children, strict=False):
            inherited = [self.fronts[child].boundary for child in below]
            touched = np.concatenate([indices[bounds[start] : bounds[stop]], *inherited])
            front = _Front(start, stop, np.unique(touched[touched >= stop]).astype(np.int64), [])
            front.children.extend(zip(below, map(front.places, inherited), strict=True))
            self.fronts.append(front)


class Factor:
    """The factor of a positive semi-definite matrix.

    Where a pivot is below `tolerance` times that unknown's `scale`, the scale is added to the diagonal,
    which holds the unknown at zero, and the unknown is listed in `held`.
    """

    def __init__(self, structure: Fronts, matrix: csr_array, scale: Floats, tolerance: float) -> None:
        self._structure = structure
        self._blocks: list[tuple[Floats, Floats]] = []
        self.held: list[int] = []
        self.least_pivot = 1.0
        upper = triu(matrix, format="csr")
        updates: dict[int, Floats] = {}
        for number, front in enumerate(structure.fronts):
            own = front.stop - front.start
            dense = np.zeros((own + len(front.boundary),) * 2)
            stored, rows, columns = front.entries(upper)
            dense[rows, columns] = upper.data[stored]
            for child, places in front.children:
                _add_upper(dense, places, updates.pop(child))
            lower = self._pivot_block(
                dense[:own, :own], front.start, scale[front.start : front.stop], tolerance
            )
            half = dtrsm(1.0, lower, dense[:own, own:].T, side=1, lower=1, trans_a=1)
            updates[number] = dense[own:, own:] - half @ half.T
            self._blocks.append((lower, dtrsm(1.0, lower, half, side=1, lower=1, overwrite_b=1)))

    def _pivot_block(self, block: Floats, start: int, scale: Floats, tolerance: float) -> Floats:
        while True:
            lower: Floats
            lower, failed_at = dpotrf(block.T, lower=1)
            pivots = lower.diagonal() ** 2 / scale
            if failed_at:
                pivots[failed_at - 1 :] = 0
            if (least := pivots.min()) > tolerance:
                self.least_pivot = min(self.least_pivot, least)
                return lower
            weak = int(np.argmin(pivots > tolerance))
            if self.held[-1:] == [start + weak]:
                raise FloatingPointError("the matrix is not positive semi-definite")
            block[weak, weak] += scale[weak]
            self.held.append(start + weak)
            self.least_pivot = 0.0

    def solve(self, right: Floats) -> Floats:
        """For one right-hand side, or one in each column."""
        solution = right.copy()
        steps = list(zip(self._structure.fronts, self._blocks, strict=True))
        for front, (_, multipliers) in steps:
            solution[front.boundary] -= multipliers @ solution[front.start : front.stop]
        for front, (lower, multipliers) in reversed(steps):
            own = slice(front.start, front.stop)
            solution[own] = (
                dpotrs(lower, solution[own], lower=1)[0] - multipliers.T @ solution[front.boundary]
            )
        return solution

    def selected_inverse(self, progress: Callable[[float], None]) -> csr_array:
        """The inverse on the pattern only (Takahashi, Fagan and Chen 1973). This uses the factor up."""
        fronts, upper = self._structure.fronts, self._structure.upper
        values = np.empty(upper.nnz)
        known: dict[int, Floats] = {}
        for number, front in reversed(list(enumerate(fronts))):
            lower, multipliers = self._blocks.pop()
            own = len(lower)
            dense = np.empty((own + len(front.boundary),) * 2)
            outer = known.pop(number, np.empty((0, 0)))
            mixed, root = -(outer @ multipliers), dtrtri(lower, lower=1)[0]
            dense[:own, :own] = root.T @ root - multipliers.T @ mixed
            dense[:own, own:] = mixed.T
            stored, rows, columns = front.entries(upper)
            values[stored] = dense[rows, columns]
            if front.children:
                dense[own:, :own], dense[own:, own:] = mixed, outer
            for child, places in front.children:
                known[child] = dense.take(places, axis=0).take(places, axis=1)
            progress(1 - number / len(fronts))
        half = csr_array((values, upper.indices, upper.indptr), upper.shape)
        return csr_array(half + half.T - diags_array(half.diagonal()))


def _add_upper(dense: Floats, places: Ints, update: Floats) -> None:
    """Add a child's update to the upper triangle. Its places mostly come in runs, and slices are fastest."""
    breaks = (np.flatnonzero(places[1:] - places[:-1] > 1) + 1).tolist()
    if len(places) < 25 * (len(breaks) + 1):
        dense.ravel()[(places[:, None] * len(dense) + places).ravel()] += update.ravel()
        return
    runs = [
        (slice(begin, end), slice(places[begin], places[end - 1] + 1))
        for begin, end in zip([0, *breaks], [*breaks, len(places)], strict=True)
    ]
    for first, (from_rows, to_rows) in enumerate(runs):
        for from_columns, to_columns in runs[first:]:
            dense[to_rows, to_columns] += update[from_rows, from_columns]
