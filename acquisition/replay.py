"""Running a log through the same drivers and analysis as the live service."""

import math
import time
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind
from trunnion.acquisition.outcome import outcome_of
from trunnion.acquisition.setup import NO_OVERRIDES, Overrides
from trunnion.drivers.base import Output
from trunnion.readings.events import Event
from trunnion.readings.outcome import Outcome
from trunnion.readings.verification import Damage

Progress = Callable[[float], None]
LOG_FLAWS: tuple[str, ...] = ("damaged", "unfinished")
"""The events that say that a log is not all there."""


class Moment(NamedTuple):
    """What one record came to."""

    kind: str
    decoded: list[tuple[str, Output]]
    events: list[Event]
    reopened: str = ""
    """The instrument whose port was opened anew, after what is decoded here."""


def moments(
    log: LogReader, engine: Engine, progress: Progress | None = None, until_s: float = math.inf
) -> Iterator[Moment]:
    """Drive an engine through a log as it stands now, past any damage."""
    first_s, last_s = log.span_s()
    with threadpool_limits(1):
        for row in log.records():
            if isinstance(row, Damage):
                engine.skip(row)
                continue
            if row.time_s > until_s:
                break
            decoded = engine.take(row)
            if engine.procedure is not None:
                engine.procedure.take_orders()
            opened = row.kind == Kind.LINK and row.fields["state"] == Change.OPENED
            yield Moment(row.kind, decoded, engine.take_events(), row.source if opened else "")
            if progress is not None and row.kind == Kind.TICK:
                progress((row.time_s - first_s) / max(min(last_s, until_s) - first_s, 1e-6))
        else:
            engine.note_missing_end()
        decoded = engine.break_off()
        yield Moment(Kind.END, decoded, engine.take_events())


def replay_log(
    path: str | PathLike[str],
    *,
    speed: float = math.inf,
    span_s: tuple[float, float] = (0.0, math.inf),
    overrides: Overrides = NO_OVERRIDES,
    on_event: Callable[[Event], None] = lambda event: None,
    progress: Progress | None = None,
) -> Outcome:
    """Run a log through the drivers and the analysis, giving its `instruments`, `events` and `calibration`.

    `span_s` is (from, to) in seconds on the log's axis. What comes before it is analysed too, so the totals
    count from the log's beginning, but its events are left out unless they tell of damage.
    """
    engine, events = Engine(overrides), []
    pace = _Pace(speed)
    log = LogReader(Path(path))
    log.span_within(span_s)
    for moment in moments(log, engine, progress, span_s[1]):
        if wanted := engine.time_s >= span_s[0]:
            pace.wait_for(engine.time_s, afresh=moment.kind == Kind.SETUP)
        for event in moment.events:
            if wanted or event.kind in LOG_FLAWS:
                events.append(event)
                on_event(event)
    return outcome_of(engine, str(path), events)


class _Pace:
    """Sleeps to absolute deadlines, so that delays do not add up."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._origin_s: float | None = None

    def wait_for(self, log_time_s: float, *, afresh: bool) -> None:
        if math.isinf(self._speed):
            return
        # Afresh at each session, so as not to sit through the time when nothing was recording.
        if self._origin_s is None or afresh:
            self._origin_s = time.monotonic() - log_time_s / self._speed
        time.sleep(max(0.0, self._origin_s + log_time_s / self._speed - time.monotonic()))
