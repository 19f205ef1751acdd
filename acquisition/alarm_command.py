"""Running the bench's command for each alarm, with the event as JSON on its standard input and no shell."""

import queue
import subprocess
import threading
from collections.abc import Callable, Sequence

from pydantic_core import to_json

from trunnion.readings.events import Event

_WAITING_ALARMS = 100
_TIME_LIMIT_S = 30.0
_CLOSING_GRACE_S = 5.0


class AlarmCommand:
    """Runs in its own thread, one alarm at a time. `on_failure` is told of each that was not delivered."""

    def __init__(self, command: Sequence[str], on_failure: Callable[[str], None]) -> None:
        self._command, self._on_failure = list(command), on_failure
        self._waiting: queue.SimpleQueue[Event | threading.Event | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="alarm command", daemon=True)
        self._thread.start()

    def announce(self, event: Event) -> None:
        if self._waiting.qsize() < _WAITING_ALARMS:
            self._waiting.put(event)
        else:
            self._fail(event, f"{_WAITING_ALARMS} alarms are waiting for it already")

    def settle(self) -> None:
        """Wait a while for the alarms so far, while a failure can still be recorded."""
        self._waiting.put(reached := threading.Event())
        if not reached.wait(_CLOSING_GRACE_S):
            self._on_failure("the alarm command was still busy when the recording stopped")

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join(_CLOSING_GRACE_S)

    def _work(self) -> None:
        while (event := self._waiting.get()) is not None:
            if isinstance(event, threading.Event):
                event.set()
                continue
            message = to_json(event, inf_nan_mode="null", fallback=lambda number: number.item()) + b"\n"
            try:
                # Its output must not end up in our JSON.
                subprocess.run(
                    self._command, input=message, stdout=subprocess.DEVNULL, timeout=_TIME_LIMIT_S, check=True
                )
            except (OSError, ValueError, subprocess.SubprocessError) as error:
                self._fail(event, str(error))

    def _fail(self, event: Event, why: str) -> None:
        self._on_failure(f"the alarm command failed for `{event.kind}` at {event.time:.1f} s: {why}")
