"""Following a log that a service is writing. It only reads, so nothing it does can touch the recording."""

import math
import shutil
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from trunnion.acquisition import inbox
from trunnion.acquisition.log.files import is_being_written
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind
from trunnion.acquisition.source import Scene, Traffic
from trunnion.acquisition.views import ViewReader
from trunnion.readings.events import Action

FOREVER_S = 1e12
_STALLED_S = 2.0


def traffic_of(log: LogReader, until_s: float, limit: int, instrument: str | None) -> list[Traffic]:
    return [
        Traffic(row.time_s, row.source, "rx" if row.kind == Kind.RX else "tx", row.payload)
        for row in log.traffic(min(until_s, FOREVER_S), limit, instrument)
    ]


class LiveSource:
    def __init__(self, path: Path, mode: Literal["demo", "run", "watch", "replay"] = "watch") -> None:
        self.mode = mode
        self._log = LogReader(path)
        self._views = ViewReader(self._log)
        self._lock = threading.Lock()
        self._latest_s = -math.inf
        self._latest_seen_at_s = 0.0

    def scene(self) -> Scene:
        with self._lock:
            log = self._log
            log.refresh()
            recording = is_being_written(log.path)
            history = self._views.history(FOREVER_S)
            latest_s = history[-1].time_s if history else log.setup.time_s
            if latest_s != self._latest_s:
                self._latest_s, self._latest_seen_at_s = latest_s, time.monotonic()
            # Measured here and not against the wall clock, which may be set or be another computer's.
            quiet_s = time.monotonic() - self._latest_seen_at_s
            return Scene(
                log=log.path,
                started=log.started,
                now_s=latest_s + quiet_s,
                span_s=(log.setup.time_s, latest_s),
                recording=recording,
                history=history,
                calibration=self._views.calibration(FOREVER_S),
                events=self._views.events(FOREVER_S),
                log_bytes=log.size_bytes(),
                free_bytes=free_bytes(log.path),
                remark=self._remark(recording, quiet_s),
            )

    def traffic(self, limit: int, instrument: str | None = None) -> Sequence[Traffic]:
        return traffic_of(self._log, math.inf, limit, instrument)

    def send(self, action: Action) -> None:
        inbox.post(self._log.path, action)

    def _remark(self, recording: bool, quiet_s: float) -> str:
        if not recording:
            stopped = self._log.last_record().kind == Kind.END
            return "the recording has ended" if stopped else "the service has died: nothing is being recorded"
        return f"nothing written for {quiet_s:.0f} s: is the disk full?" if quiet_s > _STALLED_S else ""


def free_bytes(log: Path) -> int:
    try:
        return shutil.disk_usage(log.parent).free
    except OSError:
        return 0
