"""The bytes on the instruments' lines, newest first."""

from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from trunnion.acquisition.source import Traffic
from trunnion.readings.text import counted
from trunnion.tui.drawing.spans import Line, Span, Tone
from trunnion.tui.pages.page import Desk, Filter, Page
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.table import Column, Table

_DIRECTIONS = {"rx": Span("← rx", Tone.GOOD), "tx": Span("→ tx", Tone.Y)}
_PREVIEW_BYTES = 160
_TEXT_BYTES = bytes(range(32, 127)) + b"\r\n\t"


class TrafficPage(Page):
    TITLE = "Traffic"
    table: Table[Traffic]
    BINDINGS: ClassVar[list[BindingType]] = [
        key("slash", "filter", "Filter", "Show only the rows with this text, these hex bytes, rx or tx", "/"),
        key("i", "next_instrument", "Instrument", "Show the next instrument alone, or all again"),
        key("h", "hex", "Hex", "Show text as hex too, or as text again"),
        key("f", "freeze", "Freeze", "Hold the list still, or let it run again"),
        key("escape", "clear", "Clear filter", shown_as="esc"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.table = Table("traffic", self._moved)
        self._dump = Panel("dump")
        self._filter = Filter(desk, "text, hex bytes such as faff36, rx or tx", self.table.restart)
        self._all_hex = False
        self._frozen: Sequence[Traffic] | None = None

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._dump

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "clear" or bool(self._filter.text)

    def action_filter(self) -> None:
        self._filter.ask()

    def action_clear(self) -> None:
        self._filter.set("")

    def action_hex(self) -> None:
        self._all_hex = not self._all_hex
        self.desk.redraw()

    def action_freeze(self) -> None:
        self._frozen = self.desk.view.traffic if self._frozen is None else None
        self.table.restart()
        self.desk.redraw()

    def action_next_instrument(self) -> None:
        feed = self.desk.feed
        choices = [None, *(instrument.name for instrument in self.desk.view.status.instruments)]
        place = choices.index(feed.traffic_of) if feed.traffic_of in choices else -1
        feed.traffic_of, self._frozen = choices[(place + 1) % len(choices)], None
        feed.hurry()
        self.table.restart()
        self.desk.redraw()

    def _moved(self) -> None:
        # A fast stream would carry the chosen row out of the list before it could be read.
        if self._frozen is None and self.table.cursor:
            self._frozen = self.desk.view.traffic
        self.desk.redraw()

    def show(self, view: View) -> None:
        only, words = self.desk.feed.traffic_of, self._filter.words
        traffic = view.traffic if self._frozen is None else self._frozen
        rows = [
            row
            for row in reversed(traffic)
            if only in (None, row.instrument) and all(_contains(row, word) for word in words)
        ]
        self.table.fill(rows, self._columns(view), "None match." if traffic else "None yet.")
        frozen = "" if self._frozen is None else "FROZEN · "
        self.table.present(f"{frozen}Traffic of {only or 'all instruments'}{self._filter.caption}")
        row = self.table.selected
        title = f"{row.instrument} · {counted(len(row.data), 'byte')}" if row else "Bytes"
        self._dump.show(lambda width, height: _dump(row.data, width, height) if row else [], title)

    def _columns(self, view: View) -> list[Column[Traffic]]:
        return [
            Column("Time", lambda row: Span(view.clock(row.time_s, 3), Tone.MUTED)),
            Column("Line", lambda row: Span(row.instrument, Tone.STRONG), least=10),
            Column("Way", lambda row: _DIRECTIONS[row.direction]),
            Column("Bytes", lambda row: f"{len(row.data):,}", "right"),
            Column("Data", lambda row: _preview(row.data[:_PREVIEW_BYTES], self._all_hex), least=20),
        ]


def _contains(row: Traffic, word: str) -> bool:
    if word in _DIRECTIONS:
        return word == row.direction
    with suppress(ValueError):
        if bytes.fromhex(word) in row.data:
            return True
    return word in row.instrument.lower() or word.encode(errors="replace") in row.data.lower()


def _preview(data: bytes, as_hex: bool) -> str:
    mostly_text = len(data.translate(None, _TEXT_BYTES)) <= len(data) // 10
    return data.decode("ascii", "backslashreplace") if mostly_text and not as_hex else data.hex(" ")


def _dump(data: bytes, width: int, height: int) -> list[Line]:
    """Offset, hex and text. The last line says how much is out of sight."""
    per_line = max((width - 8) // 32, 1) * 8
    shown = len(data) if len(data) <= per_line * height else per_line * (height - 1)
    lines = []
    for start in range(0, shown, per_line):
        part = data[start : start + per_line]
        text = "".join(chr(byte) if 32 <= byte < 127 else "·" for byte in part)
        lines.append(
            [
                Span(f"{start:04x}  ", Tone.MUTED),
                Span(part.hex(" ").ljust(3 * per_line + 1)),
                Span(text, Tone.ACCENT),
            ]
        )
    return lines + (
        [[Span(f"… {counted(len(data) - shown, 'more byte')}", Tone.MUTED)]] if shown < len(data) else []
    )
