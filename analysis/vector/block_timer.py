"""Giving one instrument's blocks of samples their times on the host's clock."""

import dataclasses
import math

import numpy as np

from trunnion.analysis.vector.clock import ClockMap
from trunnion.readings.arrays import Floats
from trunnion.readings.samples import SampleBlock

_LARGEST_CLOCK_LEAP_S = 2.0


class BlockTimer:
    """Holds blocks only while their times are in doubt, as in the first half second."""

    def __init__(self) -> None:
        self._clock: ClockMap | None = None
        self._held: list[tuple[Floats, SampleBlock]] = []
        self._timed: list[tuple[Floats, SampleBlock]] = []
        self._reading = 0.0
        self.period_s = 0.0
        self.arrival_s = -math.inf
        self.jumps = 0
        """How often the times have been corrected by more than a little, or started afresh."""

    def add(self, block: SampleBlock, arrival_s: float) -> None:
        """`arrival_s` is the host time by which the block's last sample had arrived."""
        for part in _unbroken(block):
            if self._breaks_clock(part, arrival_s):
                self.interrupt()
            self._clock = self._clock or ClockMap(timed=part.device_time_s is not None)
            readings = part.device_time_s
            if readings is None:
                readings = self._reading + np.cumsum(part.lost_before + 1.0)
            self._reading, self.arrival_s = float(readings[-1]), arrival_s
            was_ready = self._clock.ready
            self._clock.observe(self._reading, arrival_s)
            if was_ready and not self._clock.ready:
                self._time_held()
            self._held.append((readings, part))

    def interrupt(self) -> None:
        """The link was lost or reopened: the device's clock starts afresh."""
        self._time_held()
        self.jumps += self._clock is not None
        self._clock = None

    def take(self, *, force: bool = False) -> list[tuple[Floats, SampleBlock]]:
        """The blocks that have their times. `force` gives the best times there are to the rest too."""
        if force or (self._clock is not None and self._clock.ready):
            self._time_held()
        timed, self._timed = self._timed, []
        return timed

    def _breaks_clock(self, block: SampleBlock, arrival_s: float) -> bool:
        """Whether the device's clock has restarted or leapt ahead."""
        if self._clock is None:
            return False
        waited_s = arrival_s - self.arrival_s
        if block.device_time_s is None:
            return self._clock.timed
        first, last = float(block.device_time_s[0]), float(block.device_time_s[-1])
        leap_s = last - self._reading - waited_s
        # A backlog also runs ahead of the host's clock, but without a hole before it.
        leapt = leap_s > _LARGEST_CLOCK_LEAP_S and first - self._reading > _LARGEST_CLOCK_LEAP_S
        return leapt or not (self._clock.timed and first >= self._reading)

    def _time_held(self) -> None:
        if not self._held or self._clock is None:
            return
        time_s, jumped = self._clock.host_times(np.concatenate([readings for readings, _ in self._held]))
        self.jumps += int(jumped)
        if len(time_s) > 1:
            self.period_s = float(time_s[-1] - time_s[0]) / (len(time_s) - 1)
        start = 0
        for _, block in self._held:
            self._timed.append((time_s[start : start + len(block)], block))
            start += len(block)
        self._held.clear()


def _unbroken(block: SampleBlock) -> list[SampleBlock]:
    """The block, cut where the device's clock steps back or leaps."""
    clock = block.device_time_s
    if clock is None or len(block) < 2:
        return [block] if len(block) else []
    steps_s = clock[1:] - clock[:-1]
    if clock[-1] - clock[0] <= _LARGEST_CLOCK_LEAP_S and steps_s.min() >= 0:
        return [block]
    cuts = np.flatnonzero((steps_s < 0) | (steps_s > _LARGEST_CLOCK_LEAP_S)) + 1
    return [
        dataclasses.replace(
            block,
            values=block.values[rows],
            flags=block.flags[rows],
            lost_before=block.lost_before[rows],
            device_time_s=clock[rows],
        )
        for rows in map(slice, [0, *cuts], [*cuts, len(block)])
    ]
