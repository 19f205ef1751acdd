"""The orientation of each set of directions: the azimuth in which its circle reads zero."""

from typing import NamedTuple

import numpy as np

from trunnion.analysis.network.equations import predict
from trunnion.analysis.network.model import Kind, Observations
from trunnion.analysis.network.result import Adjustment
from trunnion.readings.angles import wrap_turn
from trunnion.readings.arrays import Bools, Ints


class Orientation(NamedTuple):
    first: int
    """The set's first direction in use, among all the observations."""
    directions: int
    azimuth_rad: float
    """Added to an adjusted direction, it gives the azimuth from north. NaN in a planned network."""
    sigma_rad: float


def sets_in_use(observations: Observations, used: Bools) -> tuple[Ints, Ints]:
    """In order of their numbers, each set's first used direction and how many it has."""
    rows = np.flatnonzero(used & observations.of_kind(Kind.DIRECTION))
    _, first, sizes = np.unique(observations.set[rows], return_index=True, return_counts=True)
    return rows[first], sizes


def orientations(adjustment: Adjustment) -> list[Orientation]:
    """Taken from the coordinates, so that they follow a fit to control."""
    network = adjustment.network
    rows, sizes = sets_in_use(network.observations, adjustment.used)
    sights = network.observations.take(rows)
    adjusted = sights.value + adjustment.reliability.residual[rows]
    azimuths = wrap_turn(predict(sights, adjustment.xyz, network.settings).value - adjusted)
    columns = (rows, sizes, azimuths, adjustment.orientation_sigmas)
    return sorted(map(Orientation, *(column.tolist() for column in columns)))
