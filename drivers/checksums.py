"""The checks that instruments append to their messages. CRC names are those of the RevEng catalogue."""

import binascii
import zlib
from collections.abc import Callable
from functools import lru_cache, reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

from trunnion.readings.arrays import Bytes

Words = NDArray[np.uint32]

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def sum8(data: bytes) -> int:
    return sum16(data) & 0xFF


def sum16(data: bytes) -> int:
    # The low half of Adler-32 is the sum modulo 65521, which 256 bytes cannot reach, and far quicker to get.
    return (zlib.adler32(data, 0) if len(data) <= 256 else sum(data)) & 0xFFFF


def xor8(data: bytes) -> int:
    return reduce(xor, data, 0)


def crc16_arc(data: bytes) -> int:
    """Polynomial 0x8005, reflected, starting from 0."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


def crc16_xmodem(data: bytes) -> int:
    """Polynomial 0x1021, not reflected, starting from 0."""
    return binascii.crc_hqx(data, 0)


def crc32_mpeg2(data: bytes) -> int:
    """Polynomial 0x04C11DB7, not reflected, starting from all ones: zip's CRC seen in a mirror."""
    mirrored = binascii.crc32(data.translate(_MIRRORED)) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED), "big")


def crc_of_rows(crc: Callable[[bytes], int], rows: Bytes, zeros_after: int = 0) -> Words:
    """`crc` of each row with so many zero bytes appended, all rows at once."""
    of_zeros, table, table_starts = _contributions(crc, rows.shape[1], zeros_after)
    crcs: Words = np.bitwise_xor.reduce(table.take(rows + table_starts), axis=1) ^ of_zeros
    return crcs


@lru_cache(maxsize=32)
def _contributions(
    crc: Callable[[bytes], int], length: int, zeros_after: int
) -> tuple[np.uint32, Words, NDArray[np.intp]]:
    """What each value of each byte adds to the CRC of zeros. A CRC is affine over GF(2), so these add up."""
    of_zeros = crc(bytes(length + zeros_after))
    table = np.zeros((length, 256), np.uint32)
    for bit in (1 << power for power in range(8)):
        messages = (bytes(at) + bytes([bit]) + bytes(length - at - 1 + zeros_after) for at in range(length))
        of_bit = np.array([crc(message) ^ of_zeros for message in messages], np.uint32)
        table[:, bit : 2 * bit] = table[:, :bit] ^ of_bit[:, None]
    return np.uint32(of_zeros), table.ravel(), np.arange(length) * 256
