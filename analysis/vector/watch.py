"""Monitoring live instruments, each on its own clock. The same calls always give the same events."""

import math
from collections.abc import Sequence

import numpy as np

from trunnion.analysis.vector.clock import ClockMap
from trunnion.analysis.vector.detection.residuals import ResidualSink
from trunnion.analysis.vector.head import Axis, Head
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.units import conversion
from trunnion.analysis.vector.vector_stream import VectorSink
from trunnion.readings.arrays import Bytes, Floats
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.samples import SampleBlock
from trunnion.readings.status import VectorStatus

_PATIENCE_PER_SILENCE = 2.0
_PATIENCE_PERIODS = 3.0
_LARGEST_CLOCK_LEAP_S = 2.0
_FIRST_WORD_S = 5.0


class _Feed:
    """One instrument's blocks, held until they can be given host times."""

    def __init__(self, name: str, axes: Sequence[Axis], delay_s: float) -> None:
        self.name = name
        self.axes = axes
        self._delay_s = delay_s
        self._clock: ClockMap | None = None
        self._held: list[tuple[Floats, SampleBlock]] = []
        self._layouts: dict[tuple[tuple[str, ...], tuple[str, ...]], tuple[list[int], Floats]] = {}
        self._reading = 0.0
        self.period_s = 0.0
        self.arrival_s = -math.inf
        self.retimed = False
        self.problems: list[tuple[str, str]] = []

    def breaks_clock(self, block: SampleBlock, arrival_s: float) -> bool:
        """Whether the device's clock has restarted or leapt, or a count of samples has missed some."""
        if self._clock is None:
            return False
        waited_s = arrival_s - self.arrival_s
        if block.device_time_s is None:
            expected_s = self.period_s * (len(block) + int(block.lost_before.sum()))
            return self._clock.timed or (self.period_s > 0 and waited_s > expected_s + 0.5)
        first, last = float(block.device_time_s[0]), float(block.device_time_s[-1])
        leap_s = last - self._reading - waited_s
        return not (self._clock.timed and first >= self._reading and leap_s < _LARGEST_CLOCK_LEAP_S)

    def hold(self, block: SampleBlock, arrival_s: float) -> None:
        if self._clock is None:
            self._clock = ClockMap(timed=block.device_time_s is not None)
        readings = block.device_time_s
        if readings is None:
            readings = self._reading + np.cumsum(block.lost_before + 1.0)
        self._reading, self.arrival_s = float(readings[-1]), arrival_s
        self._clock.observe(self._reading, arrival_s)
        self._held.append((readings, block))

    def take(self, *, force: bool) -> tuple[Floats, Floats, Bytes] | None:
        if not self._held or self._clock is None or not (force or self._clock.ready):
            return None
        time_s, jumped = self._clock.host_times(np.concatenate([readings for readings, _ in self._held]))
        self.retimed |= jumped
        if len(time_s) > 1:
            self.period_s = float(time_s[-1] - time_s[0]) / (len(time_s) - 1)
        values, flags = zip(*(self._columns(block) for _, block in self._held), strict=True)
        self._held.clear()
        return time_s - self._delay_s, np.concatenate(values), np.concatenate(flags)

    def restart(self) -> None:
        self.retimed |= self._clock is not None
        self._clock = None

    def _columns(self, block: SampleBlock) -> tuple[Floats, Bytes]:
        key = block.channels, block.units
        if key not in self._layouts:
            found = [self._locate(axis, block) for axis in self.axes]
            self._layouts[key] = [column for column, _ in found], np.array([factor for _, factor in found])
        columns, factors = self._layouts[key]
        return block.values[:, columns] * factors, block.flags[:, columns]

    def _locate(self, axis: Axis, block: SampleBlock) -> tuple[int, float]:
        if axis.column not in block.channels:
            self.problems.append((axis.name, f"no channel {axis.column!r} among {', '.join(block.channels)}"))
            return 0, math.nan
        column = block.channels.index(axis.column)
        unit = block.units[column]
        try:
            return column, conversion(unit, axis.unit) if unit and axis.unit else axis.column_factor
        except InputError as error:
            self.problems.append((axis.name, error.cause))
            return column, math.nan


class HeadWatch:
    """A head that names no instruments is taken to be the first instrument that feeds it."""

    def __init__(
        self,
        head: Head,
        baseline_s: tuple[float, float] | None = None,
        on_vectors: VectorSink | None = None,
        on_residuals: ResidualSink | None = None,
    ) -> None:
        streams = {name: [axis for axis in head.axes if axis.instrument == name] for name in head.instruments}
        self.monitor = HeadMonitor(head, baseline_s, on_vectors, on_residuals, streams)
        self._feeds = {name: _Feed(name, axes, head.source(name).delay_s) for name, axes in streams.items()}
        self._patience_s = _PATIENCE_PER_SILENCE * max(
            head.thresholds_of(name).silent_s for name in head.vectors
        )
        self._started_s: float | None = None
        self._unheard_told = False

    def feed(self, instrument: str, block: SampleBlock, arrival_s: float) -> None:
        """`arrival_s` is the host time by which the block's last sample had arrived."""
        if instrument not in self._feeds and "" in self._feeds:
            self._feeds[instrument] = self._feeds.pop("")
        feed = self._feeds.get(instrument)
        if feed is None or not len(block):
            return
        for part in _unbroken(block):
            if feed.breaks_clock(part, arrival_s):
                self.interrupt(instrument)
            feed.hold(part, arrival_s)

    def interrupt(self, instrument: str) -> None:
        """The link was lost or reopened: the device's clock starts afresh."""
        if feed := self._feeds.get(instrument):
            self._release(feed, force=True)
            feed.restart()

    def advance(self, now_s: float) -> list[Event]:
        """Judge what has come. An instrument that has been silent for a while is not waited for."""
        awaited = []
        for feed in self._feeds.values():
            heard = now_s - feed.arrival_s < self._patience_s + _PATIENCE_PERIODS * feed.period_s
            self._release(feed, force=not heard)
            if heard:
                awaited.append(feed.name)
        return self._problems(now_s) + self.monitor.advance(awaited, now_s - self._patience_s)

    def exclude(self, axis: str, now_s: float) -> list[Event]:
        return self.monitor.exclude(axis, now_s)

    def restore(self, axis: str, now_s: float) -> list[Event]:
        return self.monitor.restore(axis, now_s)

    def finish(self, now_s: float) -> list[Event]:
        for feed in self._feeds.values():
            self._release(feed, force=True)
        return self._problems(now_s) + self.monitor.finish()

    def status(self) -> tuple[VectorStatus, ...]:
        return self.monitor.status()

    def _release(self, feed: _Feed, *, force: bool) -> None:
        if samples := feed.take(force=force):
            self.monitor.buffer(feed.name, *samples)
            if feed.retimed:
                feed.retimed = False
                self.monitor.doubt_clock(feed.name)

    def _problems(self, now_s: float) -> list[Event]:
        events = []
        for name, feed in self._feeds.items():
            events += [
                Event(now_s, "unreadable", (axis,), why, name, alarm=True) for axis, why in feed.problems
            ]
            feed.problems.clear()
        self._started_s = now_s if self._started_s is None else self._started_s
        if not self._unheard_told and now_s - self._started_s >= _FIRST_WORD_S:
            self._unheard_told = True
            events += [
                Event(now_s, "invalid", (), "no samples have come", vector.roster.name, alarm=True)
                for vector in self.monitor.vectors
                if not vector.samples
            ]
        return events


def _unbroken(block: SampleBlock) -> list[SampleBlock]:
    """The block, cut where the device's clock steps back."""
    clock = block.device_time_s
    if clock is None or not (backward := clock[1:] < clock[:-1]).any():
        return [block]
    cuts = [0, *(np.flatnonzero(backward) + 1).tolist(), len(block)]
    return [
        SampleBlock(
            block.channels,
            block.units,
            block.values[rows],
            block.flags[rows],
            block.lost_before[rows],
            clock[rows],
        )
        for rows in map(slice, cuts, cuts[1:])
    ]
