"""Angles and faces as people write them."""

import re
from typing import Literal

from trunnion.formats.number_text import plain, quoted
from trunnion.readings.angles import ARCSEC_RAD, RADIANS_PER, AngleUnit
from trunnion.readings.errors import InputError

UNIT_WORDS = {
    **dict.fromkeys(("°", "deg", "degree", "degrees"), AngleUnit.DEG),
    **dict.fromkeys(("g", "gon", "gons", "grad", "grads"), AngleUnit.GON),
    **dict.fromkeys(("mil", "mils"), AngleUnit.MIL),
    **dict.fromkeys(("rad", "radian", "radians"), AngleUnit.RAD),
    **dict.fromkeys(("dms", "d.mmss", "dd.mmss", "ddd.mmss"), AngleUnit.DMS),
}
_FACES: dict[str, Literal[1, 2]] = {
    **dict.fromkeys(("i", "1", "l", "fl", "f1", "fi", "left", "ⅰ", "正"), 1),
    **dict.fromkeys(("ii", "2", "r", "fr", "f2", "fii", "right", "ⅱ", "反"), 2),
}
_SIGNS = str.maketrans("º˚度′’‘´分″”“秒‐‑–—ー,", "°°°'''''\"\"\"\"-----.")
_DECIMAL = r"\d+(?:\.\d*)?"
_SEPARATED = re.compile(rf"(\d{{1,3}})(?: ?[-:] ?| )(\d\d?)(?: ?[-:] ?| )({_DECIMAL})", re.ASCII)
_MARKED = re.compile(
    rf"(\d{{1,3}}) ?[°d] ?({_DECIMAL}) ?['m](?: ?({_DECIMAL}) ?(?:[\"s]|\"(\.\d+))?)?", re.ASCII
)
_NUMBER = re.compile(rf"((?:{_DECIMAL}|\.\d+)(?:e[+-]?\d\d?)?) ?([a-z°]*)", re.ASCII)
_MAX_LENGTH = 60
_FORMS = "Write it as 90-01-15.0, or as a plain number with --unit."


def parse_angle(text: str, unit: AngleUnit | None) -> float:
    """Radians. `unit` says what a plain number means; an angle that shows its own form needs none."""
    written = plain(text)
    if not written:
        raise InputError("the angle is missing", _FORMS)
    body = " ".join(written.lower().translate(_SIGNS).replace("''", '"').split())
    # The sign is taken off first, or -0-30-00 would lose it with its zero degrees.
    sign = -1.0 if body.startswith("-") else 1.0
    body = body[1:].lstrip() if body.startswith(("-", "+")) else body
    if len(body) <= _MAX_LENGTH:
        if parts := _SEPARATED.fullmatch(body):
            return sign * _sexagesimal(written, *parts.groups())
        if (parts := _MARKED.fullmatch(body)) and not (parts[3] and "." in parts[2]):
            seconds = (parts[3] or "0") + (parts[4] or "")
            if seconds.count(".") < 2:
                return sign * _sexagesimal(written, parts[1], parts[2], seconds)
        if (parts := _NUMBER.fullmatch(body)) and (not parts[2] or parts[2] in UNIT_WORDS):
            return sign * _plain_number(written, parts[1], UNIT_WORDS.get(parts[2], unit))
    if re.match(r"\d{4}-\d\d-\d\d", body):
        cure = "A spreadsheet may have changed it: format the column as text and type the angle again."
        raise InputError(f"{quoted(written)} is a date, not an angle", cure)
    raise InputError(f"{quoted(written)} is not an angle", _FORMS)


def parse_face(text: str) -> Literal[1, 2]:
    """1 for face left, 2 for face right."""
    written = plain(text)
    face = _FACES.get(re.sub(r"^face|\.0$|[ .]", "", written.lower()))
    if face is None:
        cause = f"{quoted(written)} is not a face" if written else "the face is missing"
        raise InputError(cause, "Write I or II, 1 or 2, L or R, or FL or FR.")
    return face


def _sexagesimal(written: str, degrees: str, minutes: str, seconds: str) -> float:
    for value, name in ((float(minutes), "minutes"), (float(seconds), "seconds")):
        if value >= 60:
            raise InputError(f"{written} has {value:g} {name}", "Minutes and seconds must be below 60.")
    return (int(degrees) * 3600 + float(minutes) * 60 + float(seconds)) * ARCSEC_RAD


def _plain_number(written: str, number: str, unit: AngleUnit | None) -> float:
    if unit is None:
        raise InputError(
            f"{written} may be degrees, gon or packed D.MMSS",
            "Say which with --unit deg, --unit gon or --unit dms (or mil, rad).",
        )
    if unit is not AngleUnit.DMS:
        return float(number) * RADIANS_PER[unit]
    # Cut the digits as text: in binary, 90.01 is 90.00999…, which has 99 seconds.
    degrees, digits = f"{float(number):.11f}".split(".")
    return _sexagesimal(written, degrees, digits[:2], f"{digits[2:4]}.{digits[4:]}")
