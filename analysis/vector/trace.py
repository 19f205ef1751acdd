"""Keeping enough of the residuals for a report, in memory that does not grow with the recording."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from trunnion.analysis.vector.detection.residuals import Residuals
from trunnion.readings.arrays import Floats

BEFORE_S = 6.0
AFTER_S = 4.0
MOST_CLIPS = 12

_MOST_BINS = 600
_RECENT_BLOCKS = 40


@dataclass
class Clip:
    """The residuals round a decision."""

    time_s: float
    blocks: list[Residuals]

    @property
    def residuals(self) -> Residuals:
        joined = self.blocks[0].then(*self.blocks[1:])
        return joined[(joined.time_s >= self.time_s - BEFORE_S) & (joined.time_s <= self.time_s + AFTER_S)]


@dataclass
class VectorTrace:
    clips: list[Clip] = field(default_factory=list)
    _recent: deque[Residuals] = field(default_factory=lambda: deque(maxlen=_RECENT_BLOCKS))
    _unbinned: list[Residuals] = field(default_factory=list)
    _bins: Residuals | None = None
    _frames_a_bin: int = 1

    def add(self, block: Residuals) -> None:
        for clip in self.clips:
            if block.time_s[0] <= clip.time_s + AFTER_S:
                clip.blocks.append(block)
        self._recent.append(block)
        if block.decided[-1] and len(self.clips) < MOST_CLIPS:
            self.clips.append(Clip(float(block.time_s[-1]), list(self._recent)))
        self._unbinned.append(block)
        if len(self._unbinned) >= max(_RECENT_BLOCKS, self._frames_a_bin):
            self._bin()

    def overview(self) -> Residuals:
        """At most a few hundred rows. Each holds the worst residual of a stretch, with its limit."""
        self._bin()
        assert self._bins is not None
        return self._bins.then(*self._unbinned)

    def _bin(self) -> None:
        if self._unbinned:
            frames = self._unbinned[0].then(*self._unbinned[1:])
            whole = len(frames) - len(frames) % self._frames_a_bin
            bins = _worst(frames[:whole], self._frames_a_bin)
            self._bins = bins if self._bins is None else self._bins.then(bins)
            self._unbinned = [frames[whole:]]
        while self._bins is not None and len(self._bins) > _MOST_BINS:
            even = len(self._bins) // 2 * 2
            self._bins = _worst(self._bins[:even], 2).then(self._bins[even:])
            self._frames_a_bin *= 2


def _worst(rows: Residuals, size: int) -> Residuals:
    shape = (len(rows) // size, size, rows.residual.shape[1])
    pick = np.nan_to_num(np.abs(rows.residual) / rows.limit).reshape(shape).argmax(axis=1)[:, None]

    def picked(array: Floats) -> Floats:
        return np.take_along_axis(array.reshape(shape), pick, axis=1)[:, 0]

    last = rows[size - 1 :: size]
    return Residuals(
        last.time_s, picked(rows.residual), picked(rows.limit), last.detectable, last.shift, last.decided
    )


class ResidualTrace:
    """Give one to a monitor as `on_residuals`."""

    def __init__(self) -> None:
        self.vectors: dict[str, VectorTrace] = {}

    def __call__(self, vector: str, block: Residuals) -> None:
        if vector not in self.vectors:
            self.vectors[vector] = VectorTrace()
        self.vectors[vector].add(block)
