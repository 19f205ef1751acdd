"""Reading one SQLite file of a log, whether it is finished, being written or damaged."""

import os
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from trunnion.acquisition.log.files import wal_path
from trunnion.acquisition.log.rows import APPLICATION_ID, COLUMNS, FORMAT_VERSION, Row, Table, sound_row
from trunnion.acquisition.log.salvage import Salvage
from trunnion.readings.errors import InputError

# Short queries: an open cursor keeps the writer from recycling its WAL.
_BATCH_ROWS = 400
# More than the rows one page can hold, so that a bad page is crossed without missing a good one.
_SINGLE_STEPS = 2000
_LARGEST_ID = 1 << 40
# SQLite's message for a damaged schema can quote bytes that are not text.
READ_ERRORS = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError)
_UNSHARED = "vfs=win32-none" if sys.platform == "win32" else "vfs=unix-none"


class Part:
    """Each query opens its own connection, so a Part can serve several threads and holds no lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._salvage = Salvage(path)

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        access = self._access()
        with closing(sqlite3.connect(f"{_uri(self.path)}?mode=ro&{access}", uri=True)) as connection:
            connection.text_factory = bytes
            if access == _UNSHARED:
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            # Makes SQLite read what is left of a file that is shorter than its header says.
            connection.execute("PRAGMA writable_schema = ON")
            yield connection

    def _access(self) -> str:
        wal = wal_path(self.path)
        # Without a WAL the file is closed. Opening it as immutable leaves nothing beside it.
        if not wal.exists():
            return "immutable=1"
        # On read-only media SQLite cannot make the WAL's shared index, and must keep one in memory.
        indexed = wal.with_name(wal.name.removesuffix("wal") + "shm").exists()
        return "" if indexed or os.access(wal.parent, os.W_OK) else _UNSHARED

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self.connect() as connection:
            return connection.execute(sql, parameters).fetchall()

    def format_problem(self) -> str:
        """Why this file cannot be read as a log, if so. One from a newer release is refused outright."""
        try:
            application = self.query("PRAGMA application_id")[0][0]
            version = self.query("PRAGMA user_version")[0][0]
        except READ_ERRORS as error:
            return f"it cannot be read as a log ({error})"
        if application != APPLICATION_ID:
            return "it is not a Trunnion log"
        if version > FORMAT_VERSION:
            cause = f"the log has format version {version}, newer than this release reads ({FORMAT_VERSION})"
            raise InputError(cause, "Upgrade Trunnion.", path=self.path)
        return ""

    def select(self, table: Table, clause: str = "", parameters: Sequence[object] = ()) -> list[Row]:
        """The sound rows that an SQL clause picks: a quick look, where damage means only less to show."""
        try:
            stored = self.query(f"SELECT {COLUMNS} FROM {table} {clause}", parameters)
        except READ_ERRORS:
            return []
        return [row for row in map(sound_row, stored) if row is not None]

    def scan(self, table: Table, after: int = 0) -> Iterator[Row | None]:
        """Every sound row past id `after`, in order, with None wherever something could not be read."""
        limit = _BATCH_ROWS
        while (batch := self._batch(table, after, limit)) != []:
            if batch is None and limit > 1:
                limit //= 2
                continue
            before = after
            for row in map(sound_row, batch or ()):
                # A damaged row's id is not to be trusted, so only sound rows move the place.
                if row is None:
                    yield None
                elif row.id > after:
                    after = row.id
                    yield row
            if after == before:
                yield None
                readable = self._next_readable(table, after + 1)
                if table == "records":
                    yield from self._salvage.records(after, readable or _LARGEST_ID)
                if readable is None:
                    yield None
                    return
                after, limit = readable, _BATCH_ROWS

    def _next_readable(self, table: Table, start: int) -> int | None:
        try:
            with self.connect() as connection:
                return _next_readable(connection, table, start)
        except READ_ERRORS:
            return None  # The file has gone.

    def _batch(self, table: Table, after: int, limit: int) -> list[Any] | None:
        try:
            return self.query(_following(table), (after, limit))
        except READ_ERRORS:
            return None


def _uri(path: Path) -> str:
    """SQLite takes no host name, so a Windows share is written as a path that begins with two slashes."""
    uri = path.resolve().as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _following(table: Table) -> str:
    return f"SELECT {COLUMNS} FROM {table} WHERE id > ? ORDER BY id LIMIT ?"


def _next_readable(connection: sqlite3.Connection, table: Table, start: int) -> int | None:
    """The first place from `start` on that a sound row or the end of the table follows."""

    def readable(after: int) -> bool:
        try:
            stored = connection.execute(_following(table), (after, 1)).fetchall()
        except READ_ERRORS:
            return False
        return all(row and row.id > after for row in map(sound_row, stored))

    bad, place = start - 1, start
    while not readable(place):
        bad, place = place, place + (1 if place - start < _SINGLE_STEPS else (place - start) // 4)
        if place > _LARGEST_ID:
            return None
    while place - bad > 1:
        middle = (place + bad) // 2
        bad, place = (bad, middle) if readable(middle) else (middle, place)
    return place
