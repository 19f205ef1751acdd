"""What an adjustment gives. Lengths are metres and angles radians."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from trunnion.analysis.network.model import Network, SigmaUsed
from trunnion.readings.arrays import Bools, Floats, Ints


def coordinate_columns(adjusted: Bools) -> Ints:
    """(n, 3) each adjusted coordinate's place in the whole cofactor matrix; -1 for the others."""
    return np.where(adjusted, np.cumsum(adjusted).reshape(-1, 3) - 1, -1)


@dataclass(frozen=True)
class Suspect:
    """An observation whose normalised residual is beyond the critical value."""

    index: int
    normalised: float
    blunder: float
    """The error in the observation that would best explain the residuals."""
    blunder_sigma: float


@dataclass(frozen=True)
class OmittedPoint:
    index: int
    coordinates: str
    """'xy' or 'z'."""
    reason: str


@dataclass(frozen=True)
class GlobalTest:
    """The two-sided chi-square test, as limits on sigma a posteriori over sigma a priori."""

    ratio: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.ratio <= self.upper


@dataclass(frozen=True, eq=False)
class Reliability:
    """One value for each of the network's observations; NaN where it was not used, or nothing checks it."""

    residual: Floats
    """Adjusted less observed."""
    adjusted_sigma: Floats
    redundancy: Floats
    normalised: Floats
    """Baarda's w, from the a-priori standard deviations, with the residual's sign."""
    detectable: Floats
    """The smallest blunder that the test of this one observation finds 4 times in 5."""
    critical: float
    """The |w| beyond which an observation is a suspect."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    network: Network
    xyz: Floats
    """(n, 3) adjusted and fixed coordinates; NaN for those that took no part."""
    adjusted: Bools
    """(n, 3) which coordinates were estimated."""
    covariance: Floats
    """(n, 3, 3) each point's, scaled by the sigma that `sigma_used` names; zero where not adjusted."""
    orientation_sigmas: Floats
    """Of the sets of directions in use, by their numbers; scaled like `covariance`."""
    used: Bools
    """Which observations took part."""
    reliability: Reliability
    unknowns: int
    """Coordinates and orientations."""
    defect: int
    chi_square: float
    """vᵀC⁻¹v"""
    sigma_used: SigmaUsed
    global_test: GlobalTest | None
    """None without redundancy, and for a planned network."""
    iterations: int
    converged: bool = True
    planned: bool = False
    suspects: tuple[Suspect, ...] = ()
    """Worst first."""
    removed: tuple[Suspect, ...] = ()
    """Suspects taken out on request, in that order, as each stood when it was taken out."""
    omitted_observations: Mapping[int, str] = field(default_factory=dict)
    """Every observation not used, with the reason."""
    omitted_points: tuple[OmittedPoint, ...] = ()
    datum: str = ""
    """How the network is held, in words."""
    warnings: tuple[str, ...] = ()
    cofactors: Floats | None = None
    """On request, Q of the coordinates marked in `adjusted`, point by point, in mm² per unit weight."""

    @property
    def equations(self) -> int:
        return int(self.used.sum())

    @property
    def degrees_of_freedom(self) -> int:
        return self.equations - self.unknowns + self.defect

    @property
    def sum_of_squares(self) -> float:
        """vᵀPv, with P = sigma_apriori² C⁻¹."""
        return self.chi_square * self.network.settings.sigma_apriori**2

    @property
    def sigma_aposteriori(self) -> float | None:
        if self.planned or self.degrees_of_freedom <= 0:
            return None
        return math.sqrt(self.sum_of_squares / self.degrees_of_freedom)

    @property
    def sigmas(self) -> Floats:
        """(n, 3) standard deviations of the coordinates."""
        return np.sqrt(np.maximum(np.diagonal(self.covariance, axis1=1, axis2=2), 0))

    @property
    def ellipse_factor(self) -> float:
        """What enlarges a standard ellipse to the network's confidence level: √χ²(2), or √(2 F(2, f))."""
        log_risk, freedom = math.log1p(-self.network.settings.confidence), self.degrees_of_freedom
        if self.sigma_used == "apriori":
            return math.sqrt(-2 * log_risk)
        return math.sqrt(freedom * math.expm1(-2 * log_risk / freedom))

    @property
    def ellipses(self) -> Floats:
        """(n, 3) standard ellipses: major and minor semi-axis, and the major's azimuth from north."""
        xx, yy, xy = self.covariance[:, 0, 0], self.covariance[:, 1, 1], self.covariance[:, 0, 1]
        mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        axes = np.sqrt(np.maximum([mean + spread, mean - spread], 0))
        settings = self.network.settings
        azimuth = settings.x_azimuth_rad + settings.sense * np.arctan2(2 * xy, xx - yy) / 2
        return np.column_stack([*axes, azimuth % math.pi])
