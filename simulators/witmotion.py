"""A simulated WitMotion module."""

import struct

import numpy as np

from trunnion.readings.arrays import Bytes, Floats
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.simulators.imu import TEMPERATURE_C, SimulatedImu, packed, side_by_side
from trunnion.simulators.imu_model import ImuModel, Sensed

RATE_CODES = {6: 10, 1: 0.2, 2: 0.5, 3: 1, 4: 2, 5: 5, 7: 20, 8: 50, 9: 100, 11: 200}
FACTORY_CONTENT = 0x1E
BAUD_CODE = 6


class WitMotionSimulator(SimulatedImu):
    """Bit n of `content` turns on frame type 0x50 + n, up to 0x54. It has no status bits."""

    rates_hz = tuple(RATE_CODES.values())
    range_deg_s = 2000
    range_g = 16

    def __init__(
        self, model: ImuModel | None = None, *, rate_hz: float | None = None, content: int = FACTORY_CONTENT
    ) -> None:
        super().__init__(model, rate_hz=rate_hz)
        self.content = self._stored_content = content
        self._unlocked = False

    def power_up(self) -> None:
        super().power_up()
        self.content, self._unlocked = self._stored_content, False

    def encode(self, sensed: Sensed) -> bytes:
        frames = [
            _frame(0x50 + bit, self._payload(bit, sensed)) for bit in range(5) if self.content >> bit & 1
        ]
        return np.hstack(frames).tobytes() if frames else b""

    def _payload(self, bit: int, sensed: Sensed) -> Bytes:
        if bit == 0:
            ms = self.counts_since_on(sensed, 1000)
            clock = np.column_stack((ms // 3_600_000 % 24, ms // 60_000 % 60, ms // 1000 % 60))
            return side_by_side(bytes(3), packed(clock, "u1"), packed(ms % 1000, "<u2"))
        if bit == 1:
            shares = sensed.values[:, 3:] / (self.range_g * STANDARD_GRAVITY_M_S2)
        elif bit == 2:
            shares = np.degrees(sensed.values[:, :3]) / self.range_deg_s
        elif bit == 3:
            shares = (self.model.motion.angles(sensed.times_s) / np.pi + 1) % 2 - 1
        else:
            shares = np.zeros((len(sensed), 3))  # No magnetic field is modelled.
        return side_by_side(_words(shares), round(100 * TEMPERATURE_C).to_bytes(2, "little"))

    def obey(self, heard: bytes) -> int:
        if not b"\xff\xaa".startswith(heard[:2]):
            return 1
        if len(heard) < 5:
            return 0
        register, value = struct.unpack_from("<BH", heard, 2)
        if register == 0x69:
            self._unlocked = value == 0xB588
        elif register == 0x27:
            rate_code = next(code for code, rate_hz in RATE_CODES.items() if rate_hz == self.rate_hz)
            known = {2: self.content, 3: rate_code, 4: BAUD_CODE}
            self.send(_frame(0x5F, packed([[known.get(value + i, 0) for i in range(4)]], "<u2")).tobytes())
        elif self._unlocked:
            self._write(register, value)
        return 5

    def _write(self, register: int, value: int) -> None:
        if register == 2:
            self.content = value
        elif register == 3 and value in RATE_CODES:
            self.set_rate(RATE_CODES[value])
        elif (register, value) == (0, 0):
            self._stored_content, self.stored_rate_hz = self.content, self.rate_hz
            self.flash_writes += 1
        elif (register, value) == (0, 0xFF):
            self.restart()


def _words(shares_of_range: Floats) -> Bytes:
    return packed((shares_of_range * 32768).clip(-32768, 32767), "<i2")


def _frame(kind: int, payload: Bytes) -> Bytes:
    rows = side_by_side(bytes([0x55, kind]), payload)
    return side_by_side(rows, packed(rows.sum(axis=1), "u1"))
