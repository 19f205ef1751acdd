"""A row of units under a table's header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, pairwise, zip_longest

from trunnion.formats.angle_text import UNIT_WORDS
from trunnion.formats.number_text import plain
from trunnion.formats.table_header import BLANKS, Candidate, split_unit
from trunnion.formats.time_text import SECONDS_PER

_SURVEY_WORDS = ("m", "mm", "cm", "km", "ft", "mgon", "cc", "arcsec", "ppm", "utc")
_SENSOR_WORDS = ("hz", "mg", "dps", "mdps", "v", "mv", "ut", "µt", "nt", "gauss", "lsb", "counts")
_WEATHER_WORDS = ("pa", "hpa", "kpa", "c", "degc")
_WORDS = frozenset((*UNIT_WORDS, *SECONDS_PER, *_SURVEY_WORDS, *_SENSOR_WORDS, *_WEATHER_WORDS))
_NO_UNIT = ("", "-", "–", "--")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# What is left of a compound such as m/s^2, °C, ° ' " or d-m-s when these are cut out must be unit words.
_JOINTS = re.compile(r"(?<=[a-z])\^?[23](?!\d)|[²³°'\"′″/*· ]")
_LIKE_A_NAME = re.compile(r"[a-z]\d?|(?!D+.?M+.?S+$|UTC$)[A-Z].*")
_PATTERN = re.compile(r"[ymdhs]+(?:[-:./ t][ymdhs]+)+")


def with_units_rows(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    """Join a row of units to the names above it, which then read as `hz (gon)` does."""
    by_line = (list(same) for _, same in groupby(candidates, lambda candidate: candidate.line))
    joined = False
    for upper, lower in pairwise(chain(by_line, [[]])):
        if joined:
            joined = False
            continue
        for names in upper:
            below = (_joined(names, row) for row in lower if row.delimiter == names.delimiter)
            both = next(filter(None, below), None)
            joined |= both is not None
            yield both or names


def _joined(names: Candidate, row: Candidate) -> Candidate | None:
    cells = " ".join(row.cells).split() if row.delimiter == BLANKS else row.cells
    if row.delimiter == BLANKS and len(cells) != len(names.cells):
        return None
    if not all(map(_may_be_unit, cells)) or not _are_beyond_doubt([plain(cell) for cell in cells]):
        return None
    headers = []
    for name, unit in zip_longest(names.cells, map(_bare, cells), fillvalue=""):
        if unit and (not name.strip() or split_unit(name)[1] not in ("", unit)):
            return None
        headers.append(f"{split_unit(name)[0]} ({unit})" if unit else name)
    return replace(names, cells=headers, units_line=row.line)


def _bare(cell: str) -> str:
    unit = plain(cell)
    unit = inner[1].strip() if (inner := _BRACKETED.fullmatch(unit)) else unit
    return "" if unit in _NO_UNIT else unit


def _may_be_unit(cell: str) -> bool:
    unit = _bare(cell[:40]).lower()
    if not unit or unit in _WORDS or _PATTERN.fullmatch(unit):
        return True
    if _BRACKETED.fullmatch(plain(cell)) and not unit[0].isdigit():
        return True
    return _WORDS.issuperset(filter(None, _JOINTS.split(unit)))


def _are_beyond_doubt(cells: list[str]) -> bool:
    """Points may be named C and M2, and a row with nothing but such names is data."""
    written = [cell for cell in cells if _bare(cell)]
    return len(set(written)) < len(written) or not all(map(_LIKE_A_NAME.fullmatch, written))
