"""The one thread that writes the log: prompt commits, rotation, and holding on when the disk fails."""

import tempfile
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from trunnion.acquisition.log.files import part_path
from trunnion.acquisition.log.rows import Kind, Row, Table
from trunnion.acquisition.log.store import WRITE_ERRORS, Store
from trunnion.drivers.base import Notice
from trunnion.readings.errors import TrunnionError

COMMIT_INTERVAL_S = 0.03
_RETRY_INTERVAL_S = 0.5
_HELD_BYTES_LIMIT = 128 << 20
# What has been held goes out in commits of this size, so that even a little freed space is used.
_COMMIT_BYTES = 1 << 18


@dataclass(frozen=True)
class Rotation:
    size_bytes: float | None = None
    duration_s: float | None = None

    def due(self, store: Store, now_s: float) -> bool:
        if self.duration_s is not None and now_s - store.began_s >= self.duration_s:
            return True
        return self.size_bytes is not None and store.size_bytes() >= self.size_bytes


class LogWriter:
    """`setup` is written at once as the first record. `tell` hears of trouble, from the writer's thread."""

    def __init__(
        self, log: Path, part: int, setup: Row, rotation: Rotation, tell: Callable[[Notice], None]
    ) -> None:
        self._log, self._part, self._setup = log, part, setup
        self._rotation, self._tell = rotation, tell
        try:
            self._store = Store(part_path(log, part), setup, opens_session=True)
        except WRITE_ERRORS as error:
            cure = "Check the folder's permissions and the free space."
            raise TrunnionError(f"cannot create the log: {error}", cure, path=log) from error
        self.trouble = ""
        """Why writing fails, while it does."""
        self._waiting: deque[tuple[Table, Row]] = deque()
        self._waiting_bytes = 0
        self._dropped = 0
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="log writer", daemon=True)
        self._thread.start()

    def put(self, table: Table, row: Row) -> None:
        """Never blocks. Views can be computed again, so the recent ones take no room while the disk fails."""
        with self._lock:
            if table == "recent" and self.trouble:
                return
            # The few rows that say what happened are kept even when nothing else is.
            if self._waiting_bytes > _HELD_BYTES_LIMIT and row.kind not in (Kind.NOTICE, Kind.END):
                self._dropped += table == "records"
                return
            self._waiting.append((table, row))
            self._waiting_bytes += row.held_bytes

    def close(self) -> str:
        """Write what is left. Returns what could not be written to the log; empty when all is there."""
        self._closing.set()
        self._thread.join()
        self._flush()
        self._store.close()
        losses = [f"{self._dropped:,} rows were lost while it could not be written"] if self._dropped else []
        if any(table == "records" for table, _ in self._waiting):
            losses.append(f"the end could not be written ({self.trouble}); {self._rescue()}")
        return "; ".join(losses)

    def _work(self) -> None:
        dropped, dropping = 0, False
        while not self._closing.wait(_RETRY_INTERVAL_S if self.trouble else COMMIT_INTERVAL_S):
            failed = self.trouble
            self._flush()
            if self.trouble and not failed:
                cure = "Free some space; new data wait in memory meanwhile."
                self._tell(Notice("log_failed", f"the log cannot be written: {self.trouble}. {cure}", True))
            if self._dropped > dropped and not dropping:
                self._tell(Notice("log_overflow", "no more can wait in memory: data are being lost", True))
                dropping = True
            if failed and not self.trouble:
                self._tell(Notice("log_recovered", "the log is being written again"))
            if not self.trouble:
                dropped, dropping = self._dropped, False

    def _flush(self) -> None:
        if self.trouble:
            self._store.checkpoint()  # Frees the WAL's room for new rows.
        due_bytes = self._waiting_bytes
        try:
            while due_bytes > 0:
                due_bytes -= self._commit()
        except Exception as error:  # noqa: BLE001 - a writer that died unseen would lose everything
            self.trouble = str(error) or repr(error)
        else:
            self.trouble = ""

    def _commit(self) -> int:
        """Write the oldest rows that wait. Returns their size."""
        batch, size_bytes = [], 0
        with self._lock:
            for table, row in self._waiting:
                batch.append((table, row))
                if (size_bytes := size_bytes + row.held_bytes) >= _COMMIT_BYTES:
                    break
        if first := next((row for table, row in batch if table == "records"), None):
            self._rotate_if_due(first)
        self._store.write(batch)
        with self._lock:
            for _ in batch:
                self._waiting.popleft()
            self._waiting_bytes -= size_bytes
        return size_bytes

    def _rotate_if_due(self, first: Row) -> None:
        finished = self._store
        # SQLite would go on writing to a deleted file without a word.
        if gone := not finished.path.exists():
            self._log.parent.mkdir(parents=True, exist_ok=True)
        elif not self._rotation.due(finished, first.time_s):
            return
        self._store = Store(part_path(self._log, self._part + 1), self._header_at(first))
        self._part += 1
        finished.close()
        if gone:
            cause = f"the file being written was moved or deleted; the log goes on in part {self._part}"
            self._tell(Notice("log_moved", cause, True))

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
        return f"it is saved as {store.path}, to be moved beside the log before any --resume"
