"""A Topcon GTS in slope distance mode, in whole seconds."""

import math
import re

from trunnion.drivers.checksums import xor8
from trunnion.simulators.packed_angles import packed, unpacked
from trunnion.simulators.theodolite import PRISM_DISTANCE_M
from trunnion.simulators.theodolite_device import TheodoliteDevice


def _frame(text: str) -> bytes:
    return f"{text}{xor8(text.encode()):03}\x03\r\n".encode()


class SimulatedTopcon(TheodoliteDevice):
    """No error message of the protocol is known: with a fault, or no prism in view, no record follows."""

    command_pattern = re.compile(rb"[\r\n]*([^\x03]*)\x03")
    unsolicited = _frame("/+00001000+00002000+00000100m")

    def _obey(self, command: str) -> None:
        text = command[:-3]
        if command[-3:] != f"{xor8(text.encode('latin-1')):03}" or text == "\x06":
            return
        self._send(_frame("\x06"))
        if text == "C":
            self._send_measurement(lambda fault: b"" if fault else self._pushed())
        elif match := re.fullmatch(r"J\+(\d{1,7})d", text, re.ASCII):
            self.theodolite.set_hz(unpacked(match[1]))

    def _pushed(self) -> bytes:
        if not self.theodolite.in_view():
            return b""
        sight = self.theodolite.read()
        slope_mm = round(PRISM_DISTANCE_M * 1000)
        level_mm = round(slope_mm * abs(math.sin(sight.v_rad)))
        return _frame(f"?+{slope_mm:08}m{packed(sight.v_rad)}+{packed(sight.hz_rad)}d+{level_mm:08}t**+00+00")
