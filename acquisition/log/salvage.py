"""Finding records that SQLite cannot reach, because a page of its tree is damaged or cut off.

It reads the tree's leaves straight from the file, by https://sqlite.org/fileformat.html (sections 1.6 and
2.1). Only a row's own checksum makes it believed.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from trunnion.acquisition.log.rows import PAGE_BYTES, Kind, Row, sound_row

_TABLE_LEAF = b"\x0d"
# The first two pages hold the schema and `header`, whose row could pass for a record.
_FIRST_PAGE = 3
_MOST_LOCAL_BYTES = PAGE_BYTES - 35
_LEAST_LOCAL_BYTES = (PAGE_BYTES - 12) * 32 // 255 - 23
_LARGEST_ROW_BYTES = 1 << 24
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)
_RECORD_KINDS = frozenset(Kind)


class Salvage:
    def __init__(self, path: Path) -> None:
        self._path = path

    def records(self, after: int, until: int) -> Iterator[Row]:
        """The sound records with ids past `after` and up to `until`, in order."""
        with suppress(OSError), self._path.open("rb") as file:
            for first, last, number in self._leaves:
                for row in _leaf_records(file, number) if first <= until and last > after else ():
                    if after < row.id <= until:
                        after = row.id
                        yield row

    @cached_property
    def _leaves(self) -> list[tuple[int, int, int]]:
        """The first id, last id and number of each page with records."""
        leaves = []
        with self._path.open("rb") as file:
            for number in range(_FIRST_PAGE, self._path.stat().st_size // PAGE_BYTES + 2):
                if ids := [row.id for row in _leaf_records(file, number)]:
                    leaves.append((min(ids), max(ids), number))
        return sorted(leaves)


def _page(file: BinaryIO, number: int) -> bytes:
    file.seek((number - 1) * PAGE_BYTES)
    return file.read(PAGE_BYTES)


def _leaf_records(file: BinaryIO, number: int) -> list[Row]:
    page, rows = _page(file, number), []
    for cell in range(int.from_bytes(page[3:5]) if page.startswith(_TABLE_LEAF) else 0):
        with suppress(IndexError, ValueError, struct.error):
            row = _row(file, page, struct.unpack_from(">H", page, 8 + 2 * cell)[0])
            if row is not None and row.kind in _RECORD_KINDS:
                rows.append(row)
    return sorted(rows)


def _row(file: BinaryIO, page: bytes, place: int) -> Row | None:
    size, place = _varint(page, place)
    number, place = _varint(page, place)
    if size > _LARGEST_ROW_BYTES:
        return None
    local = size
    if size > _MOST_LOCAL_BYTES:
        local = _LEAST_LOCAL_BYTES + (size - _LEAST_LOCAL_BYTES) % (PAGE_BYTES - 4)
        local = local if local <= _MOST_LOCAL_BYTES else _LEAST_LOCAL_BYTES
    stored, following = page[place : place + local], page[place + local : place + local + 4]
    while len(stored) < size and int.from_bytes(following):
        overflow = _page(file, int.from_bytes(following))
        stored, following = stored + overflow[4:], overflow[:4]
    return sound_row((number, *_columns(stored)[1:]))


def _columns(stored: bytes) -> list[int | bytes]:
    start, place = _varint(stored, 0)
    columns: list[int | bytes] = []
    for _ in range(6):
        code, place = _varint(stored, place)
        size = _INTEGER_BYTES[code] if code < 12 else (code - 12) // 2
        value, start = stored[start : start + size], start + size
        columns.append(value if code >= 12 else 1 if code == 9 else int.from_bytes(value, signed=True))
    return columns


def _varint(data: bytes, place: int) -> tuple[int, int]:
    """The number and the place after it. None of ours needs the ninth byte."""
    value = 0
    for end in range(place, place + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError("too long a number")
