"""The parity test, frame by frame: weighted least squares and Baarda's normalised residuals.

W. Baarda, A testing procedure for use in geodetic networks, 1968.
"""

from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Bools, Floats

_RIDGE = 1e-11
_LEAST_SPREAD = 1e-4
_LEAST_REDUNDANCY = 1e-4


@dataclass(frozen=True)
class Parity:
    """(k, p) for each axis, whether or not it took part in the fit."""

    residual: Floats
    sigma: Floats
    """Of the residual; NaN where the other axes cannot check this one."""
    redundancy: Floats
    """The share of a fault on a fitted axis that shows in its own residual."""


class Geometry:
    def __init__(self, directions: Floats) -> None:
        self.directions = directions
        self._outer = (directions[:, :, None] * directions[:, None, :]).reshape(-1, 9)
        self._last_pattern = b"", False

    def spans(self, used: Bools) -> Bools:
        """Whether each row's axes include three independent ones. Within a degree of a plane they do not."""
        if used.ndim == 2 and not (used == used[0]).all():
            return self._spans(used)
        pattern = used.reshape(-1, len(self.directions))[0]
        if (key := pattern.tobytes()) != self._last_pattern[0]:
            self._last_pattern = key, bool(self._spans(pattern)[0])
        return np.full(used.shape[:-1], self._last_pattern[1])

    def _spans(self, used: Bools) -> Bools:
        return np.asarray(np.linalg.eigvalsh((used @ self._outer).reshape(-1, 3, 3))[:, 0] > _LEAST_SPREAD)

    def covariance(self, weights: Floats) -> Floats:
        """(FᵀWF)⁻¹ for each row of weights. It is huge, not singular, along a direction that no axis sees."""
        normal = weights @ self._outer
        normal[:, ::4] += _RIDGE * weights.sum(axis=1, keepdims=True) + 1e-100
        return np.linalg.inv(normal.reshape(-1, 3, 3)).astype(np.float64, copy=False)

    def gain(self, weights: Floats) -> Floats:
        """(k, 3, p): what turns readings into the vector."""
        return self.covariance(weights) @ self.directions.T * weights[:, None, :]

    def parity(self, values: Floats, variance: Floats, fitted: Bools) -> Parity:
        weights = fitted / variance
        spread = self.covariance(weights) @ self.directions.T
        vector = spread @ (weights * np.where(fitted, values, 0.0))[:, :, None]
        predicted_variance = (spread * self.directions.T).sum(axis=1)
        redundancy = 1 - predicted_variance * weights
        residual_variance = np.where(fitted, variance * redundancy, variance + predicted_variance)
        checked = (redundancy > _LEAST_REDUNDANCY) & ~self._alone(fitted)
        return Parity(
            residual=values - vector[:, :, 0] @ self.directions.T,
            sigma=np.sqrt(np.where(checked, residual_variance, np.nan)),
            redundancy=redundancy,
        )

    def _alone(self, fitted: Bools) -> Bools:
        """The axes that alone see some direction. With very unequal weights the ridge would hide them."""
        patterns = fitted[:1] if (fitted == fitted[0]).all() else fitted
        leverage = (self.gain(patterns.astype(float)) * self.directions.T).sum(axis=1)
        return np.asarray(leverage > 1 - _LEAST_REDUNDANCY**2)
