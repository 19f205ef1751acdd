"""Mapping an instrument's clock to the host's.

Transport only ever delays a sample, so the true mapping is a line under the points (device time, arrival).
The best such line is the edge of their lower convex hull at the middle of their span: S. B. Moon, P. Skelly
and D. Towsley, Estimation and removal of clock skew from network delay measurements, INFOCOM 1999.
"""

import numpy as np

from trunnion.readings.arrays import Floats

_WARM_UP_S = 0.5
_MEMORY_S = 120.0
_LEAST_SPAN_FOR_RATE_S = 3.0
_LEAST_DRIFT_S = 0.002
_MOST_SLEW = 0.005
_JUMP_S = 0.02
_DOUBTFUL_LATENESS_S = 0.05
_LASTING_LATENESS_S = 1.0


class ClockMap:
    """For one unbroken run of a device's clock, or of its sample count if it has no clock (`timed` False)."""

    def __init__(self, *, timed: bool) -> None:
        self.timed = timed
        self._hull: list[tuple[float, float]] = []
        self._first: tuple[float, float] | None = None
        self._mapped: tuple[float, float] | None = None
        self._rate = 1.0
        self._on_line: tuple[float, float] | None = None
        self._late: list[tuple[float, float]] = []
        """Arrival and lateness of the latest blocks, if all were well behind the mapping."""

    def observe(self, reading: float, arrival_s: float) -> None:
        """The sample at which the device's clock showed `reading` had arrived by `arrival_s`."""
        hull = self._hull
        if hull and reading <= hull[-1][0]:
            return
        self._follow_lateness(reading, arrival_s)
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], (reading, arrival_s)):
            hull.pop()
        hull.append((reading, arrival_s))
        self._first = self._first or hull[0]
        while len(hull) > 2 and hull[1][1] < arrival_s - _MEMORY_S:
            del hull[0]

    @property
    def ready(self) -> bool:
        """False while warming up, and while late blocks may mean a backlog or a clock that lost time."""
        if self._first is None or (self._late and self._late[-1][1] > _DOUBTFUL_LATENESS_S):
            return False
        return self._mapped is not None or self._hull[-1][1] - self._first[1] >= _WARM_UP_S

    def host_times(self, readings: Floats) -> tuple[Floats, bool]:
        """The next samples' host times, and whether the mapping had to jump. A small correction is slewed."""
        rate, (anchor, anchor_s) = self._line()
        self._rate, self._on_line = rate, (anchor, anchor_s)
        end = float(readings[-1])
        target_s = anchor_s + rate * (end - anchor)
        jumped = False
        if self._mapped is not None and end > self._mapped[0]:
            start, start_s = self._mapped
            elapsed_s = rate * (end - start)
            error_s = target_s - start_s - elapsed_s
            jumped = abs(error_s) > _JUMP_S
            if not jumped:
                slew_s = min(max(error_s, -_MOST_SLEW * elapsed_s), _MOST_SLEW * elapsed_s)
                target_s, rate = start_s + elapsed_s + slew_s, (elapsed_s + slew_s) / (end - start)
        self._mapped = end, target_s
        return np.asarray(target_s + rate * (readings - end)), jumped

    def _follow_lateness(self, reading: float, arrival_s: float) -> None:
        """A backlog clears. Lasting lateness means that the clock paused, or samples went uncounted."""
        if self._on_line is None or arrival_s - self._hull[0][1] < _LEAST_SPAN_FOR_RATE_S + _WARM_UP_S:
            return
        lateness_s = arrival_s - self._on_line[1] - self._rate * (reading - self._on_line[0])
        # The wait before a backlog does not count as lateness that has lasted.
        if lateness_s <= _JUMP_S or (self._late and arrival_s - self._late[-1][0] > _LASTING_LATENESS_S / 2):
            self._late.clear()
        if lateness_s <= _JUMP_S:
            return
        self._late.append((arrival_s, lateness_s))
        if arrival_s - self._late[0][0] >= _LASTING_LATENESS_S:
            lost_s = min(lateness_s for _, lateness_s in self._late)
            self._hull[:] = [
                (shown, came_s + lost_s) for shown, came_s in self._hull if came_s < self._late[0][0]
            ]
            self._on_line = None
            self._late.clear()

    def _line(self) -> tuple[float, tuple[float, float]]:
        hull = self._hull
        rate = 1.0 if self.timed else 0.0
        if len(hull) > 1:
            span_s = min(hull[-1][1] - hull[0][1], _MEMORY_S)
            middle_s = hull[-1][1] - span_s / 2
            edge = next(index for index in range(1, len(hull)) if hull[index][1] >= middle_s)
            fitted = _slope(hull[edge - 1], hull[edge])
            # Over a short span, the scatter of the arrivals would pass for a difference in rate.
            drifts = span_s >= _LEAST_SPAN_FOR_RATE_S and abs(fitted - 1) * span_s > _LEAST_DRIFT_S
            if fitted > 0 and (drifts or not self.timed):
                rate = fitted
        return rate, min(hull, key=lambda point: point[1] - rate * point[0])


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])
