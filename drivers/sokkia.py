"""Sokkia's two-way commands (SET300 operator's manual), for an instrument in degrees and zenith angles."""

import re
from typing import Any, Literal

from trunnion.drivers.base import Conversation, Facts, Line, Notice, Output, Reply
from trunnion.drivers.checksums import sum8
from trunnion.drivers.theodolite_lines import TheodoliteOptions
from trunnion.drivers.theodolite_turns import InTurnDriver, unpacked_dms
from trunnion.readings.errors import InstrumentError
from trunnion.readings.pointings import AngleReading

_IDENTIFY, _GET_SETTINGS, _MEASURE_DISTANCE = b"A\r\n", b"B\r\n", b"\x11\r\n"
_DISTANCE_WAIT_S = 7
_FIELD = r"([0-9]{7}|E[!-~]{3}) +"
_SUM = r"(?P<sum>[0-9A-F]{2})"
_MESSAGES = {
    "record": re.compile(rf"{_FIELD}{_FIELD}([0-9]{{7}}|E[!-~]{{3}})(?: +{_SUM}?)?$"),
    "identity": re.compile(rf"A ([ -+\--~]+),([ \w]+),([ \w.-]+),([ \w.-]+)(?:, *{_SUM})?$", re.ASCII),
    "settings": re.compile(rf"B ((?: *[+-]?[0-9]+ *,){{10,}}? *[0-9] *)(?:, *{_SUM})?$"),
}
_DISTANCE_UNIT, _ANGLE_UNIT, _V_ORIGIN, _TILT_COMPENSATION = 0, 4, 6, 8
_COMPENSATOR = {0: ("on", "on"), 1: ("off", "off"), 2: ("on", "off")}
_UNCONFIRMED = "the instrument's angle unit is not confirmed (set assume_degrees = true if it is degrees)"


class SokkiaOptions(TheodoliteOptions):
    checksum: bool = False
    """Refuse messages that have none. One that is present is always checked."""
    distance: bool = False
    assume_degrees: bool = False
    """Take degrees and zenith angles on trust where the settings cannot be read."""
    angle_command: Literal[0x00, 0x13] = 0x00


class Sokkia(InTurnDriver):
    Options = SokkiaOptions
    lines = tuple(Line(baud) for baud in (1200, 9600, 2400, 4800, 19200, 38400))
    markers = (_IDENTIFY, _GET_SETTINGS)

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._settings: list[int] | None = None

    def identify(self) -> Conversation:
        yield from self._ask(_IDENTIFY)

    def start(self) -> Conversation:
        yield from self.identify()
        yield from self.conditions()
        if self.diagnosis():
            raise InstrumentError(self.diagnosis())

    def conditions(self) -> Conversation:
        if not self.options.assume_degrees:
            yield from self._ask(_GET_SETTINGS)

    def measure(self) -> Conversation:
        if self.options.distance:
            yield from self._read_angles(_MEASURE_DISTANCE, self.options.timeout_s + _DISTANCE_WAIT_S)
        else:
            yield from self._read_angles(bytes([self.options.angle_command]) + b"\r\n")

    def diagnosis(self) -> str:
        if self._settings and self._settings[_ANGLE_UNIT]:
            return "angles in gon or mil cannot be read; set the instrument to degrees"
        if self._settings and self._settings[_V_ORIGIN]:
            return "V is counted from the horizon; set the instrument to zenith angles"
        return ""

    def _replies_to(self, request: bytes) -> list[str]:
        kinds = {b"\x00": "record", b"\x11": "record", b"\x13": "record", b"A": "identity", b"B": "settings"}
        return [kinds[request[:1]]] if request[:1] in kinds else []

    def _decode(self, line: str) -> list[Output]:
        for kind, pattern in _MESSAGES.items():
            if (match := pattern.search(line)) and self._sum_holds(match):
                self._count_frame(match.start())
                if kind == "record":
                    return self._record(match[1], match[2], match[3])
                facts = _identity(match) if kind == "identity" else self._noted(match[1])
                return self._paired(kind, [facts], Reply())
        return self._reject(line)

    def _sum_holds(self, match: re.Match[str]) -> bool:
        if match["sum"] is None:
            return not self.options.checksum
        return sum8(match[0][:-2].encode()) == int(match["sum"], 16)

    def _noted(self, settings: str) -> Facts:
        self._settings = [int(field) for field in settings.split(",")]
        states = _COMPENSATOR.get(self._settings[_TILT_COMPENSATION], ())
        return Facts(dict(zip(("compensator", "standing_axis"), states, strict=False)))

    def _record(self, slope: str, v: str, hz: str) -> list[Output]:
        hz_rad, v_rad = (unpacked_dms(field) if field.isdigit() else None for field in (hz, v))
        if self.diagnosis() or hz_rad is None or v_rad is None:
            problem = self.diagnosis() or f"it sent Hz {hz} and V {v}, which are not angles in degrees"
            return self._paired("record", [Notice("no_reading", problem)], Reply(problem=problem))
        in_metres = not (self._settings and self._settings[_DISTANCE_UNIT])
        slope_m = int(slope) / 1000 if slope.isdigit() and in_metres else None
        warning = "" if self._settings or self.options.assume_degrees else _UNCONFIRMED
        return self._paired(
            "record", [AngleReading(hz_rad, v_rad, slope_m or None, warning=warning)], Reply()
        )


def _identity(match: re.Match[str]) -> Facts:
    return Facts({"model": match[1].strip(), "serial": match[2].strip(), "firmware": match[3].strip()})
