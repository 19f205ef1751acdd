"""A motorised Leica total station that speaks GeoCOM ASCII."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from trunnion.drivers.checksums import crc16_arc
from trunnion.simulators.theodolite import PRISM_DISTANCE_M, SWITCHES, Theodolite
from trunnion.simulators.theodolite_device import MODEL, SERIAL_NUMBER, TheodoliteDevice
from trunnion.simulators.theodolite_faults import TheodoliteFault

Value = int | float | str
Numbers = list[float]

_REQUEST = re.compile(r"%R1Q,(\d{1,5})(?:,(\d{1,5})(?:,(\d{1,5}))?)?:(\S*)")
_SWITCHED_ON = datetime(2000, 1, 1)
_ACCURACY_RAD = 4.848e-6
_BAD_PARAMETER, _ALREADY_ON, _UNCORRECTED, _NO_DISTANCE, _BUSY = 2, 5, 1283, 1285, 1293
_NOT_DECODABLE, _UNKNOWN_RPC, _BAD_CHECKSUM, _NO_TARGET, _ATR_OFF = 3080, 3081, 3101, 8710, 8714
_MEASUREMENTS = {2003: 1, 2107: 1, 2108: 2, 2117: 0, 2167: 2, 17017: 1}
"""The calls that return angles, with the number of parameters each takes."""
_SETTINGS: dict[tuple[int, int], tuple[str, list[Value]]] = {
    (107, 108): ("digits", [15]),
    (2020, 2021): ("edm mode", [2]),
    (9007, 9008): ("tolerances", [1.57079e-5, 1.57079e-5]),
    (9011, 9012): ("timeouts", [7.0, 7.0]),
    (9018, 9019): ("atr", [0]),
    (9031, 9030): ("fine adjust mode", [0]),
    (18005, 18006): ("atr", [0]),
    (14002, 14001): ("power", [0, 0, 900000]),
}
"""Values that are only stored: the calls that set and get each, its name and its value at power-on."""


@dataclass(frozen=True)
class _Envelope:
    transaction: int = 0
    checksummed: bool = False


class SimulatedGeoCom(TheodoliteDevice):
    """It answers with a checksum if the request had one. The motors take no time unless given a speed."""

    unsolicited = b"%N1,0,255,,0%T0,0,0,:%R1P,0,0:0\r\n"

    def __init__(
        self,
        theodolite: Theodolite | None = None,
        *,
        seed: int = 0,
        faults: Iterable[str] = (),
        motor_deg_s: float = math.inf,
    ) -> None:
        super().__init__(theodolite, seed=seed, faults=faults)
        self._motor_rad_s = math.radians(motor_deg_s)
        self._settings = {name: list(values) for name, values in _SETTINGS.values()}
        self._has_distance = False

    def _obey(self, command: str) -> None:
        if command == "c":
            self._send(b"?\r\n")
        elif not (match := _REQUEST.fullmatch(command)):
            self._send(self._reply(_Envelope(), [0], _NOT_DECODABLE))
        else:
            rpc, transaction, checksum, parameters = match.groups()
            envelope = _Envelope(int(transaction or 0), checksum is not None)
            if checksum and int(checksum) != crc16_arc(f"%R1Q,{rpc},{transaction}:{parameters}".encode()):
                self._send(self._reply(envelope, [0], _BAD_CHECKSUM))
            elif (numbers := _numbers(parameters)) is None:
                self._send(self._reply(envelope, [0], _NOT_DECODABLE))
            else:
                self._call(int(rpc), numbers, envelope)

    def _pushed(self) -> bytes:
        """GeoCOM has no record key. This is the reply that another computer's request would draw."""
        return self._reply(_Envelope(), self._angles(2003, None))

    def _call(self, rpc: int, numbers: Numbers, envelope: _Envelope) -> None:
        if _MEASUREMENTS.get(rpc) == len(numbers):
            self._send_measurement(lambda fault: self._reply(envelope, self._angles(rpc, fault)))
            return
        before = self.theodolite.read()
        values = [_BAD_PARAMETER] if rpc in _MEASUREMENTS else self._results(rpc, numbers)
        if values is None:
            self._send(self._reply(envelope, [0], _UNKNOWN_RPC))
            return
        turned_rad = abs(math.remainder(self.theodolite.read().hz_rad - before.hz_rad, math.tau))
        self._send(
            self._reply(envelope, values), turned_rad / self._motor_rad_s if rpc in (9027, 9028) else 0
        )

    def _results(self, rpc: int, numbers: Numbers) -> list[Value] | None:
        """The return code and values of any call but a measurement; None for an unknown call."""
        for (setter, getter), (name, _) in _SETTINGS.items():
            if rpc == getter:
                return [0, *self._settings[name]]
            if rpc == setter:
                return [self._store(name, numbers)]
        actions: dict[int, tuple[tuple[int, ...], Callable[[Numbers], int | None]]] = {
            111: ((1,), lambda _: _ALREADY_ON),
            2006: ((1,), lambda on: self._switch(SWITCHES[:1], on)),
            2008: ((2,), self._measure_distance),
            2016: ((4,), lambda on: self._switch(SWITCHES[1:], on)),
            2113: ((1,), lambda hz: self.theodolite.set_hz(hz[0])),
            9027: ((5,), lambda to: self._turn(to[0], to[1], to[3])),
            9028: ((3,), self._change_face),
            9037: ((2, 3), lambda _: self._fine_adjust()),
        }
        if rpc in actions:
            counts, action = actions[rpc]
            return [(action(numbers) or 0) if len(numbers) in counts else _BAD_PARAMETER]
        answer = self._queries().get(rpc)
        return None if answer is None else [0, *answer]

    def _queries(self) -> dict[int, list[Value]]:
        on = self.theodolite.switches
        clock = _SWITCHED_ON + timedelta(seconds=self._now_s)
        return {
            0: [],
            110: [1, 50, 0],
            2007: [int(on["compensator"])],
            2014: [int(on[name]) for name in SWITCHES[1:]],
            2026: [self.theodolite.read().face - 1],
            2114: [0],
            2115: [int(not on["compensator"])],
            5003: [SERIAL_NUMBER],
            5004: [f'"{MODEL}"'],
            5008: [clock.year, *(f"'{part:02x}'" for part in clock.timetuple()[1:6])],
            5011: [self.theodolite.temperature_c],
            5034: [7, 2, 1],
            5035: [200, 4 | 8],
        }

    def _angles(self, rpc: int, fault: TheodoliteFault | None) -> list[Value]:
        if fault and fault.kind in ("busy", "empty"):
            return [_BUSY if fault.kind == "busy" else 0]
        sight = self.theodolite.read()
        measured = self._has_distance or rpc in (2117, 17017)
        distance_m = PRISM_DISTANCE_M if measured and self.theodolite.in_view() else 0.0
        tilts = (
            [sight.cross_tilt_rad, sight.length_tilt_rad]
            if self.theodolite.switches["compensator"]
            else [0, 0]
        )
        stamp_ms = int(self._now_s * 1000)
        rest: dict[int, list[Value]] = {
            2003: [_ACCURACY_RAD, stamp_ms, *tilts, _ACCURACY_RAD, stamp_ms, sight.face - 1],
            2107: [],
            2108: [distance_m],
            2117: [distance_m],
            2167: [_ACCURACY_RAD, *tilts, _ACCURACY_RAD, distance_m, stamp_ms],
            17017: [distance_m, 2],
        }
        code = 0 if distance_m or rpc in (2003, 2107) else _NO_DISTANCE
        return [(int(fault.value) or _UNCORRECTED) if fault else code, sight.hz_rad, sight.v_rad, *rest[rpc]]

    def _store(self, name: str, numbers: Numbers) -> int:
        old = self._settings[name]
        if len(numbers) != len(old) or (name == "digits" and not 0 <= numbers[0] <= 15):
            return _BAD_PARAMETER
        self._settings[name] = [type(value)(number) for value, number in zip(old, numbers, strict=True)]
        return 0

    def _switch(self, names: tuple[str, ...], numbers: Numbers) -> None:
        self.theodolite.switches.update(zip(names, map(bool, numbers), strict=True))

    def _measure_distance(self, numbers: Numbers) -> None:
        self._has_distance = numbers[0] not in (0, 3)

    def _turn(self, hz_rad: float, v_rad: float, with_atr: float) -> int:
        self.theodolite.drive_to(hz_rad, v_rad)
        self._has_distance = False
        return self._fine_adjust() if with_atr else 0

    def _change_face(self, numbers: Numbers) -> int:
        sight = self.theodolite.read()
        return self._turn(sight.hz_rad + math.pi, math.tau - sight.v_rad, numbers[1])

    def _fine_adjust(self) -> int:
        if not self._settings["atr"][0]:
            return _ATR_OFF
        if (name := self.theodolite.in_view()) is None:
            return _NO_TARGET
        self.theodolite.point_at(name, self.theodolite.read().face)
        return 0

    def _reply(self, envelope: _Envelope, values: Iterable[Value], transport_code: int = 0) -> bytes:
        head, body = f"%R1P,{transport_code},{envelope.transaction}", ",".join(map(self._text, values))
        if envelope.checksummed:
            head += f",{crc16_arc(f'{head}:{body}'.encode())}"
        return f"{head}:{body}\r\n".encode()

    def _text(self, value: Value) -> str:
        if not isinstance(value, float):
            return str(value)
        text = f"{value:.{self._settings['digits'][0]}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text


def _numbers(parameters: str) -> Numbers | None:
    try:
        numbers = [
            float(int(text, 16) if text[:2].lower() == "0x" else text)
            for text in (parameters.split(",") if parameters else [])
        ]
    except (ValueError, OverflowError):
        return None
    return numbers if all(map(math.isfinite, numbers)) else None
