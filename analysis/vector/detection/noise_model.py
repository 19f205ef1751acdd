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
_LEAST_SAMPLES = 10
_LEAST_REDUNDANCY = 0.01


class NoiseModel:
    """A stated noise is believed until the residuals belie it. Otherwise an axis's roughness gives its share.

    Roughness includes true motion and vibration, so the residuals bound each share, and set the level of all:
    the a-posteriori variance factor.
    """

    def __init__(self, axes: Sequence[Axis], geometry: Geometry, floor: float, mounting_error: float) -> None:
        self._geometry = geometry
        self._mounting_error = mounting_error
        self._stated = np.array([(axis.noise or np.nan) ** 2 for axis in axes])
        self._least = (_LEAST_NOISE_PER_FLOOR * floor) ** 2
        self._power = np.full(len(axes), np.nan)
        self._residual_power = np.full(len(axes), np.nan)
        self.used = np.ones(len(axes), bool)
        self._squares = self._freedom = 0.0
        self.noise = np.sqrt(np.nan_to_num(self._stated, nan=floor**2))

    def update(self, trends: Trends, used: Bools, offset: Floats) -> None:
        heard = trends.heard & (trends.spike == 0)
        count = heard.sum(axis=0)
        power = (trends.power * heard).sum(axis=0) / np.where(count, count, np.nan)
        # The past only steadies the estimate: it is dropped when a fault or a shock begins or ends.
        steady = _alike(power, self._power)
        self._power = np.where(steady, _blended(self._power, power), np.where(count, power, self._power))
        if not steady[used & (count > 0)].all() or (used != self.used).any():
            self._squares = self._freedom = 0.0
            self._residual_power[:] = np.nan
        self.used = used
        samples = (trends.probes.reshape(-1, len(used)) - offset)[:, used]
        samples = samples[~np.isnan(samples).any(axis=1)]
        variance = self._stated
        if np.isnan(variance).any():
            variance = np.where(np.isnan(variance), self._measured(samples), variance)
        factor = self._variance_factor(samples, used, variance)
        if not np.isnan(self._stated).all() and factor < _TOLERATED_VARIANCE_FACTOR:
            factor = 1.0
        self.noise = np.sqrt(np.maximum(variance * factor, np.fmin(self._least, self._stated)))

    def _measured(self, samples: Floats) -> Floats:
        power = self._power.copy()
        if len(samples) >= _LEAST_SAMPLES:
            power[self.used] = self._without_motion(power[self.used], samples)
        roughest = float(np.fmax.reduce(power, where=self.used, initial=self._least))
        return np.where(np.isnan(power), roughest, np.maximum(power, roughest / _MOST_WEIGHT_RATIO))

    def _without_motion(self, power: Floats, samples: Floats) -> Floats:
        """An axis of redundancy r leaves at least r² of its noise's variance in its residual.

        Roughness beyond that is motion, and gives way to Förstner's estimate: the residual's variance over r.
        """
        directions = self._geometry.directions[self.used]
        projector = (
            np.eye(len(power)) - directions @ self._geometry.gain(self.used[None] * 1.0)[0][:, self.used]
        )
        now, before = (samples @ projector).var(axis=0, ddof=1), self._residual_power[self.used]
        self._residual_power[self.used] = residual = np.where(np.isnan(before), now, _blended(before, now))
        redundancy = np.where(projector.diagonal() > _LEAST_REDUNDANCY, projector.diagonal(), np.nan)
        return np.where(power * redundancy**2 > residual, residual / redundancy, power)

    def _variance_factor(self, samples: Floats, used: Bools, variance: Floats) -> float:
        self._squares *= _KEPT
        self._freedom *= _KEPT
        if used.sum() > 3 and len(samples):
            vectors = samples @ self._geometry.gain((used / variance)[None])[0][:, used].T
            residuals = samples - vectors @ self._geometry.directions[used].T
            mounting = np.square(self._mounting_error * vectors).sum(axis=1, keepdims=True)
            self._squares += float((np.square(residuals) / (variance[used] + mounting)).sum())
            self._freedom += len(samples) * (int(used.sum()) - 3)
        return self._squares / self._freedom if self._freedom > 10 else 1.0


def _blended(before: Floats, now: Floats) -> Floats:
    return _KEPT * before + (1 - _KEPT) * now


def _alike(a: Floats, b: Floats) -> Bools:
    return (a <= _SUDDEN_RATIO * b) & (b <= _SUDDEN_RATIO * a)
