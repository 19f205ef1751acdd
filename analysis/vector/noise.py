"""The noise of every channel of a recording at rest."""

import math
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.allan import MIN_SAMPLES, ChannelNoise, channel_noise
from trunnion.analysis.vector.channels import LARGEST_READING, Channels
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.text import counted

_MAX_SLOTS_A_SAMPLE = 4


@dataclass(frozen=True)
class NamedNoise:
    name: str
    unit: str
    interval_s: float
    samples: int
    noise: ChannelNoise


def recording_noise(channels: Channels) -> tuple[list[NamedNoise], list[str]]:
    """Each channel at its own sample rate, and notes on gaps and on channels that give nothing."""
    results, notes = [], list(channels.notes)
    for name, unit, values in zip(channels.names, channels.units, channels.values.T, strict=True):
        present = np.abs(values) < LARGEST_READING
        try:
            interval_s, slots = _even_slots(channels.time_s[present])
            spaced = np.full(slots[-1] + 1, np.nan)
            spaced[slots] = values[present]
            results.append(NamedNoise(name, unit, interval_s, len(slots), channel_noise(spaced, interval_s)))
        except UndeterminedError as error:
            notes.append(f"{name} is left out: {error.cause}.")
    if not results:
        raise UndeterminedError(
            notes[-1].rstrip("."), "Record for longer, at rest, or choose a stretch with --span."
        )
    worst = max(results, key=lambda result: result.noise.missing)
    if missing := worst.noise.missing:
        notes.append(
            f"Gaps are kept as gaps, not closed up: {worst.name} lacks {counted(missing, 'sample')}."
        )
    return results, notes


def _even_slots(time_s: Floats) -> tuple[float, Ints]:
    """The sample interval, and each sample's place on an even grid. Rounded or jittery stamps make no gap."""
    if len(time_s) < MIN_SAMPLES or time_s[-1] <= time_s[0]:
        raise UndeterminedError(f"it has fewer than {MIN_SAMPLES} samples at different times")
    steps = np.diff(time_s)
    usual, moving = np.median(steps), steps[steps > 0]
    # Samples stamped on arrival come in bursts: many tiny steps, then a long one.
    in_bursts = usual < 0.25 * steps[steps <= np.quantile(steps, 0.995)].mean() or usual == 0
    jitter = usual - np.quantile(steps, 0.02)
    limit = 3 * np.quantile(moving, 0.99) if in_bursts else max(1.6 * usual, usual + 2.5 * jitter)
    is_gap = steps > limit
    interval_s = float(steps[~is_gap].mean())
    strides = np.where(is_gap, np.rint(steps / interval_s), 1.0)
    if not math.isfinite(strides.sum()) or strides.sum() > _MAX_SLOTS_A_SAMPLE * len(time_s):
        raise UndeterminedError(
            f"most of its time is gaps, the longest after {time_s[steps.argmax()]:.12g} s"
        )
    return interval_s, np.r_[0, np.cumsum(strides.astype(np.int64))]
