"""What the simulated theodolites share: one command at a time, replies in order, and scripted faults."""

import math
import random
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from typing import ClassVar

from trunnion.simulators.theodolite import Theodolite
from trunnion.simulators.theodolite_faults import TheodoliteFault, parse_fault

MODEL = "SIM1"
SERIAL_NUMBER = 424242
COMMAND_LIMIT_BYTES = 256
QUEUE_LIMIT = 64
"""Replies that can wait. Further commands are lost, as in a real instrument's queue."""


class TheodoliteDevice(ABC):
    """A theodolite's serial interface. `faults` are written as for `inject`."""

    command_pattern: ClassVar[re.Pattern[bytes]] = re.compile(rb"([^\r\n]*)[\r\n]")
    """Matches at the start of the input once a command is whole; its last group is the command."""
    unsolicited: ClassVar[bytes]

    def __init__(
        self, theodolite: Theodolite | None = None, *, seed: int = 0, faults: Iterable[str] = ()
    ) -> None:
        self.theodolite = theodolite or Theodolite(seed=seed)
        self.measurements = 0
        self._faults = [parse_fault(text) for text in faults]
        self._input = b""
        self._output: deque[tuple[float, bytes]] = deque()
        self._now_s = 0.0
        self._deaf_until_s = -math.inf

    def inject(self, fault: str) -> None:
        """`busy` strikes the next request for angles; `late@3:2.5` delays the third by 2.5 s."""
        self._faults.append(parse_fault(fault))

    def press_key(self) -> None:
        """Send a reading unasked, as the instrument's record key does."""
        self._send(self._pushed())

    def receive(self, data: bytes, now_s: float) -> None:
        self._now_s = now_s
        self._input += data
        while match := self.command_pattern.match(self._input):
            self._input = self._input[match.end() :]
            command = match[match.lastindex or 0]
            if command and now_s >= self._deaf_until_s and len(self._output) < QUEUE_LIMIT:
                self._obey(command.decode("latin-1"))
        self._input = self._input[-COMMAND_LIMIT_BYTES:]

    def emit(self, now_s: float) -> bytes:
        self._now_s = now_s
        due = b""
        while self._output and self._output[0][0] <= now_s:
            due += self._output.popleft()[1]
        return due

    @abstractmethod
    def _obey(self, command: str) -> None:
        """Carry out one command, and `_send` its reply."""

    @abstractmethod
    def _pushed(self) -> bytes:
        """What the record key sends."""

    def _send(self, data: bytes, takes_s: float = 0.0) -> None:
        start_s = max(self._now_s, self._output[-1][0]) if self._output else self._now_s
        self._output.append((start_s + takes_s, data))

    def _send_measurement(self, encode: Callable[[TheodoliteFault | None], bytes]) -> None:
        """Answer a request for angles. Faults of the line are made here, those of content by `encode`."""
        self.measurements += 1
        fault = next((f for f in self._faults if f.measurement in (None, self.measurements)), None)
        if fault is not None:
            self._faults.remove(fault)
        match fault:
            case TheodoliteFault("silence", _, seconds):
                self._deaf_until_s = self._now_s + seconds
            case TheodoliteFault("late", _, seconds):
                self._send(encode(None), seconds)
            case TheodoliteFault("garbled"):
                self._send(self._garbled(encode(None)))
            case TheodoliteFault("unsolicited"):
                self._send(self.unsolicited + encode(None))
            case _:
                self._send(encode(fault))

    def _garbled(self, reply: bytes) -> bytes:
        """One digit with its top bit set, as a framing error leaves it."""
        digits = [match.start() for match in re.finditer(rb"\d", reply)]
        if not digits:
            return reply
        at = random.Random(f"{self.theodolite.seed}/garbled/{self.measurements}").choice(digits)
        return reply[:at] + bytes([reply[at] | 0x80]) + reply[at + 1 :]
