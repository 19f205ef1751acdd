"""Stepping a driver's conversation."""

from trunnion.drivers.base import Conversation, Reply, Request
from trunnion.readings.errors import InstrumentError


class Dialogue:
    """Send `request`, then call `resume` with its reply or None, until `request` is None."""

    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self.request: Request | None = None
        self.error: InstrumentError | None = None
        self.unanswered = False
        """Whether the last request that awaited a reply got none."""
        self.resume(None)

    def resume(self, reply: Reply | None) -> None:
        if self.request is not None and self.request.awaits_reply:
            self.unanswered = reply is None
        self.request = None
        try:
            self.request = self._conversation.send(reply)
        except StopIteration:
            pass
        except InstrumentError as error:
            self.error = error
        except Exception as error:  # noqa: BLE001 - one driver's fault must not end the recording
            self.error = InstrumentError(f"the driver failed: {error!r}", "Report this to its author.")
