"""A simulated STIM300."""

import math

import numpy as np

from trunnion.drivers.checksums import crc32_mpeg2, crc_of_rows
from trunnion.readings.arrays import Bools, Bytes, Floats
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.simulators.imu import TEMPERATURE_C, SimulatedImu, packed, side_by_side
from trunnion.simulators.imu_model import ImuModel, Sensed

RATE_CODES = (125, 250, 500, 1000, 2000)
IDENTIFIERS = (0x90, 0x91, 0x92, 0x93, 0x94, 0xA5, 0xA6, 0xA7)
RANGE_CODES_AND_BITS = {5: (3, 20), 10: (0, 19), 30: (4, 18), 80: (6, 16)}
START_UP_S = 0.5
LATENCY_US = 500
AXIS_BITS = np.array([1, 2, 4])


class Stim300Simulator(SimulatedImu):
    """`content` is the service mode's number: add 1 for accelerometers, 2 inclinometers, 4 temperatures."""

    rates_hz = RATE_CODES[::-1]
    range_deg_s = 480

    def __init__(
        self,
        model: ImuModel | None = None,
        *,
        rate_hz: float | None = None,
        content: int = 7,
        range_g: int = 10,
        increments: bool = False,
        crlf: bool = False,
    ) -> None:
        self.range_g = range_g
        super().__init__(model, rate_hz=rate_hz)
        self.content, self.increments, self.crlf = content, increments, crlf
        self._range_code, self._bits_per_g = RANGE_CODES_AND_BITS[range_g]
        self._valid_from_s = 0.0

    def power_up(self) -> None:
        super().power_up()
        self._valid_from_s = self.switched_on_s + START_UP_S
        for command in (b"N", b"I", b"C"):
            self._describe(command)

    def encode(self, sensed: Sensed) -> bytes:
        starting = (sensed.times_s < self._valid_from_s) * 0x40
        degrees, force = np.degrees(sensed.values[:, :3]), sensed.values[:, 3:]
        if self.increments:
            gyro_unit, g_unit = 2**21 / self.rate_hz, 8 / self.rate_hz
        else:
            gyro_unit, g_unit = 2**14, 1 / STANDARD_GRAVITY_M_S2
        gyro_status = starting | _status(sensed.clipped[:, :3], sensed.invalid[:, :3])
        clusters = [_int24(degrees * gyro_unit), packed(gyro_status, "u1")]
        if self.content & 1:
            status = starting | _status(sensed.clipped[:, 3:], sensed.invalid[:, 3:])
            clusters += [_int24(force * (g_unit * 2**self._bits_per_g)), packed(status, "u1")]
        if self.content & 2:
            clusters += [_int24(force * (g_unit * 2**22)), packed(starting, "u1")]
        temperatures = round(TEMPERATURE_C * 256).to_bytes(2) * 3 + b"\0"
        return self._datagrams(
            bytes([IDENTIFIERS[self.content]]),
            *clusters,
            temperatures * (len(clusters) // 2 if self.content & 4 else 0),
            packed(self.counts_since_on(sensed, 2000), "u1"),
            LATENCY_US.to_bytes(2),
        )

    def obey(self, heard: bytes) -> int:
        command, end, _ = heard.partition(b"\r")
        if not end:
            return 0
        if not self.streaming:
            self._service(command.split())
        elif command == b"SERVICEMODE":
            self.streaming = False
            self.send(b"\r>")
        elif command == b"R":
            self.restart()
        elif command in (b"N", b"I", b"C"):
            self._describe(command)
            self.skip_sample()
        return len(command) + 1

    def _service(self, words: list[bytes]) -> None:
        match words:
            case [b"x", b"N"]:
                self.streaming = True
                return
            case [b"m", code] if code in (b"0", b"1", b"2", b"3", b"4"):
                self.set_rate(RATE_CODES[int(code)])
            case [b"Y"]:
                self.stored_rate_hz = self.rate_hz
                self.flash_writes += 1
        self.send(b"\r>")

    def _describe(self, command: bytes) -> None:
        if command == b"N":
            body = bytes([0xB1 + 2 * self.crlf]) + bytes.fromhex("0841672d4130202d3300") + bytes(4) + b"H"
        elif command == b"I":
            digits = f"{25580000000000 + self.model.seed % 10**9}"
            body = bytes([0xB5 + 2 * self.crlf]) + b"N" + bytes.fromhex(digits) + bytes(7)
        else:
            system = RATE_CODES.index(math.floor(self.rate_hz)) << 5 | self.content << 1 | self.crlf
            cluster = bytes([0x70 | self.increments, 0x44, 0x40])
            ranges = bytes([0, 0, self._range_code * 0x11, self._range_code << 4, 0, 0])
            body = bytes([0xBC + self.crlf, ord("H"), 1, system, 0x30]) + cluster * 3 + b"\0" + ranges + b"\0"
        self.send(self._datagrams(body))

    def _datagrams(self, *fields: Bytes | bytes) -> bytes:
        rows = side_by_side(*fields)
        crcs = crc_of_rows(crc32_mpeg2, rows, zeros_after=-rows.shape[1] % 4)
        return side_by_side(rows, packed(crcs, ">u4"), b"\r\n" * self.crlf).tobytes()


def _int24(counts: Floats) -> Bytes:
    return packed(counts.clip(-(2**23), 2**23 - 1), ">i4")[:, [1, 2, 3, 5, 6, 7, 9, 10, 11]]


def _status(overloaded: Bools, failed: Bools) -> Bytes | int:
    if not (overloaded.any() or failed.any()):
        return 0
    status: Bytes = (overloaded | failed) @ AXIS_BITS | overloaded.any(axis=1) << 4 | failed.any(axis=1) << 3
    return status
