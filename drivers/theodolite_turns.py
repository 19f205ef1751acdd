"""Pairing replies with requests where a protocol has no transaction ids.

An instrument answers in order, and replies of different kinds can be told apart. So each request that timed
out is remembered as a reply still owed, and a reply goes to the oldest request it could belong to. An owed
reply that never comes would swallow the next one of its kind. A request of another kind therefore goes first:
its answer shows that everything older has come or never will.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from trunnion.drivers.base import Output, Reply, Request
from trunnion.drivers.theodolite_lines import LATE_REPLY, Exchange, LineDriver
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import InstrumentError

_OWED_LIMIT = 256


class InTurnDriver(LineDriver):
    markers: ClassVar[tuple[bytes, ...]] = ()
    """Harmless requests, each with a reply of its own kind."""
    angles_kind: ClassVar[str] = "record"
    busy_code: ClassVar[int | None] = None

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._owed: list[str] = []
        self._awaited: list[str] = []
        self._ever_answered = False

    @abstractmethod
    def _replies_to(self, request: bytes) -> list[str]:
        """The kinds of reply that a request draws, in order."""

    def sent(self, data: bytes) -> None:
        if kinds := self._replies_to(data):
            self.abandon()
            self._awaited = kinds

    def abandon(self) -> None:
        self._owed = (self._owed + self._awaited)[-_OWED_LIMIT:]
        self._awaited = []

    def _paired(self, kind: str, contents: Sequence[Output], reply: Reply) -> list[Output]:
        """What a message of this kind amounts to: too late, the answer, or something sent unasked."""
        if kind in self._owed:
            del self._owed[: self._owed.index(kind) + 1]
            return [LATE_REPLY]
        if kind not in self._awaited:
            # Angles that precede a connection's first answer were asked for by the connection before.
            left_over = kind == self.angles_kind and self._awaited and not self._ever_answered
            return [LATE_REPLY] if left_over else list(contents)
        self._ever_answered = True
        self._owed.clear()
        del self._awaited[: self._awaited.index(kind) + 1]
        return [*contents] if self._awaited else [*contents, reply]

    def _ask(self, request: bytes, timeout_s: float = 0.0) -> Exchange:
        """One request, repeated while that may help. It raises only if nothing answers."""
        kind = self._replies_to(request)[-1]
        answer = None
        for _ in range(self.options.attempts):
            if answer is not None:
                yield self._pause()
            if kind in self._owed and (marker := self._marker_for(kind)):
                yield Request(marker, self.options.timeout_s)
                if kind in self._owed:
                    continue
            answer = (yield Request(request, timeout_s or self.options.timeout_s)) or answer
            if answer is not None and answer.code != self.busy_code:
                break
        if answer is None:
            raise InstrumentError(
                "no answer from the instrument",
                "Check the cable and the line settings, and that it shows its measuring screen.",
            )
        return answer

    def _read_angles(self, request: bytes, timeout_s: float = 0.0) -> Exchange:
        reply = yield from self._ask(request, timeout_s)
        if reply.problem:
            raise InstrumentError(f"the instrument could not read the angles: {reply.problem}")
        return reply

    def _marker_for(self, kind: str) -> bytes | None:
        """The marker whose answer will settle the most."""
        kinds = {marker: self._replies_to(marker)[-1] for marker in self.markers}
        others = [marker for marker in self.markers if kinds[marker] != kind]
        return max(others, key=lambda marker: [*self._owed, kinds[marker]].index(kinds[marker]), default=None)


def unpacked_dms(digits: str) -> float | None:
    """Radians from DDDMMSS and any decimals of a second; None if that is not what the digits are."""
    degrees, minutes, seconds = int(digits[:3]), int(digits[3:5]), float(f"{digits[5:7]}.{digits[7:]}")
    if degrees >= 360 or minutes >= 60 or seconds >= 60:
        return None
    return (degrees * 3600 + minutes * 60 + seconds) * ARCSEC_RAD
