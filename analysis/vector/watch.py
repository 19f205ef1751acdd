"""Monitoring live instruments, each on its own clock. The same calls always give the same events."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from trunnion.analysis.vector.block_timer import BlockTimer
from trunnion.analysis.vector.detection.residuals import ResidualSink
from trunnion.analysis.vector.head import Axis, Head
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.units import conversion
from trunnion.analysis.vector.vector_stream import VectorSink
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.samples import SampleBlock
from trunnion.readings.status import VectorStatus

_PATIENCE_PER_SILENCE = 2.0
_PATIENCE_PERIODS = 3.0
# When all fall silent together the host has usually stalled, and their samples are still to come.
_STALL_S = 1.5
_FIRST_WORD_S = 5.0
# Most of the cost is per call, not per sample, so a busy host does better to judge in fewer, larger steps.
_HEAVY_VALUES_A_SECOND = 20_000
_HEAVY_INTERVAL_S = 0.45

Layout = tuple[tuple[str, ...], tuple[str, ...]]


class _Feed:
    """One instrument, and where its blocks hold the head's axes."""

    def __init__(self, name: str, axes: Sequence[Axis], delay_s: float) -> None:
        self.name = name
        self.axes = axes
        self.delay_s = delay_s
        self.timer = BlockTimer()
        self.jumps_told = 0
        self.last_s = -math.inf
        self.fresh = False
        self.missed_turns = 0
        """For how many advances only other instruments have had samples."""
        self.problems: list[tuple[str, str]] = []
        self._layouts: dict[Layout, tuple[list[int], Floats]] = {}

    def columns(self, layout: Layout) -> tuple[list[int], Floats]:
        """Each axis's column, and the factor to its unit, which is NaN if it cannot be read."""
        if layout not in self._layouts:
            found = [self._locate(axis, *layout) for axis in self.axes]
            self._layouts[layout] = [column for column, _ in found], np.array([factor for _, factor in found])
        return self._layouts[layout]

    def _locate(self, axis: Axis, channels: tuple[str, ...], units: tuple[str, ...]) -> tuple[int, float]:
        if axis.column not in channels:
            self.problems.append((axis.name, f"no channel {axis.column!r} among {', '.join(channels)}"))
            return 0, math.nan
        column = channels.index(axis.column)
        if not (units[column] and axis.unit):
            return column, axis.column_factor
        try:
            return column, conversion(units[column], axis.unit)
        except InputError as error:
            self.problems.append((axis.name, error.cause))
            return column, math.nan


class HeadWatch:
    """A head that names no instruments is taken to be the first instrument that feeds it.

    Feeding it again after `finish` begins a new session, which learns afresh.
    """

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
        self._judged_s = -math.inf
        self._unheard_told = self._finished = False

    def feed(self, instrument: str, block: SampleBlock, arrival_s: float) -> None:
        """`arrival_s` is the host time by which the block's last sample had arrived."""
        if instrument not in self._feeds and "" in self._feeds:
            self._feeds[instrument] = self._feeds.pop("")
        if (feed := self._feeds.get(instrument)) and len(block):
            self._resume(arrival_s)
            feed.timer.add(block, arrival_s)
            feed.fresh = True

    def interrupt(self, instrument: str) -> None:
        """The link was lost or reopened: the device's clock starts afresh."""
        if feed := self._feeds.get(instrument):
            feed.timer.interrupt()

    def advance(self, now_s: float) -> list[Event]:
        """Judge what has come. An instrument that has been silent for a while is not waited for."""
        self._resume(now_s)
        load = sum(len(feed.axes) / (feed.timer.period_s or math.inf) for feed in self._feeds.values())
        if load > _HEAVY_VALUES_A_SECOND and now_s - self._judged_s < _HEAVY_INTERVAL_S:
            return []
        self._judged_s = now_s
        anyone_fresh = any(feed.fresh for feed in self._feeds.values())
        awaited = []
        for feed in self._feeds.values():
            feed.missed_turns = 0 if feed.fresh else feed.missed_turns + anyone_fresh
            feed.fresh = False
            patience_s = self._patience_s + _PATIENCE_PERIODS * feed.timer.period_s
            heard = now_s - feed.timer.arrival_s < patience_s + _STALL_S * (feed.missed_turns < 2)
            self._release(feed, force=not heard)
            if heard:
                awaited.append(feed.name)
        return self._problems(now_s) + self.monitor.advance(awaited, now_s - self._patience_s)

    def exclude(self, axis: str, now_s: float) -> list[Event]:
        self._resume(now_s)
        return self.monitor.exclude(axis, now_s)

    def restore(self, axis: str, now_s: float) -> list[Event]:
        self._resume(now_s)
        return self.monitor.restore(axis, now_s)

    def finish(self, now_s: float) -> list[Event]:
        if self._finished:
            return []
        self._finished = True
        for feed in self._feeds.values():
            feed.timer.interrupt()
            self._release(feed, force=True)
        return self._problems(now_s) + self.monitor.finish()

    def status(self) -> tuple[VectorStatus, ...]:
        return self.monitor.status()

    def _resume(self, now_s: float) -> None:
        if self._finished:
            self._finished = False
            self.monitor.start_afresh(now_s)

    def _release(self, feed: _Feed, *, force: bool) -> None:
        timed = feed.timer.take(force=force)
        for layout, group in groupby(timed, key=lambda pair: (pair[1].channels, pair[1].units)):
            columns, factors = feed.columns(layout)
            parts = zip(*((time_s, block.values, block.flags) for time_s, block in group), strict=True)
            time_s, values, flags = map(np.concatenate, parts)
            # The times can be corrected backwards. The samples that would then overlap are passed over.
            if feed.timer.jumps > feed.jumps_told or time_s[0] <= feed.last_s:
                rising = time_s > np.maximum.accumulate(np.concatenate([[feed.last_s], time_s[:-1]]))
                time_s, values, flags = time_s[rising], values[rising], flags[rising]
            feed.last_s = time_s.max(initial=feed.last_s)
            readings = values.take(columns, axis=1) * factors
            self.monitor.buffer(feed.name, time_s - feed.delay_s, readings, flags.take(columns, axis=1))
        if timed and feed.timer.jumps > feed.jumps_told:
            feed.jumps_told = feed.timer.jumps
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
