"""The two kinds of figure, each as its conditions and as coordinates computed from its observations."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from trunnion.analysis.network.conditions.chain_equations import ChainEquations, measuring
from trunnion.analysis.network.conditions.condition import Equation, UnsuitedNetworkError
from trunnion.analysis.network.conditions.distances import DistanceEquations
from trunnion.analysis.network.conditions.setting import Setting
from trunnion.analysis.network.conditions.traverse import Traverse
from trunnion.analysis.network.model import Kind, Network
from trunnion.analysis.network.similarity import Complexes, Freedom, as_complex, as_xy, from_plane
from trunnion.readings.arrays import Floats


@dataclass(frozen=True, eq=False)
class Shape:
    """The adjusted points as x + iy, before any free datum is applied."""

    positions: Complexes
    derivatives: Complexes
    """(points, observations)"""


class Figure(Protocol):
    freedom: Freedom
    """The motions of the whole that neither the observations nor the control prevent."""

    def equations(self, values: Floats) -> list[Equation]: ...

    def shape(self, values: Floats) -> Shape: ...


def find_figure(network: Network, setting: Setting) -> Figure:
    """`network` holds only the observations to be used."""
    if network.observations.of_kind(Kind.DISTANCE).all():
        return DistanceFigure(network, setting)
    if network.observations.of_kind(Kind.DISTANCE, Kind.X, Kind.Y).all():
        raise UnsuitedNetworkError("a figure of distances takes fixed or free points, but not weighted ones")
    return ChainFigure(network, setting)


class ChainFigure:
    def __init__(self, network: Network, setting: Setting) -> None:
        self.chain = ChainEquations(network)
        self._points = np.flatnonzero(setting.selection.adjusted[:, 0]).tolist()
        control = self.chain.control
        pivot = complex(setting.approximate[control.anchors[0]]) if control.anchors else None
        self.freedom = Freedom(turn=not control.azimuths, scale=not control.lengths, pivot=pivot)

    def equations(self, values: Floats) -> list[Equation]:
        return self.chain(values)

    def shape(self, values: Floats) -> Shape:
        measure = measuring(values)
        carried = self.chain.positions(Traverse(self.chain.triangles, self.chain.angles(measure)), measure)
        positions = np.array([carried[point].value for point in self._points], complex)
        derivatives = np.zeros((len(self._points), len(values)), complex)
        for row, point in zip(derivatives, self._points, strict=True):
            row[:] = carried[point].gradient
        settings = self.chain.network.settings
        return Shape(from_plane(positions + self.chain.origin, settings), from_plane(derivatives, settings))


class DistanceFigure:
    def __init__(self, network: Network, setting: Setting) -> None:
        observations = network.observations
        self._unknown, self._line = setting.selection.adjusted[:, 0], setting.line
        self._approximate = setting.approximate[self._unknown]
        points = np.unique(observations.ends)
        fixed = setting.approximate[points[~self._unknown[points]]]
        turn = self._line is None and len(fixed) < 2
        self.freedom = Freedom(turn, pivot=complex(fixed[0]) if len(fixed) else None)
        if self._line is None and setting.defect != turn + 2 * (not len(fixed)):
            raise UnsuitedNetworkError("its distances do not make one rigid figure")
        # Working near the origin keeps the digits that grid coordinates would cost.
        local = np.nan_to_num(setting.approximate - setting.approximate[points].mean())
        self._start = as_xy(local) if self._line is None else (local / self._line).real[:, None]
        ends = np.column_stack([observations.station, observations.target])
        self._sides = DistanceEquations(self._start, self._unknown, ends, setting.defect)

    def equations(self, values: Floats) -> list[Equation]:
        return self._sides(values)

    def shape(self, values: Floats) -> Shape:
        figure, derivatives = self._sides.figure(values)
        moves = (figure - self._start)[self._unknown]
        if self._line is None:
            return Shape(self._approximate + as_complex(moves), derivatives[0::2] + 1j * derivatives[1::2])
        return Shape(
            self._approximate + moves[:, 0] * self._line, np.asarray(derivatives * self._line, complex)
        )
