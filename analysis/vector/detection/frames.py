"""Screening samples, and reducing them to frames of about a tenth of a second.

A frame is a fixed number of samples counted from the first, so frames do not depend on how the samples
were cut into blocks. Nothing here depends on which axes are excluded.
"""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.rows import Rows
from trunnion.readings.arrays import Bools, Bytes, Floats
from trunnion.readings.samples import AxisFlag

FRAME_S = 0.1
NOT_EXPECTED = 128
"""A flag beside AxisFlag: the instrument had not yet begun, or had just ended."""

_ROUGHNESS_HZ = 150.0
_PROBES = 10
_SPIKE_SEQUEL = 4
"""Samples that must be quiet after a spike, lest it be the start of noise."""
_GAP_S = 0.25
_GAP_PERIODS = 5


@dataclass(frozen=True)
class Frames(Rows):
    """k frames of p axes."""

    time_s: Floats
    """(k,) of the last sample"""
    gap_s: Floats
    """(k,) the length of a hole in the time stamps, or 0"""
    mean: Floats
    """NaN where too few samples were usable."""
    power: Floats
    """The variance of noise and vibration in one sample; 0 where unknown."""
    heard: Bools
    flags: Bytes
    """The bits that at least half of the samples carry."""
    changing: Floats
    """The share of samples that differ from the one before; NaN where there are none."""
    step: Floats
    """The smallest change between samples; infinite where there is none."""
    spike: Floats
    """The size of a spike that was removed, or 0."""
    probes: Floats
    """(k, j, p) a few of the samples themselves"""


class Framer:
    """Takes calibrated samples, NaN where unusable, and gives whole frames with their screened samples."""

    def __init__(self, axes: int, period_s: float, spike_ratio: float, least_spike: float) -> None:
        self.length = max(2, round(FRAME_S / period_s))
        self.frame_s = self.length * period_s
        # Differences between neighbours would miss the vibration of a fast, low-pass filtered sensor.
        self._lag = max(1, round(1 / (_ROUGHNESS_HZ * period_s)))
        self._margin = max(_SPIKE_SEQUEL + 2, self._lag)
        self._gap_s = max(_GAP_S, _GAP_PERIODS * period_s)
        self._spike_ratio = spike_ratio
        self._least_spike = least_spike
        self._time_s = np.full(self._margin, np.nan)
        self._values = np.full((axes, self._margin), np.nan)
        self._flags = np.zeros((axes, self._margin), np.uint8)
        self._earlier_power = np.full((2, axes), np.inf)

    def push(self, time_s: Floats, values: Floats, flags: Bytes) -> tuple[Frames, Floats, Floats] | None:
        """The frames now complete, and their samples' times (n,) and values (n, p)."""
        self._time_s = np.concatenate([self._time_s, time_s])
        self._values = np.concatenate([self._values, values.T], axis=1)
        self._flags = np.concatenate([self._flags, flags.T], axis=1)
        count = (len(self._time_s) - 2 * self._margin) // self.length * self.length
        if count <= 0:
            return None
        frames, screened = self._reduce(count)
        result = frames, self._time_s[self._margin : self._margin + count], screened.T
        self._time_s = self._time_s[count:]
        self._values = self._values[:, count:]
        self._flags = self._flags[:, count:]
        return result

    def rest(self) -> tuple[Floats, Floats]:
        """The last samples, too few for a frame."""
        return self._time_s[self._margin :], self._values[:, self._margin :].T

    def _reduce(self, count: int) -> tuple[Frames, Floats]:
        def framed(shift: int) -> Floats:
            start = self._margin + shift
            return self._values[:, start : start + count].reshape(len(self._values), -1, self.length)

        samples = framed(0).copy()
        times = self._time_s[self._margin - 1 : self._margin + count]
        longest_s = np.fmax.reduce(np.diff(times).reshape(-1, self.length), axis=1)
        gap_s = np.where(longest_s > self._gap_s, longest_s, 0.0)
        # The second difference of white noise has six times its variance.
        squares = np.square(framed(-self._lag) + framed(self._lag) - 2 * samples) / 6
        power = np.fmax(_mean_of_known(squares), 0.0).T
        change = np.abs(samples - framed(-1))
        changing = _mean_of_known(np.sign(change)).T
        change[change == 0] = np.inf
        heard = ~np.isnan(np.fmax.reduce(samples, axis=2)).T
        spike = self._remove_spikes(samples, np.fmax.reduce(squares, axis=2).T, power)
        mean = _centre_values(samples).T
        mean[gap_s > 0] = np.nan
        frames = Frames(
            time_s=times[self.length :: self.length],
            gap_s=gap_s,
            mean=mean,
            power=power,
            heard=heard,
            flags=self._prevailing_flags(count),
            changing=changing,
            step=np.fmin.reduce(change, axis=2, initial=np.inf).T,
            spike=spike,
            probes=samples[:, :, :: -(-self.length // _PROBES)].transpose(1, 2, 0),
        )
        return frames, samples.reshape(len(samples), -1)

    def _prevailing_flags(self, count: int) -> Bytes:
        flags = self._flags[:, self._margin : self._margin + count].reshape(len(self._flags), -1, self.length)
        prevailing = np.zeros(flags.shape[:2], np.uint8)
        if flags.any():
            for bit in (*map(int, AxisFlag), NOT_EXPECTED):
                prevailing[2 * np.count_nonzero(flags & bit, axis=2) >= self.length] |= bit
        return prevailing.T

    def _remove_spikes(self, samples: Floats, peak_squares: Floats, power: Floats) -> Floats:
        """A spike stands out from its axis's past and, unlike a real shock, from the other axes."""
        history = np.concatenate([self._earlier_power, power])
        self._earlier_power = history[-2:]
        own = np.maximum(np.minimum(history[:-2], history[1:-1]), self._least_spike**2)
        spikes = np.zeros_like(power)
        # A spike of size A has a squared second difference, over six, of 2A²/3.
        for frame, axis in zip(*np.nonzero(1.5 * peak_squares > self._spike_ratio**2 * own), strict=True):
            others = np.delete(history[frame + 1 : frame + 3], axis, axis=1).max()
            start = self._margin + frame * self.length
            departure = _departures(self._values[axis, start - 2 : start + self.length + _SPIKE_SEQUEL + 2])
            size = np.abs(departure)
            top = int(size[: self.length].argmax())
            hit = np.flatnonzero(size >= size[top] / 4)
            if size[top] ** 2 > self._spike_ratio**2 * max(own[frame, axis], others) and np.ptp(hit) <= 1:
                samples[axis, frame, hit[hit < self.length]] = np.nan
                spikes[frame, axis] = departure[top]
        return spikes


def _departures(series: Floats) -> Floats:
    """Each inner sample less the median of five, after the trend is taken out. A step leaves none."""
    differences = np.diff(series)
    known = differences[~np.isnan(differences)]
    level = series - (np.median(known) if len(known) else 0.0) * np.arange(len(series))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(level, 5), axis=1)
    departures: Floats = np.nan_to_num(level[2:-2] - medians)
    return departures


def _mean_of_known(framed: Floats) -> Floats:
    mean: Floats = framed @ np.full(framed.shape[2], 1 / framed.shape[2])
    holed = np.isnan(mean)
    if holed.any():
        known = np.count_nonzero(~np.isnan(framed[holed]), axis=1)
        mean[holed] = np.nansum(framed[holed], axis=1) / np.where(known, known, np.nan)
    return mean


def _centre_values(samples: Floats) -> Floats:
    """Frame means. With samples missing, a line through the rest gives the mean that the frame would have."""
    length = samples.shape[2]
    mean: Floats = samples @ np.full(length, 1 / length)
    holed = np.isnan(mean)
    if holed.any():
        known = ~np.isnan(samples[holed])
        values = np.where(known, samples[holed], 0.0)
        place = np.linspace(-1, 1, length)
        count, first, second = known.sum(axis=1), known @ place, known @ place**2
        spread = count * second - first**2
        # Samples crowded at one end of the frame would be extrapolated too far.
        spread[spread <= first**2 / 4 + 1e-9] = np.nan
        mean[holed] = (values.sum(axis=1) * second - (values @ place) * first) / spread
    return mean
