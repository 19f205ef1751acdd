"""The vocabulary of gama-local XML: its grammar, numbers, angles and covariance bands."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from difflib import get_close_matches

import numpy as np

from trunnion.readings.angles import ARCSEC_RAD, GON_RAD
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

Attributes = dict[str, str]
NAMESPACE = "http://www.gnu.org/software/gama/gama-local"
CC_RAD = GON_RAD * 1e-4
MM = 1e-3

CHILDREN: dict[str, set[str]] = defaultdict(set)
CHILDREN |= {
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
        "parameters": "sigma-apr sigma-act conf-pr tol-abs algorithm cov-band angular angles latitude"
        " ellipsoid language encoding",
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
        raise InputError(f'{name}="{text[:40]}" is not a number', "Write it with a decimal point, no unit.")
    return value


def positive(text: str, name: str) -> float:
    value = number(text, name)
    if not 1e-12 < value < 1e30:
        raise InputError(f'{name}="{text[:40]}" is out of range', "Give a value above zero.")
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


def optional(given: Attributes, name: str) -> float | None:
    text = given.get(name)
    return number(text, name) if text and not text.isspace() else None


def point_name(text: str | None, attribute: str) -> str:
    if text and text.isalnum():
        return text
    if not text or text.isspace():
        raise InputError(f"the attribute {attribute} is missing", "Name the point.")
    return " ".join(text.split())


def misplaced(name: str, attributes: Attributes, parent: str) -> InputError:
    """The error for an element or attribute that the grammar does not allow."""
    allowed: Collection[str]
    if name in CHILDREN[parent]:
        word, allowed = min(attributes.keys() - ATTRIBUTES[name])[:40], ATTRIBUTES[name]
        cause = f"<{name}> has no attribute {word}"
    else:
        word, allowed = name[:40], CHILDREN[parent]
        cause = f"<{word}> does not belong " + (
            f"inside <{parent}>" if parent else "at the top of gama-local XML"
        )
    if nearest := get_close_matches(word, allowed, 1):
        return InputError(cause, f"Did you mean {nearest[0]}?")
    return InputError(cause, f"Allowed here: {', '.join(sorted(allowed))}." if allowed else "Remove it.")
