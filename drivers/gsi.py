"""Leica GSI Online, and the GSI8 or GSI16 lines that an instrument sends when its record key is pressed."""

import re
from typing import Any

from trunnion.drivers.base import Conversation, Facts, Line, Notice, Output, Reply
from trunnion.drivers.gsi_words import Word, WordIndex, decode_words
from trunnion.drivers.theodolite_lines import TheodoliteOptions
from trunnion.drivers.theodolite_turns import InTurnDriver
from trunnion.readings.angles import wrap_turn
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import AngleReading

_GET_SERIAL, _GET_MODEL, _GET_WORD_LENGTH = b"GET/I/WI12\r\n", b"GET/I/WI13\r\n", b"CONF/137\r\n"
_DISTANCE_WAIT_S = 7
_BUSY = 100
_PROBLEMS = {
    _BUSY: "busy",
    101: "value out of range",
    103: "bad value",
    112: "low battery",
    114: "bad command",
    117: "initialisation failed",
    119: "temperature out of range",
    121: "parity error",
    122: "serial timeout",
    124: "serial overflow",
    127: "command not understood",
    139: "the distance measurement failed",
    151: "compensator error",
    155: "weak signal",
    156: "fault in the distance meter",
    158: "a correction could not be applied; the instrument is tilted or unsteady",
    190: "hardware fault",
    197: "initialisation failed",
}
_PROBLEM = re.compile(r"@[WE]([0-9]{3}) *$")
_PARAMETER = re.compile(r"([0-9]{4})/([0-9]{4}) *$")
_WORD_START = re.compile(r"(?=\*?[0-9]{2}[0-9.]{4}[+-])")
_VERTICAL_INDEX = {"0": "off", "1": "on", "3": "on"}
_HZ_CORRECTION = {"2": "on", "3": "off"}
_NOT_MEASURED = {"1": "Hz was typed in, not measured", "4": "Hz was computed, not measured"}


class GsiOptions(TheodoliteOptions):
    distance: bool = False


class GsiOnline(InTurnDriver):
    Options = GsiOptions
    lines = (Line(19200), Line(9600), Line(2400, "7E2"), Line(2400, "7E1"), Line(4800))
    markers = (_GET_WORD_LENGTH, _GET_SERIAL, _GET_MODEL)
    angles_kind = f"word {WordIndex.HZ}"
    busy_code = _BUSY

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._flags: dict[str, str] = {}

    def identify(self) -> Conversation:
        yield from self._ask(_GET_MODEL)
        yield from self._ask(_GET_SERIAL)

    def ping(self) -> Conversation:
        yield from self._ask(_GET_WORD_LENGTH)

    def conditions(self) -> Conversation:
        """The flags of the V word are all that the protocol tells."""
        yield from self._ask(b"GET/I/WI22\r\n")

    def measure(self) -> Conversation:
        if self.options.distance:
            yield from self._read_angles(
                b"GET/M/WI21/WI22/WI31\r\n", self.options.timeout_s + _DISTANCE_WAIT_S
            )
        else:
            yield from self._read_angles(b"GET/I/WI21/WI22\r\n")

    def _replies_to(self, request: bytes) -> list[str]:
        if first_word := re.match(rb"GET/[IM]/WI(\d+)", request):
            return [f"word {int(first_word[1])}"]
        if parameter := re.match(rb"CONF/(\d+)", request):
            return [f"parameter {int(parameter[1])}"]
        return ["done"] if request.strip() else []

    def _decode(self, line: str) -> list[Output]:
        if line == "?":
            self._count_frame()
            return self._paired("done", [], Reply())
        if problem := _PROBLEM.search(line):
            self._count_frame(problem.start())
            return self._refused(problem[0].strip(), int(problem[1]))
        for start in (match.start() for match in _WORD_START.finditer(line)):
            try:
                words = decode_words(line[start:])
                reading = _reading(words)
            except InputError:
                continue
            # What follows a damaged word is the tail of some message, not a message of its own.
            if start == 0 or reading or next(iter(words)) in (WordIndex.SERIAL, WordIndex.MODEL):
                self._count_frame(start)
                return self._took(words, reading)
        if parameter := _PARAMETER.search(line):
            self._count_frame(parameter.start())
            return self._paired(f"parameter {int(parameter[1])}", [], Reply((int(parameter[2]),)))
        return self._reject(line)

    def _refused(self, text: str, code: int) -> list[Output]:
        """A warning or error stands in place of any reply. Only `busy` can overtake an earlier one."""
        problem = f"{_PROBLEMS.get(code, 'an unlisted code')} ({text})"
        waiting = self._owed or self._awaited
        if not waiting or (code == _BUSY and self._owed):
            return [Notice("notification", f"the instrument reported: {problem}")]
        return self._paired(waiting[0], [], Reply(problem=problem, code=code))

    def _took(self, words: dict[int, Word], reading: AngleReading | None) -> list[Output]:
        """Recorded lines open with a point name or a code, which we never ask for, so they answer nothing."""
        names = {"serial": WordIndex.SERIAL, "model": WordIndex.MODEL}
        facts = {name: words[index].text for name, index in names.items() if index in words}
        first, flags = next(iter(words)), _flags(words)
        if f"word {first}" not in self._owed and not flags.items() <= self._flags.items():
            self._flags |= flags
            facts |= flags
        lacking = first == WordIndex.HZ and (reading is None or reading.v_rad is None)
        if lacking and f"word {first}" in self._awaited:
            reading = None
        contents: list[Output] = [*([Facts(facts)] if facts else []), *([reading] if reading else [])]
        reply = Reply(tuple(words.values()), "the reply lacks an angle" if lacking else "")
        return self._paired(f"word {first}", contents, reply)


def _reading(words: dict[int, Word]) -> AngleReading | None:
    hz_rad, v_rad = (words[i].angle_rad() if i in words else None for i in (WordIndex.HZ, WordIndex.V))
    if hz_rad is None:
        return None
    slope_m = words[WordIndex.SLOPE].length_m() if WordIndex.SLOPE in words else None
    warning = _NOT_MEASURED.get(words[WordIndex.HZ].info[2], "")
    return AngleReading(wrap_turn(hz_rad), v_rad, slope_m or None, warning=warning)


def _flags(words: dict[int, Word]) -> dict[str, str]:
    angle = words.get(WordIndex.HZ) or words.get(WordIndex.V)
    if angle is None:
        return {}
    flags = {
        "compensator": _VERTICAL_INDEX.get(angle.info[1]),
        "hz_correction": _HZ_CORRECTION.get(angle.info[2]),
    }
    return {name: state for name, state in flags.items() if state}
