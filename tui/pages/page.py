"""What all pages share."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol

from textual.binding import BindingType
from textual.containers import Container

from trunnion.readings.events import Action
from trunnion.tui.feed import Feed
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.prompt import Prompt, Question
from trunnion.tui.widgets.table import Table


class Desk(Protocol):
    """What a page may use of the dashboard."""

    feed: Feed
    prompt: Prompt

    @property
    def view(self) -> View: ...

    @property
    def roomy(self) -> bool:
        """Whether the terminal is large enough for the panels of class `extra`."""

    @property
    def in_control(self) -> bool:
        """Whether there is a service to take commands."""

    def send(self, action: Action) -> None: ...

    def complain(self, message: str) -> None: ...

    def redraw(self) -> None: ...


class Page(Container, can_focus=True):
    """Holds the focus while in sight, and passes the arrow keys to its `table`."""

    TITLE: ClassVar[str]
    FOCUS_ON_CLICK = False
    BINDINGS: ClassVar[list[BindingType]] = [
        key("up", "move(-1)"),
        key("down", "move(1)"),
        key("pageup", "leaf(-1)"),
        key("pagedown", "leaf(1)"),
        key("home", "to_end(-1)"),
        key("end", "to_end(1)"),
    ]
    table: Table[Any]

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk
        self.display = False

    def show(self, view: View) -> None:
        """Bring every panel up to date. Called only while the page is in sight."""
        raise NotImplementedError

    def watch_has_focus(self, _has_focus: bool) -> None:
        """No style depends on the focus, and restyling a whole page would slow every change of page."""

    def action_zoom(self) -> None:
        self.toggle_class("zoomed")

    def action_move(self, rows: int) -> None:
        self.table.move(rows)

    def action_leaf(self, direction: int) -> None:
        self.table.move(direction * max(self.table.size.height - 2, 1))

    def action_to_end(self, direction: int) -> None:
        self.table.move(direction * len(self.table.items))


class Filter:
    """Words that a row must all contain, in any case."""

    def __init__(self, desk: Desk, hint: str, on_change: Callable[[], None]) -> None:
        self._desk, self._hint, self._on_change = desk, hint, on_change
        self.text = ""

    @property
    def words(self) -> list[str]:
        return self.text.lower().split()

    @property
    def caption(self) -> str:
        return f" · filter: {self.text}" if self.text else ""

    def ask(self) -> None:
        self._desk.prompt.ask(Question("Filter", self.set, self._hint, self.text, as_typed=True))

    def set(self, text: str) -> None:
        self.text = text
        self._on_change()
        self._desk.redraw()
