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
_NOTABLE_SLEW_S = 0.002
_SLEW_MEMORY_S = 30.0
_JUMP_S = 0.02
# A count slips by a few samples whenever some are lost unnoticed. A clock slips only if the device stops.
_COUNT_SLIP_S, _CLOCK_SLIP_S = 0.02, 0.2
_LASTING_SLIP_S = 1.0
_LATENESS_KEPT = 0.95

Point = tuple[float, float]
"""A reading of the device's clock, and a host time."""


class ClockMap:
    """For one unbroken run of a device's clock, or of its sample count if it has no clock (`timed` False)."""

    def __init__(self, *, timed: bool) -> None:
        self.timed = timed
        self._hull: list[Point] = []
        self._mapped: Point | None = None
        self._rate = 1.0
        self._on_line: Point | None = None
        self._usual_lateness_s = 0.0
        self._late: list[tuple[float, float]] = []
        """Arrival and lateness of the latest blocks, if all were well behind the line."""
        self._slewed_s = 0.0

    def observe(self, reading: float, arrival_s: float) -> None:
        """The sample at which the device's clock showed `reading` had arrived by `arrival_s`."""
        hull = self._hull
        if hull and reading <= hull[-1][0]:
            return
        self._follow_slip(reading, arrival_s)
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], (reading, arrival_s)):
            hull.pop()
        hull.append((reading, arrival_s))
        while len(hull) > 2 and hull[1][1] < arrival_s - _MEMORY_S:
            del hull[0]

    @property
    def ready(self) -> bool:
        """False while warming up, and while late blocks may mean a backlog or a clock that has slipped."""
        if not self._hull or self._late:
            return False
        return self._mapped is not None or self._hull[-1][1] - self._hull[0][1] >= _WARM_UP_S

    def host_times(self, readings: Floats) -> tuple[Floats, bool]:
        """The next samples' host times, and whether the mapping has moved enough to matter.

        A small correction is slewed, so that the times keep rising.
        """
        rate, (anchor, anchor_s) = self._rate, self._on_line = self._line()
        end = float(readings[-1])
        end_s = anchor_s + rate * (end - anchor)
        if self._mapped is not None and end > self._mapped[0]:
            start, start_s = self._mapped
            elapsed_s = rate * (end - start)
            correction_s = end_s - start_s - elapsed_s
            if abs(correction_s) <= _JUMP_S:
                correction_s = min(max(correction_s, -_MOST_SLEW * elapsed_s), _MOST_SLEW * elapsed_s)
                end_s, rate = start_s + elapsed_s + correction_s, (elapsed_s + correction_s) / (end - start)
            self._slewed_s = self._slewed_s * max(0.0, 1 - elapsed_s / _SLEW_MEMORY_S) + correction_s
        self._mapped = end, end_s
        moved = abs(self._slewed_s) > _NOTABLE_SLEW_S
        self._slewed_s *= not moved
        return np.asarray(end_s + rate * (readings - end)), moved

    def _follow_slip(self, reading: float, arrival_s: float) -> None:
        """A backlog clears. Lasting lateness means that the clock paused, or samples went uncounted."""
        if self._on_line is None:
            return
        lateness_s = arrival_s - self._on_line[1] - self._rate * (reading - self._on_line[0])
        slip_s = (_CLOCK_SLIP_S if self.timed else _COUNT_SLIP_S) + 2 * self._usual_lateness_s
        if lateness_s <= slip_s or arrival_s - self._hull[0][1] < _LEAST_SPAN_FOR_RATE_S:
            self._usual_lateness_s += (1 - _LATENESS_KEPT) * (
                min(lateness_s, slip_s) - self._usual_lateness_s
            )
            self._late.clear()
            return
        # The wait before a backlog does not count as lateness that has lasted.
        if (
            self._late
            and arrival_s - self._late[-1][0] > _LASTING_SLIP_S / 2
            and lateness_s > self._late[-1][1] + slip_s
        ):
            self._late.clear()
        self._late.append((arrival_s, lateness_s))
        if arrival_s - self._late[0][0] >= _LASTING_SLIP_S:
            lost_s = min(lateness_s for _, lateness_s in self._late)
            kept = [point for point in self._hull if point[1] < self._late[0][0]]
            self._hull[:] = [(shown, came_s + lost_s) for shown, came_s in kept]
            self._on_line = None
            self._late.clear()

    def _line(self) -> tuple[float, Point]:
        hull = self._hull
        rate = 1.0 if self.timed else 0.0
        if len(hull) > 1:
            span_s = min(hull[-1][1] - hull[0][1], _MEMORY_S)
            middle_s = hull[-1][1] - span_s / 2
            edge = next(index for index in range(1, len(hull)) if hull[index][1] >= middle_s)
            fitted = _slope(hull[edge - 1], hull[edge])
            # Over a short span, the scatter of the arrivals would pass for a difference in rate.
            scatter_s = max(_LEAST_DRIFT_S, self._usual_lateness_s / 2)
            drifts = span_s >= _LEAST_SPAN_FOR_RATE_S and abs(fitted - 1) * span_s > scatter_s
            if fitted > 0 and (drifts or not self.timed):
                rate = fitted
        return rate, min(hull, key=lambda point: point[1] - rate * point[0])


def _slope(a: Point, b: Point) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])
