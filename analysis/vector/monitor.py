"""Monitoring a whole head on streams that share a time axis, whether recorded or live."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trunnion.analysis.vector.alignment import Aligned, Aligner
from trunnion.analysis.vector.detection.residuals import ResidualSink
from trunnion.analysis.vector.head import Axis, Head
from trunnion.analysis.vector.vector_monitor import VectorMonitor
from trunnion.analysis.vector.vector_stream import VectorSink
from trunnion.readings.arrays import Bytes, Floats, Ints
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.status import VectorStatus

# Longer blocks leave the processor's cache and are slower.
_MOST_VALUES_AT_ONCE = 1 << 17


@dataclass
class _Lane:
    """One vector, and for each stream that feeds it, which of the stream's columns do."""

    monitor: VectorMonitor
    aligner: Aligner
    columns: Mapping[str, Ints]


class HeadMonitor:
    """Push blocks of any size, then call `finish`. The events are the same however the samples are cut.

    `streams` names the axes that arrive together, in the order of their columns. By default one stream,
    named "", holds all the head's axes.
    """

    def __init__(
        self,
        head: Head,
        baseline_s: tuple[float, float] | None = None,
        on_vectors: VectorSink | None = None,
        on_residuals: ResidualSink | None = None,
        streams: Mapping[str, Sequence[Axis]] | None = None,
    ) -> None:
        self.head = head
        self.baseline_s = baseline_s
        self._streams = streams or {"": head.axes}
        self._last_s = dict.fromkeys(self._streams, -np.inf)
        self._lanes = []
        for name, axes in head.vectors.items():
            monitor = VectorMonitor(
                name, axes, head.thresholds_of(name), baseline_s, on_vectors, on_residuals
            )
            shares = {stream: [axis for axis in own if axis in axes] for stream, own in self._streams.items()}
            shares = {stream: share for stream, share in shares.items() if share}
            aligner = Aligner([[axes.index(axis) for axis in share] for share in shares.values()])
            columns = {
                stream: np.array([self._streams[stream].index(axis) for axis in share])
                for stream, share in shares.items()
            }
            self._lanes.append(_Lane(monitor, aligner, columns))

    @property
    def vectors(self) -> list[VectorMonitor]:
        return [lane.monitor for lane in self._lanes]

    def push(
        self, time_s: ArrayLike, readings: ArrayLike, flags: Bytes | None = None, stream: str = ""
    ) -> list[Event]:
        """Recorded samples: rising times (n,), and readings (n, k) in the axes' unit with NaN for none."""
        times, values = np.asarray(time_s, np.float64), np.asarray(readings, np.float64)
        width = len(self._streams[stream])
        if times.ndim != 1 or values.shape != (len(times), width):
            cause = f"readings of shape {values.shape} do not go with times of shape {times.shape}"
            raise InputError(cause, f"Give a row for each time, and a column for each of the {width} axes.")
        if not np.isfinite(times).all() or (np.diff(times, prepend=self._last_s[stream]) < 0).any():
            raise InputError("the times are not finite and rising", "Sort the samples by time.")
        self._last_s[stream] = times.max(initial=self._last_s[stream])
        flags = np.zeros(values.shape, np.uint8) if flags is None else flags
        size = _MOST_VALUES_AT_ONCE // width
        for start in range(0, len(times), size):
            rows = slice(start, start + size)
            self.buffer(stream, times[rows], values[rows], flags[rows])
            for lane in self._lanes:
                _run(lane, lane.aligner.recorded())
        return self._events()

    def end(self, stream: str) -> None:
        """The stream has no more samples, and is not to be waited for."""
        for lane in self._lanes:
            if stream in lane.columns:
                lane.aligner.end(list(lane.columns).index(stream))

    def finish(self) -> list[Event]:
        for stream in self._streams:
            self.end(stream)
        for lane in self._lanes:
            _run(lane, lane.aligner.recorded())
            lane.monitor.finish()
        return self._events()

    def start_afresh(self, time_s: float) -> None:
        """After `finish`, take a later recording of the head, whose sensors may have been off meanwhile."""
        for lane in self._lanes:
            lane.aligner = Aligner(lane.aligner.columns)
            lane.monitor.start_afresh(time_s)

    def buffer(self, stream: str, time_s: Floats, readings: Floats, flags: Bytes) -> None:
        """Live samples, which wait for `advance`."""
        for lane in self._lanes:
            if (columns := lane.columns.get(stream)) is not None:
                own = readings.take(columns, axis=1), flags.take(columns, axis=1)
                lane.aligner.push(list(lane.columns).index(stream), time_s, *own)

    def advance(self, awaited: Collection[str], latest_s: float) -> list[Event]:
        """Work as far as the `awaited` streams have come, or to `latest_s` for a vector that has none."""
        for lane in self._lanes:
            _run(lane, lane.aligner.live([stream in awaited for stream in lane.columns], latest_s))
        return self._events()

    def doubt_clock(self, stream: str) -> None:
        """The stream's time stamps have jumped, so that the delays learnt no longer hold."""
        for lane in self._lanes:
            if stream in lane.columns and len(lane.columns) > 1 and lane.monitor.stages:
                lane.monitor.stages.detector.doubt_clocks()

    def exclude(self, axis: str, time_s: float) -> list[Event]:
        """Leave an axis out until `restore`, however healthy it is."""
        monitor, index = self._find(axis)
        monitor.exclude(index, time_s)
        return self._events()

    def restore(self, axis: str, time_s: float) -> list[Event]:
        """Take an axis back at once. It is excluded again if it is still faulty."""
        monitor, index = self._find(axis)
        monitor.restore(index, time_s)
        return self._events()

    def status(self) -> tuple[VectorStatus, ...]:
        return tuple(monitor.status() for monitor in self.vectors)

    def _find(self, name: str) -> tuple[VectorMonitor, int]:
        for monitor in self.vectors:
            for index, axis in enumerate(monitor.roster.axes):
                if axis.name == name:
                    return monitor, index
        names = ", ".join(axis.name for axis in self.head.axes)
        raise InputError(f"the head has no axis {name!r}", f"Its axes are: {names}.")

    def _events(self) -> list[Event]:
        events = [event for monitor in self.vectors for event in monitor.roster.take_events()]
        return sorted(events, key=lambda event: event.time)


def _run(lane: _Lane, blocks: Iterable[Aligned]) -> None:
    for block in blocks:
        lane.monitor.push(*block)
