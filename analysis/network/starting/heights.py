"""Starting heights, carried from the known ones, the best-checked point first."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from statistics import median_low

import numpy as np

from trunnion.analysis.network.model import Kind, Observations
from trunnion.analysis.network.starting.sightings import rows_of
from trunnion.readings.arrays import Floats


def carry_heights(observations: Observations, xyz: Floats, variant: int) -> None:
    """Fill in what heights can be reached, each as the median of what its neighbours say.

    Equally well-checked points are taken breadth first or, for a `variant` above 0, in a random order.
    """
    rises: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for a, b, rise in _rises(observations, xyz):
        rises[a].append((b, rise))
        rises[b].append((a, -rise))
    heights: list[float] = xyz[:, 2].tolist()
    votes: dict[int, list[float]] = defaultdict(list)
    queue: list[tuple[int, float, int]] = []
    arrival = iter(random.Random(variant).random, None) if variant else count()

    def offer(point: int) -> None:
        for other, rise in rises[point]:
            if math.isnan(heights[other]):
                votes[other].append(heights[point] + rise)
                heappush(queue, (-len(votes[other]), next(arrival), other))

    for point in np.flatnonzero(~np.isnan(xyz[:, 2])).tolist():
        offer(point)
    while queue:
        point = heappop(queue)[2]
        if math.isnan(heights[point]):
            heights[point] = median_low(votes[point])
            offer(point)
    xyz[:, 2] = heights


def _rises(observations: Observations, xyz: Floats) -> Iterator[tuple[int, int, float]]:
    for kind in (Kind.HEIGHT_DIFFERENCE, Kind.DZ):
        yield from ((a, b, rise) for a, b, rise, _ in rows_of(observations, kind))
    slopes = {(a, b): slope for a, b, slope, _ in rows_of(observations, Kind.SLOPE_DISTANCE)}
    for a, b, zenith, offset in rows_of(observations, Kind.ZENITH, "height_offset"):
        level, sine = math.dist(xyz[a, :2], xyz[b, :2]), abs(math.sin(zenith))
        slope = slopes.get((a, b)) or (level / sine if level > 0 and sine > 0.01 else slopes.get((b, a)))
        if slope:
            yield a, b, slope * math.cos(zenith) - offset
