"""Styled text. Nothing on screen is parsed as markup, and every `Span` is made printable."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Literal

from rich.cells import cell_len, chop_cells, set_cell_size

from trunnion.readings.text import printable


class Tone(IntEnum):
    """What a piece of text means; the theme gives it a look."""

    PLAIN = auto()
    STRONG = auto()
    MUTED = auto()
    FAINT = auto()
    STALE = auto()
    GOOD = auto()
    WARN = auto()
    BAD = auto()
    ACCENT = auto()
    KEY = auto()
    TAB = auto()
    ALARM = auto()
    X = auto()
    Y = auto()
    Z = auto()


@dataclass(slots=True)
class Span:
    text: str
    tone: Tone = Tone.PLAIN
    shaded: bool = False
    action: str = ""
    """The Textual action that a click runs. Never built from users' text."""

    def __post_init__(self) -> None:
        self.text = printable(self.text)

    def with_text(self, text: str) -> "Span":
        return Span(text, self.tone, self.shaded, self.action)


Line = list[Span]
Align = Literal["left", "right"]
GAP = Span("  ", Tone.MUTED)
_LEAST_COLUMN = 28


def width_of(line: Iterable[Span]) -> int:
    return sum(cell_len(span.text) for span in line)


def fit(line: Line, width: int, align: Align = "left") -> Line:
    """Pad to exactly `width` cells, or cut with an ellipsis."""
    spare = width - width_of(line)
    if spare >= 0:
        return [*line, Span(" " * spare)] if align == "left" else [Span(" " * spare), *line]
    kept: Line = []
    for span in line:
        if cell_len(span.text) >= width:
            return [*kept, span.with_text(set_cell_size(span.text, width - 1) + "…")] if width > 0 else kept
        kept.append(span)
        width -= cell_len(span.text)
    return kept


def spread(left: Line, right: Line, width: int) -> Line:
    """One text at each end of the line; the left one gives way."""
    return [*fit(left, max(0, width - width_of(right) - 1)), Span(" "), *right]


def joined(parts: Iterable[Line], gap: Span = GAP) -> Line:
    line: Line = []
    for part in filter(None, parts):
        line += [gap, *part] if line else part
    return line


def whole_parts(line: Line, width: int) -> Line:
    """Of a `joined` line, the parts that fit: a number cut short would read as another."""
    while width_of(line) > width and GAP in line:
        line = line[: len(line) - 1 - line[::-1].index(GAP)]
    return line


def wrap(text: str, width: int, tone: Tone = Tone.PLAIN) -> list[Line]:
    """Break at blanks, by cells rather than characters, since a kanji takes two."""
    width = max(width, 2)
    rows: list[str] = []
    for word in printable(text).split():
        if rows and cell_len(rows[-1]) + 1 + cell_len(word) <= width:
            rows[-1] += " " + word
        else:
            rows += chop_cells(word, width)
    return [[Span(row, tone)] for row in rows]


def fields(items: Sequence[tuple[str, Line]]) -> list[Line]:
    """Values behind a column of labels."""
    labels = [[Span(label, Tone.MUTED)] for label, _ in items]
    width = min(max(map(width_of, labels), default=0), 24)
    return [[*fit(label, width), Span("  "), *value] for label, (_, value) in zip(labels, items, strict=True)]


def in_columns(lines: Sequence[Line], width: int, height: int) -> list[Line]:
    """Flow lines into as many columns as they need and the width allows. The last column may be cut."""
    gap = Span("   ")
    for rows in range(max(height, 1), len(lines)):
        widths = [max(map(width_of, lines[top : top + rows])) for top in range(0, len(lines), rows)]
        if sum(widths[:-1]) + len(gap.text) * (len(widths) - 1) + min(widths[-1], _LEAST_COLUMN) <= width:
            last = rows * (len(widths) - 1)
            padded = [fit(line, widths[place // rows]) for place, line in enumerate(lines[:last])]
            padded += lines[last:]
            return [joined(padded[row::rows], gap) for row in range(rows)]
    return list(lines)


def restyled(line: Line, tone: Tone) -> Line:
    return [Span(span.text, tone, span.shaded) for span in line]


def shaded(line: Line) -> Line:
    return [Span(span.text, span.tone, True) for span in line]
