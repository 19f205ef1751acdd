"""Bringing streams with their own rates and time stamps onto one set of sample times.

The times are those of the fastest stream, continued at its rate while it is silent. The others are
interpolated linearly, and never across a hole. One stream alone passes through untouched.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.frames import NOT_EXPECTED
from trunnion.analysis.vector.sampling import opening_count, sample_period_s
from trunnion.readings.arrays import Bools, Bytes, Floats

# Instruments start at different times, and pause while they are set up. Recordings also end raggedly.
_STARTING_S = 5.0
_RAGGED_S = 3.0
_HOLE_PERIODS = 3.5
_SAME_RATE = 1.05
_MOST_TICKS = 50_000

Aligned = tuple[Floats, Floats, Bytes]


@dataclass
class _Stream:
    columns: Sequence[int]
    time_s: Floats
    values: Floats
    flags: Bytes
    first_s: float = math.inf
    period_s: float | None = None
    ended: bool = False

    @property
    def last_s(self) -> float:
        return float(self.time_s[-1]) if len(self.time_s) else -math.inf


class Aligner:
    def __init__(self, columns: Sequence[Sequence[int]]) -> None:
        """Each stream fills some columns of the result."""
        self.columns = columns
        self._width = sum(map(len, columns))
        self._streams = [
            _Stream(own, np.empty(0), np.empty((0, len(own))), np.empty((0, len(own)), np.uint8))
            for own in columns
        ]
        self._pace: _Stream | None = None
        self._period_s = self._start_s = math.nan
        self._anchor_s = math.nan
        """The last real stamp given out, from which the ticks of a silence are counted."""
        self._ticks = 0

    def push(self, index: int, time_s: Floats, values: Floats, flags: Bytes) -> None:
        stream = self._streams[index]
        if len(time_s):
            stream.first_s = min(stream.first_s, float(time_s[0]))
            stream.time_s = np.concatenate([stream.time_s, time_s])
            stream.values = np.concatenate([stream.values, values])
            stream.flags = np.concatenate([stream.flags, flags])
            if stream.period_s is None and opening_count(stream.time_s) is not None:
                stream.period_s = sample_period_s(stream.time_s)

    def end(self, index: int) -> None:
        stream = self._streams[index]
        stream.ended = True
        if stream.period_s is None and len(stream.time_s):
            stream.period_s = sample_period_s(stream.time_s)

    def recorded(self) -> Iterator[Aligned]:
        """All that is settled in recordings, which can be waited for. A gap in all of them stays a gap."""
        if len(self._streams) == 1:
            stream = self._streams[0]
            yield stream.time_s, stream.values, stream.flags
            stream.time_s, stream.values, stream.flags = (
                stream.time_s[:0],
                stream.values[:0],
                stream.flags[:0],
            )
            return
        running = [stream for stream in self._streams if not stream.ended]
        if any(stream.period_s is None for stream in running):
            return
        last_s = [stream.last_s for stream in self._streams]
        # Whether a stream that has ended fell silent depends on how long the others go on.
        until_s = min(stream.last_s for stream in running) - _RAGGED_S if running else max(last_s)
        yield from self._through(until_s, math.inf if running else until_s - _RAGGED_S, skip_gaps=True)

    def live(self, awaited: Sequence[bool], latest_s: float) -> Iterator[Aligned]:
        """As far as the `awaited` streams have come, or to `latest_s` if there are none."""
        streams = [stream for stream, wait in zip(self._streams, awaited, strict=True) if wait]
        if self._pace is None and any(stream.period_s is None for stream in streams):
            return
        until_s = min((stream.last_s for stream in streams if len(stream.time_s)), default=latest_s)
        yield from self._through(until_s, math.inf, skip_gaps=False)

    def _through(self, until_s: float, closing_s: float, *, skip_gaps: bool) -> Iterator[Aligned]:
        pace = self._pace or self._choose_pace()
        while pace is not None and len(time_s := self._next_times(pace, until_s, skip_gaps)):
            values = np.empty((len(time_s), self._width))
            flags = np.empty(values.shape, np.uint8)
            for stream in self._streams:
                values[:, stream.columns], flags[:, stream.columns] = self._sample(stream, time_s, closing_s)
                keep = max(0, int(stream.time_s.searchsorted(time_s[-1], "right")) - 1)
                if stream.period_s is not None:
                    stream.time_s, stream.values = stream.time_s[keep:], stream.values[keep:]
                    stream.flags = stream.flags[keep:]
            if skip_gaps and (empty := np.isnan(values).all(axis=1)).any():
                time_s, values, flags = time_s[~empty], values[~empty], flags[~empty]
            yield time_s, values, flags

    def _choose_pace(self) -> _Stream | None:
        periods = [(stream.period_s, stream) for stream in self._streams if stream.period_s is not None]
        if periods:
            shortest_s = min(period_s for period_s, _ in periods)
            self._period_s, self._pace = next(pair for pair in periods if pair[0] < _SAME_RATE * shortest_s)
            self._start_s = min(stream.first_s for stream in self._streams)
            early = math.floor((self._pace.first_s - self._start_s) / self._period_s + 1e-6)
            self._anchor_s = self._pace.first_s - (early + 1) * self._period_s
        return self._pace

    def _next_times(self, pace: _Stream, until_s: float, skip_gaps: bool) -> Floats:
        """The pace's own stamps as far as its next hole, or else ticks that fill the hole."""
        period_s = self._period_s
        done_s = self._anchor_s + self._ticks * period_s
        stamps = pace.time_s[
            np.searchsorted(pace.time_s, done_s + period_s / 4 * (self._ticks > 0), "right") :
        ]
        if len(stamps) and stamps[0] - done_s < 1.75 * period_s:
            stamps = stamps[: np.searchsorted(stamps, until_s, "right")][:_MOST_TICKS]
            holes = np.flatnonzero(np.diff(stamps) >= 1.75 * period_s)
            stamps = stamps[: holes[0] + 1] if len(holes) else stamps
            if len(stamps):
                self._anchor_s, self._ticks = float(stamps[-1]), 0
            return stamps
        if skip_gaps:
            resumes_s = min(self._resumption_s(stream, done_s) for stream in self._streams)
            if resumes_s > until_s:
                return np.empty(0)
            self._ticks = max(self._ticks, math.floor((resumes_s - self._anchor_s) / period_s) - 2)
        end_s = min(until_s, stamps[0] - 0.75 * period_s) if len(stamps) else until_s
        last = min(math.floor((end_s - self._anchor_s) / period_s), self._ticks + _MOST_TICKS)
        ticks = np.arange(self._ticks + 1, last + 1)
        self._ticks += len(ticks)
        return self._anchor_s + ticks * period_s

    @staticmethod
    def _resumption_s(stream: _Stream, after_s: float) -> float:
        index = int(np.searchsorted(stream.time_s, after_s, "right"))
        if index == len(stream.time_s):
            return math.inf
        before_s = stream.time_s[index - 1] if index else -math.inf
        running = stream.time_s[index] - before_s <= _HOLE_PERIODS * (stream.period_s or 0)
        return after_s if running else float(stream.time_s[index])

    def _sample(self, stream: _Stream, time_s: Floats, closing_s: float) -> tuple[Floats, Bytes]:
        values, flags, missing = _interpolate(stream, time_s)
        if missing.any():
            excused = (time_s < self._start_s + _STARTING_S) | (time_s > stream.last_s) & (
                stream.last_s >= closing_s
            )
            values[missing] = np.nan
            flags[missing] = NOT_EXPECTED * excused[missing, None]
        return values, flags


def _interpolate(stream: _Stream, time_s: Floats) -> tuple[Floats, Bytes, Bools]:
    """Values, flags, and the times at which the stream has nothing."""
    stamps = stream.time_s
    if not len(stamps):
        shape = len(time_s), len(stream.columns)
        return np.empty(shape), np.empty(shape, np.uint8), np.ones(len(time_s), bool)
    right = np.minimum(stamps.searchsorted(time_s), len(stamps) - 1)
    right_s = stamps[right]
    left = np.maximum(right - (right_s != time_s), 0)
    left_s = stamps[left]
    span_s = right_s - left_s
    missing = (
        (time_s < left_s) | (time_s > right_s) | (span_s > _HOLE_PERIODS * (stream.period_s or math.inf))
    )
    values, flags = stream.values.take(left, axis=0), stream.flags.take(left, axis=0)
    if span_s.any():
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            share = np.where(span_s > 0, (time_s - left_s) / span_s, 0.0)
            values += (stream.values.take(right, axis=0) - values) * share[:, None]
        flags |= stream.flags.take(right, axis=0)
    return values, flags, missing
