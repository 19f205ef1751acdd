"""The keys that move a replay, and the timeline that shows where it is."""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical

from trunnion.acquisition.source import Player
from trunnion.readings.errors import InputError
from trunnion.tui.pages.page import Desk, Page
from trunnion.tui.timeline import TIME_HINT, Timeline, parse_time
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import hints, key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.prompt import Question

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0, math.inf)
REPLAY_KEYS = [
    key("space", "pause", "Play/pause", "Pause or play"),
    key("right", "nudge(5)", "Seek", "5 seconds back or forward", "← →"),
    key("left", "nudge(-5)"),
    key("greater_than_sign,shift+right", "stride(1)", "", "A twentieth of the log back or forward", "< >"),
    key("less_than_sign,shift+left", "stride(-1)"),
    key("full_stop", "step(1)", "Step", "Pause, and take one step back or forward", ", ."),
    key("comma", "step(-1)"),
    key("plus,equals_sign", "speed(1)", "Speed", "Slower or faster", "- +"),
    key("minus", "speed(-1)"),
    key("right_square_bracket", "event(1)", "Event", "Jump to the previous or next event", "[ ]"),
    key("left_square_bracket", "event(-1)"),
    key("g", "go_to", "Go to time", "Go to a time of day, such as 03:12"),
]


class ReplayControls(Vertical):
    """Holds the pages, so that its keys work on all of them."""

    BINDINGS: ClassVar[list[BindingType]] = [*REPLAY_KEYS]

    def __init__(self, desk: Desk, player: Player, pages: Sequence[Page]) -> None:
        super().__init__(*pages)
        self._desk, self._player = desk, player
        self._timeline, self._keys = Timeline(self._seek), Panel("replay-keys", "bar")

    def compose(self) -> ComposeResult:
        self._keys.show(lambda width, height: [hints((each for each in REPLAY_KEYS if each.show), width)])
        yield self._timeline
        yield self._keys

    def show(self, view: View) -> None:
        self._timeline.follow(view)

    def _control(self, call: Callable[[Player], None]) -> None:
        """The call asks the player for its state, as the scene on show may be several keys behind."""
        self._desk.feed.command(lambda: call(self._player))

    def _seek(self, time_s: float) -> None:
        self._control(lambda player: player.seek(time_s))

    def action_pause(self) -> None:
        self._control(lambda player: player.set_paused(not player.scene().paused))

    def action_nudge(self, seconds: float) -> None:
        self._control(lambda player: player.seek(player.scene().now_s + seconds))

    def action_stride(self, direction: int) -> None:
        first_s, last_s = self._desk.view.scene.span_s
        self.action_nudge(direction * (last_s - first_s) / 20)

    def action_step(self, direction: int) -> None:
        self._control(lambda player: player.step(direction))

    def action_event(self, direction: int) -> None:
        self._control(lambda player: player.jump_to_event(direction))

    def action_speed(self, direction: int) -> None:
        self._control(lambda player: player.set_speed(_next_speed(player.scene().speed or 1.0, direction)))

    def action_go_to(self) -> None:
        self._desk.prompt.ask(Question("Go to", self._go_to, TIME_HINT))

    def _go_to(self, text: str) -> None:
        try:
            self._seek(parse_time(text, self._desk.view))
        except InputError as error:
            self._desk.complain(str(error))


def _next_speed(speed: float, direction: int) -> float:
    if direction > 0:
        return min((each for each in SPEEDS if each > speed), default=speed)
    return max((each for each in SPEEDS if each < speed), default=speed)
