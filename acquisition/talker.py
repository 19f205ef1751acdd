"""Holding conversations with one instrument over its link, one request at a time."""

from collections import deque
from collections.abc import Callable

from trunnion.acquisition.dialogue import Dialogue
from trunnion.acquisition.link import Link
from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.rows import Row
from trunnion.acquisition.recorder import Recorder
from trunnion.drivers.base import Conversation, Reply

Ending = Callable[[Dialogue], None]


class Talker:
    """A request counts as sent, and as timed out, only once the engine has seen the record of that."""

    def __init__(self, name: str, link: Link, recorder: Recorder) -> None:
        self._name, self._link, self._recorder = name, link, recorder
        self._queued: deque[tuple[Callable[[], Conversation], Ending]] = deque()
        self._current: tuple[Dialogue, Ending] | None = None
        self._sent: Row | None = None
        self._timeout_recorded = False

    @property
    def busy(self) -> bool:
        return self._current is not None or bool(self._queued)

    def say(self, begin: Callable[[], Conversation], then: Ending) -> None:
        self._queued.append((begin, then))
        if self._current is None:
            self._go_on()

    def drop_queued(self) -> None:
        self._queued.clear()

    def hang_up(self) -> None:
        self._queued.clear()
        self._current = self._sent = None

    def went_out(self, row: Row) -> None:
        request = self._current[0].request if self._current else None
        if request is not None and self._sent is None and row.payload == request.data:
            self._sent, self._timeout_recorded = row, False

    def replied(self, reply: Reply) -> None:
        if self._current and self._sent and (request := self._current[0].request) and request.awaits_reply:
            self._resume(reply)

    def timed_out(self, request_id: int) -> None:
        if self._sent is not None and self._sent.id == request_id:
            self._resume(None)

    def check_deadline(self, now_s: float) -> None:
        if self._current is None or self._sent is None or self._timeout_recorded:
            return
        request = self._current[0].request
        if request is None or now_s < self._sent.time_s + request.timeout_s:
            return
        if request.awaits_reply:
            self._timeout_recorded = True
            self._recorder.link(self._name, Change.TIMEOUT, request=self._sent.id)
        else:
            self._resume(None)

    def _resume(self, reply: Reply | None) -> None:
        assert self._current is not None
        self._sent = None
        self._current[0].resume(reply)
        self._go_on()

    def _go_on(self) -> None:
        while self._current is not None or self._queued:
            if self._current is None:
                begin, then = self._queued.popleft()
                self._current = Dialogue(_deferred(begin)), then
            dialogue, then = self._current
            if dialogue.request is not None:
                self._link.send(dialogue.request.data)
                return
            then(dialogue)
            self._current = None


def _deferred(begin: Callable[[], Conversation]) -> Conversation:
    """Lets the Dialogue catch a refusal that comes before the first request."""
    yield from begin()
