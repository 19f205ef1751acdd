"""A simulated OpenShoe array."""

import struct

import numpy as np

from trunnion.readings.arrays import Bytes
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.simulators.imu import SimulatedImu, packed, side_by_side
from trunnion.simulators.imu_model import ImuModel, Sensed

FACE_UP, FACE_DOWN = np.eye(3), np.array([[0.0, -1, 0], [-1, 0, 0], [0, 0, -1]])
BOARD = np.array([FACE_DOWN, FACE_UP, FACE_UP, FACE_DOWN])
"""Four chips, two on each face."""
ARGUMENT_SIZES = {0x03: 0, 0x04: 0, 0x22: 0, 0x28: 5, 0x40: 1}


class OpenShoeSimulator(SimulatedImu):
    """A chip for each of the model's mountings. It is found sending them all; after a restart it waits."""

    rates_hz = (250, 1000, 500, 125, 62.5, 31.25)
    range_deg_s = 2000
    range_g = 16

    def __init__(self, model: ImuModel | None = None, *, rate_hz: float | None = None) -> None:
        super().__init__(model or ImuModel(mounting=BOARD), rate_hz=rate_hz)
        self.imus = list(range(len(self.model.mountings)))
        """The positions that raw output is sent for; empty for combined output."""
        self._with_temperature = False

    def power_up(self) -> None:
        self.streaming = False

    def encode(self, sensed: Sensed) -> bytes:
        chips = sensed.values.reshape(len(sensed), -1, 2, 3)
        if self.imus:
            counts = np.zeros((len(sensed), 32, 6))
            counts[:, : chips.shape[1], :3] = chips[:, :, 1] / STANDARD_GRAVITY_M_S2 * 2048
            counts[:, : chips.shape[1], 3:] = np.degrees(chips[:, :, 0]) * 16.4
            readings = packed(counts[:, self.imus].clip(-32768, 32767), ">i2")
        else:
            mean = np.einsum("nmvi,mij->nvj", chips, self.model.mountings) / chips.shape[1]
            readings = packed(mean[:, ::-1], ">f4")
        temperatures = bytes(2 * len(self.imus) * self._with_temperature)
        payload = side_by_side(packed(self.counts_since_on(sensed, 64e6), ">u4"), readings, temperatures)
        numbers = packed(self.counts_since_on(sensed, self.rate_hz), ">u2")
        return _summed(b"\xaa", numbers, bytes([payload.shape[1] % 256]), payload)

    def obey(self, heard: bytes) -> int:
        if heard[0] not in ARGUMENT_SIZES:
            return 1
        size = 3 + ARGUMENT_SIZES[heard[0]]
        if len(heard) < size:
            return 0
        if _summed(heard[: size - 2]) != heard[:size]:
            return 1
        self.send(_summed(bytes([0xA0, heard[0]])))
        if heard[0] == 0x04:
            self.send(_summed(b"\xaa\0\0\x0f" + (self.model.seed % 2**120).to_bytes(15)))
        elif heard[0] == 0x22:
            self.streaming = False
        elif heard[0] == 0x28:
            self._send_output(*struct.unpack_from(">IB", heard, 1))
        elif heard[0] == 0x40:
            self._send_output(0, heard[1])
        return size

    def _send_output(self, mask: int, mode: int) -> None:
        self.imus = [position for position in range(32) if mask >> position & 1]
        self._with_temperature, self.streaming = bool(mode & 0x80), bool(mode & 0x0F)
        if self.streaming:
            self.set_rate(1000 / 2 ** ((mode & 0x0F) - 1))


def _summed(*fields: Bytes | bytes) -> bytes:
    rows = side_by_side(*fields)
    return side_by_side(rows, packed(rows.sum(axis=1), ">u2")).tobytes()
