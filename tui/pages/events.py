"""What happened and when, newest first."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from trunnion.readings.events import Event
from trunnion.tui import wording
from trunnion.tui.drawing.spans import Line, Span, Tone, fields, in_columns, wrap
from trunnion.tui.pages.page import Desk, Filter, Page
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.table import Column, Table

_TONES = {"restored": Tone.GOOD, "note": Tone.ACCENT}


class EventsPage(Page):
    TITLE = "Events"
    table: Table[Event]
    BINDINGS: ClassVar[list[BindingType]] = [
        key("slash", "filter", "Filter", "Show only the events with these words, or at this time", "/"),
        key("exclamation_mark", "alarms_only", "Alarms only", "Show only alarms, or everything again", "!"),
        key("enter", "go_there", "Go there", "In a replay, pause at the chosen event"),
        key("escape", "clear", "Clear filter", shown_as="esc"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.table = Table("events", desk.redraw, _identity, follow=True)
        self._evidence = Panel("evidence")
        self._filter = Filter(desk, "words, an axis, or a time such as 03:12", self.table.restart)
        self._alarms_only = False

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._evidence

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "go_there":
            return self.desk.feed.player is not None and self.table.selected is not None
        return action != "clear" or bool(self._filter.text)

    def action_filter(self) -> None:
        self._filter.ask()

    def action_clear(self) -> None:
        self._filter.set("")

    def action_alarms_only(self) -> None:
        self._alarms_only = not self._alarms_only
        self.table.restart()
        self.desk.redraw()

    def action_go_there(self) -> None:
        event, player = self.table.selected, self.desk.feed.player
        if event is not None and player is not None:
            self.desk.feed.command(lambda: player.pause_at(event))

    def show(self, view: View) -> None:
        events = [event for event in reversed(view.scene.events) if event.alarm or not self._alarms_only]
        if words := self._filter.words:
            events = [event for event in events if _matches(view, event, words)]
        self.table.fill(events, event_columns(view), "None match." if view.scene.events else "None yet.")
        title = ("Alarms" if self._alarms_only else "Events") + self._filter.caption
        self.table.present(
            title, f"from {view.clock(view.scene.events[0].time)}" if view.scene.events else ""
        )
        chosen = self.table.selected
        heading = f"{view.clock(chosen.time, 3)} · {chosen.time:.3f} s into the log" if chosen else "Details"
        self._evidence.show(lambda width, height: _evidence(chosen, width, height) if chosen else [], heading)


def event_columns(view: View) -> list[Column[Event]]:
    return [
        Column("Time", lambda event: Span(view.clock(event.time), Tone.MUTED)),
        Column("  Event", _kind, least=12),
        Column("Of", lambda event: Span(wording.subject(event), Tone.STRONG), least=12),
        Column("Cause", lambda event: event.cause, least=24),
    ]


def _kind(event: Event) -> Span:
    if event.alarm:
        return Span(f"▲ {wording.kind(event)}", Tone.BAD)
    return Span(f"  {wording.kind(event)}", _TONES.get(event.kind, Tone.PLAIN))


def _identity(event: Event) -> tuple[object, ...]:
    return event.time, event.kind, event.source, event.axes


def _matches(view: View, event: Event, words: list[str]) -> bool:
    text = f"{event.kind} {event.source} {wording.happening(event)}".lower()
    return all(word in text or (":" in word and word in view.clock(event.time)) for word in words)


def _evidence(event: Event, width: int, height: int) -> list[Line]:
    lines = wrap(wording.happening(event), width, Tone.STRONG)
    items = [
        (name, [Span(value if isinstance(value, str) else f"{value:.6g}")])
        for name, value in event.evidence.items()
    ]
    return lines + in_columns(fields(items), width, height - len(lines))
