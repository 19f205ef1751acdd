"""The one screen: bars at the top and bottom, and the chosen page between them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import ActiveBinding, Binding, BindingType
from textual.screen import Screen

from trunnion.acquisition.source import Scene, Source
from trunnion.readings.angles import AngleUnit
from trunnion.readings.events import Action
from trunnion.readings.text import printable
from trunnion.tui import bars
from trunnion.tui.drawing.spans import Line, spread, width_of
from trunnion.tui.feed import Feed
from trunnion.tui.pages.calibration import CalibrationPage
from trunnion.tui.pages.events import EventsPage
from trunnion.tui.pages.head import HeadPage
from trunnion.tui.pages.network import NetworkPage
from trunnion.tui.pages.overview import OverviewPage
from trunnion.tui.pages.page import Page
from trunnion.tui.pages.traffic import TrafficPage
from trunnion.tui.replay_controls import REPLAY_KEYS, ReplayControls
from trunnion.tui.view import View
from trunnion.tui.widgets.dialogs import Help
from trunnion.tui.widgets.keys import hints, key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.prompt import Prompt, Question

ROOMY_SIZE = (120, 38)
_UNITS = {AngleUnit.DMS: "° ′ ″", AngleUnit.DEG: "degrees", AngleUnit.GON: "gon", AngleUnit.MIL: "mil"}
_GLOBAL_KEYS = [
    key("a", "acknowledge", "Acknowledge", "Acknowledge all alarms so far"),
    key("n", "note", "Note", "Write a note into the log"),
    key("d", "next_unit", "Units", "Show angles in ° ′ ″, degrees, gon or mil"),
]
_PINNED_KEYS = [
    key("question_mark", "help", "Help", "List the keys", "?"),
    key("q", "app.quit", "Quit", "Quit; asks first if that would stop a recording"),
]
_PAGE_KEYS = [
    key("tab", "turn(1)", "", "Next page; 1 to 6 go straight to one"),
    key("shift+tab", "turn(-1)"),
    *(key(str(place + 1), f"open({place})") for place in range(6)),
]
_CURSOR_KEY = Binding(
    "down", "", key_display="↑ ↓", tooltip="Choose a row; also Page Up, Page Down, Home and End"
)
_PALETTE_KEY = Binding("ctrl+p", "", "Commands", key_display="^p", tooltip="Search all commands")


class Dashboard(Screen[None]):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [*_GLOBAL_KEYS, *_PINNED_KEYS, *_PAGE_KEYS]

    def __init__(self, source: Source, network: Path | None) -> None:
        super().__init__()
        self.feed = Feed(source, self.complain)
        self.prompt = Prompt(self._show_keys)
        self.roomy = False
        self.pages: list[Page] = [
            OverviewPage(self),
            HeadPage(self),
            CalibrationPage(self),
            NetworkPage(self, network),
            EventsPage(self),
            TrafficPage(self),
        ]
        self.page = self.pages[0]
        self.replay = ReplayControls(self, self.feed.player, self.pages) if self.feed.player else None
        self._unit = AngleUnit.DMS
        self._heard_until_s: float | None = None
        self._tabs, self._attention = Panel("tabs", "bar"), Panel("attention", "")
        self._footer = Panel("footer", "bar")
        self._before_any = Scene(
            Path(), datetime.now(UTC), 0.0, (0.0, 0.0), recording=source.mode != "replay"
        )

    def compose(self) -> ComposeResult:
        yield from (self._tabs, self._attention)
        yield from self.pages if self.replay is None else [self.replay]
        yield from (self.prompt, self._footer)

    def on_mount(self) -> None:
        self.action_open(0)
        self.run_worker(self.feed.poll(self._scene_changed))

    def on_unmount(self) -> None:
        self.feed.close()

    def on_resize(self, event: events.Resize) -> None:
        self.roomy = event.size.width >= ROOMY_SIZE[0] and event.size.height >= ROOMY_SIZE[1]
        self.set_class(self.roomy, "roomy")
        self.redraw()

    @property
    def view(self) -> View:
        return View(self.feed.scene or self._before_any, self.feed.traffic, self._unit)

    @property
    def in_control(self) -> bool:
        return self.replay is None and self.view.scene.recording

    def send(self, action: Action) -> None:
        if self._heard_until_s is None:
            self._heard_until_s = self.view.scene.events[-1].time if self.view.scene.events else -math.inf
        self.feed.command(lambda: self.feed.source.send(action))

    def complain(self, message: str) -> None:
        self.notify("\n".join(map(printable, message.split("\n"))), severity="error", timeout=8, markup=False)

    def _scene_changed(self) -> None:
        """The service refuses a command by an event, which whoever sent it should not have to look for."""
        if (heard_s := self._heard_until_s) is not None:
            for event in self.view.scene.events[-20:]:
                if event.kind == "refused" and event.time > heard_s:
                    self._heard_until_s = event.time
                    self.complain(event.cause)
        self.redraw()

    def redraw(self) -> None:
        if not self.app.is_running:
            return  # The pages are being taken apart.
        view, titles = self.view, [page.TITLE for page in self.pages]
        state, place = bars.state(view, self.feed.source.mode, self.roomy), self.pages.index(self.page)
        self._tabs.show(lambda width, height: [bars.tabs(titles, place, state, width)])
        self._attention.show(lambda width, height: [bars.attention(view, self.feed.problem, width)])
        if self.focused is None and self.prompt.question is None:
            self.set_focus(self.page, scroll_visible=False)
        self.page.show(view)
        if self.replay is not None:
            self.replay.show(view)
        self._show_keys()

    def offered_keys(self) -> list[ActiveBinding]:
        """The keys that would do something now, the page's first."""
        return list(
            {(each.node, each.binding.action): each for each in self.active_bindings.values()}.values()
        )

    def _show_keys(self) -> None:
        typing = self.prompt.question is not None
        offered = [
            binding
            for node, binding, *_ in self.offered_keys()
            if binding.show and node is not self.replay and binding not in _PINNED_KEYS
        ]

        def footer(width: int, height: int) -> list[Line]:
            pinned = [] if typing else hints([_PALETTE_KEY] * self.roomy + _PINNED_KEYS, width)
            return [spread(hints(offered, width - width_of(pinned) - 1), pinned, width)]

        self._footer.show(footer)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.prompt.question is not None:
            return False
        if action == "acknowledge":
            return self.in_control and self.view.status.alarm_count > 0
        return action != "note" or self.in_control

    def action_open(self, place: int) -> None:
        self.prompt.close()
        self.page.display = False
        self.page = self.pages[place]
        self.page.display = True
        self.set_focus(self.page, scroll_visible=False)
        self.feed.wants_traffic = isinstance(self.page, TrafficPage)
        if self.feed.wants_traffic:
            self.feed.hurry()
        self.redraw()

    def action_turn(self, direction: int) -> None:
        self.action_open((self.pages.index(self.page) + direction) % len(self.pages))

    def action_acknowledge(self) -> None:
        self.send(Action("acknowledge"))

    def action_note(self) -> None:
        self.prompt.ask(
            Question("Note", lambda text: self.send(Action("note", text)), "goes into the log, with the time")
        )

    def action_next_unit(self) -> None:
        units = list(_UNITS)
        self._unit = units[(units.index(self._unit) + 1) % len(units)]
        self.app.clear_notifications()
        self.notify(f"Angles in {_UNITS[self._unit]}", timeout=1.5)
        self.redraw()

    def action_help(self) -> None:
        sections: dict[str, Sequence[BindingType]] = {
            self.page.TITLE: self.page.BINDINGS,
            "Replay": REPLAY_KEYS if self.replay else [],
        }
        sections["Everywhere"] = [*_PAGE_KEYS, _CURSOR_KEY, *_GLOBAL_KEYS, _PALETTE_KEY, *_PINNED_KEYS]
        sections |= {page.TITLE: page.BINDINGS for page in self.pages}
        self.app.push_screen(Help(sections))
