"""Dates and times of day as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from trunnion.formats.number_text import quoted
from trunnion.readings.errors import InputError

SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
}
_CLOCK = re.compile(
    r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?", re.ASCII
)
_DATE = re.compile(r"(\d{1,4})([-/.年])(\d\d?)[-/.月](\d{1,4})日?(?:[t ,_]+|$)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"(\d\d?)[- ]({'|'.join(_MONTHS)})[a-z]*[- ](\d{{4}})")
_CURE = "Write times as 2024-09-18T09:08:30, as 09:08:30, or in seconds."


def has_date(cell: str) -> bool:
    return bool(_DATE.match(_in_figures(cell)))


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether 03/04/2024 is in April, if a day past the twelfth in the same column shows it."""
    for cell in cells:
        date = _DATE.match(cell.lower())
        if date and len(date[1]) <= 2 and max(int(date[1]), int(date[3])) > 12:
            return int(date[1]) > 12
    return None


def parse_time(cell: str, day_first: bool | None = None) -> float:
    """Seconds since 1970 (UTC, unless an offset is written), or since midnight when there is no date."""
    text = _in_figures(cell)
    date = _DATE.match(text)
    clock = _CLOCK.fullmatch(text[date.end() :] or "0:00") if date else _CLOCK.fullmatch(text)
    if not clock or ((date or clock[4]) and int(clock[1]) > (12 if clock[4] else 24)):
        raise InputError(f"{quoted(cell)} is not a time", _CURE)
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    seconds = hours * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
    if clock[5] and clock[5][0] in "+-":
        seconds -= int(clock[5][0] + "1") * (int(clock[5][1:3]) * 3600 + int(clock[5][-2:]) * 60)
    return seconds + (_midnight_s(cell, date, day_first) if date else 0.0)


def _in_figures(cell: str) -> str:
    """In lower case, and with 18 Sep 2024 as 2024-9-18."""
    text = cell.lower()
    date = _NAMED_MONTH.match(text)
    return f"{date[3]}-{_MONTHS.index(date[2]) + 1}-{date[1]}{text[date.end() :]}" if date else text


def _midnight_s(cell: str, date: re.Match[str], day_first: bool | None) -> float:
    first, middle, last = int(date[1]), int(date[3]), int(date[4])
    if len(date[1]) == 4:
        year, month, day = first, middle, last
    elif len(date[4]) != 4:
        raise InputError(f"the year in {quoted(cell)} cannot be told", _CURE)
    elif day_first is None and date[2] != "." and first != middle:
        raise InputError(f"{quoted(cell)} may have the day or the month first", _CURE)
    else:
        year, month, day = (last, first, middle) if day_first is False else (last, middle, first)
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        raise InputError(f"{quoted(cell)} is not a date in the calendar", _CURE) from None
