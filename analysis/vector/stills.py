"""Finding the stretches of a recording in which the head lay still."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Floats

MIN_STILL_S = 0.6
_WINDOW_S = 0.5
_MIN_WINDOW_SAMPLES = 8
_VARIANCE_RATIO = 4.0

Stretch = tuple[int, int]
"""The first row, and the one after the last."""


@dataclass(frozen=True, eq=False)
class StillMeans:
    means: Floats
    """(stills, p)"""
    counts: Floats
    noise: Floats
    """(p,) one sample's standard deviation at rest."""
    variances: Floats
    """(stills, p) of the means, from noise and rounding alone."""

    @classmethod
    def of(cls, readings: Floats, stills: Sequence[Stretch]) -> "StillMeans":
        pieces = [readings[start:end] for start, end in stills]
        counts = np.array([len(piece) for piece in pieces], dtype=float)
        variance = np.median([piece.var(axis=0, ddof=1) for piece in pieces], axis=0)
        rounding = _resolution(readings) ** 2 / 12
        # Rounding averages out only where there is noise enough to stir it: more than a flicker
        # between two values can give.
        unstirred = np.where(variance < 3 * rounding, rounding, 0.0)
        means = np.array([piece.mean(axis=0) for piece in pieces])
        return cls(
            means, counts, np.sqrt(np.maximum(variance, rounding)), variance / counts[:, None] + unstirred
        )

    def gyro_bias(self) -> tuple[Floats, Floats]:
        """The reading in one long rest, if there is one, else the mean over the poses; and its variance.

        A gyro's zero drifts and feels gravity, so the variance is that from pose to pose, not that of a mean.
        """
        longest = int(self.counts.argmax())
        is_long = self.counts[longest] >= 3 * np.median(self.counts)
        bias = self.means[longest] if is_long else self.means.mean(axis=0)
        scatter = ((self.means - bias) ** 2).sum(axis=0) / (len(self.means) - 1)
        return bias, np.maximum(scatter, self.variances[longest])


def find_stills(time_s: Floats, accelerations: Floats, rates: Floats) -> list[Stretch]:
    """Where every channel scatters little more than in the quietest windows (Tedaldi et al. 2014).

    A steady turn about the vertical is as quiet as rest, so the rates must also lie near their usual value.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    window = max(_MIN_WINDOW_SAMPLES, round(_WINDOW_S * (len(time_s) - 1) / (time_s[-1] - time_s[0])))
    readings = np.hstack([accelerations, rates])
    centred = readings - np.median(readings, axis=0)
    means = uniform_filter1d(centred, window, axis=0)
    variances = np.maximum(uniform_filter1d(centred**2, window, axis=0) - means**2, 0.0)
    quiet = np.maximum(np.quantile(variances, 0.1, axis=0), _resolution(readings) ** 2 / 4)
    moving = (variances / quiet).mean(axis=1) > _VARIANCE_RATIO
    if rates.shape[1] and not moving.all():
        turning = means[:, -rates.shape[1] :] - np.median(means[~moving, -rates.shape[1] :], axis=0)
        allowed = 4 * np.sqrt(quiet[-rates.shape[1] :]) + 0.01 * np.abs(turning).max(axis=0)
        moving |= (np.abs(turning) > allowed).any(axis=1)
    # The head may have been moved while nothing was recorded.
    moving[1:] |= np.diff(time_s) > _WINDOW_S
    edges = np.flatnonzero(np.diff(np.r_[True, maximum_filter1d(moving, window // 2), True]))
    return [
        (int(start), int(end))
        for start, end in edges.reshape(-1, 2)
        if time_s[end - 1] - time_s[start] >= MIN_STILL_S
    ]


def _resolution(readings: Floats) -> Floats:
    """Each channel's smallest step, kept within reason for made-up readings that have no noise."""
    steps, spans = np.abs(np.diff(readings, axis=0)), np.ptp(readings, axis=0)
    smallest = np.where(steps > 0, steps, np.inf).min(axis=0)
    return np.asarray(np.clip(smallest, 1e-5 * spans, 1e-2 * spans) + 1e-100)
