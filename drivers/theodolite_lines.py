"""Cutting a theodolite's text into messages, in the same way however the bytes arrive."""

import re
from abc import abstractmethod
from collections.abc import Generator
from typing import Any, ClassVar

from pydantic import Field

from trunnion.drivers.base import DriverOptions, Notice, Output, Reply, Request, TheodoliteDriver
from trunnion.readings.pointings import AngleReading

LINE_LIMIT_BYTES = 1024
LATE_REPLY = Notice("late_reply", "a reply came after its timeout and was not used")

Exchange = Generator[Request, Reply | None, Reply]
"""Part of a conversation, which ends with the instrument's reply."""


class TheodoliteOptions(DriverOptions):
    timeout_s: float = Field(3.0, gt=0, le=600)
    attempts: int = Field(3, ge=1, le=100)
    """How often to ask when the instrument is busy, or its reply is damaged or missing."""


class LineDriver(TheodoliteDriver):
    """A theodolite whose messages end with a terminator."""

    terminators: ClassVar[re.Pattern[bytes]] = re.compile(rb"[\r\n]")

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._partial = b""

    def feed(self, data: bytes) -> list[Output]:
        *lines, partial = self.terminators.split(self._partial + data)
        self._partial = self._bounded(partial)
        outputs = [
            output for line in lines if line for output in self._decode(self._bounded(line).decode("latin-1"))
        ]
        self.counts.samples += sum(isinstance(output, AngleReading) for output in outputs)
        return outputs

    def finish(self) -> list[Output]:
        """A line without its terminator may have been cut anywhere, so it is no reading."""
        self.counts.rejected_bytes += len(self._partial)
        self._partial = b""
        return []

    @abstractmethod
    def _decode(self, line: str) -> list[Output]:
        """What one line means. It may begin with noise."""

    def _bounded(self, line: bytes) -> bytes:
        """The end of an overlong line, which is where a message that follows noise would be."""
        self.counts.rejected_bytes += max(0, len(line) - LINE_LIMIT_BYTES)
        return line[-LINE_LIMIT_BYTES:]

    def _count_frame(self, noise_bytes: int = 0) -> None:
        self.counts.frames += 1
        self.counts.rejected_bytes += noise_bytes

    def _reject(self, line: str) -> list[Output]:
        self.counts.rejected_bytes += len(line)
        return []

    def _pause(self) -> Request:
        """Time for a busy instrument to finish."""
        return Request(b"", self.options.timeout_s / 6, awaits_reply=False)
