"""What every simulated IMU does: sample on time, take commands, fall silent and restart."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from trunnion.readings.arrays import Bytes, Ints
from trunnion.readings.errors import InputError
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.imu_model import PAGE, ImuModel, Sensed

BOOT_S = 0.3
LONGEST_COMMAND = 512
TEMPERATURE_C = 25.0


class SimulatedImu(ABC):
    """A Device that is already streaming at time 0. Subclasses bring the protocol."""

    rates_hz: ClassVar[tuple[float, ...]]
    """What the instrument can do, its default first; one entry means any rate."""
    range_deg_s: ClassVar[float]
    range_g: float

    def __init__(self, model: ImuModel | None = None, *, rate_hz: float | None = None) -> None:
        self.model = model or ImuModel()
        self.stored_rate_hz = self.rates_hz[0] if rate_hz is None else rate_hz
        if len(self.rates_hz) > 1 and self.stored_rate_hz not in self.rates_hz:
            choices = ", ".join(f"{rate:g}" for rate in sorted(self.rates_hz))
            raise InputError(f"this instrument cannot send at {rate_hz:g} Hz", f"Choose from {choices}.")
        if not 0 < self.stored_rate_hz <= 10_000:
            raise InputError(f"cannot send at {rate_hz:g} Hz", "Choose a rate above 0, up to 10000.")
        self.rate_hz = self.stored_rate_hz
        self.streaming = True
        self.flash_writes = 0
        self.switched_on_s = 0.0
        self._limits = self.model.per_axis(
            math.radians(self.range_deg_s), self.range_g * STANDARD_GRAVITY_M_S2
        )
        self._now_s = 0.0
        self._next_index = 0
        self._resets_done: set[Fault] = set()
        self._booting = False
        self._heard = b""
        self._due: list[bytes] = []

    @abstractmethod
    def encode(self, sensed: Sensed) -> bytes:
        """The frames for one sample or more."""

    @abstractmethod
    def obey(self, heard: bytes) -> int:
        """Act on the command that `heard` starts with. Gives the bytes used up, or 0 to wait for more."""

    def power_up(self) -> None:
        """Return to the stored settings, and send what the instrument sends when it starts."""
        self.streaming = True
        self.set_rate(self.stored_rate_hz)

    def receive(self, data: bytes, now_s: float) -> None:
        self._advance(now_s)
        silences = (fault for fault in self.model.faults if fault.kind == "silence")
        if self._booting or any(fault.start_s <= now_s < fault.end_s for fault in silences):
            return
        self._heard += data
        while self._heard and (used := self.obey(self._heard)):
            self._heard = self._heard[used:]
        self._heard = self._heard[-LONGEST_COMMAND:]

    def emit(self, now_s: float) -> bytes:
        self._advance(now_s)
        due, self._due = self._due, []
        return b"".join(due)

    def send(self, data: bytes) -> None:
        self._due.append(data)

    def set_rate(self, rate_hz: float) -> None:
        if rate_hz != self.rate_hz:
            self.rate_hz, self._next_index = rate_hz, math.ceil(self._now_s * rate_hz)

    def skip_sample(self) -> None:
        self._next_index += 1

    def restart(self) -> None:
        self._booting, self.streaming, self._heard = True, False, b""
        self.switched_on_s = self._now_s + BOOT_S

    def counts_since_on(self, sensed: Sensed, per_second: float) -> Ints:
        """A clock or counter that started with the instrument."""
        return np.rint(sensed.times_s * per_second).astype(np.int64) - math.ceil(
            self.switched_on_s * per_second
        )

    def _advance(self, now_s: float) -> None:
        resets = [f for f in self.model.faults if f.kind == "reset" and f not in self._resets_done]
        for reset in sorted(resets, key=lambda fault: fault.start_s):
            if reset.start_s <= now_s:
                self._run_until(reset.start_s)
                self._resets_done.add(reset)
                self.restart()
        self._run_until(now_s)

    def _run_until(self, until_s: float) -> None:
        if self._booting and self.switched_on_s <= until_s:
            self._booting = False
            self._run_until(self.switched_on_s)
            self.power_up()
        self._now_s = max(self._now_s, until_s)
        stop = math.ceil(self._now_s * self.rate_hz - 1e-6)
        while self.streaming and self._next_index < stop:
            first, self._next_index = self._next_index, min(stop, (self._next_index // PAGE + 1) * PAGE)
            if sensed := self.model.sense(first, self._next_index, self.rate_hz, self._limits):
                self.send(self.encode(sensed))
        self._next_index = max(self._next_index, stop)


def packed(numbers: ArrayLike, dtype: str) -> Bytes:
    """(n, bytes) for (n,) or (n, k) numbers as this numpy type. Integers wrap."""
    array = np.asarray(numbers)
    if array.dtype.kind == "f" and np.dtype(dtype).kind != "f":
        array = np.rint(array).astype(np.int64)
    return np.ascontiguousarray(array.astype(dtype)).view(np.uint8).reshape(len(array), -1)


def side_by_side(*fields: Bytes | bytes) -> Bytes:
    """Rows made of these fields, where plain bytes are the same in every row."""
    arrays = [np.frombuffer(field, np.uint8)[None] if isinstance(field, bytes) else field for field in fields]
    rows = np.empty((max(map(len, arrays)), sum(array.shape[1] for array in arrays)), np.uint8)
    at = 0
    for array in arrays:
        rows[:, at : at + array.shape[1]] = array
        at += array.shape[1]
    return rows
