"""An estimate with its uncertainty, and the distributions that judge it."""

import math
from dataclasses import dataclass

from scipy import special

SIGNIFICANCE = 0.05
"""The level at which an estimate is said to differ from zero."""
WARNING_LEVEL = 0.01
"""The level of the checks that raise a warning or change a model. There are several to a fit."""
# The small-angle models hold to about 0.01″. What noise-free data show below that must not change a model.
_MODEL_VARIANCE = 1e-4


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error, and the degrees of freedom behind that error."""

    value: float
    sigma: float
    dof: float

    @property
    def half_width95(self) -> float:
        return t95(self.dof) * self.sigma

    @property
    def p_value(self) -> float:
        """The chance of a value so far from zero if the truth is zero (Student's t)."""
        return f_p_value(self.value**2, 1, self.sigma**2, self.dof)

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class Scatter:
    """A sum of squared residuals in arcsec², with its degrees of freedom. Sums pool."""

    sum_of_squares: float = 0.0
    dof: int = 0

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(self.sum_of_squares + other.sum_of_squares, self.dof + other.dof)

    def __sub__(self, other: "Scatter") -> "Scatter":
        return Scatter(max(self.sum_of_squares - other.sum_of_squares, 0.0), self.dof - other.dof)

    @property
    def variance(self) -> float:
        """NaN without redundancy."""
        return self.sum_of_squares / self.dof if self.dof > 0 else math.nan

    @property
    def sigma(self) -> float | None:
        return math.sqrt(self.variance) if self.dof > 0 else None

    @property
    def sigma_interval95(self) -> tuple[float, float] | None:
        if self.dof < 1:
            return None
        low, high = (math.sqrt(self.sum_of_squares / special.chdtri(self.dof, p)) for p in (0.025, 0.975))
        return low, high

    def p_value_above(self, noise: "Scatter") -> float:
        """The chance of a variance so far above that of `noise` if both estimate the same (F test)."""
        return f_p_value(self.variance, self.dof, max(noise.variance, _MODEL_VARIANCE), noise.dof)


def t95(dof: float) -> float:
    return float(special.stdtrit(dof, 0.975))


def f_p_value(variance: float, dof: float, noise_variance: float, noise_dof: float) -> float:
    """The upper tail of the F distribution; 1 when there is nothing to test with."""
    if dof <= 0 or noise_dof <= 0:
        return 1.0
    # Noise-free data leave only rounding in both variances, which must not pass for an effect.
    return float(special.fdtrc(dof, noise_dof, variance / max(noise_variance, 1e-6)))


def effective_dof(*parts: tuple[float, float]) -> float:
    """The degrees of freedom of a sum of independent (variance, dof) parts (Satterthwaite 1946)."""
    spread = sum(variance**2 / dof for variance, dof in parts)
    return sum(variance for variance, _ in parts) ** 2 / spread if spread else min(dof for _, dof in parts)


def difference(later: Estimate, earlier: Estimate) -> Estimate:
    """Of two independent estimates (Welch 1947)."""
    dof = effective_dof((later.sigma**2, later.dof), (earlier.sigma**2, earlier.dof))
    return Estimate(later.value - earlier.value, math.hypot(later.sigma, earlier.sigma), dof)
