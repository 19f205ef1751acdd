"""Long recordings read block by block, in the same dialects as `read_table`.

Clean blocks go through numpy's parser. A block that it cannot vouch for goes through `Table`,
which reads what is readable and names the line of what is not.
"""

import io
import itertools
import math
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trunnion.formats.number_text import NumberStyle, is_missing, is_number, plain, quoted
from trunnion.formats.table import Table, find_sheet
from trunnion.formats.table_header import BLANKS, Candidate, Header, find_header, header_key
from trunnion.formats.table_rows import MAX_LINE_CHARACTERS, header_candidates, sheet_candidates, split_rows
from trunnion.formats.text_encoding import choose_encoding
from trunnion.formats.text_file import open_bytes, read_bytes
from trunnion.formats.workbook import is_workbook, read_sheets
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError

_BLOCK_CHARACTERS = 1 << 20
_LINES_FOR_STYLE = 100
_INFINITE = frozenset(sign + word for sign in ("", "+", "-") for word in ("inf", "infinity"))

Progress = Callable[[float], None]


@dataclass(frozen=True)
class NumberBlock:
    values: Floats
    """One row a line, one column for each that was asked for."""
    lines: Ints


def stream_numbers(
    path: Path,
    columns: Sequence[str],
    *,
    encoding: str | None = None,
    progress: Progress | None = None,
    units: Mapping[str, str] | None = None,
) -> Iterator[NumberBlock]:
    """The named columns. A blank or `nan` cell is NaN; dates and times of day become seconds.

    A file without a header has the columns "1", "2" and so on. `units` says what unit a column is taken to
    be in, and a header such as `gx (deg/s)` must agree. `progress` is told the share done, from 0 to 1.
    """
    path = Path(path)
    wanted = dict.fromkeys(columns, ())
    if _holds_workbook(path):
        header, rows = find_sheet(read_sheets(read_bytes(path), path), wanted, {}, path)
        yield _BlockParser(path, header, "", columns, units or {}).from_table(Table(path, header, rows))
        return
    with closing(_line_blocks(path, encoding, progress)) as blocks:
        lines = next(blocks, [])
        header = _numbered_header(lines, columns) or find_header(header_candidates(lines), wanted, {}, path)
        parser = _BlockParser(path, header, lines[header.line - 1], columns, units or {})
        first_line, row_count = header.last_line + 1, 0
        for block in itertools.chain([lines[header.last_line :]], blocks):
            numbers = parser.parse(block, first_line)
            first_line += len(block)
            row_count += len(numbers.lines)
            if len(numbers.lines):
                yield numbers
    if not row_count:
        raise InputError("there are no rows under the header", "Check that it is the right file.", path=path)


def read_header(path: Path, *, encoding: str | None = None, without_text: bool = False) -> tuple[str, ...]:
    """The names above the first row of numbers, or "1", "2" and so on if there are none."""
    path = Path(path)
    if _holds_workbook(path):
        rows = next(filter(None, read_sheets(read_bytes(path), path).values()), [])
        candidates = list(sheet_candidates(rows))
    else:
        with closing(_line_blocks(path, encoding, None)) as blocks:
            candidates = list(header_candidates(next(blocks, [])))
    found = _above_numbers(candidates)
    if found is None:
        raise InputError("no rows of numbers were found", "Check that it is the right file.", path=path)
    below = (_filled(row) for row in candidates if row.line > found.line and row.delimiter == found.delimiter)
    columns = itertools.zip_longest(*filter(_is_data, below), fillvalue="") if without_text else ()
    text = {position for position, cells in enumerate(columns) if _is_text(cells)}
    return tuple(name for position, name in enumerate(found.cells) if position not in text)


def _is_text(cells: Sequence[str]) -> bool:
    """One bad cell does not make a column text; it is an error, found when the column is read."""
    written = [cell for cell in cells if not is_missing(cell)]
    return bool(written) and not any(map(_is_numeric, written))


def _holds_workbook(path: Path) -> bool:
    with open_bytes(path) as file:
        return is_workbook(file.read(4))


def _filled(candidate: Candidate) -> list[str]:
    cells = [plain(cell) for cell in candidate.cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _INFINITE or (cell[0].isdigit() and ":" in cell[:17])


def _is_data(cells: Sequence[str]) -> bool:
    """Numbers or times in at least half of the cells that are not blank."""
    written = [cell for cell in cells if not is_missing(cell)]
    numeric = sum(map(_is_numeric, written))
    return numeric > 0 and 2 * numeric >= len(written) and numeric >= min(2, len(written))


def _above_numbers(candidates: Sequence[Candidate]) -> Candidate | None:
    """The header: the nearest line of names above a row of numbers, cut by the same separator."""
    names: dict[str, Candidate] = {}
    data = []
    for candidate in candidates:
        cells = _filled(candidate)
        above = names.get(candidate.delimiter)
        if not _is_data(cells):
            if len(cells) > 1:
                names[candidate.delimiter] = replace(candidate, cells=cells)
        elif above and len(above.cells) >= len(cells) > len(above.cells) / 2:
            return above
        elif len(cells) > 1 and all(map(is_number, cells)):
            data.append(candidate)
        if data and candidate.line > data[0].line + 5:
            break
    if not data:
        return None
    numbered = [str(position + 1) for position in range(len(_filled(data[0])))]
    return Candidate(data[0].line - 1, data[0].delimiter, numbered)


def _numbered_header(lines: Sequence[str], columns: Sequence[str]) -> Header | None:
    if not all(column.isdigit() for column in columns):
        return None
    found = _above_numbers(list(header_candidates(lines)))
    if found is None or not set(columns) <= set(found.cells):
        return None
    positions = {column: found.cells.index(column) for column in columns}
    return Header(found.line, found.delimiter, tuple(found.cells), positions, {}, found.line)


def _line_blocks(
    path: Path, encoding: str | None, progress: Progress | None
) -> Generator[list[str], None, None]:
    with open_bytes(path) as file:
        encoding = choose_encoding(file.read(_BLOCK_CHARACTERS), path, encoding, whole=False)
        file.seek(0)
        on_disk, size = getattr(file, "fileobj", file), max(1, path.stat().st_size)
        # An undecodable byte is harmless in a column that is not read, and is no number in one that is.
        text = io.TextIOWrapper(file, encoding, errors="replace")
        while block := text.read(_BLOCK_CHARACTERS):
            rest = text.readline(MAX_LINE_CHARACTERS)
            if len(rest) == MAX_LINE_CHARACTERS:
                cause = f"a line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
                raise InputError(cause, "Check that it is the right file.", path=path)
            yield (block + rest).lstrip("\ufeff").rstrip("\x1a").removesuffix("\n").split("\n")
            if progress:
                progress(min(1.0, on_disk.tell() / size))


class _BlockParser:
    def __init__(
        self, path: Path, header: Header, header_text: str, columns: Sequence[str], units: Mapping[str, str]
    ) -> None:
        self._path = path
        self._header = header
        self._header_text = header_text
        self._columns = columns
        self._positions = [header.positions[column] for column in columns]
        self._style = NumberStyle()
        for column, stated in header.units.items():
            if header_key(stated) != header_key(units.get(column, "s")):
                written = quoted(header.cells[header.positions[column]])
                cause = f"the column {written} is not in the unit expected of {column!r}"
                cure = "Name the column as it is written, and state its unit."
                raise InputError(cause, cure, path=path, line=header.line)

    def parse(self, lines: list[str], first_line: int) -> NumberBlock:
        if not self._style.decimal_marks:
            self._style = self._table(lines[:_LINES_FOR_STYLE], first_line).style
        numbers, filled = np.arange(first_line, first_line + len(lines)), lines
        if "" in lines:
            numbers, filled = numbers[[bool(line) for line in lines]], list(filter(None, lines))
        values = self._with_numpy(filled)
        if values is not None:
            return NumberBlock(values, numbers)
        return self.from_table(self._table(lines, first_line))

    def from_table(self, table: Table) -> NumberBlock:
        values = np.column_stack([self._column(table, column) for column in self._columns])
        return NumberBlock(values, np.array(table.lines, dtype=np.int64))

    def _table(self, lines: list[str], first_line: int) -> Table:
        rows = split_rows(lines, first_line, self._header, self._path, header_text=self._header_text)
        return Table(self._path, self._header, rows)

    def _column(self, table: Table, column: str) -> Floats:
        if ":" in next(filter(None, table.text(column)), ""):
            return table.times(column, blank_ok=True)
        settled = len(self._style.decimal_marks) == 1 and not self._style.group_marks
        style = self._style if settled else table.number_style(column)

        def parse(cell: str) -> float:
            if is_missing(cell):
                return math.nan
            return float(cell) if cell.lower() in _INFINITE else style.parse(cell)

        return np.array(table.parsed(column, parse), dtype=float)

    def _with_numpy(self, lines: list[str]) -> Floats | None:
        """The block, if every line is a full row of plain numbers."""
        delimiter, width = self._header.delimiter, len(self._header.cells)
        if not lines or self._style.group_marks or any(map(str.startswith, lines, itertools.repeat("#"))):
            return None
        if self._style.decimal_marks == {","}:
            text = "\n".join(lines)
            if delimiter == "," or "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        if delimiter == BLANKS:
            values = _loaded(lines, None, None)
            return values[:, self._positions] if values is not None and values.shape[1] == width else None
        separators = set(map(str.count, lines, itertools.repeat(delimiter)))
        if separators != {width - 1}:
            trimmed = map(str.rstrip, lines, itertools.repeat(delimiter + " "))
            if max(map(str.count, trimmed, itertools.repeat(delimiter))) >= width:
                return None
        values = _loaded(lines, delimiter, self._positions)
        if values is None:
            # A silent axis leaves its cells empty for hours. Twice, because the pairs overlap.
            empty, filled = delimiter * 2, f"{delimiter}nan{delimiter}"
            text = f"{delimiter}\n".join([*lines, ""]).replace(empty, filled).replace(empty, filled)
            values = _loaded(text.split("\n")[:-1], delimiter, self._positions)
            if values is not None and np.isnan(values).all(axis=1).any():
                return None  # a row of separators alone is no row
        return values


def _loaded(lines: list[str], delimiter: str | None, positions: list[int] | None) -> Floats | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(
                lines, delimiter=delimiter, usecols=positions, comments=None, quotechar='"', ndmin=2
            )
    except ValueError:
        return None
    # numpy passes over blank lines, after which the line numbers would be wrong.
    return values if len(values) == len(lines) else None
