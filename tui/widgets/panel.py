"""A box of lines that are drawn to its size, and repainted only where they change."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

from rich.style import Style
from textual import events
from textual.content import Content
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from trunnion.readings.text import printable
from trunnion.tui import wording
from trunnion.tui.drawing.spans import Line, Span, Tone, restyled
from trunnion.tui.themes import painted

Draw = Callable[[int, int], list[Line]]
"""Gives the lines for a width and a height. One that equals the last is not called again."""


class Panel(Widget):
    ALLOW_SELECT = False

    def __init__(self, name: str, classes: str = "box") -> None:
        super().__init__(id=name, classes=classes)
        self._draw: Draw = lambda width, height: []
        self._stale = False
        self._titles = ("", "")
        self._lines: list[Line] = []
        self._drawn_for = Size(0, 0)
        self._look: tuple[bool, Style] | None = None

    def show(self, draw: Draw, title: str = "", footnote: str = "", stale_s: float | None = None) -> None:
        """With `stale_s`, the content is greyed and the title gives its age."""
        stale = stale_s is not None
        self._entitle(title if stale_s is None else f"STALE {wording.age(stale_s)} · {title}", footnote)
        if (draw, stale) != (self._draw, self._stale):
            self._draw, self._stale = draw, stale
            self._redraw()

    def _entitle(self, title: str, footnote: str) -> None:
        if title != self._titles[0]:
            self.border_title = Content(printable(title)) if title else None
        if footnote != self._titles[1]:
            self.border_subtitle = Content(printable(footnote)) if footnote else None
        self._titles = (title, footnote)

    def set_rows(self, rows: int) -> None:
        """Ask for room for so many lines; the style sheet has the last word."""
        height = rows + self.styles.gutter.height
        if self.styles.height is None or self.styles.height.cells != height:
            self.styles.height = height

    def _redraw(self) -> None:
        before = self._lines
        self._lay_out()
        changed = [row for row, (old, new) in enumerate(zip_longest(before, self._lines)) if old != new]
        if not self._drawn_for:
            self.refresh()  # Out of sight now, it will be drawn when it is next painted.
        elif changed:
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
        return super().render_lines(crop)

    def get_line_filters(self) -> Sequence[LineFilter]:
        """The themes have no ANSI colours to convert, and looking for them costs a tenth of a frame."""
        return [each for each in super().get_line_filters() if not isinstance(each, ANSIToTruecolor)]

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        if self._look is None:
            self._look = (self.app.current_theme.dark, self.rich_style)
        return painted(line, self._drawn_for.width, *self._look)

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._look = None

    async def on_click(self, event: events.Click) -> None:
        if action := event.style.meta.get("action"):
            await self.screen.run_action(action)
