"""A Sokkia total station that obeys two-way commands, in whole seconds."""

import re
from collections.abc import Iterable

from trunnion.drivers.checksums import sum8
from trunnion.simulators.packed_angles import packed, unpacked
from trunnion.simulators.theodolite import PRISM_DISTANCE_M, Theodolite
from trunnion.simulators.theodolite_device import MODEL, SERIAL_NUMBER, TheodoliteDevice
from trunnion.simulators.theodolite_faults import TheodoliteFault

_ACK, _NAK = b"\x06", b"\x15"


class SimulatedSokkia(TheodoliteDevice):
    """The protocol has no busy or warning code, so those faults give a record of failed values."""

    command_pattern = re.compile(rb"[^\r\n\x00\x11\x12]*([\x00\x11\x12])|([^\r\n]*)[\r\n]")
    unsolicited = _NAK

    def __init__(
        self,
        theodolite: Theodolite | None = None,
        *,
        seed: int = 0,
        faults: Iterable[str] = (),
        checksum: bool = False,
    ) -> None:
        super().__init__(theodolite, seed=seed, faults=faults)
        self._checksum = checksum

    def _obey(self, command: str) -> None:
        if command in ("\x00", "\x11"):
            self._send_measurement(lambda fault: self._record(command == "\x11", fault))
        elif command == "A":
            self._send(self._line(f"A {MODEL},{SERIAL_NUMBER},4100,2506", ","))
        elif command == "B":
            on = self.theodolite.switches
            tilt = (0 if on["standing_axis"] else 2) if on["compensator"] else 1
            self._send(self._line(f"B 0,0,0,-30,0,0,0,0,{tilt},0,0", ","))
        elif match := re.fullmatch(r"Xh|/Dc (\d{1,3})\.(\d{4})", command, re.ASCII):
            self.theodolite.set_hz(unpacked(match[1] + match[2]) if match[1] else 0.0)
            self._send(_ACK)
        elif command != "\x12":
            self._send(_ACK if command in ("Xk", "Xa", "Xb", "Xe") else _NAK)

    def _pushed(self) -> bytes:
        return self._record(False, None)

    def _record(self, with_distance: bool, fault: TheodoliteFault | None) -> bytes:
        sight = self.theodolite.read()
        slope = "0000000"
        if with_distance:
            slope = f"{round(PRISM_DISTANCE_M * 1000):07}" if self.theodolite.in_view() else "E200"
        angles = [f"E{int(fault.value) or 115}"] * 2 if fault else [packed(sight.v_rad), packed(sight.hz_rad)]
        return self._line(f"{slope} {angles[0]} {angles[1]} ")

    def _line(self, text: str, before_sum: str = "") -> bytes:
        if self._checksum:
            text += f"{before_sum}{sum8((text + before_sum).encode()):02X}"
        return f"{text}\r\n".encode()
