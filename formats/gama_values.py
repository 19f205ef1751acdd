"""The vocabulary of gama-local XML: its grammar, numbers, angles, covariance bands and ellipsoids."""

import math
import re
from collections.abc import Collection

import numpy as np

from trunnion.readings.angles import ARCSEC_RAD, GON_RAD
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

NAMESPACE = "http://www.gnu.org/software/gama/gama-local"
CC_RAD = GON_RAD * 1e-4
MM = 1e-3

CHILDREN = {
    "": {"gama-local", "gama-xml"},
    "gama-local": {"network"},
    "gama-xml": {"network"},
    "network": {"description", "parameters", "points-observations"},
    "points-observations": {"point", "obs", "height-differences", "coordinates", "vectors"},
    "obs": {"direction", "distance", "angle", "s-distance", "z-angle", "azimuth", "cov-mat"},
    "height-differences": {"dh", "cov-mat"},
    "coordinates": {"point", "cov-mat"},
    "vectors": {"vec", "cov-mat"},
}
_SIGHT = "to val stdev from_dh to_dh extern"
ATTRIBUTES = {
    element: frozenset(names.split())
    for element, names in {
        **dict.fromkeys(("gama-local", "gama-xml"), "xmlns version xmlns:xsi xsi:schemaLocation"),
        "network": "axes-xy angles epoch",
        **dict.fromkeys(("description", "height-differences", "vectors"), ""),
        "parameters": "sigma-apr sigma-act conf-pr tol-abs algorithm cov-band angular angles latitude ellipsoid"
        " language encoding",
        "points-observations": "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
        "point": "id x y z fix adj",
        "obs": "from orientation from_dh",
        "direction": _SIGHT,
        **dict.fromkeys(("distance", "s-distance", "z-angle", "azimuth"), f"from {_SIGHT}"),
        "angle": "from bs fs to rs val stdev from_dh bs_dh fs_dh extern",
        "dh": "from to val stdev dist extern",
        "coordinates": "extern",
        "vec": "from to dx dy dz from_dh to_dh extern",
        "cov-mat": "dim band",
    }.items()
}

_DMS = re.compile(r"\s*([+-]?)(\d{1,9})-(\d{1,9})-(\d{1,9}\.?\d*|\.\d+)\s*", re.ASCII)


def number(text: str, name: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise InputError(
            f'{name}="{text[:40]}" is not a number', "Write it with a decimal point and no unit."
        )
    return value


def positive(text: str, name: str) -> float:
    value = number(text, name)
    if not 1e-12 < value < 1e30:
        raise InputError(
            f'{name}="{text[:40]}" is zero, negative or out of range', "Give a value above zero."
        )
    return value


def angle(text: str, name: str) -> tuple[float, bool]:
    """Radians, and whether the angle was in gon (a plain number) rather than D-M-S."""
    if "-" in text and (parts := _DMS.fullmatch(text)):
        seconds = int(parts[2]) * 3600 + int(parts[3]) * 60 + float(parts[4])
        return (-seconds if parts[1] == "-" else seconds) * ARCSEC_RAD, False
    try:
        return number(text, name) * GON_RAD, True
    except InputError:
        cure = "Write gon as a plain number, or degrees as D-M-S, such as 57-32-28.4."
        raise InputError(f'{name}="{text[:40]}" is not an angle', cure) from None


def choice(text: str, name: str, allowed: Collection[str]) -> str:
    if text.strip() not in allowed:
        raise InputError(f'{name}="{text[:40]}" is not known', f"Use one of: {', '.join(allowed)}.")
    return text.strip()


def covariance_band(text: str, size: int, band: int) -> Floats:
    """(band + 1, size): row k is the k-th diagonal above the main one, padded with zeros."""
    from scipy.linalg import cholesky_banded

    if not 0 <= band < size:
        raise InputError(f'band="{band}" does not fit dim="{size}"', "The band runs from 0 to dim - 1.")
    words, wanted = text.split(), size * (band + 1) - band * (band + 1) // 2
    if len(words) != wanted:
        cure = "Give the upper band row by row, each row starting on the diagonal."
        raise InputError(f"<cov-mat> has {len(words)} numbers where dim and band call for {wanted}", cure)
    rows = np.zeros((size, band + 1))
    rows[np.add.outer(np.arange(size), np.arange(band + 1)) < size] = [number(w, "cov-mat") for w in words]
    try:
        cholesky_banded(rows.T, lower=True)
    except np.linalg.LinAlgError:
        raise InputError("<cov-mat> is not positive definite", "Check its numbers and their order.") from None
    return rows.T


# Semi-major axis in metres and inverse flattening, rounded: the radius is needed to five figures only.
_ELLIPSOID_TABLE = """
    wgs84 6378137 298.26     airy 6377563 299.32          airy_mod 6377340 299.32     apl1965 6378137 298.25
    andrae1876 6377104 300   australian 6378160 298.25    bessel 6377397 299.15       bessel_nam 6377484 299.15
    clarke1858a 6378361 294.26   clarke1858b 6378558 280.4   clarke1866 6378206 294.98   clarke1880 6378316 293.47
    clarke1880m 6378249 293.47   cpm1799 6375739 334.29   delambre 6376428 311.5      engelis 6378136 298.26
    everest1830 6377276 300.8    everest1848 6377304 300.8   everest1856 6377301 300.8   everest1869 6377296 300.8
    everest_ss 6377299 300.8     fisher1960 6378166 298.3    fisher1960m 6378155 298.3   fischer1968 6378150 298.3
    grs67 6378160 298.25     grs80 6378137 298.26         hayford 6378388 297         helmert 6378200 298.3
    hough 6378270 297        iau76 6378140 298.26         international 6378388 297   kaula 6378163 298.24
    krassovski 6378245 298.3     lerch 6378139 298.26     mprts 6397300 191           mercury 6378166 298.3
    merit 6378137 298.26     new_intl 6378158 298.25      nwl1965 6378145 298.25      plessis 6376523 308.64
    se_asia 6378155 298.3    sgs85 6378136 298.26         schott 6378157 304.5        sa1969 6378160 298.25
    walbeck 6376896 302.78   wgs60 6378165 298.3          wgs66 6378145 298.25        wgs72 6378135 298.26
"""
_ELLIPSOIDS = {
    name: (float(axis), float(inverse))
    for name, axis, inverse in re.findall(r"(\S+) (\S+) (\S+)", " ".join(_ELLIPSOID_TABLE.split()))
}


def earth_radius_m(ellipsoid: str, latitude_rad: float) -> float:
    """The Gaussian mean radius √(MN) (Torge and Müller, Geodesy, section 4.1)."""
    axis_m, inverse_flattening = _ELLIPSOIDS[choice(ellipsoid, "ellipsoid", _ELLIPSOIDS)]
    eccentricity_squared = (2 - 1 / inverse_flattening) / inverse_flattening
    return (
        axis_m
        * math.sqrt(1 - eccentricity_squared)
        / (1 - eccentricity_squared * math.sin(latitude_rad) ** 2)
    )
