"""The standard deviations of field observations: constant plus ppm, and centring."""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.network.model import Kind, Observations
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.arrays import Floats, Ints


@dataclass(frozen=True)
class Sigma:
    """A constant in metres or radians, plus parts per million of a distance, added as makers state them."""

    constant: float
    ppm: float = 0.0

    def as_length(self) -> str:
        return f"{self.constant * 1000:.3g} mm" + (f" + {self.ppm:g} ppm" if self.ppm else "")

    def as_angle(self) -> str:
        return f"{self.constant / ARCSEC_RAD:.3g}″"


@dataclass(frozen=True)
class Accuracy:
    """What holds for observations without a standard deviation of their own. None takes the default."""

    angle: Sigma | None = None
    distance: Sigma | None = None
    levelling: Sigma | None = None
    """Over one kilometre, or of a height difference whose route is not given."""
    centring_m: float | None = None
    """Of an instrument or target over its mark, along each axis."""
    heighting_m: float | None = None
    """Of the measured height of an instrument or target."""
    refraction: float | None = None
    """With this coefficient, zenith angles are reduced for curvature and refraction."""


DEFAULT_SIGMAS = {"angle": Sigma(3 * ARCSEC_RAD), "distance": Sigma(0.002, 2.0), "levelling": Sigma(0.002)}


def horizontal_lengths(xy: Floats, start: Ints, end: Ints) -> Floats:
    return np.asarray(np.hypot(*(xy[end, :2] - xy[start, :2]).T))


def setup_variances(observations: Observations, xy: Floats, centring_m: float, heighting_m: float) -> Floats:
    """What errors of set-up at every end of each observation add; NaN where a sight's length is not known.

    For an angle with sights a and b whose ends are c apart, σ²(1/a² + 1/b² + c²/a²b²), as in Ghilani,
    Adjustment Computations, chapter 7. The set-ups count as independent from one observation to the next.
    """
    kind, value = observations.kind, observations.value
    fore = horizontal_lengths(xy, observations.station, observations.target)
    back = horizontal_lengths(xy, observations.station, observations.backsight)
    across = horizontal_lengths(xy, observations.backsight, observations.target)
    level, upright = 2 * centring_m**2, 2 * heighting_m**2
    with np.errstate(divide="ignore", invalid="ignore"):
        # The squared sine of the zenith angle; a sight is level where the coordinates do not say otherwise.
        flat = np.where(kind == Kind.ZENITH, np.sin(value) ** 2, np.minimum((fore / value) ** 2, 1))
        flat = np.nan_to_num(flat, nan=1.0)
        by_kind = {
            Kind.DIRECTION: level / fore**2,
            Kind.AZIMUTH: level / fore**2,
            Kind.ANGLE: centring_m**2 * (1 / fore**2 + 1 / back**2 + (across / (fore * back)) ** 2),
            Kind.ZENITH: (upright * flat + level * (1 - flat)) * flat / fore**2,
            Kind.DISTANCE: np.full(len(kind), level),
            Kind.SLOPE_DISTANCE: level * flat + upright * (1 - flat),
        }
    added = np.select([kind == key for key in by_kind], list(by_kind.values()), 0.0)
    return np.where(np.isfinite(added), added, np.nan)
