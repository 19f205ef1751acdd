"""The circle's error as a Fourier series: reading − truth = Σ a_k cos kθ + b_k sin kθ, in arcseconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.estimates import SIGNIFICANCE, Estimate, effective_dof, f_p_value, t95
from trunnion.readings.angles import wrap_turn
from trunnion.readings.arrays import Floats


def fourier_columns(reading_rad: Floats, orders: Sequence[int]) -> Floats:
    """The cosine and then the sine of each order, a row for each reading."""
    phases = np.multiply.outer(reading_rad, np.array(orders, dtype=np.float64))
    return np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(len(reading_rad), 2 * len(orders))


@dataclass(frozen=True, eq=False)
class Wave:
    """One order's cosine and sine coefficients, with their covariance."""

    order: int
    coefficients: Floats
    covariance: Floats
    dof: float

    @property
    def cos(self) -> Estimate:
        return self._along(np.array([1.0, 0.0]))

    @property
    def sin(self) -> Estimate:
        return self._along(np.array([0.0, 1.0]))

    @property
    def amplitude(self) -> Estimate:
        """Biased upwards, and its interval unreliable, unless the wave is significant."""
        phase = self.peak_rad * self.order
        return self._along(np.array([math.cos(phase), math.sin(phase)]))

    @property
    def peak_rad(self) -> float:
        """The first reading at which the wave is largest."""
        return wrap_turn(math.atan2(self.coefficients[1], self.coefficients[0])) / self.order

    @property
    def p_value(self) -> float:
        """The F test of both coefficients against zero."""
        weighted = np.linalg.solve(self.covariance + 1e-14 * np.eye(2), self.coefficients)
        return f_p_value(float(self.coefficients @ weighted) / 2, 2, 1.0, self.dof)

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE

    def _along(self, direction: Floats) -> Estimate:
        sigma = math.sqrt(max(float(direction @ self.covariance @ direction), 0.0))
        return Estimate(float(direction @ self.coefficients), sigma, self.dof)


@dataclass(frozen=True, eq=False)
class ErrorCurve:
    """The orders that could be determined. Even and odd orders come from independent data."""

    orders: tuple[int, ...]
    coefficients: Floats
    """In the order of `fourier_columns`."""
    covariance: Floats
    dofs: tuple[int, ...]
    """Of each order's variance."""

    def wave(self, order: int) -> Wave | None:
        if order not in self.orders:
            return None
        place = self.orders.index(order)
        both = slice(2 * place, 2 * place + 2)
        return Wave(order, self.coefficients[both], self.covariance[both, both], self.dofs[place])

    def error_arcsec(self, reading_rad: Floats) -> Floats:
        return fourier_columns(reading_rad, self.orders) @ self.coefficients

    def band95_arcsec(self, reading_rad: Floats) -> Floats:
        """The half-width of the 95 % interval of the error at each reading, taken one at a time."""
        columns = fourier_columns(reading_rad, self.orders)
        dofs = np.repeat(self.dofs, 2)
        shares = (columns @ self.covariance) * columns
        parts = {int(dof): shares[:, dofs == dof].sum(axis=1) for dof in set(self.dofs)}
        if not parts:
            return np.zeros(len(reading_rad))
        factors = [
            t95(effective_dof(*zip(row, parts, strict=True)))
            for row in np.transpose(list(parts.values())).tolist()
        ]
        return np.asarray(factors * np.sqrt(np.maximum(shares.sum(axis=1), 0.0)))

    def sampled(self, count: int = 181) -> tuple[Floats, Floats, Floats]:
        """Readings from 0° to 360° in degrees, the error and the band's half-width, for drawing."""
        reading_deg = np.linspace(0.0, 360.0, count)
        reading_rad = np.radians(reading_deg)
        return reading_deg, self.error_arcsec(reading_rad), self.band95_arcsec(reading_rad)
