"""A box of lines that are drawn to its size, and repainted only where they change."""

from collections.abc import Callable
from itertools import zip_longest

from textual import events
from textual.content import Content
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from trunnion.readings.text import printable
from trunnion.tui import wording
from trunnion.tui.drawing.spans import Line, Span, Tone, restyled
from trunnion.tui.themes import painted

Draw = Callable[[int, int], list[Line]]
"""Gives the lines for a width and a height."""


class Panel(Widget):
    ALLOW_SELECT = False

    def __init__(self, name: str, classes: str = "box") -> None:
        super().__init__(id=name, classes=classes)
        self._draw: Draw = lambda width, height: []
        self._stale = False
        self._titles = ("", "")
        self._lines: list[Line] = []
        self._drawn_for = Size(0, 0)

    def show(self, draw: Draw, title: str = "", footnote: str = "", stale_s: float | None = None) -> None:
        """With `stale_s`, the content is greyed and the title gives its age."""
        self._draw, self._stale = draw, stale_s is not None
        self.entitle(title if stale_s is None else f"STALE {wording.age(stale_s)} · {title}", footnote)
        self.redraw()

    def entitle(self, title: str, footnote: str) -> None:
        if (title, footnote) != self._titles:
            self._titles = (title, footnote)
            self.border_title = Content(printable(title)) if title else None
            self.border_subtitle = Content(printable(footnote)) if footnote else None

    def set_rows(self, rows: int) -> None:
        """Ask for room for so many lines; the style sheet has the last word."""
        height = rows + self.styles.gutter.height
        if self.styles.height is None or self.styles.height.cells != height:
            self.styles.height = height

    def redraw(self) -> None:
        before = self._lines
        self._lay_out()
        changed = [row for row, (old, new) in enumerate(zip_longest(before, self._lines)) if old != new]
        if changed:
            self.refresh(Region(0, changed[0], self.size.width, changed[-1] - changed[0] + 1))

    def _lay_out(self) -> None:
        width, height = self._drawn_for = self.size
        lines = self._draw(width, height) if width and height else []
        if len(lines) > height > 1:
            lines = [*lines[: height - 1], [Span(f"… {len(lines) - height + 1} more lines", Tone.MUTED)]]
        self._lines = [restyled(line, Tone.STALE) for line in lines] if self._stale else lines

    def render_lines(self, crop: Region) -> list[Strip]:
        if self._drawn_for != self.size:
            self._lay_out()
        self._look = (self._drawn_for.width, self.app.current_theme.dark, self.rich_style)
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        return painted(self._lines[y] if y < len(self._lines) else [], *self._look)

    async def on_click(self, event: events.Click) -> None:
        if action := event.style.meta.get("action"):
            await self.screen.run_action(action)
