"""What a screen may ask of a recording, live or replayed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, Protocol

from trunnion.readings.events import Action, Event
from trunnion.readings.status import BenchStatus, CalibrationStatus


@dataclass(frozen=True)
class Traffic:
    """Bytes on one instrument's line."""

    time_s: float
    instrument: str
    direction: Literal["rx", "tx"]
    data: bytes


@dataclass(frozen=True)
class Scene:
    """Everything the screens show at one moment."""

    log: Path
    started: datetime
    """The moment of time 0."""
    now_s: float
    """The present on the log's axis. Live, it runs on when the service falls silent, so values go stale."""
    span_s: tuple[float, float]
    recording: bool
    """Whether a service is writing the log now."""
    history: tuple[BenchStatus, ...] = ()
    """The last half minute at up to four a second, oldest first. Empty before any data."""
    calibration: CalibrationStatus | None = None
    events: tuple[Event, ...] = ()
    """The newest few thousand up to now, oldest first."""
    event_times_s: tuple[float, ...] = ()
    """In a replay, the times of all events, for the timeline."""
    log_bytes: int = 0
    free_bytes: int = 0
    remark: str = ""
    """Something about the source itself, such as 'recomputing: 40 %'."""
    speed: float | None = None
    """A replay's speed (infinite for max); None when live."""
    paused: bool = False


class Source(Protocol):
    """Calls read the disk, so make them from a worker. They may come from several threads."""

    mode: Literal["demo", "run", "watch", "replay"]

    def scene(self) -> Scene: ...

    def traffic(self, limit: int, instrument: str | None = None) -> Sequence[Traffic]:
        """The last rows up to now, oldest first."""

    def send(self, action: Action) -> None:
        """Pass a command to the service. Raises TrunnionError when none is there to take it."""


class Player(Source, Protocol):
    """A source whose mode is `replay`."""

    def set_paused(self, paused: bool) -> None: ...

    def set_speed(self, speed: float) -> None: ...

    def seek(self, time_s: float) -> None: ...

    def step(self, direction: int) -> None:
        """Pause, and move one status forward (+1) or back (-1)."""

    def jump_to_event(self, direction: int) -> None:
        """Move to the next (+1) or previous (-1) event."""

    def pause_at(self, event: Event) -> None:
        """Pause at the first status that shows what came of one of the scene's events."""
