"""A replay that can be paused, stepped and moved about in.

Another process runs the log through the drivers and the analysis at full speed, and the player shows its
results. A seek past them shows the views stored at recording time, marked as such, until it catches up.
"""

import bisect
import math
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from trunnion.acquisition.live_source import FOREVER_S, free_bytes, traffic_of
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.recompute import recompute
from trunnion.acquisition.setup import NO_OVERRIDES, Overrides, Setup
from trunnion.acquisition.source import Scene, Traffic
from trunnion.acquisition.views import ViewReader
from trunnion.readings.errors import TrunnionError
from trunnion.readings.events import Action, Event


class LogPlayer:
    """Close it, or use it as a context manager."""

    mode: Literal["demo", "run", "watch", "replay"] = "replay"

    def __init__(
        self,
        path: Path,
        speed: float = 1.0,
        overrides: Overrides = NO_OVERRIDES,
        span_s: tuple[float, float] = (0.0, math.inf),
    ) -> None:
        self._log = LogReader(path)
        # Refuse a bad file here, and not in the other process.
        Setup.from_snapshot(self._log.setup.fields).overridden(overrides)
        self._span_s = self._log.span_within(span_s)
        self._as_recorded = ViewReader(self._log) if overrides == NO_OVERRIDES else None
        self._recorded_event_times_s = self._as_recorded.times_s("event") if self._as_recorded else []
        self._recomputed: ViewReader | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="trunnion-replay-", ignore_cleanup_errors=True)
        self._scratch = Path(self._folder.name) / "views.tlog"
        self._worker = multiprocessing.get_context("spawn").Process(
            target=recompute, args=(path, self._scratch, overrides), daemon=True
        )
        self._worker.start()
        self._lock = threading.RLock()
        self._speed, self._paused = speed, False
        self._position_s, self._moved_at_s = self._span_s[0], time.monotonic()

    def __enter__(self) -> "LogPlayer":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._worker.kill()
        self._worker.join()
        self._folder.cleanup()

    def scene(self) -> Scene:
        with self._lock:
            reached_s = self._reached_s()
            now_s = self._advance(reached_s)
            views = self._views_at(now_s, reached_s)
            return Scene(
                log=self._log.path,
                started=self._log.started,
                now_s=now_s,
                span_s=self._span_s,
                recording=False,
                history=views.history(now_s) if views else (),
                calibration=views.calibration(now_s) if views else None,
                events=views.events(now_s) if views else (),
                event_times_s=self._event_times_s(reached_s),
                log_bytes=self._log.size_bytes(),
                free_bytes=free_bytes(self._log.path),
                remark=self._remark(now_s, reached_s),
                speed=self._speed,
                paused=self._paused,
            )

    def traffic(self, limit: int, instrument: str | None = None) -> Sequence[Traffic]:
        return traffic_of(self._log, self._position_s, limit, instrument)

    def send(self, action: Action) -> None:
        raise TrunnionError("a replay takes no commands", "Use `trunnion watch` on a running recording.")

    def set_paused(self, paused: bool) -> None:
        with self._lock:
            self._advance(self._reached_s())
            self._paused = paused

    def set_speed(self, speed: float) -> None:
        with self._lock:
            self._advance(self._reached_s())
            self._speed = speed

    def seek(self, time_s: float) -> None:
        with self._lock:
            self._position_s = min(max(time_s, self._span_s[0]), self._span_s[1])
            self._moved_at_s = time.monotonic()

    def step(self, direction: int) -> None:
        with self._lock:
            self.set_paused(True)
            views = self._views_at(self._position_s, self._reached_s())
            if views and (time_s := views.neighbour_s("status", self._position_s, direction)) is not None:
                self.seek(time_s)

    def jump_to_event(self, direction: int) -> None:
        with self._lock:
            reached_s = self._reached_s()
            now_s = self._advance(reached_s)
            told_s = self._event_times_s(reached_s)
            passed = bisect.bisect(told_s, now_s)
            # While playing, the event just passed is not the one meant by "previous".
            back_from_s = now_s if self._paused else now_s - 1.0
            for time_s in told_s[passed:] if direction > 0 else reversed(told_s[:passed]):
                stop_s = self._status_from_s(time_s, reached_s)
                if direction > 0 or stop_s < back_from_s:
                    self.seek(stop_s)
                    break

    def pause_at(self, event: Event) -> None:
        with self._lock:
            self.set_paused(True)
            reached_s = self._reached_s()
            views = self._views_at(self._position_s, reached_s)
            told_s = views.told_s(event, self._position_s) if views else None
            self.seek(self._status_from_s(event.time if told_s is None else told_s, reached_s))

    def _status_from_s(self, time_s: float, reached_s: float) -> float:
        """The time of the first status at or after this one: the first to show what came of an event."""
        views = self._views_at(time_s, reached_s)
        status_s = views.neighbour_s("status", time_s - 1e-6, +1) if views else None
        return time_s if status_s is None else status_s

    def _reached_s(self) -> float:
        """How far the recomputation has come."""
        finished = self._worker.exitcode == 0
        if self._recomputed is None and self._scratch.exists():
            self._recomputed = ViewReader(LogReader(self._scratch))
        if finished:
            return math.inf
        reached_s = self._recomputed.neighbour_s("status", FOREVER_S, -1) if self._recomputed else None
        return -math.inf if reached_s is None else reached_s

    def _advance(self, reached_s: float) -> float:
        elapsed_s = time.monotonic() - self._moved_at_s
        if self._paused:
            self.seek(self._position_s)
        elif math.isinf(self._speed):
            self.seek(max(self._position_s, reached_s))
        else:
            ahead_s = self._position_s + elapsed_s * self._speed
            self.seek(ahead_s if self._as_recorded else min(ahead_s, max(self._position_s, reached_s)))
        return self._position_s

    def _views_at(self, time_s: float, reached_s: float) -> ViewReader | None:
        return self._recomputed if time_s <= reached_s else self._as_recorded

    def _event_times_s(self, reached_s: float) -> tuple[float, ...]:
        recomputed = self._recomputed.times_s("event") if self._recomputed else []
        recorded = (time_s for time_s in self._recorded_event_times_s if time_s > reached_s)
        return tuple(sorted({*recomputed, *recorded}))

    def _remark(self, now_s: float, reached_s: float) -> str:
        if now_s <= reached_s:
            return ""
        first_s, last_s = self._span_s
        share = max(0.0, reached_s - first_s) / max(last_s - first_s, 1e-6)
        work = f"recomputing: {share:.0%}" if self._worker.is_alive() else "recomputing failed"
        return f"as recorded; {work}" if self._as_recorded else work
