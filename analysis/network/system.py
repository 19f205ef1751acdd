"""The unknowns of a selection in order of elimination, and its linearised equations.

Every unknown is in metres: an orientation is measured as arc at its set's mean length of sight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from trunnion.analysis.network.equations import SLOTS, median_orientations, misclosures, predict, slot_columns
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.selection import PART_OF_AXIS, Selection
from trunnion.analysis.network.sparse.cholesky import Fronts
from trunnion.analysis.network.sparse.dissection import dissect
from trunnion.analysis.network.weights import inverse_correlations
from trunnion.readings.arrays import Bools, Floats, Ints

ORIENTATION = 3
_SETS_KEPT_WITH_STATION = 8


@dataclass(frozen=True, eq=False)
class State:
    xyz: Floats
    orientation_rad: Floats


@dataclass(frozen=True, eq=False)
class Linearised:
    state: State
    design: csr_array
    misclosure: Floats
    """Observed less computed."""
    lever_m: Floats


def scale_rows(matrix: csr_array, factors: Floats) -> csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def structure_of(matrix: csr_array) -> csr_array:
    return csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)


class System:
    def __init__(self, selection: Selection, xyz: Floats) -> None:
        self.selection = selection
        self.settings = selection.network.settings
        self.observations = observations = selection.observations
        self.weights = inverse_correlations(selection.network, selection.used)
        self._directions = np.flatnonzero(observations.kind == Kind.DIRECTION)
        _, first, self._sets = np.unique(observations.set[self._directions], True, True)
        xyz = np.where(selection.active[:, PART_OF_AXIS], xyz, np.nan)
        sights = observations.take(self._directions)
        seen = predict(sights, xyz, self.settings)
        self.arm_m = np.bincount(self._sets, seen.lever_m) / np.bincount(self._sets)
        self.start = State(xyz, median_orientations(self._sets, seen.value - sights.value))

        point, axis = np.nonzero(selection.adjusted)
        self.point: Ints = np.append(point, sights.station[first])
        """For each unknown its point, or an orientation's station."""
        self.axis: Ints = np.append(axis, np.full(len(first), ORIENTATION))
        self.size = len(self.point)
        self._number(np.arange(self.size))
        self.fronts = self._order(xyz)

    def linearise(self, state: State) -> Linearised:
        prediction = predict(self.observations, state.xyz, self.settings)
        prediction.value[self._directions] -= state.orientation_rad[self._sets]
        prediction.derivatives[self._directions, 4] = -1 / self.arm_m[self._sets]
        design = self._design(prediction.derivatives[self._filled])
        return Linearised(state, design, misclosures(self.observations, prediction.value), prediction.lever_m)

    def moved(self, state: State, step: Floats) -> State:
        xyz = state.xyz + np.append(step, 0)[self.column]
        return State(xyz, state.orientation_rad + step[self.set_column] / self.arm_m)

    def orientation_turns(self) -> Floats:
        """How each unknown that is an orientation changes when the network turns by a radian from x to y."""
        turns = np.zeros(self.size)
        turns[self.set_column] = self.settings.sense * self.arm_m
        return turns

    def parts_of(self, unknowns: Bools) -> Bools:
        """(n, 2) the positions and heights among the marked unknowns."""
        marked = np.append(unknowns, False)[self.column]
        return np.column_stack([marked[:, 0] | marked[:, 1], marked[:, 2]])

    def _design(self, values: Floats) -> csr_array:
        return csr_array((values, self._indices, self._bounds), (len(self.observations), self.size))

    def _number(self, place: Ints) -> None:
        """Give the unknowns (coordinates point by point, then orientations) these columns."""
        adjusted = self.selection.adjusted
        self.column = np.full(adjusted.shape, -1)
        self.column[adjusted], self.set_column = np.split(place, [adjusted.sum()])
        slots = slot_columns(self.observations, self.column)
        slots[self._directions, 4] = self.set_column[self._sets]
        self._filled = slots >= 0
        self._indices = slots[self._filled].astype(np.int32)
        self._bounds = np.append(0, np.cumsum(self._filled.ravel())[SLOTS - 1 :: SLOTS]).astype(np.int32)

    def _order(self, xyz: Floats) -> Fronts:
        """Renumber the unknowns for elimination. A point's unknowns stay together, as one vertex."""
        is_set = self.axis == ORIENTATION
        apart = is_set & (np.bincount(self.point, is_set)[self.point] > _SETS_KEPT_WITH_STATION)
        vertex = np.where(apart, len(xyz) + np.cumsum(apart) - 1, self.point)
        positions = np.concatenate([xyz, xyz[self.point[apart]]])[:, :2]
        rows = np.arange(self.size + 1, dtype=np.int32)
        member = csr_array(
            (np.ones(self.size, bool), vertex.astype(np.int32), rows), (self.size, len(positions))
        )
        touches = structure_of(self._design(np.empty(len(self._indices)))) @ member
        graph = touches.T @ (touches if self.weights is None else structure_of(self.weights) @ touches)
        graph = csr_array(graph + diags_array(np.ones(len(positions), bool), dtype=bool))
        sizes = np.bincount(vertex, minlength=len(positions))
        pieces = dissect(graph, sizes, positions)
        rank = np.zeros(len(positions), np.int64)
        sequence = np.concatenate([np.empty(0, np.int64), *(piece.vertices for piece in pieces)])
        rank[sequence] = np.arange(len(sequence))
        order = np.argsort(rank[vertex], kind="stable")
        self.point, self.axis, member = self.point[order], self.axis[order], member[order]
        self._number(np.argsort(order))
        stops = np.cumsum([sizes[piece.vertices].sum() for piece in pieces]).tolist()
        return Fronts(member @ graph @ member.T, stops, [piece.children for piece in pieces])
