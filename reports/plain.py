"""A report as plain text, the verdict first."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from trunnion.readings.text import printable
from trunnion.reports.document import Chapter, Fields, Paragraph, Report, Table

_PROSE_WIDTH = 100


def render_text(report: Report) -> str:
    blocks = [_prose(report.verdict)]
    for part in report.parts:
        if isinstance(part, Paragraph):
            blocks.append(_prose(f"Warning: {part.text}" if part.warning else part.text))
        elif isinstance(part, Chapter):
            blocks.append(_titled(part.title, ["=" * cell_len(part.title), _prose(part.verdict)]))
        elif isinstance(part, Fields):
            blocks.append(_titled(part.title, _columns(part.items, "ll")))
        elif isinstance(part, Table):
            lines = _columns([part.header, *part.rows], part.alignment)
            lines.insert(1, "  " + "-" * (min(max(map(cell_len, lines)), _PROSE_WIDTH) - 2))
            blocks.append(_titled(part.title, [*lines, _prose(part.note, "  ")] if part.note else lines))
    return "\n\n".join(blocks)


def _prose(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _PROSE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _titled(title: str, lines: list[str]) -> str:
    return "\n".join([printable(title), *lines] if title else lines)


def _columns(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        blanks = " " * (width - cell_len(cell))
        return cell + blanks if side == "l" else blanks + cell

    return [("  " + "  ".join(map(padded, row, widths, alignment))).rstrip() for row in cells]
