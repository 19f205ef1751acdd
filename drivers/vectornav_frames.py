"""VectorNav's binary packets and ASCII sentences (user manual UM001, and the maker's library for sizes)."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trunnion.drivers.checksums import crc16_xmodem, crc_of_rows, xor8
from trunnion.drivers.framing import INCOMPLETE, NO_FRAME, Framing, Miss, Shape, text_line_at
from trunnion.readings.arrays import Bools, Bytes

COMMON, TIME, IMU = 0, 1, 2
LONGEST_PACKET, LONGEST_SENTENCE = 600, 256
_GNSS_SIZES = (8, 8, 2, 1, 1, 24, 24, 12, 12, 12, 4, 4, 2, 28)
FIELD_SIZES = (
    (8, 8, 8, 12, 16, 12, 24, 12, 12, 24, 20, 28, 2, 4, 8),
    (8, 8, 8, 2, 8, 8, 8, 4, 4, 1),
    (2, 12, 12, 12, 4, 4, 16, 12, 12, 12, 12, 2, 40),
    _GNSS_SIZES,
    (2, 12, 16, 36, 12, 12, 12, 12, 12, 12, 28, 24),
    (2, 24, 24, 12, 12, 12, 12, 12, 12, 4, 4, 68, 64),
    _GNSS_SIZES,
)
"""Bytes by group and bit. A packet states no length, so one with any other field cannot be framed."""


@dataclass(frozen=True, eq=False)
class Packet(Shape):
    header: bytes
    offsets: dict[tuple[int, int], int]
    """By group and bit."""

    def first_of(self, *fields: tuple[int, int]) -> int | None:
        return next((self.offsets[field] for field in fields if field in self.offsets), None)


@dataclass(frozen=True)
class Content:
    """How many numbers a sentence has, and where among them each quantity starts."""

    numbers: int
    acceleration: int | None
    rate: int | None
    temperature: int | None = None


@dataclass(frozen=True, eq=False)
class Sentence(Shape):
    content: Content
    numbers_from: int


UNCOMPENSATED = Content(11, 3, 6, 9)
_CONTENTS = {
    prefix: content
    for name, register, content in (
        (b"IMU", 54, UNCOMPENSATED),
        (b"YMR", 27, Content(12, 6, 9)),
        (b"QMR", 15, Content(13, 7, 10)),
        (b"MAR", 20, Content(9, 3, 6)),
        (b"ACC", 18, Content(3, 0, None)),
        (b"GYR", 19, Content(3, None, 0)),
        (b"YBA", 239, Content(9, None, 6)),  # These two have gravity taken out of their acceleration.
        (b"YIA", 240, Content(9, None, 6)),
    )
    for prefix in (b"$VN%s," % name, b"$VNRRG,%d," % register)
}
SENTENCE = re.compile(rb"\$(VN[^*$]*)\*([0-9A-Fa-f]{2}|[0-9A-Fa-f]{4})[\r\n]+")
_NUMBERS = re.compile(rb"(\$VN(?:RRG,\d+|[A-Z]{3}),)((?:[-+]?(?:\d+(?:\.\d*)?|nan|inf)[,*])+)", re.IGNORECASE)


def sentence(body: str) -> bytes:
    return b"$%s*%02X\r\n" % (body.encode("ascii"), xor8(body.encode("ascii")))


@lru_cache(maxsize=256)
def _packet(header: bytes) -> Packet | None:
    groups = [group for group in range(len(FIELD_SIZES)) if header[1] >> group & 1]
    offsets, at = {}, len(header)
    for place, group in enumerate(groups, 1):
        mask = int.from_bytes(header[2 * place : 2 * place + 2], "little")
        if not 0 < mask < 1 << len(FIELD_SIZES[group]):
            return None
        for bit, size in enumerate(FIELD_SIZES[group]):
            if mask >> bit & 1:
                offsets[group, bit] = at
                at += size
    return Packet(at + 2, header, offsets) if at + 2 <= LONGEST_PACKET else None


@lru_cache(maxsize=256)
def _sentence(size: int, prefix: bytes) -> Sentence:
    return Sentence(size, _CONTENTS[prefix], len(prefix))


class VectorNavFraming(Framing[Packet | Sentence]):
    sync = re.compile(rb"\xfa|\$(?:V|\Z)")
    interleaves = True

    def frame_at(self, buffer: bytes, at: int) -> Packet | Sentence | bytes | Miss:
        if buffer[at] != 0xFA:
            return _sentence_at(buffer, at)
        if at + 1 == len(buffer):
            return INCOMPLETE
        groups = buffer[at + 1]
        if not 0 < groups < 0x80:
            return NO_FRAME
        header_end = at + 2 + 2 * groups.bit_count()
        if header_end > len(buffer):
            return INCOMPLETE
        packet = _packet(buffer[at:header_end])
        if packet is None:
            return NO_FRAME
        if at + packet.size > len(buffer):
            return INCOMPLETE
        return NO_FRAME if crc16_xmodem(buffer[at + 1 : at + packet.size]) else packet

    def repeats(self, shape: Packet | Sentence, rows: Bytes) -> Bools:
        if isinstance(shape, Sentence):
            return np.zeros(len(rows), bool)
        sound: Bools = crc_of_rows(crc16_xmodem, rows[:, 1:]) == 0
        sound &= (rows[:, : len(shape.header)] == rows[0, : len(shape.header)]).all(axis=1)
        return sound


def _sentence_at(buffer: bytes, at: int) -> Sentence | bytes | Miss:
    if not b"$VN".startswith(buffer[at : at + 3]):
        return NO_FRAME
    line = text_line_at(buffer, at, LONGEST_SENTENCE)
    if isinstance(line, Miss):
        return line
    if (match := SENTENCE.fullmatch(line)) is None:
        return NO_FRAME
    body, check = match.groups()
    if (xor8 if len(check) == 2 else crc16_xmodem)(body) != int(check, 16):
        return NO_FRAME
    numbers = _NUMBERS.match(line)
    if numbers is None or (content := _CONTENTS.get(numbers[1])) is None:
        return line
    found = numbers[2].count(b",") + numbers[2].endswith(b"*")
    return _sentence(len(line), numbers[1]) if found == content.numbers else NO_FRAME
