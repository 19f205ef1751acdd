"""A simulated KVH 1750."""

import numpy as np

from trunnion.drivers.checksums import crc32_mpeg2, crc_of_rows
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.simulators.imu import TEMPERATURE_C, SimulatedImu, packed, side_by_side
from trunnion.simulators.imu_model import ImuModel, Sensed

VALID_WEIGHTS = np.array([0x01, 0x02, 0x04, 0x10, 0x20, 0x40])


class KvhSimulator(SimulatedImu):
    """Keeps its `settings` over a restart, so each change counts as a write to flash."""

    rates_hz = (1000, 1, 5, 10, 25, 50, 100, 250, 500, 750)
    range_deg_s = 490
    range_g = 10

    def __init__(self, model: ImuModel | None = None, *, rate_hz: float | None = None) -> None:
        super().__init__(model, rate_hz=rate_hz)
        self.settings = {"DR": f"{self.rate_hz:g}", "ROTFMT": "DELTA", "ROTUNITS": "RAD", "TEMPUNITS": "C"}
        self._choices = {
            "DR": [str(rate_hz) for rate_hz in self.rates_hz],
            "ROTFMT": ["DELTA", "RATE"],
            "ROTUNITS": ["RAD", "DEG"],
            "TEMPUNITS": ["C", "F"],
        }

    def encode(self, sensed: Sensed) -> bytes:
        rotation = sensed.values[:, :3] / (self.rate_hz if self.settings["ROTFMT"] == "DELTA" else 1)
        temperature = TEMPERATURE_C if self.settings["TEMPUNITS"] == "C" else TEMPERATURE_C * 9 / 5 + 32
        rows = side_by_side(
            b"\xfe\x81\xff\x55",
            packed(np.degrees(rotation) if self.settings["ROTUNITS"] == "DEG" else rotation, ">f4"),
            packed(sensed.values[:, 3:] / STANDARD_GRAVITY_M_S2, ">f4"),
            packed(~(sensed.invalid | sensed.clipped) @ VALID_WEIGHTS, "u1"),
            packed(self.counts_since_on(sensed, self.rate_hz) % 128, "u1"),
            round(temperature).to_bytes(2),
        )
        return side_by_side(rows, packed(crc_of_rows(crc32_mpeg2, rows), ">u4")).tobytes()

    def obey(self, heard: bytes) -> int:
        line, end, _ = heard.partition(b"\n")
        if not end:
            return 0
        command = line.decode("latin-1").strip().upper()
        if command in ("=CONFIG,0", "=CONFIG,1"):
            self.streaming = command.endswith("0")
        elif not self.streaming:
            self.send(f"{self._answer(command)}\r\n".encode())
        return len(line) + 1

    def _answer(self, command: str) -> str:
        name, _, value = command[1:].partition(",")
        if command.startswith("=") and value in self._choices.get(name, ()):
            self.settings[name] = value
            self.stored_rate_hz = int(self.settings["DR"])
            self.set_rate(self.stored_rate_hz)
            self.flash_writes += 1
        elif not command.startswith("?") or name not in self.settings:
            return "INVALID"
        return f"{name},{self.settings[name]}"
