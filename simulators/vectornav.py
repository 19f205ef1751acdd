"""A simulated VectorNav VN-100."""

import re
import struct

import numpy as np

from trunnion.drivers.checksums import crc16_xmodem, crc_of_rows, xor8
from trunnion.readings.arrays import Bytes
from trunnion.simulators.imu import TEMPERATURE_C, SimulatedImu, packed, side_by_side
from trunnion.simulators.imu_model import ImuModel, Sensed

INTERNAL_RATE_HZ = 800
OFF = "0,0,00"
PRESSURE_KPA = 101.325
SATURATION_WEIGHTS = 1 << np.array([6, 7, 8, 3, 4, 5])
MODELLED_FIELDS = {0x01: 0x0121, 0x04: 0x0E1C}
"""By group: the bits of time, rate and acceleration; of the raw and compensated readings and saturation."""
_COMMAND = re.compile(r"\$(VN([A-Z]{3})(?:,(\d{1,3}))?(?:,([^*]*))?)\*(\w\w|\w{4})")


class VectorNavSimulator(SimulatedImu):
    """Streams $VNYMR as from the factory, or with `binary` raw readings. Only one output runs at a time."""

    rates_hz = (40, 1, 2, 4, 5, 10, 20, 25, 50, 100, 200, 400, 800)
    range_deg_s = 2000
    range_g = 16

    def __init__(
        self, model: ImuModel | None = None, *, rate_hz: float | None = None, binary: bool = False
    ) -> None:
        super().__init__(model, rate_hz=rate_hz)
        identity = {
            1: "VN-100 simulated",
            2: "1",
            3: f"{100000000 + self.model.seed % 10**6:010}",
            4: "2.0.0.0",
        }
        self.registers = identity | {6: "14", 7: f"{self.rate_hz:g}", 75: OFF, 76: OFF, 77: OFF}
        if binary or self.rate_hz > 200:
            self.registers |= {6: "0", 7: "40", 75: f"1,{INTERNAL_RATE_HZ / self.rate_hz:g},05,0001,081C"}
        self._stored = dict(self.registers)

    def power_up(self) -> None:
        super().power_up()
        self.registers = dict(self._stored)

    def encode(self, sensed: Sensed) -> bytes:
        if self.registers[75][0] in "13":
            return self._packets(sensed)
        if self.registers[6] == "0":
            return b""
        lines = []
        for values, angles in zip(
            sensed.values, np.degrees(self.model.motion.angles(sensed.times_s)), strict=True
        ):
            fields = ["+00.0000"] * 3  # No magnetic field is modelled.
            fields += [f"{value:+07.3f}" for value in values[3:]] + [
                f"{value:+010.6f}" for value in values[:3]
            ]
            if self.registers[6] == "14":
                fields = [
                    "VNYMR",
                    *(f"{(angle + 180) % 360 - 180:+08.3f}" for angle in angles[::-1]),
                    *fields,
                ]
            else:
                fields = ["VNIMU", *fields, f"{TEMPERATURE_C:+05.1f}", f"{PRESSURE_KPA:+08.3f}"]
            lines.append(_sentence(",".join(fields)))
        return b"".join(lines)

    def _packets(self, sensed: Sensed) -> bytes:
        rate, acceleration = packed(sensed.values[:, :3], "<f4"), packed(sensed.values[:, 3:], "<f4")
        fields: dict[int, dict[int, Bytes | bytes]] = {
            0x01: {0: packed(self.counts_since_on(sensed, 1e9), "<u8"), 5: rate, 8: acceleration},
            0x04: {
                2: acceleration,
                3: rate,
                4: packed(np.full(len(sensed), TEMPERATURE_C), "<f4"),
                9: acceleration,
                10: rate,
                11: packed(sensed.clipped @ SATURATION_WEIGHTS, "<u2"),
            },
        }
        masks = _masks(self.registers[75])
        header = struct.pack(f"<B{len(masks)}H", sum(masks), *masks.values())
        chosen = (field for group in masks for bit, field in fields[group].items() if masks[group] >> bit & 1)
        body = side_by_side(header, *chosen)
        return side_by_side(b"\xfa", body, packed(crc_of_rows(crc16_xmodem, body), ">u2")).tobytes()

    def obey(self, heard: bytes) -> int:
        line, end, _ = heard.partition(b"\n")
        if not end:
            return 0
        if b"$" in line:
            self.send(_sentence(self._answer(line[line.rindex(b"$") :].decode("latin-1").strip())))
        return len(line) + 1

    def _answer(self, line: str) -> str:
        if not line.isascii() or (match := _COMMAND.fullmatch(line)) is None:
            return "VNERR,04"
        body, command, number, values, check = match.groups()
        if check.upper() not in ("XX", f"{xor8(body.encode()):02X}", f"{crc16_xmodem(body.encode()):04X}"):
            return "VNERR,03"
        if command in ("RRG", "WRG"):
            return self._register(command, int(number or 0), values or "")
        if command == "ASY":
            self.streaming = number != "0"
        elif command == "WNV":
            self._stored, self.stored_rate_hz = dict(self.registers), self.rate_hz
            self.flash_writes += 1
        elif command == "RST":
            self.restart()
        else:
            return "VNERR,04"
        return body

    def _register(self, command: str, register: int, values: str) -> str:
        if register not in self.registers:
            return "VNERR,08"
        if command == "WRG":
            if not self._can_take(register, values):
                return "VNERR,07"
            self.registers[register] = values
            port, divisor, _ = self.registers[75].split(",", 2)
            self.set_rate(INTERNAL_RATE_HZ / int(divisor) if port in "13" else int(self.registers[7]))
        return f"VN{command},{register:02},{self.registers[register]}"

    def _can_take(self, register: int, values: str) -> bool:
        if register == 6:
            return values in ("0", "14", "19")
        if register == 7:
            return values in [str(rate_hz) for rate_hz in self.rates_hz if rate_hz <= 200]
        if register == 75 and re.fullmatch(r"[0-3],[1-9]\d{0,3},0?([14],\w{1,4}|5(,\w{1,4}){2})", values):
            try:
                return all(
                    mask and not mask & ~MODELLED_FIELDS[group] for group, mask in _masks(values).items()
                )
            except ValueError:
                return False
        return register >= 75 and values == OFF


def _masks(binary_output: str) -> dict[int, int]:
    groups, *masks = (int(text, 16) for text in binary_output.split(",")[2:])
    return dict(zip((group for group in MODELLED_FIELDS if groups & group), masks, strict=True))


def _sentence(body: str) -> bytes:
    return f"${body}*{xor8(body.encode()):02X}\r\n".encode()
