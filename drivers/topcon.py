"""Topcon GTS. Only its distance records are known, so each reading needs something that reflects."""

import re

from trunnion.drivers.base import Acknowledge, Conversation, Line, Output, Reply
from trunnion.drivers.checksums import xor8
from trunnion.drivers.theodolite_lines import TheodoliteOptions
from trunnion.drivers.theodolite_turns import InTurnDriver, unpacked_dms
from trunnion.readings.angles import GON_RAD, wrap_turn
from trunnion.readings.pointings import AngleReading

_ACK, _MEASURE, _STOP_TRACKING, _SLOPE_DISTANCE_MODE = "\x06", "C", "N", "Z34"
_DISTANCE_WAIT_S = 7
# The GTS-800's Q record has one more digit in each value.
_RECORDS = [
    re.compile(
        rf"(?=(?P<text>(?P<id>[{ids}])[+-](?P<slope>[0-9]{{{digits + 1}}})(?P<length_unit>[a-z])"
        rf"(?P<v>[0-9]{{{digits}}})(?P<sign>[+-])(?P<hz>[0-9]{{{digits}}})(?P<unit>[dg])"
        rf"[+-][0-9]{{{digits + 1}}}[ -~]{{0,24}})(?P<bcc>[0-9]{{3}})$)"
    )
    for ids, digits in (("?R", 7), ("Q", 8))
]


def _frame(text: str) -> bytes:
    return f"{text}{xor8(text.encode()):03}\x03".encode()


class TopconOptions(TheodoliteOptions):
    crlf: bool = True
    """Whether the instrument is set to end its messages with CR LF."""


class Topcon(InTurnDriver):
    Options = TopconOptions
    lines = (Line(1200, "7E1"), Line(9600), Line(1200), Line(9600, "7E1"))
    terminators = re.compile(rb"[\x03\r\n]")

    def identify(self) -> Conversation:
        """No command tells the model or serial number, so this only shows that something acknowledges."""
        yield from self._ask(self._command(_STOP_TRACKING))

    def start(self) -> Conversation:
        yield from self._ask(self._command(_SLOPE_DISTANCE_MODE))

    def measure(self) -> Conversation:
        yield from self._read_angles(self._command(_MEASURE), self.options.timeout_s + _DISTANCE_WAIT_S)

    def _command(self, text: str) -> bytes:
        return _frame(text) + (b"\r\n" if self.options.crlf else b"")

    def _marker_for(self, kind: str) -> bytes | None:
        return self._command(_STOP_TRACKING) if kind == "record" else None

    def _replies_to(self, request: bytes) -> list[str]:
        if not request or request.startswith(_ACK.encode()):
            return []
        return ["ack", "record"] if request.startswith(_MEASURE.encode()) else ["ack"]

    def _decode(self, line: str) -> list[Output]:
        if line.endswith(acknowledgement := f"{_ACK}006"):
            self._count_frame(len(line) - len(acknowledgement))
            return self._paired("ack", [], Reply())
        for match in (match for pattern in _RECORDS for match in pattern.finditer(line)):
            if xor8(match["text"].encode()) == int(match["bcc"]) and (reading := _reading(match)):
                self._count_frame(match.start())
                return [Acknowledge(self._command(_ACK)), *self._paired("record", [reading], Reply())]
        return self._reject(line)


def _reading(record: re.Match[str]) -> AngleReading | None:
    hz_rad, v_rad = (_angle_rad(record[name], record["unit"]) for name in ("hz", "v"))
    if hz_rad is None or v_rad is None:
        return None
    # Which of its two distances an R record gives first is not known.
    has_slope = record["length_unit"] == "m" and record["id"] != "R"
    slope_m = int(record["slope"]) / 10 ** (len(record["slope"]) - 5) if has_slope else None
    return AngleReading(wrap_turn(hz_rad if record["sign"] == "+" else -hz_rad), v_rad, slope_m or None)


def _angle_rad(digits: str, unit: str) -> float | None:
    if unit == "d":
        return unpacked_dms(digits)
    gon = float(f"{digits[:3]}.{digits[3:]}")
    return gon * GON_RAD if gon < 400 else None
