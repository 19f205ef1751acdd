"""Numbering and time-stamping records, and handing them to the log and to the engine in one order."""

import threading
import time
from collections import deque

from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.rows import Kind, Row, json_payload
from trunnion.acquisition.log.writer import LogWriter

# About a minute of four fast instruments: the engine may fall that far behind, and then reading waits.
_BACKLOG_BYTES = 1 << 24
# Taken at a time, so that a flood of bytes holds up neither the ticks nor a stop.
_TURN_BYTES = 1 << 17


class Recorder:
    """Any thread may add. The writer has `setup` already."""

    def __init__(self, writer: LogWriter, setup: Row) -> None:
        self._writer = writer
        self._origin_s = time.monotonic() - setup.time_s
        self._last = setup
        self._backlog = deque([setup])
        self._backlog_bytes = setup.held_bytes
        self._changed = threading.Condition()

    @property
    def now_s(self) -> float:
        return time.monotonic() - self._origin_s

    @property
    def last_id(self) -> int:
        return self._last.id

    def add(self, kind: Kind, source: str = "", payload: bytes = b"") -> None:
        with self._changed:
            if kind == Kind.RX:
                self._changed.wait_for(lambda: self._backlog_bytes < _BACKLOG_BYTES)
            if self._last.kind == Kind.END:
                return  # A thread that outlived the recording.
            time_us = max(self._last.time_us, round(self.now_s * 1e6))
            self._last = Row(self._last.id + 1, time_us, kind.value, source, payload)
            self._writer.put("records", self._last)
            self._backlog.append(self._last)
            self._backlog_bytes += self._last.held_bytes
            self._changed.notify_all()

    def link(self, source: str, state: Change, **details: object) -> None:
        self.add(Kind.LINK, source, json_payload(state=state, **details))

    def notice(self, kind: str, cause: str, source: str = "", *, alarm: bool = False) -> None:
        """Record an event that a replay could not work out from the bytes."""
        self.add(Kind.NOTICE, source, json_payload(kind=kind, cause=cause, alarm=alarm))

    def take(self, timeout_s: float) -> list[Row]:
        """The oldest records that the engine has not had yet, waiting a little for the first."""
        rows: list[Row] = []
        with self._changed:
            self._changed.wait_for(lambda: self._backlog, timeout_s)
            left_bytes = self._backlog_bytes - _TURN_BYTES
            while self._backlog and self._backlog_bytes > left_bytes:
                rows.append(self._backlog.popleft())
                self._backlog_bytes -= rows[-1].held_bytes
            self._changed.notify_all()
        return rows
