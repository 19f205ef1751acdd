"""The sampling period, judged from a stream's opening so that it is the same for any block size."""

import numpy as np

from trunnion.readings.arrays import Floats

_OPENING_S = 0.5
_LEAST_OPENING = 8
_MOST_OPENING = 20_000
_SHORTEST_PERIOD_S = 1e-6


def opening_count(time_s: Floats) -> int | None:
    """How many samples the opening has, or None while it is incomplete."""
    if len(time_s) <= _LEAST_OPENING:
        return None
    # Starting from a later sample keeps a stray first stamp from ending the opening at once.
    count = min(_MOST_OPENING, int(np.searchsorted(time_s, time_s[_LEAST_OPENING // 2] + _OPENING_S)))
    return max(count, _LEAST_OPENING) if count < len(time_s) else None


def sample_period_s(time_s: Floats) -> float:
    """The mean interval, gaps apart. Rounded stamps, or bursts, would mislead a median."""
    intervals = np.diff(time_s[: opening_count(time_s)])
    moving = intervals[intervals > 0]
    if not len(moving):
        return 1.0
    return max(
        _SHORTEST_PERIOD_S, float(intervals[intervals <= 10 * np.sort(moving)[3 * len(moving) // 4]].mean())
    )
