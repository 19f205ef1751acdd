"""A simulated Xsens MTi."""

import struct
from collections.abc import Sequence

import numpy as np

from trunnion.drivers.checksums import sum8
from trunnion.readings.arrays import Bytes, Floats
from trunnion.simulators.imu import TEMPERATURE_C, SimulatedImu, packed, side_by_side
from trunnion.simulators.imu_model import ImuModel, Sensed

INERTIAL_ITEMS = (0x1020, 0x1060, 0x4020, 0x8020, 0xE020)
FACTORY_ITEMS = (0x1020, 0x1060, 0x2010, 0xE020)
UNTIMED_ITEMS = (0x1020, 0x1060, 0xE020)
KNOWN_ITEMS = (*INERTIAL_ITEMS, 0x0810, 0x2010)
CLIP_WEIGHTS = 1 << np.array([11, 12, 13, 8, 9, 10])


class XsensSimulator(SimulatedImu):
    """Sends these MTData2 `items`, whose lowest bits choose the number format. It has no fault bit."""

    rates_hz = (100, 1, 2, 4, 5, 8, 10, 16, 20, 25, 40, 50, 80, 200, 400)
    range_deg_s = 450
    range_g = 20

    def __init__(
        self,
        model: ImuModel | None = None,
        *,
        rate_hz: float | None = None,
        items: Sequence[int] = INERTIAL_ITEMS,
    ) -> None:
        super().__init__(model, rate_hz=rate_hz)
        self.items = tuple(items)

    def power_up(self) -> None:
        super().power_up()
        self._reply(0x3E)

    def encode(self, sensed: Sensed) -> bytes:
        fields: list[Bytes | bytes] = []
        for item in self.items:
            value = self._item(item, sensed)
            fields += [struct.pack(">HB", item, value.shape[1]), value]
        payload = side_by_side(*fields)
        body = side_by_side(bytes([0xFF, 0x36, payload.shape[1]]), payload)
        return side_by_side(b"\xfa", body, packed(-body.sum(axis=1, dtype=np.int64), "u1")).tobytes()

    def _item(self, item: int, sensed: Sensed) -> Bytes:
        match item & 0xFFF0:
            case 0x1020:
                return packed(self.counts_since_on(sensed, self.rate_hz), ">u2")
            case 0x1060:
                return packed(self.counts_since_on(sensed, 10_000), ">u4")
            case 0xE020:
                return packed(sensed.clipped @ CLIP_WEIGHTS | sensed.clipped.any(axis=1) << 19 | 0b11, ">u4")
            case 0x8020:
                return _reals(sensed.values[:, :3], item & 3)
            case 0x4020:
                return _reals(sensed.values[:, 3:], item & 3)
            case 0x0810:
                return _reals(np.full((len(sensed), 1), TEMPERATURE_C), item & 3)
        # No attitude filter is modelled: the quaternion stays level.
        return _reals(np.tile([1.0, 0, 0, 0], (len(sensed), 1)), item & 3)

    def obey(self, heard: bytes) -> int:
        if not b"\xfa\xff".startswith(heard[:2]):
            return 1
        if len(heard) < 5 or len(heard) < (size := heard[3] + 5):
            return 0
        if sum8(heard[1:size]):
            return 1
        self._command(heard[2], heard[4 : size - 1])
        return size

    def _command(self, mid: int, payload: bytes) -> None:
        identity = {
            0x00: struct.pack(">I", 0x03700000 + self.model.seed % 0x10000),
            0x1C: b"MTi-300 simulated",
            0x12: bytes([1, 8, 2]) + bytes(8),
        }
        if mid in (0x30, 0x3F):
            self.streaming = False
            if mid == 0x30:
                self._reply(0x31)
        elif mid == 0x40:
            self._reply(0x41)
            self.restart()
        elif self.streaming or mid not in (0x10, 0xC0, *identity):
            self._reply(0x42, b"\x04")
        elif mid == 0x10:
            self._reply(0x11)
            self.streaming = True
        elif mid == 0xC0:
            self._output_configuration(payload)
        else:
            self._reply(mid + 1, identity[mid])

    def _output_configuration(self, payload: bytes) -> None:
        if payload:
            entries = [] if len(payload) % 4 else list(struct.iter_unpack(">HH", payload))
            rates = [
                400 if rate in (0, 0xFFFF) else rate for item, rate in entries if item not in UNTIMED_ITEMS
            ]
            known = all(item & 0xFFF0 in KNOWN_ITEMS for item, _ in entries) and len(entries) <= 7
            if not (known and rates and max(rates) in self.rates_hz):
                self._reply(0x42, b"\x21")
                return
            self.items, self.stored_rate_hz = tuple(item for item, _ in entries), max(rates)
            self.set_rate(self.stored_rate_hz)
            self.flash_writes += 1
        in_force = ((item, 0xFFFF if item in UNTIMED_ITEMS else int(self.rate_hz)) for item in self.items)
        self._reply(0xC1, b"".join(struct.pack(">HH", *entry) for entry in in_force))

    def _reply(self, mid: int, payload: bytes = b"") -> None:
        body = bytes([0xFF, mid, len(payload), *payload])
        self.send(bytes([0xFA, *body, -sum(body) % 256]))


def _reals(values: Floats, number_format: int) -> Bytes:
    if number_format == 1:
        return packed(values * 2**20, ">i4")
    if number_format == 2:
        fixed = packed(values * 2**32, ">i8").reshape(len(values), -1, 8)
        return fixed[:, :, [4, 5, 6, 7, 2, 3]].reshape(len(values), -1)
    return packed(values, ">f8" if number_format else ">f4")
