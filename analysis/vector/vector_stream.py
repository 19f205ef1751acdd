"""Applying the monitor's decisions to the samples, to give the vector at the full rate."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.recovery import Vectors, recover
from trunnion.readings.arrays import Bools, Floats, Ints

MOST_SHIFT_S = 0.05


@dataclass(frozen=True)
class VectorBlock:
    """Consecutive estimates of the vector called `name`."""

    name: str
    time_s: Floats
    estimates: Vectors
    unresolved: bool
    """A fault was known, but not its axis: the error may be larger than the covariance says."""


VectorSink = Callable[[VectorBlock], None]


@dataclass(frozen=True)
class Recipe:
    """How to make the vector from a stretch of samples."""

    used: Bools
    noise: Floats
    offset: Floats
    shift: Ints
    """By how many whole samples each axis is late. Shifting by a fraction would smooth it."""
    unresolved: bool


class VectorStream:
    """Holds back the few samples that a late axis needs. With no sink it works out only the latest vector."""

    def __init__(
        self, name: str, directions: Floats, mounting_error: float, period_s: float, sink: VectorSink | None
    ) -> None:
        self._name = name
        self._directions = directions
        self._mounting_error = mounting_error
        self._sink = sink
        self.reach = int(MOST_SHIFT_S / period_s)
        self._time_s = np.full(self.reach, np.nan)
        self._values = np.full((self.reach, len(directions)), np.nan)
        self._stretches: deque[tuple[int, Recipe]] = deque()
        self.latest: VectorBlock | None = None

    def push(
        self, time_s: Floats, values: Floats, stretches: list[tuple[int, Recipe]], *, last: bool
    ) -> None:
        """`stretches` count off the samples, each with its recipe."""
        padding = self.reach if last else 0
        self._time_s = np.concatenate([self._time_s, time_s, np.full(padding, np.nan)])
        self._values = np.concatenate([self._values, values, np.full((padding, values.shape[1]), np.nan)])
        self._stretches.extend(stretches)
        start, end = self.reach, len(self._time_s) - self.reach
        while start < end:
            count, recipe = self._stretches.popleft()
            stop = min(start + count, end)
            if start + count > stop:
                self._stretches.appendleft((start + count - stop, recipe))
            if self._sink is not None and stop > start:
                self.latest = self._block(start, stop, recipe)
                self._sink(self.latest)
            elif stop == end:
                self.latest = self._block(stop - 1, stop, recipe)
            start = stop
        self._time_s = self._time_s[start - self.reach :]
        self._values = self._values[start - self.reach :]

    def _block(self, start: int, stop: int, recipe: Recipe) -> VectorBlock:
        values = self._values[start:stop].copy()
        for axis in np.flatnonzero(recipe.shift):
            shift = recipe.shift[axis]
            values[:, axis] = self._values[start + shift : stop + shift, axis]
        values -= np.where(recipe.used, recipe.offset, np.nan)
        estimates = recover(values, self._directions, recipe.noise, self._mounting_error)
        return VectorBlock(self._name, self._time_s[start:stop], estimates, recipe.unresolved)
