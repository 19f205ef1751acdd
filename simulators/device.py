"""What a simulated instrument offers to the port that carries it."""

from typing import Protocol


class Device(Protocol):
    """A simulated instrument. It has no clock: `now_s` is the time since it was switched on."""

    def receive(self, data: bytes, now_s: float) -> None:
        """Take bytes from the host."""

    def emit(self, now_s: float) -> bytes:
        """Everything that has fallen due since the last call: replies and streamed frames."""
