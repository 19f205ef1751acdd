"""Writing one SQLite file of a log."""

import os
import sqlite3
import sys
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from trunnion.acquisition.log.files import wal_path
from trunnion.acquisition.log.rows import PAGE_BYTES, SCHEMA, Row, Table

WRITE_ERRORS = (sqlite3.Error, OSError)


class Store:
    """The single connection that writes a part. SQLite before 3.51.3 is not safe with two."""

    def __init__(self, path: Path, header: Row, *, durable: bool = True) -> None:
        """Begin a new part. It takes its name only when whole, so a kill never leaves half a file."""
        self.path = path
        self.began_s = header.time_s
        if path.exists():
            raise FileExistsError(f"{path} exists")
        _create(path, header)
        self._connection = sqlite3.connect(path, check_same_thread=False)
        self._connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        self._connection.execute(
            "PRAGMA fullfsync = ON"
        )  # On macOS a plain fsync stops at the drive's cache.
        self._connection.execute(f"PRAGMA journal_size_limit = {1 << 24}")
        # Opens the WAL, by which readers know that the file can change.
        self.size_bytes()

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


def _insert(connection: sqlite3.Connection, rows: Iterable[tuple[Table, Row]]) -> None:
    with connection:
        for table, row in rows:
            # Replacing lets the ring turn, and makes it safe to repeat a commit of unknown outcome.
            connection.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?, ?, ?, ?)", (*row, row.crc))


def _create(path: Path, header: Row) -> None:
    scratch = path.with_name(f".{path.name}.new")
    # A WAL left by a deleted log of the same name would be applied to this one.
    for leftover in (scratch, wal_path(path)):
        leftover.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(scratch)) as connection:
            connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            connection.execute("BEGIN")
            for statement in SCHEMA:
                connection.execute(statement)
            _insert(connection, [("header", header)])
            connection.execute("PRAGMA journal_mode = WAL")
        scratch.rename(path)
    finally:
        scratch.unlink(missing_ok=True)
    if sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        with suppress(OSError):  # Some file systems cannot sync a folder.
            os.fsync(folder)
        os.close(folder)
