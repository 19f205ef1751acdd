"""Cutting the lines of a text table into cells."""

import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from trunnion.formats.number_text import is_number, narrow, plain
from trunnion.formats.table_header import BLANKS, MAX_TITLE_LINES, Candidate, Header, split_unit
from trunnion.formats.table_units import with_units_rows
from trunnion.readings.errors import InputError

DELIMITERS = ("\t", ";", ",", "|", BLANKS)
MAX_LINE_CHARACTERS = 100_000

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

_Shape = tuple[bool | None, ...]  # which cells are numbers; None for an empty one

_WORD = re.compile(
    r"""" (?:[^"]|"")* " (?!\S)
    | [-+−]?\d+[°º˚]\ ?\d+['′’](?:\ ?[\d.,]+(?:["″”]|''|′′))?(?!\S)          # 90° 01' 15"
    | \d{1,4}[-/.]\d\d?[-/.]\d{1,4}\ \d\d?:\d\d\S*(?:\ [AaPp][Mm](?!\S))?    # a date and its time
    | \S+(?:\ [(\[][^\s()\[\]]+[)\]](?!\S))?                                 # hz (gon)
    """,
    re.VERBOSE,
)
_PHRASE = re.compile(r"\S+(?: \S+)*")
_EMPTY = frozenset(("", "-"))
_RULE = re.compile(r"[-=+|:,;\s]+")
_SPACED_ANGLE = re.compile(r"[-+]?\d{1,3} \d\d? \d\d?([.,]\d*)?")


def header_candidates(lines: Sequence[str]) -> Iterator[Candidate]:
    """Every way to read one of the first lines as a header."""
    return with_units_rows(_cut_lines(lines))


def sheet_candidates(rows: Sequence[Row]) -> Iterator[Candidate]:
    """The first rows of a workbook's sheet, each as a header."""
    return with_units_rows(Candidate(line, "", cells) for line, cells in rows[:MAX_TITLE_LINES])


def _cut_lines(lines: Sequence[str]) -> Iterator[Candidate]:
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        if _is_rule(line):
            continue
        line = (
            line[:MAX_LINE_CHARACTERS].lstrip("#%")
            if line.startswith(("#", "%"))
            else line[:MAX_LINE_CHARACTERS]
        )
        for delimiter in DELIMITERS:
            if delimiter == BLANKS:
                yield Candidate(number, BLANKS, [_unquoted(word.group()) for word in _WORD.finditer(line)])
                if "  " in line.strip():
                    yield Candidate(number, BLANKS, _PHRASE.findall(line))
            elif delimiter in line:
                yield Candidate(
                    number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                )


def split_rows(
    lines: Sequence[str],
    first_line: int,
    header: Header,
    path: Path,
    *,
    header_text: str,
    angles: Collection[int] = (),
) -> Iterator[Row]:
    """The cells of `lines`. `angles` are the positions at which `90 01 15.0` is one cell among blanks."""
    if header.delimiter == BLANKS:
        return _BlankSeparated(header, header_text, angles, path).rows(lines, first_line)
    return _delimited_rows(lines, first_line, header, path)


def data_rows(rows: Iterable[Row], header: Header, path: Path) -> Iterator[Row]:
    """Rows as wide as the header, without empty ones, comments and repeats of the header."""
    width = len(header.cells)
    names = [plain(cell) for cell in header.cells]
    for line, written in rows:
        cells = [plain(cell) for cell in written]
        if _EMPTY.issuperset(cells) or _is_comment(cells[0]) or cells[:width] == names:
            continue
        if any(cells[width:]):
            count = max(position for position, cell in enumerate(cells, 1) if cell)
            cure = "Put a cell that holds the separator in quotes, or add the column to the header."
            raise InputError(f"{count} cells under a header of {width}", cure, path=path, line=line)
        yield line, cells[:width] + [""] * (width - len(cells))


def _is_comment(start: str) -> bool:
    """`#12` may be a point's name, and is kept."""
    return start[:2].rstrip() in ("#", "##")


def _is_rule(line: str) -> bool:
    """Such as is drawn under a header."""
    return ("---" in line or "===" in line) and bool(_RULE.fullmatch(line))


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if len(word) > 1 and word[0] == word[-1] == '"' else word


def _delimited_rows(lines: Sequence[str], first_line: int, header: Header, path: Path) -> Iterator[Row]:
    # A last, empty row, which a quote that is never closed will swallow.
    ended = itertools.chain(lines, [header.delimiter * len(header.cells)])
    kept = ("\n" if _is_comment(line) or _is_rule(line) else line + "\n" for line in ended)
    reader = csv.reader(kept, delimiter=header.delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            # A note may run over several lines, but a stray quote must not swallow the rows after it.
            if reader.line_num > done + 1 and any(
                cell.partition("\n")[2].count(header.delimiter) >= max(1, len(header.positions) - 1)
                for cell in cells
            ):
                raise csv.Error
            yield first_line + done, cells
            done = reader.line_num
    except csv.Error:
        cause = "a quote opens here and is not closed, or a cell is far too long"
        raise InputError(cause, "Close or remove the quote.", path=path, line=first_line + done) from None


class _BlankSeparated:
    """Blanks part the cells, but also stand inside angles and for empty cells."""

    def __init__(self, header: Header, header_text: str, angles: Collection[int], path: Path) -> None:
        self._width = len(header.cells)
        self._angles = sorted(angles)
        self._path = path
        self._spans: list[tuple[int, int]] = []
        header_text = header_text.expandtabs()
        for name in header.cells:
            name = name if name in header_text else split_unit(name)[0]  # its unit stands below it
            start = header_text.find(name, self._spans[-1][1] if self._spans else 0)
            self._spans.append((start, start + len(name)))

    def rows(self, lines: Sequence[str], first_line: int) -> Iterator[Row]:
        texts = {
            number: narrow(line).expandtabs()
            for number, line in enumerate(lines, first_line)
            if line.strip() and not _is_comment(line.lstrip()) and not _is_rule(line)
        }
        placed = self._aligned(texts) or self._counted(texts)
        for number, row in placed.items():
            yield number, ["" if cell == "-" else _unquoted(cell) for cell in row]

    def _aligned(self, texts: Mapping[int, str]) -> dict[int, list[str]]:
        """Cells by their place under the header. One row can line up by chance, so it is all or none."""
        for pattern in (_PHRASE, _WORD):
            rows = list(
                itertools.takewhile(bool, (self._under_headers(text, pattern) for text in texts.values()))
            )
            # Short rows can fit whole under a long first header.
            if len(rows) == len(texts) and any(any(row[1:]) for row in rows):
                return dict(zip(texts, rows, strict=True))
        return {}

    def _under_headers(self, text: str, pattern: re.Pattern[str]) -> list[str]:
        """Empty unless each piece is flush with one header, left or right, and reaches under no other."""
        cells = [""] * self._width
        for piece in pattern.finditer(text):
            start, end = piece.span()
            under = [column for column, span in enumerate(self._spans) if start < span[1] and span[0] < end]
            if len(under) != 1 or cells[under[0]]:
                return []
            left, right = self._spans[under[0]]
            if start != left and end != right:
                return []
            cells[under[0]] = piece.group()
        return cells

    def _counted(self, texts: Mapping[int, str]) -> dict[int, list[str]]:
        """Cells by their order in the row."""
        words = {number: [word.span() for word in _WORD.finditer(text)] for number, text in texts.items()}
        if any(len(spans) > self._width for spans in words.values()):
            words = {
                number: self._with_angles_joined(texts[number], spans) for number, spans in words.items()
            }
        cells = {
            number: [texts[number][start:end] for start, end in spans] for number, spans in words.items()
        }
        shapes = {_shape(row) for row in cells.values() if len(row) == self._width}
        return {
            number: row
            if len(row) == self._width
            else self._placed(row, texts[number], words[number], shapes, number)
            for number, row in cells.items()
        }

    def _with_angles_joined(self, text: str, spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
        for position in self._angles:
            three = spans[position : position + 3]
            if _SPACED_ANGLE.fullmatch(" ".join(plain(text[start:end]) for start, end in three)):
                spans[position : position + 3] = [(three[0][0], three[2][1])]
        return spans

    def _placed(
        self, row: list[str], text: str, spans: list[tuple[int, int]], shapes: set[_Shape], line: int
    ) -> list[str]:
        """A row with too few or too many words, if its spacing or the full rows show where they belong."""
        if len(row) > self._width:
            cells = _PHRASE.findall(text)
        else:
            cells = _one_blank_apart(text, spans)
            if len(cells) != self._width and (
                not shapes or any(_begins_like(row, shape) for shape in shapes)
            ):
                return row
        if len(cells) == self._width:
            return cells
        raise InputError(
            f"{len(row)} cells under a header of {self._width}, and the blanks do not show which is which",
            'Write - for an empty cell and put "a name with blanks" in quotes, or use commas.',
            path=self._path,
            line=line,
        )


def _one_blank_apart(text: str, words: list[tuple[int, int]]) -> list[str]:
    """The cells if each blank is a separator, as a program would write them."""
    cells, done = [], -1
    for start, end in words:
        cells += [""] * (start - done - 1) + [text[start:end]]
        done = end
    return cells + [""] * (len(text) - done)


def _shape(row: Sequence[str]) -> _Shape:
    return tuple(None if cell == "-" else is_number(plain(cell)) for cell in row)


def _begins_like(row: Sequence[str], shape: _Shape) -> bool:
    return all(None in pair or pair[0] == pair[1] for pair in zip(_shape(row), shape, strict=False))
