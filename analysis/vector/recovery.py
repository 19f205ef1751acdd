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
    """Readings are (n, p), with NaN for those to leave out; `noise` is one standard deviation, or one an axis."""
    geometry = Geometry(np.asarray(directions, dtype=np.float64))
    values = np.atleast_2d(np.asarray(readings, dtype=np.float64))
    variance = np.broadcast_to(np.square(np.asarray(noise, dtype=np.float64)), values.shape[1:])
    known = np.isfinite(values)
    if (known == known[:1]).all():
        known = known[:1]
    values = values if known.all() else np.where(known, values, 0.0)
    blank = np.where(geometry.spans(known), 1.0, np.nan)
    vector, covariance = _solve(geometry, values, known / variance)
    if mounting_error:
        widened = variance + np.square(mounting_error * vector).sum(axis=1, keepdims=True)
        vector, covariance = _solve(geometry, values, known / widened)
    count = len(values)
    return Vectors(
        vector=vector * blank[:, None],
        covariance=np.broadcast_to(covariance * blank[:, None, None], (count, 3, 3)),
        precision=np.broadcast_to(blank / np.cbrt(np.linalg.det(covariance)), count),
        axes_used=np.broadcast_to(known.sum(axis=1), count),
    )


def _solve(geometry: Geometry, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    covariance = geometry.covariance(weights)
    if len(weights) == 1:
        return values @ (weights.T * geometry.directions @ covariance[0]), covariance
    return (covariance @ (values * weights @ geometry.directions)[:, :, None])[:, :, 0], covariance
