"""The noise of each axis, which sets its weight in the vector and the vector's covariance."""

from collections.abc import Sequence

import numpy as np

from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.detection.trends import Trends
from trunnion.analysis.vector.head import Axis
from trunnion.readings.arrays import Bools, Floats

_KEPT = 0.7
_SUDDEN_RATIO = 4.0
_TOLERATED_VARIANCE_FACTOR = 1.5
_LEAST_NOISE_PER_FLOOR = 1e-3
_MOST_WEIGHT_RATIO = 1e4


class NoiseModel:
    """A stated noise is believed until the residuals belie it. Otherwise an axis's roughness gives its share.

    Roughness includes true vibration, so the residuals set the level: the a-posteriori variance factor.
    """

    def __init__(self, axes: Sequence[Axis], geometry: Geometry, floor: float, mounting_error: float) -> None:
        self._geometry = geometry
        self._mounting_error = mounting_error
        self._stated = np.array([(axis.noise or np.nan) ** 2 for axis in axes])
        self._least = (_LEAST_NOISE_PER_FLOOR * floor) ** 2
        self._power = np.full(len(axes), np.nan)
        self._used = np.ones(len(axes), bool)
        self._squares = self._freedom = 0.0
        self.noise = np.sqrt(np.nan_to_num(self._stated, nan=floor**2))

    def update(self, trends: Trends, used: Bools, offset: Floats) -> None:
        heard = trends.heard & (trends.spike == 0)
        count = heard.sum(axis=0)
        power = (trends.power * heard).sum(axis=0) / np.where(count, count, np.nan)
        blended = _KEPT * self._power + (1 - _KEPT) * power
        # The past only steadies the estimate: it is dropped when a fault or a shock begins or ends.
        steady = _alike(power, self._power)
        self._power = np.where(steady, blended, np.where(count, power, self._power))
        if not steady[used & (count > 0)].all() or (used != self._used).any():
            self._squares = self._freedom = 0.0
        self._used = used
        roughest = np.fmax.reduce(self._power, where=used, initial=self._least)
        measured = np.where(
            np.isnan(self._power), roughest, np.maximum(self._power, roughest / _MOST_WEIGHT_RATIO)
        )
        variance = np.where(np.isnan(self._stated), measured, self._stated)
        factor = self._variance_factor(trends.probes.reshape(-1, len(used)) - offset, used, variance)
        if not np.isnan(self._stated).all() and factor < _TOLERATED_VARIANCE_FACTOR:
            factor = 1.0
        self.noise = np.sqrt(np.maximum(variance * factor, np.fmin(self._least, self._stated)))

    def _variance_factor(self, samples: Floats, used: Bools, variance: Floats) -> float:
        samples = samples[:, used]
        samples = samples[~np.isnan(samples).any(axis=1)]
        self._squares *= _KEPT
        self._freedom *= _KEPT
        if used.sum() > 3 and len(samples):
            vectors = samples @ self._geometry.gain((used / variance)[None])[0][:, used].T
            residuals = samples - vectors @ self._geometry.directions[used].T
            mounting = np.square(self._mounting_error * vectors).sum(axis=1, keepdims=True)
            self._squares += float((np.square(residuals) / (variance[used] + mounting)).sum())
            self._freedom += len(samples) * (int(used.sum()) - 3)
        return self._squares / self._freedom if self._freedom > 10 else 1.0


def _alike(a: Floats, b: Floats) -> Bools:
    return (a <= _SUDDEN_RATIO * b) & (b <= _SUDDEN_RATIO * a)
