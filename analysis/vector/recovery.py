"""The vector from redundant axes by weighted least squares, one for every sample.

T. Kimura, NAL TM-367, 1978: the estimate (5.1), its covariance (5.2), the precision h (6.2) and the
mounting-error term (10.10).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.readings.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Vectors:
    """n estimates. Where fewer than three independent axes had a value, every number is NaN."""

    vector: Floats
    """(n, 3)"""
    covariance: Floats
    """(n, 3, 3)"""
    precision: Floats
    """(n,) h, the inverse cube root of the covariance's determinant"""
    axes_used: Ints

    @property
    def sigma(self) -> Floats:
        return np.sqrt(self.covariance.diagonal(axis1=1, axis2=2))

    @property
    def valid(self) -> Bools:
        return ~np.isnan(self.precision)


def recover(
    readings: ArrayLike, directions: ArrayLike, noise: ArrayLike, mounting_error: float = 0.0
) -> Vectors:
    """Readings are (n, p), with NaN for those to leave out. `noise` is one σ, or one for each axis."""
    values = np.atleast_2d(np.asarray(readings, dtype=np.float64))
    sigma = np.broadcast_to(np.asarray(noise, dtype=np.float64), values.shape[1:])
    geometry = Geometry(np.asarray(directions, dtype=np.float64))
    return Estimator(geometry, sigma, np.ones(len(sigma), bool), mounting_error).recover(values)


class Estimator:
    """Solves once for the axes in use, and again only for a sample that needs other weights."""

    def __init__(self, geometry: Geometry, noise: Floats, used: Bools, mounting_error: float) -> None:
        self._geometry = geometry
        self.noise = noise
        self._variance = noise**2
        self.used = used
        self._mounting_error = mounting_error
        weights = used / self._variance
        covariance = geometry.covariance(weights[None])
        self.gain: Floats = weights[:, None] * geometry.directions @ covariance[0]
        """(p, 3)"""
        self._usual = self._quality(covariance, used[None])

    def recover(self, values: Floats) -> Vectors:
        known = np.isfinite(values) & self.used
        values = np.where(known, values, 0.0)
        vector = values @ self.gain
        covariance, precision = (np.repeat(part, len(values), axis=0) for part in self._usual)
        count = np.full(len(values), self.used.sum())
        if np.count_nonzero(known) < count.sum():
            count = known.sum(axis=1)
            odd = count < self.used.sum()
            vector[odd], covariance[odd], precision[odd] = self._solve(values[odd], known[odd], 0.0)
        if self._mounting_error:
            mounting = np.square(self._mounting_error * vector).sum(axis=1, keepdims=True)
            vector, covariance, precision = self._solve(values, known, mounting)
        vector[np.isnan(precision)] = np.nan
        return Vectors(vector, covariance, precision, count)

    def _solve(self, values: Floats, known: Bools, widening: Floats | float) -> tuple[Floats, Floats, Floats]:
        weights = known / (self._variance + widening)
        covariance = self._geometry.covariance(weights)
        vector = (covariance @ (values * weights @ self._geometry.directions)[:, :, None])[:, :, 0]
        return vector, *self._quality(covariance, known)

    def _quality(self, covariance: Floats, known: Bools) -> tuple[Floats, Floats]:
        blank = np.where(self._geometry.spans(known), 1.0, np.nan)
        return covariance * blank[:, None, None], blank / np.cbrt(np.linalg.det(covariance))
