"""A table with a cursor. Only rows in sight are worded, so its length costs nothing."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from textual import events

from trunnion.tui.drawing.spans import (
    GAP,
    Align,
    Line,
    Span,
    Tone,
    fit,
    joined,
    shaded,
    whole_parts,
    width_of,
    wrap,
)
from trunnion.tui.widgets.panel import Panel

Item = TypeVar("Item")
Cell = str | Span | Line
_GAP = len(GAP.text)


@dataclass(frozen=True)
class Column(Generic[Item]):
    title: str
    cell: Callable[[Item], Cell]
    align: Align = "left"
    least: int | None = None
    """Text may be cut down to this width. Numbers are never cut."""
    spare: int = 0
    """In a narrow table, columns go in falling order of this; 0 stays."""


class Table(Panel, Generic[Item]):
    def __init__(
        self,
        name: str,
        on_move: Callable[[], None] | None = None,
        identity: Callable[[Item], Hashable] | None = None,
        *,
        follow: bool = False,
        classes: str = "box",
    ) -> None:
        """`on_move` gives it a cursor, which stays with an item's `identity` or, to `follow`, on top."""
        super().__init__(name, classes)
        self._identity, self._on_move, self._follow = identity, on_move, follow
        self._has_cursor = on_move is not None
        self.items: Sequence[Item] = ()
        self.cursor = 0
        self.active = True
        """Whether the keys move this table's cursor, which is hidden otherwise."""
        self._top = 0
        self._columns: Sequence[Column[Item]] = ()
        self._when_empty = ""
        self._widest: dict[str, int] = {}

    @property
    def selected(self) -> Item | None:
        return self.items[self.cursor] if self.items else None

    def fill(self, items: Sequence[Item], columns: Sequence[Column[Item]], when_empty: str = "") -> None:
        """Take new rows; `present` then shows them."""
        before, cursor = self.selected, self.cursor
        if items is not self.items and before is not None and self._identity and (cursor or not self._follow):
            wanted = self._identity(before)
            if cursor >= len(items) or self._identity(items[cursor]) != wanted:
                cursor = next(
                    (row for row, item in enumerate(items) if self._identity(item) == wanted), cursor
                )
        self._top += cursor - self.cursor
        self.items, self._columns, self._when_empty = items, columns, when_empty
        self.cursor = max(min(cursor, len(items) - 1), 0)

    def present(self, title: str, footnote: str = "", stale_s: float | None = None) -> None:
        counting = len(self.items) > 1 and self._has_cursor
        place = f"{self.cursor + 1:,} of {len(self.items):,}" if counting else ""
        # A new partial is never equal to the last, so the rows are drawn afresh.
        self.show(partial(self._rows), title, " · ".join(filter(None, (footnote, place))), stale_s)

    def restart(self) -> None:
        """Forget the cursor and the columns' widths, before filling with rows of another kind."""
        self.items, self.cursor, self._top = (), 0, 0
        self._widest.clear()

    def move(self, rows: int) -> None:
        if self._on_move is not None and self.active:
            self.cursor = max(min(self.cursor + rows, len(self.items) - 1), 0)
            self._on_move()

    def on_mouse_scroll_down(self) -> None:
        self.move(1)

    def on_mouse_scroll_up(self) -> None:
        self.move(-1)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if (offset := event.get_content_offset(self)) is not None and offset.y > 0:
            self.move(self._top + offset.y - 1 - self.cursor)

    def _rows(self, width: int, height: int) -> list[Line]:
        if not self.items:
            return wrap(self._when_empty, width, Tone.MUTED)
        room = max(height - 1, 1)
        self._top = max(min(self._top, self.cursor, len(self.items) - room), self.cursor - room + 1, 0)
        in_sight = self.items[self._top : self._top + room]
        cells = [[[Span(column.title, Tone.MUTED)] for column in self._columns]]
        cells += [[_as_line(column.cell(item)) for column in self._columns] for item in in_sight]
        widths = self._widths(cells, width - 2 * self._has_cursor)
        lines = [
            joined(fit(whole_parts(row[i], size), size, self._columns[i].align) for i, size in widths.items())
            for row in cells
        ]
        if not self._has_cursor:
            return lines
        chosen = self.cursor - self._top + 1 if self.active else None
        return [
            shaded(fit([Span("› ", Tone.KEY), *line], width)) if row == chosen else [Span("  "), *line]
            for row, line in enumerate(lines)
        ]

    def _widths(self, cells: list[list[Line]], room: int) -> dict[int, int]:
        """The width of each column that fits, by its place."""
        wanted, least = {}, {}
        for place, column in enumerate(self._columns):
            size = max(width_of(row[place]) for row in cells)
            # A column shrinks only when far too wide, so that changing numbers do not shake the table.
            before = self._widest.get(column.title, 0)
            wanted[place] = self._widest[column.title] = before if size <= before <= size + 4 else size
            least[place] = min(wanted[place], column.least or wanted[place])
        for place in sorted(wanted, key=lambda place: -self._columns[place].spare):
            if self._columns[place].spare and sum(least.values()) + _GAP * (len(least) - 1) > room:
                del wanted[place], least[place]
        room -= sum(least.values()) + _GAP * (len(least) - 1)
        while room > 0 and (short := [place for place in least if least[place] < wanted[place]]):
            for place in short[:room]:
                least[place] += 1
            room -= len(short)
        return least


def _as_line(cell: Cell) -> Line:
    if isinstance(cell, list):
        return cell
    return [Span(cell) if isinstance(cell, str) else cell]
