"""Leica GSI8 and GSI16 files of observations."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from trunnion.analysis.theodolite.calibration import Instrument
from trunnion.analysis.theodolite.faces import split_setups
from trunnion.analysis.theodolite.grouping import number_sets
from trunnion.analysis.theodolite.observations import Observations
from trunnion.drivers.gsi_words import Word, WordIndex, decode_words
from trunnion.readings.angles import wrap_turn
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import Pointing
from trunnion.readings.text import counted

_STATION_CODES = ("2", "21")
_STATION_WORDS = (
    WordIndex.STATION_EAST,
    WordIndex.STATION_NORTH,
    WordIndex.STATION_HEIGHT,
    WordIndex.INSTRUMENT_HEIGHT,
)

Words = dict[int, Word]


@dataclass
class _FieldBook:
    """What the lines so far have said."""

    station: str = ""
    instrument_height_m: float | None = None
    instrument: Instrument = field(default_factory=Instrument)
    readings: list[Pointing] = field(default_factory=list)
    incomplete_lines: list[int] = field(default_factory=list)

    def take(self, words: Words, line: int) -> None:
        self._identify(words)
        if WordIndex.CODE in words and WordIndex.POINT not in words:
            if words[WordIndex.CODE].text in _STATION_CODES and WordIndex.CODE_NAME in words:
                self.station = words[WordIndex.CODE_NAME].text
                self.instrument_height_m = _code_height_m(words)
        elif WordIndex.HZ in words or WordIndex.V in words:
            self._measure(words, line)
        elif WordIndex.POINT in words and any(index in words for index in _STATION_WORDS):
            self.station = words[WordIndex.POINT].text
            self.instrument_height_m = _length_m(words, WordIndex.INSTRUMENT_HEIGHT)

    def _identify(self, words: Words) -> None:
        if WordIndex.MODEL in words:
            self.instrument = replace(self.instrument, model=words[WordIndex.MODEL].text)
        if WordIndex.SERIAL in words:
            instrument = replace(self.instrument, serial=words[WordIndex.SERIAL].text)
            if instrument.contradicts(self.instrument):
                cause = f"the instrument changes from no. {self.instrument.serial} to no. {instrument.serial}"
                raise InputError(cause, "Split the file here, so that each part has one instrument.")
            self.instrument = instrument

    def _measure(self, words: Words, line: int) -> None:
        hz_rad, v_rad = (
            words[index].angle_rad() if index in words else None for index in (WordIndex.HZ, WordIndex.V)
        )
        if hz_rad is None or v_rad is None or WordIndex.POINT not in words or not _is_zenith_angle(v_rad):
            self.incomplete_lines.append(line)
            return
        if (height_m := _length_m(words, WordIndex.INSTRUMENT_HEIGHT)) is not None:
            self.instrument_height_m = height_m
        point = words[WordIndex.POINT]
        self.readings.append(
            Pointing(
                set="",
                face=2 if v_rad > math.pi else 1,
                target=point.text,
                hz_rad=wrap_turn(hz_rad),
                v_rad=v_rad,
                station=self.station,
                # A distance of zero means that none was measured.
                slope_m=_length_m(words, WordIndex.SLOPE) or None,
                instrument_height_m=self.instrument_height_m,
                target_height_m=_length_m(words, WordIndex.TARGET_HEIGHT),
                origin=f"block 11{point.info}, line {line}" if point.info.isdigit() else f"line {line}",
            )
        )


def parse_gsi(text: str, path: Path) -> Observations:
    """Every reading, with its face from V and its set from the order of observing."""
    book = _FieldBook()
    # Old recorders end a file with Ctrl-Z.
    for number, line in enumerate(text.rstrip().removesuffix("\x1a").split("\n"), 1):
        try:
            book.take(decode_words(line), number)
        except InputError as error:
            raise InputError(error.cause, error.cure, path=path, line=number) from None
    warnings = []
    if book.incomplete_lines:
        warnings.append(
            "Left out for want of a point name, Hz or a zenith angle: "
            f"{counted(len(book.incomplete_lines), 'reading')}, the first in line {book.incomplete_lines[0]}."
        )
    pointings = tuple(pointing for setup in split_setups(book.readings) for pointing in number_sets(setup))
    return Observations(pointings, book.instrument, warnings=tuple(warnings))


def _is_zenith_angle(v_rad: float) -> bool:
    """Whether V tells a face. A sight straight up or down has no direction."""
    return 0 < v_rad < math.tau and abs(math.sin(v_rad)) > 1e-9


def _length_m(words: Words, index: WordIndex) -> float | None:
    return words[index].length_m() if index in words else None


def _code_height_m(words: Words) -> float | None:
    """The word is free text: millimetres as a rule, or metres typed with their point."""
    word = words.get(WordIndex.CODE_HEIGHT)
    if word is not None and word.data.count(".") == 1 and word.data.replace(".", "").isdecimal():
        return float(word.sign + word.data)
    return _length_m(words, WordIndex.CODE_HEIGHT)
