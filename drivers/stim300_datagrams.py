"""The STIM300's datagrams: their layouts, status bytes and scale factors (Safran datasheet TS1524)."""

import math
import re
from dataclasses import dataclass

import numpy as np

from trunnion.drivers.checksums import crc32_mpeg2, crc_of_rows
from trunnion.drivers.framing import INCOMPLETE, NO_FRAME, Framing, Miss, Shape
from trunnion.readings.arrays import Bools, Bytes, Floats, Ints
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2, AxisFlag

INTERNAL_RATE_HZ = 2000
RATES_HZ = (125, 250, 500, 1000, 2000)
STARTING_BIT = 0x40
GYRO, ACCELEROMETER, INCLINOMETER = range(3)
INSTANT, INCREMENT, AVERAGE = range(3)
"""Output units. Higher codes are integrals that wrap, which we do not read."""

PART_NUMBER, SERIAL_NUMBER, CONFIGURATION = (0xB1, 0xB3), (0xB5, 0xB7), (0xBC, 0xBD)
BIAS_TRIM, EXTENDED_ERRORS = (0xD1, 0xD2), (0xBE, 0xBF)
_OTHER_SIZES = {
    identifier: size
    for identifiers, size in (
        (PART_NUMBER + SERIAL_NUMBER, 20),
        (CONFIGURATION, 26),
        (BIAS_TRIM, 40),
        (EXTENDED_ERRORS, 21),
    )
    for identifier in identifiers
}
_BITS_PER_G = {5: 20, 10: 19, 30: 18, 80: 16}
_RANGE_G_BY_CODE = {0: 10, 3: 5, 4: 30, 6: 80}


@dataclass(frozen=True, eq=False)
class Datagram(Shape):
    """A data datagram. Each of its `clusters` of three sensors takes ten bytes, from byte 1 on."""

    clusters: tuple[int, ...]
    has_temperature: bool
    axes: Ints
    """Which of the nine axes it carries."""
    word_columns: Ints
    """For each of those its three bytes and one to spare, to be read as 32 bits."""


def _datagrams() -> dict[int, Datagram]:
    datagrams = {}
    for content, identifier in enumerate((0x90, 0x91, 0x92, 0x93, 0x94, 0xA5, 0xA6, 0xA7)):
        clusters = (GYRO, *[ACCELEROMETER] * (content & 1), *[INCLINOMETER] * (content >> 1 & 1))
        has_temperature = content >= 4
        size = 8 + len(clusters) * (17 if has_temperature else 10)
        axes = np.array([3 * cluster + axis for cluster in clusters for axis in range(3)])
        starts = [1 + 10 * place + 3 * axis for place in range(len(clusters)) for axis in range(3)]
        layout = clusters, has_temperature, axes, np.add.outer(starts, range(4)).ravel()
        datagrams[identifier] = Datagram(size, *layout)
        for with_aux_or_pps in (identifier + 8, 0xF0 + content):
            datagrams[with_aux_or_pps] = Datagram(size + 4, *layout)
    return datagrams


_DATAGRAMS = _datagrams()


class Stim300Framing(Framing[Datagram]):
    sync = re.compile(b"[%s]" % bytes([*_DATAGRAMS, *_OTHER_SIZES]))
    trailer = b"\r\n"

    def frame_at(self, buffer: bytes, at: int) -> Datagram | bytes | Miss:
        shape = _DATAGRAMS.get(buffer[at])
        size = shape.size if shape else _OTHER_SIZES[buffer[at]]
        frame = buffer[at : at + size]
        if len(frame) < size:
            return INCOMPLETE
        # The CRC is taken over whole 32-bit words; the zeros that fill the last are not sent.
        if crc32_mpeg2(frame[:-4] + bytes(-size % 4)) != int.from_bytes(frame[-4:]):
            return NO_FRAME
        return shape or frame

    def repeats(self, shape: Datagram, rows: Bytes) -> Bools:
        crcs = crc_of_rows(crc32_mpeg2, rows[:, :-4], -shape.size % 4)
        sound: Bools = (crcs == rows[:, -4:].view(">u4")[:, 0]) & (rows[:, 0] == rows[0, 0])
        return sound


def _status_flags(status: int) -> list[int]:
    """The flags of X, Y and Z. The lowest three bits name the axes concerned, if not all are."""
    named = AxisFlag.CLIPPED * bool(status & 0x10) | AxisFlag.FAULT * bool(status & 0x28)
    everywhere = AxisFlag.STARTING * bool(status & STARTING_BIT) | AxisFlag.FAULT * bool(status & 0x80)
    axes = status & 7 or 7
    return [everywhere | named * (axes >> axis & 1) for axis in range(3)]


FLAGS_BY_STATUS = np.array([_status_flags(status) for status in range(256)], np.uint8)


@dataclass(frozen=True)
class Configuration:
    """What the data datagrams leave unsaid. `rate_hz` is None when unknown or triggered from outside."""

    rate_hz: int | None
    output_units: tuple[int, ...]
    ranges_g: tuple[int | None, ...]
    active: tuple[bool, ...] = (True,) * 9

    @classmethod
    def of(cls, datagram: bytes) -> "Configuration":
        gyro, accelerometer, inclinometer = clusters = datagram[5:12:3]
        return cls(
            dict(enumerate(RATES_HZ)).get(datagram[3] >> 5),
            (gyro & 7, accelerometer & 15, inclinometer & 15),  # Bit 3 only delays the gyros' output.
            tuple(map(_RANGE_G_BY_CODE.get, (datagram[17] >> 4, datagram[17] & 15, datagram[18] >> 4))),
            tuple(bool(cluster & bit) for cluster in clusters for bit in (0x40, 0x20, 0x10)),
        )

    def scales(self) -> Floats:
        """rad/s or m/s² a count for the nine axes; NaN for one that is off or cannot be read."""
        bits = [_BITS_PER_G.get(range_g or 0, math.nan) for range_g in self.ranges_g]
        instant = 0.5 ** np.array([14] * 3 + bits + [22] * 3)
        # An increment has 7 (angle) or 3 (velocity) more bits, and velocity is in m/s already.
        increment = instant * (self.rate_hz or math.nan) * np.repeat([math.radians(1) / 128, 1 / 8, 1 / 8], 3)
        instant *= np.repeat([math.radians(1), STANDARD_GRAVITY_M_S2, STANDARD_GRAVITY_M_S2], 3)
        units = np.repeat(self.output_units, 3)
        scales = np.where(units == INCREMENT, increment, instant)
        return np.where(np.array(self.active) & (units <= AVERAGE), scales, np.nan)
