"""State and events as stored beside the records, so that a screen can follow or seek without recomputing."""

import zlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Row, Table
from trunnion.readings.events import Event
from trunnion.readings.status import BenchStatus, CalibrationStatus

HISTORY_S = 30.0
EVENTS_SHOWN = 5000
_RECENT_ROWS = 160
# The ring, and the statuses kept after events.
_HISTORY_ROWS = 400

View = TypeVar("View")
_STATUS = TypeAdapter(BenchStatus)
_CALIBRATION = TypeAdapter(CalibrationStatus)
_EVENT = TypeAdapter(Event)


class ViewPublisher:
    """Keeps one status in every `kept_interval_s` for good, and the rest in a ring of the most recent."""

    def __init__(self, put: Callable[[Table, Row], None], kept_interval_s: float) -> None:
        self._put, self._kept_interval_s = put, kept_interval_s
        self._views = self._recents = 0
        self._kept_s: float | None = None
        self._calibration: CalibrationStatus | None = None

    def events(self, events: Sequence[Event], now_s: float) -> None:
        for event in events:
            self._keep("event", now_s, _pack(event))
            self._kept_s = None  # The status that follows an event is worth keeping.

    def calibration(self, engine: Engine) -> None:
        if engine.procedure is not None and (status := engine.procedure.status()) is not self._calibration:
            self._calibration = status
            self._keep("calibration", engine.time_s, _pack(status))

    def status_due(self, now_s: float) -> bool:
        return self._kept_s is None or now_s - self._kept_s >= self._kept_interval_s

    def status(self, status: BenchStatus, *, last: bool = False) -> None:
        if last or self.status_due(status.time_s):
            self._kept_s = status.time_s
            self._keep("status", status.time_s, _pack(status))
        else:
            self._recents += 1
            row = Row(
                self._recents % _RECENT_ROWS + 1, round(status.time_s * 1e6), "status", "", _pack(status)
            )
            self._put("recent", row)

    def _keep(self, kind: str, time_s: float, payload: bytes) -> None:
        self._views += 1
        self._put("views", Row(self._views, round(time_s * 1e6), kind, "", payload))


def _pack(view: object) -> bytes:
    return zlib.compress(to_json(view, inf_nan_mode="constants", fallback=lambda number: number.item()), 1)


class ViewReader:
    """The views of a log as they stood at a given time. Rows are decoded once while they stay in sight."""

    def __init__(self, log: LogReader) -> None:
        self.log = log
        self._decoded: dict[str, dict[Row, Any]] = {}

    def history(self, until_s: float) -> tuple[BenchStatus, ...]:
        """The last status by then, however old, and those of the half minute before it."""
        rows = self._latest("status", until_s, 1, recent=True)
        if rows:
            rows = self._latest("status", until_s, _HISTORY_ROWS, rows[0].time_s - HISTORY_S, recent=True)
        return self._decode("status", rows, _STATUS)

    def calibration(self, until_s: float) -> CalibrationStatus | None:
        found = self._decode("calibration", self._latest("calibration", until_s, 1), _CALIBRATION)
        return found[0] if found else None

    def events(self, until_s: float) -> tuple[Event, ...]:
        return self._decode("event", self._latest("event", until_s, EVENTS_SHOWN), _EVENT)

    def told_s(self, event: Event, until_s: float) -> float | None:
        """When one of `events(until_s)` was told. A monitor's decision comes later than its last sample."""
        self.events(until_s)
        return next((row.time_s for row, each in self._decoded["event"].items() if each == event), None)

    def times_s(self, kind: str) -> list[float]:
        return [
            row.time_s for part in self.log.parts for row in part.select("views", "WHERE kind = ?", (kind,))
        ]

    def neighbour_s(self, kind: str, time_s: float, direction: int) -> float | None:
        """The time of the nearest row of this kind after (+1) or before (-1) a time."""
        beyond, order = (">", "ASC") if direction > 0 else ("<", "DESC")
        clause = f"WHERE kind = ? AND time_us {beyond} ? ORDER BY time_us {order} LIMIT 1"
        for part in self.log.parts[::direction]:
            if rows := part.select("views", clause, (kind, round(time_s * 1e6))):
                return rows[0].time_s
        return None

    def _latest(
        self, kind: str, until_s: float, limit: int, since_s: float = 0, recent: bool = False
    ) -> list[Row]:
        tables: tuple[Table, ...] = ("views", "recent") if recent else ("views",)
        clause = "WHERE kind = ? AND time_us BETWEEN ? AND ? ORDER BY time_us DESC, id DESC LIMIT ?"
        bounds = (kind, round(since_s * 1e6), round(until_s * 1e6), limit)
        rows: list[Row] = []
        for began_s, part in self.log.parts_until(until_s):
            for table in tables:
                rows += part.select(table, clause, bounds)
            if len(rows) >= limit or began_s < since_s:
                break
        return sorted(rows, key=lambda row: (row.time_us, row.id))[-limit:]

    def _decode(self, kind: str, rows: list[Row], adapter: TypeAdapter[View]) -> tuple[View, ...]:
        known, decoded = self._decoded.get(kind, {}), {}
        for row in rows:
            try:
                decoded[row] = known.get(row) or adapter.validate_json(zlib.decompress(row.payload))
            except ValidationError:
                continue  # Another release's view. The records, not the views, are the recording.
        self._decoded[kind] = decoded
        return tuple(decoded.values())
