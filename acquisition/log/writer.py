"""The one thread that writes the log: prompt commits, rotation, and holding on when the disk fails."""

import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from trunnion.acquisition.log.files import part_path
from trunnion.acquisition.log.rows import Row, Table
from trunnion.acquisition.log.store import WRITE_ERRORS, Store
from trunnion.readings.errors import TrunnionError

COMMIT_INTERVAL_S = 0.05
_RETRY_INTERVAL_S = 0.5
_HELD_BYTES_LIMIT = 128 << 20
_ROW_OVERHEAD_BYTES = 200


@dataclass(frozen=True)
class Rotation:
    size_bytes: float | None = None
    duration_s: float | None = None

    def due(self, store: Store, now_s: float) -> bool:
        if self.duration_s is not None and now_s - store.began_s >= self.duration_s:
            return True
        return self.size_bytes is not None and store.size_bytes() >= self.size_bytes


class LogWriter:
    """`setup` is the first record. `on_trouble` hears why writing fails, then "" when it works again."""

    def __init__(
        self, log: Path, part: int, setup: Row, rotation: Rotation, on_trouble: Callable[[str], None]
    ) -> None:
        self._log, self._part, self._setup = log, part, setup
        self._rotation, self._on_trouble = rotation, on_trouble
        try:
            self._store = Store(part_path(log, part), setup)
        except WRITE_ERRORS as error:
            cure = "Check the folder's permissions and the free space."
            raise TrunnionError(f"cannot create the log: {error}", cure, path=log) from error
        self._waiting: list[tuple[Table, Row]] = []
        self._waiting_bytes = 0
        self._dropped = 0
        self._trouble = ""
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="log writer", daemon=True)
        self._thread.start()

    def put(self, table: Table, row: Row) -> None:
        """Never blocks. Views can be computed again, so they take no room while the disk is failing."""
        with self._lock:
            if table == "recent" and self._trouble:
                return
            if self._waiting_bytes > _HELD_BYTES_LIMIT:
                self._dropped += table == "records"
                return
            self._waiting.append((table, row))
            self._waiting_bytes += _weight(row)

    def close(self) -> str:
        """Write what is left. Returns what could not be written to the log; empty when all is there."""
        self._closing.set()
        self._thread.join()
        self._flush()
        self._store.close()
        losses = [f"{self._dropped:,} rows were lost while it could not be written"] if self._dropped else []
        if any(table == "records" for table, _ in self._waiting):
            losses.append(f"the end could not be written ({self._trouble}); {self._rescue()}")
        return "; ".join(losses)

    def _work(self) -> None:
        while not self._closing.wait(_RETRY_INTERVAL_S if self._trouble else COMMIT_INTERVAL_S):
            was = self._trouble
            self._flush()
            if bool(was) != bool(self._trouble):
                self._on_trouble(self._trouble)

    def _flush(self) -> None:
        with self._lock:
            batch = self._waiting[:]
        if not batch:
            return
        try:
            if self._trouble:
                self._store.checkpoint()  # Frees the WAL's room for new rows.
            self._rotate_if_due(batch)
            self._store.write(batch)
        except WRITE_ERRORS as error:
            self._trouble = str(error)
            return
        self._trouble = ""
        with self._lock:
            del self._waiting[: len(batch)]
            self._waiting_bytes -= sum(_weight(row) for _, row in batch)

    def _rotate_if_due(self, batch: list[tuple[Table, Row]]) -> None:
        table, first = batch[0]
        if table == "records" and first is not self._setup and self._rotation.due(self._store, first.time_s):
            finished = self._store
            self._store = Store(part_path(self._log, self._part + 1), self._header_at(first))
            self._part += 1
            finished.close()

    def _header_at(self, first: Row) -> Row:
        return self._setup._replace(id=first.id, time_us=first.time_us)

    def _rescue(self) -> str:
        """Put the rows still held on another disk, if there is one, as the log's next part."""
        first = next(row for table, row in self._waiting if table == "records")
        try:
            folder = Path(tempfile.mkdtemp(prefix="trunnion-rescue-"))
            store = Store(folder / part_path(self._log, self._part + 1).name, self._header_at(first))
            try:
                store.write(self._waiting)
            finally:
                store.close()
        except WRITE_ERRORS:
            return f"everything after {first.time_s:.1f} s is lost"
        return f"it is saved as {store.path}, to be moved beside the log"


def _weight(row: Row) -> int:
    return len(row.payload) + _ROW_OVERHEAD_BYTES
