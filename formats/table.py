"""The table reader that serves every command: CSV with any separator, blanks, xlsx, gzipped or not."""

import math
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TypeVar

import numpy as np

from trunnion.formats.angle_text import UNIT_WORDS, parse_angle, parse_face
from trunnion.formats.number_text import NumberStyle, is_missing, is_number, quoted
from trunnion.formats.table_end import looks_cut_off
from trunnion.formats.table_header import MAX_TITLE_LINES, Columns, Header, find_header
from trunnion.formats.table_rows import Row, data_rows, header_candidates, sheet_candidates, split_rows
from trunnion.formats.text_file import decode_text, read_bytes
from trunnion.formats.time_text import SECONDS_PER, day_comes_first, has_date, parse_time
from trunnion.formats.workbook import is_workbook, read_sheets
from trunnion.readings.angles import AngleUnit
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

MAX_ROWS = 2_000_000
ANGLE_COLUMNS = (
    "hz",
    "v",
    "angle",
    "direction",
    "zenith",
    "azimuth",
    "bearing",
    "circle",
    "reading",
    "value",
)
METRES_PER = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
_NO_COLUMNS: Columns = MappingProxyType({})

Value = TypeVar("Value")


class Table:
    """The rows under a header. Columns are asked for by our names for them; rows count from 0."""

    def __init__(self, path: Path, header: Header, rows: Iterable[Row]) -> None:
        self.path = path
        self.header = header.cells
        self.header_line = header.line
        self.lines: list[int] = []
        self._layout = header
        self._rows: list[list[str]] = []
        for line, cells in data_rows(rows, header, path):
            self.lines.append(line)
            self._rows.append(cells)

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        return column in self._layout.positions

    @property
    def unused_columns(self) -> list[str]:
        """The headers that no column was asked for by."""
        taken = set(self._layout.positions.values())
        return [cell for position, cell in enumerate(self.header) if cell and position not in taken]

    def take(self, rows: Iterable[int]) -> "Table":
        """Some of the rows, for a column whose cells are of several kinds."""
        part = Table(self.path, self._layout, ((self.lines[row], self._rows[row]) for row in rows))
        part.style = self.style
        return part

    def unit(self, column: str) -> str:
        """What stands in brackets after the column's name, or nothing."""
        return self._layout.units.get(column, "")

    def error(self, row: int, cause: str, cure: str = "") -> InputError:
        return InputError(cause, cure, path=self.path, line=self.lines[row])

    def text(self, column: str) -> list[str]:
        """Trimmed cells; all empty for an optional column that is absent."""
        if not self.has(column):
            return [""] * len(self)
        position = self._layout.positions[column]
        return [unicodedata.normalize("NFC", cells[position]) for cells in self._rows]

    def numbers(
        self, column: str, blank_ok: bool = False, units: Mapping[str, float] | None = None
    ) -> Floats:
        """Finite numbers, with NaN for blanks if allowed.

        `units` gives a factor for each unit that the header may state in brackets; any other is refused.
        """
        factor = self._factor(column, units or {})
        return factor * self._floats(column, self.number_style(column).parse, blank_ok)

    def angles(self, column: str, unit: AngleUnit | None, blank_ok: bool = False) -> Floats:
        """Radians. A header such as `hz (gon)` settles what plain numbers mean, as `unit` does."""
        stated = UNIT_WORDS.get(self.unit(column).lower())
        # Packed D.MMSS is often headed as degrees.
        if stated and unit and stated is not unit and (stated, unit) != (AngleUnit.DEG, AngleUnit.DMS):
            cause = f"the header gives {column} in {stated}, but --unit says {unit}"
            raise InputError(
                cause, "Drop --unit, or correct the header.", path=self.path, line=self.header_line
            )
        return self._floats(column, lambda cell: parse_angle(cell, unit or stated), blank_ok)

    def faces(self, column: str) -> list[int]:
        return self.parsed(column, parse_face)

    def times(self, column: str, blank_ok: bool = False) -> Floats:
        """Seconds: as written, since 1970 for dates, or since midnight for times of day. In any order."""
        cells = self.text(column)
        written = [cell for cell in cells if not is_missing(cell)]
        if not written or is_number(written[0]):
            return self.numbers(column, blank_ok, SECONDS_PER)
        day_first, dated = day_comes_first(written), has_date(written[0])

        def parse(cell: str) -> float:
            seconds = parse_time(cell, day_first)
            if has_date(cell) != dated:
                raise InputError(
                    f"{quoted(cell)} is not written like the first", "Give every time a date, or none."
                )
            return seconds

        return self._floats(column, parse, blank_ok)

    def number_style(self, column: str) -> NumberStyle:
        """The decimal mark that the column shows or, failing that, the table."""
        if not self._layout.delimiter:
            return NumberStyle.shown_by(["0.5", *self.text(column)])  # a workbook's own numbers have points
        style = NumberStyle.shown_by(self.text(column))
        return style if style.decimal_marks else self.style

    @cached_property
    def style(self) -> NumberStyle:
        cells = [cell for cells in self._rows for cell in cells]
        style = NumberStyle.shown_by(cells)
        if not style.decimal_marks and self._layout.delimiter == ";" and any("," in cell for cell in cells):
            # Spreadsheets separate with semicolons where the comma is the decimal mark.
            return NumberStyle(frozenset(","))
        # A point named 100.200.300 must not make thousands of another column's 123.456.
        grouping = style.group_marks - style.decimal_marks if style.decimal_marks else frozenset()
        return NumberStyle(style.decimal_marks, grouping)

    def check_end(self) -> None:
        """For a file that ends within its last row."""
        *above, last = self._rows
        position = max(position for position, cell in enumerate(last) if cell)
        used = position in self._layout.positions.values()
        if used and looks_cut_off(last[position], [cells[position] for cells in above]):
            cause = f"the file seems cut off: it ends in {quoted(last[position])}, shorter than all above it"
            raise self.error(-1, cause, "Complete the row or, if it is right, end it with a line break.")

    def _factor(self, column: str, units: Mapping[str, float]) -> float:
        unit = self.unit(column)
        if unit and unit.lower() not in units:
            cure = (
                f"Give it in one of: {', '.join(units)}." if units else f"Head the column {column!r} alone."
            )
            cause = f"{column} cannot be taken in {quoted(unit)}"
            raise InputError(cause, cure, path=self.path, line=self.header_line)
        return units.get(unit.lower(), 1.0)

    def _floats(self, column: str, parse: Callable[[str], float], blank_ok: bool) -> Floats:
        def parse_or_blank(cell: str) -> float:
            if blank_ok and is_missing(cell):
                return math.nan
            if not cell:
                raise InputError("the cell is empty", "Fill it in, or remove the row.")
            return parse(cell)

        return np.array(self.parsed(column, parse_or_blank), dtype=float)

    def parsed(self, column: str, parse: Callable[[str], Value]) -> list[Value]:
        """Each cell through `parse`, whose InputError is given the file and the line."""
        values: list[Value] = []
        try:
            for cell in self.text(column):
                values.append(parse(cell))
        except InputError as error:
            raise self.error(len(values), f"{column}: {error.cause}", error.cure) from None
        return values


def read_table(
    path: Path,
    required: Columns,
    optional: Columns = _NO_COLUMNS,
    *,
    encoding: str | None = None,
    angles: Collection[str] = ANGLE_COLUMNS,
) -> Table:
    """Read a table of at least one row.

    `required` and `optional` map each column's name to the other headers taken for it. `angles` names the
    columns in which `90 01 15.0` is one cell even when blanks separate the cells.
    """
    path = Path(path)
    data = read_bytes(path)
    if is_workbook(data):
        table = Table(path, *find_sheet(read_sheets(data, path), required, optional, path))
    else:
        lines = decode_text(data, path, encoding).split("\n", MAX_ROWS + 1)
        if len(lines) > MAX_ROWS + 1:
            raise InputError(f"more than the limit of {MAX_ROWS:,} lines", "Split the table.", path=path)
        header = find_header(header_candidates(lines), required, optional, path)
        positions = [position for name, position in header.positions.items() if name in angles]
        rows = split_rows(
            lines[header.last_line :],
            header.last_line + 1,
            header,
            path,
            header_text=lines[header.line - 1],
            angles=positions,
        )
        table = Table(path, header, rows)
        if table.lines[-1:] == [len(lines)]:
            table.check_end()
    if not len(table):
        raise InputError("there are no rows under the header", "Check that it is the right file.", path=path)
    return table


def has_columns(path: Path, columns: Columns, *, encoding: str | None = None) -> bool:
    """Whether the file holds a table with these columns, whatever is wrong with its rows."""
    data = read_bytes(path)
    if is_workbook(data):
        sheets = read_sheets(data, path).values()
        candidates = [candidate for rows in sheets for candidate in sheet_candidates(rows)]
    else:
        candidates = list(header_candidates(decode_text(data, path, encoding).split("\n", MAX_TITLE_LINES)))
    try:
        find_header(candidates, columns, _NO_COLUMNS, path)
    except InputError:
        return False
    return True


def find_sheet(
    sheets: Mapping[str, Sequence[Row]], required: Columns, optional: Columns, path: Path
) -> tuple[Header, Sequence[Row]]:
    """The header of the one sheet that has the columns, and the rows under it."""
    found, errors = {}, []
    for title, rows in sheets.items():
        try:
            header = find_header(sheet_candidates(rows), required, optional, path)
        except InputError as error:
            errors += [error] if rows else []
        else:
            found[title] = header, [row for row in rows if row[0] > header.last_line]
    if len(found) > 1:
        cause = f"the sheets {' and '.join(map(quoted, found))} each hold such a table"
        raise InputError(cause, "Hide the others, or save the one you mean as a file of its own.", path=path)
    if not found:
        raise (
            errors[0]
            if errors
            else InputError("the workbook is empty", "Check that it is the right file.", path=path)
        )
    return next(iter(found.values()))
