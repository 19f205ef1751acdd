"""Turning what frames carry into blocks of samples with their times and losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from trunnion.drivers.base import Counts, Notice, Output
from trunnion.drivers.continuity import Cadence, Clock, Counter
from trunnion.readings.arrays import Bools, Bytes, Floats, Ints
from trunnion.readings.samples import SampleBlock

RESTARTED = Notice("reset", "The instrument has restarted.", alarm=True)
MOST_LOST = 2**31
"""Keeps an absurd time stamp from overflowing the count."""


@dataclass(frozen=True)
class Channels:
    names: tuple[str, ...]
    units: tuple[str, ...]

    def __add__(self, other: "Channels") -> "Channels":
        return Channels(self.names + other.names, self.units + other.units)


@dataclass(eq=False)
class Readout:
    """What n data frames carry. NaN stands for whatever a frame lacks."""

    values: Floats
    flags: Bytes
    ticks: Floats
    skipped: Floats
    """Frames known to be missing before each; NaN leaves that to the clock."""
    counter: Floats
    is_sample: Bools
    restarts: Bools

    @classmethod
    def blank(cls, frames: int, channels: int) -> "Readout":
        values, stamps, no = np.empty((frames, channels)), np.empty((3, frames)), np.zeros(frames, bool)
        values.fill(np.nan)
        stamps.fill(np.nan)
        return cls(values, np.zeros((frames, channels), np.uint8), stamps[0], stamps[1], stamps[2], ~no, no)

    @classmethod
    def joined(cls, parts: Sequence["Readout"]) -> "Readout":
        return cls(
            *(np.concatenate(same) for same in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def __getitem__(self, rows: Ints | Bools | slice) -> "Readout":
        return Readout(*(array[rows] for array in vars(self).values()))


@dataclass
class Series:
    """One instrument's samples, in order."""

    counts: Counts
    clock: Clock
    counter: Counter | None = None
    cadence: Cadence = field(default_factory=Cadence)
    _skipped_since_sample: float = 0.0
    _gap_excused: bool = False

    def excuse_gap(self) -> None:
        """What is missing before the next frame made way for an answer that we asked for: it is no loss."""
        self._gap_excused = True

    def interrupt(self) -> None:
        """The stream was stopped on purpose: the gap is no loss, and the clock may start again."""
        self.clock.last = np.nan
        self.cadence.forget()
        if self.counter is not None:
            self.counter.last = np.nan

    def extend(self, readout: Readout, channels: Channels) -> list[Output]:
        """One block; more only where the device restarts, or its time stamps come or go."""
        if self.counter is not None and (counted := ~np.isnan(readout.counter)).any():
            readout.skipped[counted] = self.counter.skipped(readout.counter[counted])
        if self._gap_excused:
            readout.skipped[:1], self._gap_excused = 0, False
        if self._skipped_since_sample or np.count_nonzero(~readout.is_sample):
            readout = self._samples_only(readout)
        if not len(readout.ticks):
            return []
        readout.values[np.isinf(readout.values)] = np.nan
        untimed = np.isnan(readout.ticks)
        if np.count_nonzero(untimed) in (0, len(untimed)):
            return self._blocks(readout, channels)
        (changes,) = (untimed[1:] != untimed[:-1]).nonzero()
        edges = [0, *(changes + 1), len(untimed)]
        return [output for a, b in pairwise(edges) for output in self._blocks(readout[a:b], channels)]

    def _samples_only(self, readout: Readout) -> Readout:
        """Leave out the other frames, and hand the losses before them on to the next sample."""
        totals = np.nancumsum(readout.skipped) + self._skipped_since_sample
        samples = readout[readout.is_sample]
        at_samples = np.concatenate(([0], totals[readout.is_sample]))
        self._skipped_since_sample = totals[-1] - at_samples[-1]
        samples.skipped = np.where(np.isnan(samples.skipped), np.nan, np.diff(at_samples))
        return samples

    def _blocks(self, readout: Readout, channels: Channels) -> list[Output]:
        times_s = None
        if math.isnan(readout.ticks[0]):
            self.clock.last = np.nan
            missed = np.fmax(readout.skipped, 0)
        else:
            times_s, steps = self.clock.follow(readout.ticks, readout.restarts)
            missed = np.where(np.isnan(readout.skipped), self.cadence.missed(steps), readout.skipped)
        lost = np.minimum(missed, MOST_LOST).astype(np.int64)
        (restarts,) = readout.restarts.nonzero()
        lost[restarts] = 0
        self.counts.samples += len(lost)
        self.counts.lost += int(lost.sum())
        outputs: list[Output] = []
        for index, (a, b) in enumerate(pairwise([0, *restarts.tolist(), len(lost)])):
            if index:
                outputs.append(RESTARTED)
            if b > a:
                arrays = readout.values[a:b], readout.flags[a:b], lost[a:b]
                part_s = None if times_s is None else times_s[a:b]
                outputs.append(SampleBlock(channels.names, channels.units, *arrays, part_s))
        return outputs
