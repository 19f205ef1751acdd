"""Standard deviations as people write them: 3", 10 cc, 2 mm + 2 ppm."""

import re
from collections.abc import Mapping

from trunnion.analysis.network.accuracy import Sigma
from trunnion.formats.number_text import plain, quoted
from trunnion.formats.table import METRES_PER
from trunnion.readings.angles import ARCSEC_RAD, GON_RAD
from trunnion.readings.errors import InputError

_RADIANS_PER = {
    **dict.fromkeys(("", '"', "″", "''", "s", "sec", "arcsec"), ARCSEC_RAD),
    "cc": GON_RAD / 10_000,
    "mgon": GON_RAD / 1000,
}
_METRES_PER = {"": METRES_PER["mm"], **METRES_PER}
_NUMBER = r"(\d{1,6}(?:\.\d*)?(?:e-\d\d?)?|\.\d+)"
_SIGMA = re.compile(rf"±?{_NUMBER}([a-z\"″']*)(?:\+{_NUMBER}ppm)?", re.ASCII)


def parse_angle_sigma(text: str, unit: str = "") -> Sigma:
    """Arcseconds, unless the text or else `unit` says cc or mgon."""
    return _parse(text, unit, _RADIANS_PER, "Write it in arcseconds, as 3, or with a unit, as 10cc or 1mgon.")


def parse_length_sigma(text: str, unit: str = "", *, ppm_ok: bool = True) -> Sigma:
    """Millimetres, unless the text or else `unit` says otherwise."""
    cure = "Write it in millimetres, as 2" + (", or as 2+2ppm." if ppm_ok else ".")
    return _parse(text, unit, _METRES_PER, cure, ppm_ok)


def _parse(text: str, unit: str, factors: Mapping[str, float], cure: str, ppm_ok: bool = False) -> Sigma:
    parts = _SIGMA.fullmatch(re.sub(r"(?<!\d) | (?!\d)", "", plain(text).lower().replace(",", ".")))
    factor = factors.get(parts[2] or unit.lower()) if parts else None
    if parts is None or factor is None or (parts[3] and not ppm_ok):
        written = quoted(f"{text} ({unit})" if unit else text)
        raise InputError(f"{written} is not a standard deviation of this kind", cure)
    sigma = Sigma(float(parts[1]) * factor, float(parts[3] or 0))
    if not (sigma.constant or sigma.ppm):
        raise InputError("a standard deviation cannot be zero", cure)
    return sigma
