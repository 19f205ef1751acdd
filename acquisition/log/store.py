"""Writing one SQLite file of a log."""

import errno
import os
import sqlite3
import sys
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from trunnion.acquisition.log.files import holds_rows, wal_path
from trunnion.acquisition.log.rows import PAGE_BYTES, SCHEMA, Row, Table

WRITE_ERRORS = (sqlite3.Error, OSError)
# Some two seconds of commits. A file that is parted from its WAL after a crash lacks no more than that.
_CHECKPOINT_PAGES = 128
_CLOSING_TRIES = 5


class Store:
    """The single connection that writes a part. SQLite before 3.51.3 is not safe with two."""

    def __init__(self, path: Path, header: Row, *, opens_session: bool = False, durable: bool = True) -> None:
        """Begin a new part. It takes its name only when whole, so a kill never leaves half a file.

        With `opens_session` the header is its first record too.
        """
        self.path = path
        self.began_s = header.time_s
        if path.exists():
            raise FileExistsError(errno.EEXIST, "The file exists", str(path))
        _create(path, [("header", header), ("records", header)] if opens_session else [("header", header)])
        try:
            self._connection = _connect(path, durable=durable)
        except sqlite3.Error:
            path.unlink()  # It would stand in the way of the next try.
            raise

    def write(self, rows: Iterable[tuple[Table, Row]]) -> None:
        """All of the rows or none."""
        _insert(self._connection, rows)

    def size_bytes(self) -> int:
        pages: int = self._connection.execute("PRAGMA page_count").fetchone()[0]
        return pages * PAGE_BYTES

    def checkpoint(self) -> None:
        """Move the WAL into the file. If that fails the rows are still safe where they are."""
        with suppress(sqlite3.Error):
            self._connection.execute("PRAGMA busy_timeout = 100")
            self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.checkpoint()
        self._connection.close()
        # Only the last connection removes the WAL, and a watcher may have been in the middle of a query.
        for _ in range(_CLOSING_TRIES):
            if not (self.path.exists() and wal_path(self.path).exists()):
                return
            time.sleep(0.01)
            fold_in_wal(self.path)


def fold_in_wal(part: Path) -> None:
    """Make one self-contained file of a part that nobody is writing, if it can be done at once."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(part.absolute(), timeout=0)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _connect(path: Path, *, durable: bool) -> sqlite3.Connection:
    # Absolute, since names such as :memory: mean something else to SQLite.
    connection = sqlite3.connect(path.absolute(), check_same_thread=False)
    try:
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        # On macOS a plain fsync stops at the drive's cache.
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
        connection.execute(f"PRAGMA journal_size_limit = {2 * _CHECKPOINT_PAGES * PAGE_BYTES}")
        # Opens the WAL, by which readers know that the file can change.
        connection.execute("PRAGMA page_count").fetchall()
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _insert(connection: sqlite3.Connection, rows: Iterable[tuple[Table, Row]]) -> None:
    with connection:
        for table, row in rows:
            # Replacing lets the ring turn, and makes it safe to repeat a commit of unknown outcome.
            connection.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?, ?, ?, ?)", (*row, row.crc))


def _create(path: Path, rows: Iterable[tuple[Table, Row]]) -> None:
    scratch = path.with_name(f".{path.name}.new")
    # The WAL of a crashed log that was moved or deleted would be applied to this one. It may yet be wanted.
    if holds_rows(wal := wal_path(path)):
        wal.replace(wal.with_name(f"{wal.name}.orphan"))
    for leftover in (scratch, wal):
        leftover.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(scratch)) as connection:
            connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            connection.execute("BEGIN")
            for statement in SCHEMA:
                connection.execute(statement)
            _insert(connection, rows)
            connection.execute("PRAGMA journal_mode = WAL")
        scratch.rename(path)
    finally:
        scratch.unlink(missing_ok=True)
    if sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        with suppress(OSError):  # Some file systems cannot sync a folder.
            os.fsync(folder)
        os.close(folder)
