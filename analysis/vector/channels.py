"""Whole recordings in memory, for the analyses that need all of one at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Floats
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.text import counted

LARGEST_READING = 1e30
"""Beyond this a value is a logger's mark for no reading, and its square would overflow."""
_LONGEST_BRIDGE = 3.5
"""In sample intervals. A longer gap is not interpolated over."""


@dataclass(frozen=True, eq=False)
class Channels:
    """Readings that share their time stamps."""

    time_s: Floats
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    """(n, channels); NaN where there is no reading."""
    notes: tuple[str, ...] = ()

    def only(self, names: Sequence[str]) -> "Channels":
        columns = [self.names.index(name) for name in names]
        units = tuple(self.units[column] for column in columns)
        return Channels(self.time_s, tuple(names), units, self.values[:, columns], self.notes)

    def within(self, start_s: float, end_s: float) -> "Channels":
        rows = slice(np.searchsorted(self.time_s, start_s), np.searchsorted(self.time_s, end_s, "right"))
        if rows.stop - rows.start < 2:
            cure = f"The recording runs from {self.time_s[0]:.12g} to {self.time_s[-1]:.12g} s."
            raise UndeterminedError(f"only {counted(int(rows.stop - rows.start), 'sample')} to work on", cure)
        return Channels(self.time_s[rows], self.names, self.units, self.values[rows], self.notes)


def on_common_time(recordings: Sequence[Channels], names: Sequence[str]) -> Floats:
    """The named channels at the first recording's times, interpolated; NaN in gaps and beyond the ends."""
    time_s, columns = recordings[0].time_s, {}
    for recording in recordings:
        for name, values in zip(recording.names, recording.values.T, strict=True):
            if name in names:
                same_times = np.array_equal(recording.time_s, time_s)
                columns[name] = values if same_times else _interpolated(time_s, recording.time_s, values)
    return np.column_stack([columns[name] for name in names])


def _interpolated(wanted_s: Floats, time_s: Floats, values: Floats) -> Floats:
    after = np.clip(np.searchsorted(time_s, wanted_s), 1, len(time_s) - 1)
    steps = np.diff(time_s)
    bridged = steps[after - 1] <= _LONGEST_BRIDGE * np.quantile(steps, 0.9)
    return np.where(bridged, np.interp(wanted_s, time_s, values, left=np.nan, right=np.nan), np.nan)
