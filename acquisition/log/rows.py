"""The log's rows and tables (format version 1)."""

import json
import struct
import zlib
from enum import StrEnum
from typing import Any, Literal, NamedTuple

FORMAT_VERSION = 1
APPLICATION_ID = 0x54524E4E  # "TRNN"
PAGE_BYTES = 16384

Table = Literal["header", "records", "views", "recent"]
"""`header` has one row and `records` is the recording. `views` and the ring `recent` are derived from it."""
TABLES: tuple[Table, ...] = ("header", "records", "views", "recent")
COLUMNS = "id, time_us, kind, source, payload, crc"
SCHEMA = [
    *(
        f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, kind TEXT NOT NULL,"
        " source TEXT NOT NULL, payload BLOB NOT NULL, crc INTEGER NOT NULL)"
        for table in TABLES
    ),
    "CREATE INDEX views_by_time ON views (kind, time_us)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
]


class Kind(StrEnum):
    """What a row of `records` holds. `rx` and `tx` are raw bytes, `tick` and `end` empty, the rest JSON."""

    SETUP = "setup"
    RX = "rx"
    TX = "tx"
    LINK = "link"
    ACTION = "action"
    NOTICE = "notice"
    TICK = "tick"
    END = "end"


class Row(NamedTuple):
    """`time_us` counts from the start of the log. In `records`, ids run on unbroken through all parts."""

    id: int
    time_us: int
    kind: str
    source: str
    payload: bytes

    @property
    def time_s(self) -> float:
        return self.time_us / 1e6

    @property
    def fields(self) -> Any:
        return json.loads(self.payload)

    @property
    def held_bytes(self) -> int:
        """Roughly the memory it takes while it waits in a queue."""
        return len(self.payload) + 200

    @property
    def crc(self) -> int:
        head = struct.pack("<qq", self.id, self.time_us) + f"{self.kind}\0{self.source}\0".encode()
        return zlib.crc32(self.payload, zlib.crc32(head))


def json_payload(**fields: object) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def sound_row(stored: tuple[Any, ...]) -> Row | None:
    """The row as read with text columns as bytes, or None if it fails its checksum."""
    number, time_us, kind, source, payload, crc = stored
    try:
        row = Row(number, time_us, kind.decode(), source.decode(), payload)
        return row if row.crc == crc else None
    except (AttributeError, TypeError, ValueError, struct.error):
        return None  # A flipped bit can change a column's type.
