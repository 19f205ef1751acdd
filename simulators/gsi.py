"""A manual Leica total station that speaks GSI Online, in degrees, minutes and seconds."""

import re

from trunnion.simulators.packed_angles import packed, unpacked
from trunnion.simulators.theodolite import PRISM_DISTANCE_M
from trunnion.simulators.theodolite_device import MODEL, SERIAL_NUMBER, TheodoliteDevice
from trunnion.simulators.theodolite_faults import TheodoliteFault

_DONE, _NOT_UNDERSTOOD = b"?\r\n", b"@W127\r\n"


class SimulatedGsi(TheodoliteDevice):
    unsolicited = b"410001+00000013 42....+000TREES \r\n"

    _gsi16 = False
    _blocks = 0

    def _obey(self, command: str) -> None:
        if match := re.fullmatch(r"GET/[IM]((?:/WI(?:12|13|21|22|31))+)", command):
            indices = [int(index) for index in match[1].split("/WI")[1:]]
            if 21 in indices:
                self._send_measurement(lambda fault: self._measurement(indices, fault))
            else:
                self._send(self._line(indices))
        elif match := re.fullmatch(r"PUT/\*?21\.\.\.4\+(\d{8}|\d{16}) ", command, re.ASCII):
            self.theodolite.set_hz(unpacked(match[1], 1))
            self._send(_DONE)
        elif command in ("SET/137/0", "SET/137/1"):
            self._gsi16 = command.endswith("1")
            self._send(_DONE)
        elif command == "CONF/137":
            self._send(f"0137/{self._gsi16:04d}\r\n".encode())
        else:
            self._send(_DONE if command in ("a", "c", "BEEP/0") else _NOT_UNDERSTOOD)

    def _pushed(self) -> bytes:
        self._blocks = self._blocks % 9999 + 1
        return self._line([11, 21, 22])

    def _measurement(self, indices: list[int], fault: TheodoliteFault | None) -> bytes:
        if fault is None:
            return b"@E139\r\n" if 31 in indices and not self.theodolite.in_view() else self._line(indices)
        if fault.kind == "empty":
            return self._line(indices, blank=True)
        return b"@W100\r\n" if fault.kind == "busy" else f"@E{int(fault.value) or 158}\r\n".encode()

    def _line(self, indices: list[int], blank: bool = False) -> bytes:
        sight, on = self.theodolite.read(), self.theodolite.switches
        flags = f".{3 if on['compensator'] else 0}{2 if on['collimation'] else 3}4"
        words = {
            11: (f"{self._blocks:04}", str(self._blocks)),
            12: ("....", str(SERIAL_NUMBER)),
            13: ("....", MODEL),
            21: (flags, packed(sight.hz_rad, 1)),
            22: (flags, packed(sight.v_rad, 1)),
            31: ("..00", str(round(PRISM_DISTANCE_M * 1000))),
        }
        width = 16 if self._gsi16 else 8
        text = "".join(f"{i}{words[i][0]}+{'-----' if blank else words[i][1]:0>{width}} " for i in indices)
        return f"{'*' * self._gsi16}{text}\r\n".encode()
