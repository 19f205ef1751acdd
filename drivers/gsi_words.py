"""The words of Leica's GSI8 and GSI16 formats, as files and GSI Online replies hold them."""

import re
from dataclasses import dataclass
from enum import IntEnum

from trunnion.readings.angles import ARCSEC_RAD, DEGREE_RAD, GON_RAD, MIL_RAD, TURN_RAD
from trunnion.readings.errors import InputError


class WordIndex(IntEnum):
    POINT = 11
    SERIAL = 12
    MODEL = 13
    HZ = 21
    V = 22
    SLOPE = 31
    CODE = 41
    CODE_NAME = 42
    CODE_HEIGHT = 43
    STATION_EAST = 84
    STATION_NORTH = 85
    STATION_HEIGHT = 86
    TARGET_HEIGHT = 87
    INSTRUMENT_HEIGHT = 88


_FOOT_M = 0.3048
_PACKED_DMS = "4"
_RADIANS_PER_COUNT = {"2": GON_RAD / 1e5, "3": DEGREE_RAD / 1e5, "5": MIL_RAD / 1e4}
# The free words of a code block have no unit digit, and hold millimetres.
_METRES_PER_COUNT = {".": 1e-3, "0": 1e-3, "1": _FOOT_M / 1e3, "6": 1e-4, "7": _FOOT_M / 1e4, "8": 1e-5}
# Words are cut by width, since a name may hold blanks. The line's own width is tried first.
_HEAD = r"([0-9]{2})([0-9.]{4})([+-])"
_GSI8_WORD = re.compile(_HEAD + r"(.{8}|\S{16})(?:[ \t]+|$)")
_GSI16_WORD = re.compile(_HEAD + r"(.{16}|\S{8})(?:[ \t]+|$)")
_LINE_START = re.compile(r"\s*\*?" + _HEAD)
_CURE = "Correct the line, or export the file from the instrument again."


@dataclass(frozen=True)
class Word:
    index: int
    info: str
    """Positions 3 to 6: flags and the unit digit, or the block number in words 11 and 41."""
    sign: str
    data: str

    def __str__(self) -> str:
        return f"{self.index:02d}"[:2] + self.info + self.sign + self.data

    @property
    def text(self) -> str:
        return self.data.strip().lstrip("0") or "0"

    def angle_rad(self) -> float | None:
        """None when the instrument wrote dashes for no value."""
        count = self._count()
        if count is None:
            return None
        unit = self.info[-1]
        if unit == _PACKED_DMS:
            degrees, minutes, tenths = abs(count) // 100_000, abs(count) // 1000 % 100, abs(count) % 1000
            # Some firmware rounds up to 60.0″ without carrying.
            if minutes >= 60 or tenths > 600:
                raise InputError(f"the word {self} has more than 59 minutes or seconds", _CURE)
            angle_rad = (degrees * 3600 + minutes * 60 + tenths / 10) * ARCSEC_RAD * (-1 if count < 0 else 1)
        elif unit in _RADIANS_PER_COUNT:
            angle_rad = count * _RADIANS_PER_COUNT[unit]
        else:
            raise InputError(f"the word {self} is an angle, but its unit digit is not 2, 3, 4 or 5", _CURE)
        if abs(angle_rad) > TURN_RAD + ARCSEC_RAD:
            raise InputError(f"the word {self} holds more than a full circle", _CURE)
        return angle_rad

    def length_m(self) -> float | None:
        """None when the instrument wrote dashes for no value. A foot is the international foot."""
        count = self._count()
        if count is None:
            return None
        if self.info[-1] not in _METRES_PER_COUNT:
            raise InputError(f"the word {self} is a length, but its unit digit is not 0, 1, 6, 7 or 8", _CURE)
        return count * _METRES_PER_COUNT[self.info[-1]]

    def _count(self) -> int | None:
        if re.fullmatch(r"[0 ]*-+", self.data):
            return None
        if not re.fullmatch(r"[0-9]+", self.data):
            raise InputError(f"the word {self} should hold a number", _CURE)
        return int(self.sign + self.data)


def is_gsi_line(line: str) -> bool:
    """Whether the line begins with a GSI word."""
    return _LINE_START.match(line) is not None


def decode_words(line: str) -> dict[int, Word]:
    """The words of one line by their index, in order. A damaged word raises InputError, without a place."""
    line = line.strip("\r\n").lstrip()
    pattern = _GSI16_WORD if line.startswith("*") else _GSI8_WORD
    position = int(line.startswith("*"))
    words: dict[int, Word] = {}
    while position < len(line):
        match = pattern.match(line, position)
        if match is None:
            raise InputError(f"'{line[position : position + 24].strip()}' is not a whole GSI word", _CURE)
        digits, info, sign, data = match.groups()
        index = int(digits)
        if index not in (WordIndex.POINT, WordIndex.CODE) and info[0] != ".":
            index = int(digits + info[0])
        if index in words and index in (WordIndex.POINT, WordIndex.HZ, WordIndex.V):
            raise InputError(f"word {index} occurs twice, as when two lines have run together", _CURE)
        words[index] = Word(index, info, sign, data)
        position = match.end()
    return words
