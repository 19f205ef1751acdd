"""A replay's timeline, and the times that can be typed for it."""

import math
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta

from textual import events

from trunnion.readings.errors import InputError
from trunnion.tui import wording
from trunnion.tui.drawing.spans import Line, Span, Tone, width_of
from trunnion.tui.view import View
from trunnion.tui.widgets.panel import Panel

TIME_HINT = "03:12, 2026-05-14 03:12:30, seconds into the log, or +90 and -90"
_STATE_WIDTH = 14


class Timeline(Panel):
    """A click on the line seeks."""

    def __init__(self, seek: Callable[[float], None]) -> None:
        super().__init__("timeline", classes="")
        self._seek = seek
        self._span_s, self._cells = (0.0, 0.0), 1

    def follow(self, view: View) -> None:
        self.show(lambda width, height: [self._line(view, width)])

    def on_mouse_down(self, event: events.MouseDown) -> None:
        first_s, last_s = self._span_s
        if 0 <= (cell := event.x - _STATE_WIDTH) < self._cells:
            self._seek(first_s + (last_s - first_s) * cell / max(self._cells - 1, 1))

    def _line(self, view: View, width: int) -> Line:
        scene = view.scene
        first_s, last_s = self._span_s = scene.span_s
        speed = "max" if scene.speed is None or math.isinf(scene.speed) else f"{scene.speed:.3g}×"
        state = Span(f" ‖ paused {speed}", Tone.WARN) if scene.paused else Span(f" ▶ play {speed}", Tone.GOOD)
        length = wording.duration(last_s - first_s)
        place = [Span(f" {wording.duration(scene.now_s - first_s):>{len(length)}} / {length} ")]
        self._cells = max(width - _STATE_WIDTH - width_of(place), 1)
        now, marked = self._cell(scene.now_s), set(map(self._cell, scene.event_times_s))
        track = [
            Span("┿" if cell in marked else "━", Tone.ACCENT)
            if cell < now
            else Span("┼" if cell in marked else "─", Tone.MUTED)
            for cell in range(self._cells)
        ]
        track[now] = Span("█", Tone.STRONG)
        return [state.with_text(state.text.ljust(_STATE_WIDTH)[:_STATE_WIDTH]), *track, *place]

    def _cell(self, time_s: float) -> int:
        first_s, last_s = self._span_s
        share = (time_s - first_s) / (last_s - first_s) if last_s > first_s else 0.0
        return round(min(share, 1.0) * (self._cells - 1)) if share > 0 else 0


def parse_time(text: str, view: View) -> float:
    """Seconds on the log's axis. In a log of several days, a time of day is the one nearest the present."""
    scene = view.scene
    first_s, last_s = scene.span_s
    try:
        if re.fullmatch(r"[+-]?\d+(\.\d*)?", text):
            candidates = [float(text) + (scene.now_s if text[0] in "+-" else 0.0)]
        else:
            start = scene.started.astimezone()
            candidates = [(moment.astimezone() - start).total_seconds() for moment in _moments(text, view)]
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{text} is not a time", f"Type {TIME_HINT}.") from None
    # The minute in which the log began counts as its beginning.
    inside = [max(time_s, first_s) for time_s in candidates if first_s - 60 < time_s <= last_s]
    if not inside:
        raise InputError(
            f"{text} is outside the log", f"It runs from {view.clock(first_s)} to {view.clock(last_s)}."
        )
    return min(inside, key=lambda time_s: abs(time_s - scene.now_s))


def _moments(text: str, view: View) -> list[datetime]:
    if not re.match(r"\d\d?:", text):
        return [datetime.fromisoformat(text)]
    of_day = time.fromisoformat(text if text[2:3] == ":" else "0" + text)
    today = (view.moment(view.scene.now_s) or view.scene.started).date()
    return [datetime.combine(today + timedelta(days), of_day) for days in (-1, 0, 1)]
