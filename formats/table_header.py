"""Finding a table's header under any title, and its columns under any spelling."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from trunnion.formats.number_text import plain, quoted
from trunnion.readings.errors import InputError

BLANKS = " "
MAX_TITLE_LINES = 200
MAX_COLUMNS = 2000

Columns = Mapping[str, Sequence[str]]
"""Each column's name, with the other headers that are taken for it."""

_BRACKETED_UNIT = re.compile(r"(.+?)[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Candidate:
    """One way to read one line as the header. `delimiter` is " " for blanks and "" in a workbook."""

    line: int
    delimiter: str
    cells: Sequence[str]
    units_line: int = 0
    """That of a row of units that was joined to the names, if any."""


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: tuple[str, ...]
    positions: Mapping[str, int]
    units: Mapping[str, str]
    """What stands in brackets after a column's name, as in `hz (gon)`."""
    last_line: int
    """The rows begin after it."""


def header_key(name: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\s_.#()\[\]\"]|(?<=\w)-(?=\w)", "", plain(name).casefold())


def split_unit(header: str) -> tuple[str, str]:
    """`hz (gon)` as its name and its unit; the unit is empty if there is none."""
    parts = _BRACKETED_UNIT.fullmatch(plain(header)[:200])
    return (parts[1].strip(), parts[2].strip()) if parts else (plain(header), "")


def find_header(candidates: Iterable[Candidate], required: Columns, optional: Columns, path: Path) -> Header:
    """The first line with every required column or, if none is required, with any of the optional ones."""
    wanted = {**required, **optional}
    keys = {name: [header_key(spelling) for spelling in (name, *others)] for name, others in wanted.items()}
    best: tuple[tuple[bool, int, int], Candidate, dict[str, list[tuple[int, str]]]] | None = None
    for candidate in candidates:
        if best and best[0][0] and candidate.line != best[1].line:
            break
        found = dict(_matches(candidate.cells, keys))
        complete = bool(found) and all(name in found for name in required)
        rank = (complete, len(found), len(candidate.cells) if not found and candidate.line == 1 else 0)
        if any(candidate.cells) and (best is None or rank > best[0]):
            best = rank, candidate, found
    if best is None:
        raise InputError(
            "the file is empty", f"It needs a header with: {', '.join(required or wanted)}.", path=path
        )
    (complete, _, _), candidate, found = best
    if not complete:
        raise _missing_error(candidate, found, list(required or wanted), path)
    return _header(candidate, found, path)


def _matches(
    cells: Sequence[str], keys: Mapping[str, list[str]]
) -> Iterator[tuple[str, list[tuple[int, str]]]]:
    """For each column present, the cells that bear its name (or else another spelling), with their units."""
    whole: dict[str, list[tuple[int, str]]] = {}
    with_unit: dict[str, list[tuple[int, str]]] = {}
    for position, cell in enumerate(cells[:MAX_COLUMNS]):
        whole.setdefault(header_key(cell), []).append((position, ""))
        name, unit = split_unit(cell)
        if unit:
            with_unit.setdefault(header_key(name), []).append((position, unit))
    own_names = [spellings[0] for spellings in keys.values()]
    for name, (own, *others) in keys.items():
        exact = [place for place in whole.get(own, []) if plain(cells[place[0]]) == name]
        # Case tells columns apart only where it may be meant to: t and T, or two that are both asked for.
        exact = exact if len(name) == 1 or own_names.count(own) > 1 else []
        places = exact or whole.get(own) or with_unit.get(own)
        if not places:
            spellings = [key for key in dict.fromkeys(others) if key not in own_names]
            places = [place for key in spellings for place in with_unit.get(key) or whole.get(key, [])]
        if places:
            yield name, places


def _header(candidate: Candidate, found: Mapping[str, list[tuple[int, str]]], path: Path) -> Header:
    cells = [cell.strip() for cell in candidate.cells]
    while not cells[-1]:
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        cause = f"more than the limit of {MAX_COLUMNS:,} columns"
        raise InputError(cause, "Remove those not needed.", path=path, line=candidate.line)
    for name, places in found.items():
        if len(places) > 1:
            twins = " and ".join(quoted(cells[position]) for position, _ in places[:2])
            cause = f"the columns {twins} could both be {name!r}"
            raise InputError(cause, "Rename or remove one.", path=path, line=candidate.line)
    positions = {name: places[0][0] for name, places in found.items()}
    units = {name: places[0][1] for name, places in found.items() if places[0][1]}
    last_line = candidate.units_line or candidate.line
    return Header(candidate.line, candidate.delimiter, tuple(cells), positions, units, last_line)


def _missing_error(
    candidate: Candidate, found: Mapping[str, object], needed: list[str], path: Path
) -> InputError:
    missing = [name for name in needed if name not in found]
    taken = {header_key(name) for name in found}
    spare = {header_key(cell): cell.strip() for cell in candidate.cells if header_key(cell) not in taken}
    near = difflib.get_close_matches(header_key(missing[0]), spare, n=1, cutoff=0.7)
    cure = f"The header needs: {_listed(needed)}."
    if near:
        cure = f"Is {quoted(spare[near[0]])} meant to be {missing[0]!r}? {cure}"
    cause = f"no column {_listed([repr(name) for name in missing])}"
    written = _listed([quoted(cell.strip()) for cell in candidate.cells if cell.strip()])
    return InputError(f"{cause} among {written}", cure, path=path, line=candidate.line)


def _listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (", …" if len(names) > most else "")
