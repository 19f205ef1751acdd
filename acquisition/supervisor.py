"""Keeping one live instrument going: starting it, noticing silence, and stopping it."""

from trunnion.acquisition.dialogue import Dialogue
from trunnion.acquisition.instrument import Instrument
from trunnion.acquisition.link import Link, one_line
from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.acquisition.recorder import Recorder
from trunnion.acquisition.talker import Talker
from trunnion.drivers.base import Acknowledge, Conversation, Notice, Output, Reply

_LONGEST_PATIENCE_S = 30.0


class Supervisor:
    """For an instrument that streams. It acts only live; what it finds goes into the log as records."""

    def __init__(self, instrument: Instrument, link: Link, recorder: Recorder) -> None:
        self._instrument, self._link, self._recorder = instrument, link, recorder
        self._name = instrument.config.name
        self._connection = instrument.config.connection
        self._talker = Talker(self._name, link, recorder)
        self._open = self._stopping = False
        self._started_s = self._heard_s = self._now_s = 0.0
        self._patience_s = self._connection.silence_s
        self._complaint = ""

    @property
    def busy(self) -> bool:
        return self._talker.busy

    def see(self, row: Row) -> None:
        """One of this instrument's records, after the engine has had it."""
        self._now_s = row.time_s
        if row.kind == Kind.RX:
            self._heard_s = row.time_s
        elif row.kind == Kind.TX:
            self._talker.went_out(row)
        elif row.kind == Kind.LINK:
            state = row.fields["state"]
            if state == Change.TIMEOUT:
                self._talker.timed_out(row.fields["request"])
            elif state in (Change.OPENED, Change.DOWN):
                self._talker.hang_up()
                self._open = state == Change.OPENED
                self._start()
                if self._open:
                    self._link.begin_reading()

    def hear(self, output: Output) -> None:
        if self._connection.listen_only:
            return
        if isinstance(output, Reply):
            self._talker.replied(output)
        elif isinstance(output, Acknowledge):
            self._link.send(output.data)
        elif isinstance(output, Notice) and output.kind == "reset" and not self.busy:
            self._start()

    def poll(self, now_s: float) -> None:
        """`now_s` is a time up to which the engine has had all that this instrument sent."""
        self._now_s = now_s
        self._talker.check_deadline(now_s)
        if self._open and not self._stopping and not self.busy:
            self._tend()

    def stop(self) -> None:
        """Begin putting the instrument back as it was; `busy` until that is done."""
        self._stopping = True
        self._talker.drop_queued()
        answering = self._now_s - self._heard_s < 2 * self._connection.silence_s and self._heard_s > 0
        if self._open and answering and not self._connection.listen_only:
            self._talker.say(self._stop_conversation, self._complain)
        else:
            self._talker.hang_up()

    def _start(self) -> None:
        self._started_s = self._now_s
        if not self._open or self._stopping:
            return
        if self._connection.listen_only:
            self._recorder.link(self._name, Change.READY)
        else:
            self._talker.say(self._start_conversation, self._started)

    def _start_conversation(self) -> Conversation:
        return self._instrument.driver.start()

    def _stop_conversation(self) -> Conversation:
        return self._instrument.driver.stop()

    def _started(self, dialogue: Dialogue) -> None:
        self._started_s = self._now_s
        if dialogue.error is not None and dialogue.unanswered and not self._flowing():
            self._fell_silent()
        else:
            # An instrument that streams but will not be configured is still worth recording.
            self._complain(dialogue)
            self._recorder.link(self._name, Change.READY)

    def _flowing(self) -> bool:
        last_s = self._instrument.last_reading_s
        return last_s is not None and self._now_s - last_s < self._connection.silence_s

    def _tend(self) -> None:
        if self._flowing():
            self._patience_s = self._connection.silence_s
        elif self._now_s - self._started_s >= self._patience_s:
            self._fell_silent()

    def _fell_silent(self) -> None:
        cause = self._instrument.why_no_readings()
        if self._instrument.link != "silent" or cause != self._instrument.problem:
            self._recorder.link(self._name, Change.SILENT, cause=cause)
        self._patience_s = min(2 * self._patience_s, max(_LONGEST_PATIENCE_S, self._connection.silence_s))
        if self._now_s - self._heard_s >= self._connection.silence_s:
            self._open = False
            self._link.reopen()
        elif self._now_s > self._started_s:
            # Bytes are coming, and closing the port would lose some. A start that has just failed waits.
            self._start()

    def _complain(self, dialogue: Dialogue) -> None:
        """Record a conversation's failure, once while it stays the same."""
        complaint = one_line(dialogue.error) if dialogue.error else ""
        if complaint and complaint != self._complaint:
            self._recorder.notice("instrument_error", complaint, self._name, alarm=True)
        self._complaint = complaint
