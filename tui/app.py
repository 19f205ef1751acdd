"""The terminal UI of `demo`, `run`, `watch` and `replay`."""

import gc
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from trunnion.acquisition.source import Source
from trunnion.readings.events import Action
from trunnion.tui.dashboard import Dashboard
from trunnion.tui.themes import DARK, LIGHT
from trunnion.tui.widgets.dialogs import Confirm
from trunnion.tui.widgets.keys import key_name

_COLLECTOR_THRESHOLDS = (10_000, 4, 200)


class TrunnionApp(App[None]):
    """Shows a source until the user quits. Stopping a service that it started is the caller's job."""

    TITLE = "Trunnion"
    CSS_PATH = "app.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True)]

    def __init__(self, source: Source, network: Path | None = None) -> None:
        super().__init__()
        self._source, self._network = source, network
        self._collector_thresholds = gc.get_threshold()
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        self.theme = DARK.name

    def on_ready(self) -> None:
        # Painting makes so many small objects that full collections, of 100 ms each, came every few frames.
        gc.set_threshold(*_COLLECTOR_THRESHOLDS)

    def on_unmount(self) -> None:
        gc.set_threshold(*self._collector_thresholds)

    def get_default_screen(self) -> Dashboard:
        self.dashboard = Dashboard(self._source, self._network)
        return self.dashboard

    async def on_event(self, event: events.Event) -> None:
        typed = isinstance(event, events.Key | events.Paste) and self.screen is self.dashboard
        if not (typed and self.dashboard.prompt.take(event)):
            await super().on_event(event)

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        if screen is not self.dashboard:
            return
        for node, binding, *_ in self.dashboard.offered_keys():
            if binding.tooltip and binding.show:
                yield SystemCommand(
                    binding.tooltip,
                    f"Key {key_name(binding)}",
                    partial(self.run_action, binding.action, node),
                )
        for place, page in enumerate(self.dashboard.pages):
            yield SystemCommand(
                f"Go to {page.TITLE}", f"Key {place + 1}", partial(self.dashboard.action_open, place)
            )
        yield SystemCommand(
            "Switch between dark and light", "For a bright room, or a dark one", self._switch_theme
        )
        if self._source.mode == "watch" and self.dashboard.in_control:
            stop = partial(self._confirm_stop, lambda: self.dashboard.send(Action("stop")))
            yield SystemCommand("Stop the recording", "Ends the service that writes this log", stop)

    async def action_quit(self) -> None:
        if self._source.mode == "run" and self.dashboard.view.scene.recording:
            self._confirm_stop(self.exit)
        else:
            self.exit()

    def _confirm_stop(self, stop: Callable[[], None]) -> None:
        if not isinstance(self.screen, Confirm):
            consequence = "The instruments will no longer be recorded. Everything so far is in the log."
            self.push_screen(
                Confirm("Stop the recording?", consequence), lambda agreed: stop() if agreed else None
            )

    def _switch_theme(self) -> None:
        self.theme = (LIGHT if self.current_theme.dark else DARK).name
