"""Following a device's counter and clock across wraps, gaps and restarts.

Every result depends on earlier samples only, and so not on where the blocks were cut.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trunnion.readings.arrays import Bools, Floats

REMEMBERED_STEPS = 15


def steps_from(last: float, values: Floats) -> Floats:
    """Each value less the one before it."""
    steps = values.copy()
    steps[0] -= last
    steps[1:] -= values[:-1]
    return steps


@dataclass
class Counter:
    """A number that rises by one with each frame, and wraps at `modulus` if at all."""

    modulus: float = math.inf
    last: float = math.nan

    def skipped(self, values: Floats) -> Floats:
        """Frames missing before each. A step back is a new count, and tells of no loss."""
        steps = steps_from(self.last, values)
        self.last = values[-1]
        if math.isfinite(self.modulus):
            steps %= self.modulus
        return np.where((steps > 0) & (steps <= self.modulus / 2), steps - 1, 0)


@dataclass
class Clock:
    """Ticks of `tick_s` that wrap at one of `wraps`.

    A step back is a wrap if that makes it a step forward of at most `longest_wrap` ticks, and otherwise a
    restart. A `cyclic` clock is a short counter, for which every step is forward.
    """

    tick_s: float
    wraps: tuple[int, ...] = ()
    longest_wrap: float = math.inf
    cyclic: bool = False
    last: float = math.nan
    _offset: float = 0.0

    def retime(self, tick_s: float) -> None:
        """Change the length of a tick from now on, without a jump in time."""
        if tick_s != self.tick_s and not math.isnan(self.last):
            self._offset = (self._offset + self.last) * self.tick_s / tick_s - self.last
        self.tick_s = tick_s

    def follow(self, ticks: Floats, restarts: Bools) -> tuple[Floats, Floats]:
        """Times in seconds and steps in ticks, NaN where unknown. Adds the restarts it sees to `restarts`."""
        steps = steps_from(self.last, ticks)
        self.last = ticks[-1]
        back = steps <= 0 if self.cyclic else steps < 0
        added = np.zeros(len(ticks))
        for row in back.nonzero()[0].tolist():
            wrap = next((wrap for wrap in self.wraps if 0 < steps[row] + wrap <= self.longest_wrap), 0)
            added[row] = wrap
            if not wrap:
                restarts[row] = True
        steps += added
        offsets = added.cumsum() + self._offset
        if np.count_nonzero(restarts):
            steps[restarts] = np.nan
            offsets -= np.maximum.accumulate(np.where(restarts, offsets, 0))
        self._offset = offsets[-1]
        return (ticks + offsets) * self.tick_s, steps


@dataclass
class Cadence:
    """Counts missing samples from a clock's steps.

    Unless `period` states it in ticks, the usual step is the median of the last few, or their least for a
    clock with no jitter. An infinite period counts nothing.
    """

    period: float | None = None
    jitters: bool = True
    _recent: Floats = field(default_factory=lambda: np.full(REMEMBERED_STEPS, np.nan))

    def missed(self, steps: Floats) -> Floats:
        if self.period is not None:
            return _missing_in(steps, self.period)
        history = np.concatenate((self._recent, np.where(steps > 0, steps, np.nan)))
        self._recent = history[-REMEMBERED_STEPS:]
        missed = np.zeros(len(steps))
        (long,) = (steps >= 1.5 * np.fmin.reduce(history)).nonzero()
        if len(long):
            before = np.sort(sliding_window_view(history, REMEMBERED_STEPS)[long])
            middle = np.isfinite(before).sum(axis=1) // 2 if self.jitters else 0
            missed[long] = _missing_in(steps[long], before[np.arange(len(long)), middle])
        return missed

    def forget(self) -> None:
        """The rate has been changed."""
        self._recent = np.full(REMEMBERED_STEPS, np.nan)


def _missing_in(steps: Floats, period: Floats | float) -> Floats:
    missing: Floats = np.fmax(np.rint(steps / period) - 1, 0)
    return missing
