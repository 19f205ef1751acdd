"""What a file of raw bytes from an IMU was found to hold."""

from dataclasses import dataclass, field

import numpy as np

from trunnion.readings.arrays import Floats
from trunnion.readings.samples import SampleBlock

MOST_NOTICES = 50


@dataclass(frozen=True)
class ChannelSummary:
    name: str
    unit: str
    values: int
    flagged: int
    mean: float
    sd: float
    least: float
    greatest: float


class _Moments:
    """Running statistics by column, merged block by block (Chan, Golub and LeVeque 1979)."""

    def __init__(self, width: int) -> None:
        self.count, self.flagged, self.mean, self.squares = np.zeros((4, width))
        self.least, self.greatest = np.full((2, width), np.nan)

    def add(self, block: SampleBlock) -> None:
        values = block.values
        count = np.count_nonzero(~np.isnan(values), axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = np.nansum(values, axis=0) / np.maximum(count, 1)
            shift, share = mean - self.mean, count / np.maximum(self.count + count, 1)
            self.squares += np.nansum((values - mean) ** 2, axis=0) + shift**2 * self.count * share
            self.mean += shift * share
        self.count += count
        self.flagged += np.count_nonzero(block.flags, axis=0)
        self.least = np.fmin(self.least, np.fmin.reduce(values))
        self.greatest = np.fmax(self.greatest, np.fmax.reduce(values))

    def columns(self) -> Floats:
        mean = np.where(self.count > 0, self.mean, np.nan)
        sd = np.sqrt(self.squares / np.where(self.count > 1, self.count - 1, np.nan))
        return np.column_stack((self.count, self.flagged, mean, sd, self.least, self.greatest))


@dataclass
class CaptureSummary:
    protocol: str
    size_bytes: int = 0
    frames: int = 0
    samples: int = 0
    lost: int = 0
    rejected_bytes: int = 0
    duration_s: float | None = None
    """By the device's clock, over all the stretches between restarts."""
    facts: dict[str, str] = field(default_factory=dict)
    notices: dict[str, int] = field(default_factory=dict)
    """How often each was given."""
    problem: str = ""
    """Why there are no samples to be had, with the cure."""
    _moments: dict[tuple[tuple[str, str], ...], _Moments] = field(default_factory=dict)
    _last_time_s: float = np.inf

    def add(self, block: SampleBlock) -> None:
        layout = tuple(zip(block.channels, block.units, strict=True))
        self._moments.setdefault(layout, _Moments(len(layout))).add(block)
        if (times_s := block.device_time_s) is not None:
            since_last_s = max(times_s[0] - self._last_time_s, 0)
            self.duration_s = float((self.duration_s or 0) + since_last_s + times_s[-1] - times_s[0])
            self._last_time_s = times_s[-1]

    def note(self, text: str) -> None:
        if text in self.notices or len(self.notices) < MOST_NOTICES:
            self.notices[text] = self.notices.get(text, 0) + 1

    @property
    def channels(self) -> list[ChannelSummary]:
        return [
            ChannelSummary(name, unit, int(count), int(flagged), *figures)
            for layout, moments in self._moments.items()
            for (name, unit), (count, flagged, *figures) in zip(
                layout, moments.columns().tolist(), strict=True
            )
        ]
