"""The parts of gama-local XML that apply to many observations: axes, parameters and default accuracies."""

import math
from dataclasses import dataclass, field, replace

from trunnion.analysis.network.model import Settings
from trunnion.formats.gama_values import MM, Attributes, angle, choice, number, positive
from trunnion.readings.errors import InputError

_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
ANGULAR_DEFAULTS = {
    "direction": "direction-stdev",
    "angle": "angle-stdev",
    "azimuth": "azimuth-stdev",
    "z-angle": "zenith-angle-stdev",
}
# Semi-major axis in metres and inverse flattening, rounded: the radius is needed to five figures only.
_ELLIPSOIDS = {
    name: figures
    for figures, names in {
        (6378137, 298.26): "wgs84 grs80 apl1965 engelis iau76 lerch merit sgs85 wgs72 nwl1965 wgs66",
        (6378160, 298.25): "australian grs67 kaula new_intl sa1969",
        (6378160, 298.3): "fisher1960 fisher1960m fischer1968 mercury se_asia wgs60",
        (6377300, 300.8): "everest1830 everest1848 everest1856 everest1869 everest_ss",
        (6378388, 297): "hayford international",
        (6377563, 299.32): "airy",
        (6377340, 299.32): "airy_mod",
        (6377104, 300): "andrae1876",
        (6377397, 299.15): "bessel",
        (6377484, 299.15): "bessel_nam",
        (6378361, 294.26): "clarke1858a",
        (6378558, 280.4): "clarke1858b",
        (6378206, 294.98): "clarke1866",
        (6378316, 293.47): "clarke1880",
        (6378249, 293.47): "clarke1880m",
        (6375739, 334.29): "cpm1799",
        (6376428, 311.5): "delambre",
        (6378200, 298.3): "helmert",
        (6378270, 297): "hough",
        (6378245, 298.3): "krassovski",
        (6397300, 191): "mprts",
        (6376523, 308.64): "plessis",
        (6378157, 304.5): "schott",
        (6376896, 302.78): "walbeck",
    }.items()
    for name in names.split()
}


def settings_from(given: Attributes) -> Settings:
    """From the attributes of <network> and all <parameters> so far."""
    hand = choice(given.get("handedness", "left-handed"), "angles", ("left-handed", "right-handed"))
    sigma = choice(given.get("sigma-act", "aposteriori"), "sigma-act", ("aposteriori", "apriori"))
    settings = Settings(
        axes_xy=choice(given.get("axes-xy", "ne"), "axes-xy", _AXES),
        clockwise=hand == "left-handed",
        sigma_apriori=positive(given.get("sigma-apr", "10"), "sigma-apr"),
        sigma_used="apriori" if sigma == "apriori" else "aposteriori",
        confidence=positive(given.get("conf-pr", "0.95"), "conf-pr"),
        gross_limit_m=positive(given.get("tol-abs", "1000"), "tol-abs") * MM,
    )
    if settings.confidence >= 1:
        raise InputError("conf-pr is not below 1", "Give a probability, such as 0.95.")
    if "latitude" not in given and "ellipsoid" not in given:
        return settings
    latitude_rad = angle(given.get("latitude", "50"), "latitude")[0]
    return replace(settings, earth_radius_m=_mean_radius_m(given.get("ellipsoid", "wgs84"), latitude_rad))


def _mean_radius_m(ellipsoid: str, latitude_rad: float) -> float:
    """Gauss's √(MN) (Torge and Müller, Geodesy, chapter 4)."""
    axis_m, inverse_flattening = _ELLIPSOIDS[choice(ellipsoid, "ellipsoid", _ELLIPSOIDS)]
    e_squared = (2 - 1 / inverse_flattening) / inverse_flattening
    return axis_m * math.sqrt(1 - e_squared) / (1 - e_squared * math.sin(latitude_rad) ** 2)


@dataclass(frozen=True)
class Defaults:
    """The standard deviations of one <points-observations>. Zero stands for none."""

    angular: dict[str, float] = field(default_factory=dict)
    constant_mm: float = 0.0
    factor_mm: float = 0.0
    power: float = 1.0

    @classmethod
    def read(cls, given: Attributes) -> "Defaults":
        terms = [number(word, "distance-stdev") for word in given.get("distance-stdev", "").split()]
        if len(terms) > 3 or any(abs(power) > 10 for power in terms[2:]):
            raise InputError("distance-stdev is not 'a b c'", "Give a + b·D^c in mm, with D in km.")
        angular = {
            element: number(given[key], key) for element, key in ANGULAR_DEFAULTS.items() if given.get(key)
        }
        return cls(angular, *terms)

    def distance_mm(self, length_m: float) -> float:
        """A length that is missing or absurd counts as 1 km here, and is dealt with elsewhere."""
        length_km = length_m / 1000 if 1e-9 < length_m < 1e12 else 1.0
        return self.constant_mm + self.factor_mm * math.pow(length_km, self.power)
