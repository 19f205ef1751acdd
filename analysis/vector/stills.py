"""Finding the stretches of a recording in which the head lay still."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Floats

MIN_STILL_S = 1.0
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

    @classmethod
    def of(cls, readings: Floats, stills: Sequence[Stretch]) -> "StillMeans":
        pieces = [readings[start:end] for start, end in stills]
        means = np.array([piece.mean(axis=0) for piece in pieces])
        variance = np.median([piece.var(axis=0, ddof=1) for piece in pieces], axis=0)
        # Made-up readings without noise would otherwise get infinite weight.
        least = np.maximum(1e-7 * np.ptp(means, axis=0).max(), 1e-15)
        return cls(
            means, np.array([len(piece) for piece in pieces], float), np.maximum(np.sqrt(variance), least)
        )

    @property
    def variances(self) -> Floats:
        """(stills, p) of the means, from noise alone."""
        return np.asarray(self.noise**2 / self.counts[:, None])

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
    quiet = np.maximum(np.quantile(variances, 0.1, axis=0), _least_variance(readings))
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


def _least_variance(readings: Floats) -> Floats:
    """That of rounding to the smallest step seen, for a channel that sits on one value at rest."""
    steps = np.abs(np.diff(readings, axis=0))
    smallest = np.where(steps > 0, steps, np.ptp(readings, axis=0) / 1000).min(axis=0, initial=np.inf)
    return np.asarray(np.maximum(np.maximum(smallest / 2, 1e-5 * np.ptp(readings, axis=0)) ** 2, 1e-300))
