"""Xsens' Xbus frames and the items of MTData2 (Xsens document MT0101P)."""

import re
import struct
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trunnion.drivers.checksums import sum8
from trunnion.drivers.framing import INCOMPLETE, NO_FRAME, Framing, Miss, Shape, numbers_at
from trunnion.readings.arrays import Bools, Bytes, Floats, Ints

BUS_IDS = (0xFF, 0x01)
MT_DATA2 = 0x36
EXTENDED_LENGTH = 0xFF
LONGEST_PAYLOAD = 2048
REAL_SIZES = (4, 4, 6, 8)
"""By the two lowest bits of an item's id: float32, fixed point 12.20, fixed point 16.32, float64."""


def message(mid: int, payload: bytes = b"") -> bytes:
    body = bytes([0xFF, mid, len(payload)]) + payload
    return b"\xfa" + body + bytes([-sum8(body) & 0xFF])


@dataclass(frozen=True)
class Item:
    identifier: int
    offset: int
    size: int


@dataclass(frozen=True, eq=False)
class ItemList(Shape):
    """The layout of an MTData2 frame. Its marks are the bytes that state it: header, ids and sizes."""

    items: dict[int, Item]
    """By id, without the bits for number format and coordinate frame."""
    mark_columns: Ints
    mark_bytes: Bytes
    marks: struct.Struct
    mark_values: tuple[bytes, ...]

    def integers(self, rows: Bytes, kind: int, size: int) -> Floats | None:
        item = self.items.get(kind)
        return numbers_at(rows, item.offset, f">u{size}") if item and item.size == size else None

    def reals(self, rows: Bytes, kind: int, count: int) -> Floats | None:
        item = self.items.get(kind)
        if item is None or item.size != count * REAL_SIZES[item.identifier & 3]:
            return None
        match item.identifier & 3:
            case 0:
                return numbers_at(rows, item.offset, ">f4", count)
            case 1:
                return numbers_at(rows, item.offset, ">i4", count) / 2**20
            case 2:
                words = numbers_at(rows, item.offset, ">u2", 3 * count)
                wholes = numbers_at(rows, item.offset, ">i2", 3 * count)[:, 2::3]
                return wholes + words[:, 0::3] / 2**16 + words[:, 1::3] / 2**32
        return numbers_at(rows, item.offset, ">f8", count)


@lru_cache(maxsize=256)
def _item_list(header: bytes, heads: tuple[bytes, ...]) -> ItemList:
    items, columns, at = {}, list(range(len(header))), len(header)
    for head in heads:
        identifier = int.from_bytes(head[:2])
        items[identifier & 0xFFF0] = Item(identifier, at + 3, head[2])
        columns += range(at, at + 3)
        at += 3 + head[2]
    marks = struct.Struct(f"{len(header)}s" + "".join(f"3s{head[2]}x" for head in heads))
    mark_bytes = np.frombuffer(header + b"".join(heads), np.uint8)
    return ItemList(at + 1, items, np.array(columns), mark_bytes, marks, (header, *heads))


class XbusFraming(Framing[ItemList]):
    sync = re.compile(rb"\xfa(?:[\xff\x01]|\Z)")
    weak_check = True
    interleaves = True

    def __init__(self) -> None:
        self._last_of_size: dict[int, ItemList] = {}

    def frame_at(self, buffer: bytes, at: int) -> ItemList | bytes | Miss:
        if len(buffer) - at < 5:
            return INCOMPLETE
        header_size, length = 4, buffer[at + 3]
        if length == EXTENDED_LENGTH:
            if len(buffer) - at < 6:
                return INCOMPLETE
            header_size, length = 6, int.from_bytes(buffer[at + 4 : at + 6])
        if buffer[at + 1] not in BUS_IDS or length > LONGEST_PAYLOAD:
            return NO_FRAME
        size = header_size + length + 1
        frame = buffer[at : at + size]
        if len(frame) < size:
            return INCOMPLETE
        if sum8(frame) != 0xFA:
            return NO_FRAME
        if frame[2] != MT_DATA2:
            return frame
        known = self._last_of_size.get(size)
        if known is not None and known.marks.unpack_from(frame) == known.mark_values:
            return known
        return self._walk(frame, header_size)

    def repeats(self, shape: ItemList, rows: Bytes) -> Bools:
        sound: Bools = rows.sum(axis=1, dtype=np.uint8) == 0xFA
        sound &= (rows[:, shape.mark_columns] == shape.mark_bytes).all(axis=1)
        return sound

    def chain(self, data: Bytes) -> list[ItemList]:
        (starts,) = (data[:-3] == 0xFA).nonzero()
        starts = starts[(data[starts + 1] == data[1]) & (data[starts + 2] == MT_DATA2)]
        sizes = np.diff(starts)
        sound = np.zeros(len(sizes) + 1, bool)
        for size in np.unique(sizes).tolist():
            if shape := self._last_of_size.get(size):
                (places,) = (sizes == size).nonzero()
                sound[places] = self.repeats(shape, sliding_window_view(data, size)[starts[places]])
        return [self._last_of_size[size] for size in sizes[: sound.argmin()].tolist()]

    def _walk(self, frame: bytes, header_size: int) -> ItemList | Miss:
        """The items must fill the payload exactly, which catches most of what an 8-bit sum lets through."""
        heads, at, end = [], header_size, len(frame) - 1
        while at + 3 <= end:
            heads.append(frame[at : at + 3])
            at += 3 + frame[at + 2]
        if at != end:
            return NO_FRAME
        shape = self._last_of_size[len(frame)] = _item_list(frame[:header_size], tuple(heads))
        return shape
