"""Applying the monitor's decisions to the samples, to give the vector at the full rate."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.recovery import Estimator, Vectors
from trunnion.readings.arrays import Floats, Ints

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

    estimator: Estimator
    offset: Floats
    shift: Ints
    """By how many whole samples each axis is late. Shifting by a fraction would smooth it."""
    unresolved: bool


class VectorStream:
    """Holds back the few samples that a late axis needs. With no sink it works out only the latest vector."""

    def __init__(self, name: str, axes: int, period_s: float, sink: VectorSink | None) -> None:
        self._name = name
        self._sink = sink
        self._reach = int(MOST_SHIFT_S / period_s)
        self._time_s = np.full(self._reach, np.nan)
        self._values = np.full((self._reach, axes), np.nan)
        self._stretches: deque[tuple[int, Recipe]] = deque()
        self.latest: VectorBlock | None = None

    def push(
        self, time_s: Floats, values: Floats, stretches: list[tuple[int, Recipe]], *, last: bool
    ) -> None:
        """`stretches` count off the samples, each with its recipe."""
        self._time_s = np.concatenate([self._time_s, time_s])
        self._values = np.concatenate([self._values, values])
        if last:
            self._time_s = np.pad(self._time_s, (0, self._reach))
            self._values = np.pad(self._values, ((0, self._reach), (0, 0)), constant_values=np.nan)
        self._stretches.extend(stretches)
        start, end = self._reach, len(self._time_s) - self._reach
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
        self._time_s = self._time_s[start - self._reach :]
        self._values = self._values[start - self._reach :]

    def _block(self, start: int, stop: int, recipe: Recipe) -> VectorBlock:
        values = self._values[start:stop] - recipe.offset
        for axis in recipe.shift.nonzero()[0]:
            shift = recipe.shift[axis]
            values[:, axis] = self._values[start + shift : stop + shift, axis] - recipe.offset[axis]
        estimates = recipe.estimator.recover(values)
        return VectorBlock(self._name, self._time_s[start:stop], estimates, recipe.unresolved)
