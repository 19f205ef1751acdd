"""One thread an instrument: it moves bytes between the port and the recorder, and reopens the port."""

import queue
import threading
import time
from contextlib import suppress

from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.rows import Kind
from trunnion.acquisition.port import Port, PortError
from trunnion.acquisition.recorder import Recorder
from trunnion.formats.bench_file import BenchInstrument

# A stream is stored in rows about this far apart. With the commit interval it bounds what a kill can lose.
ROW_INTERVAL_S = 0.08
_POLL_S = 0.01
_ROW_BYTES = 1 << 16
_FIRST_REQUEST_S = 0.5
_FIRST_BACKOFF_S = 0.25
_LONGEST_BACKOFF_S = 5.0
# A connection that lasted this long was a good one, and earns a quick reconnection.
_STEADY_S = 10.0
# Not read for this long, a serial port's buffer can overflow, and not every protocol shows the loss.
_STALL_S = 2.0
_LAST_READS = 64


def one_line(error: Exception) -> str:
    return str(error).replace("\n", ". ")


class Link:
    """`first` is the port if it is already open, or why it would not open."""

    def __init__(self, config: BenchInstrument, first: Port | PortError, recorder: Recorder) -> None:
        self._config, self._first, self._recorder = config, first, recorder
        self.read_until_s = 0.0
        """What had arrived by this time is with the recorder. Silence is judged only so far."""
        # A supervisor has one request out at a time, so this stays short.
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._reopen = threading.Event()
        self._may_read = threading.Event()
        self._stopping = threading.Event()
        self._gathered = bytearray()
        self._thread = threading.Thread(target=self._work, name=f"link {config.name}", daemon=True)
        self._thread.start()

    def send(self, data: bytes) -> None:
        self._outbox.put(data)

    def begin_reading(self) -> None:
        """Follows the first request on a new connection: a driver that has asked waits for the answer."""
        self._may_read.set()

    def reopen(self) -> None:
        self._reopen.set()

    def stop(self) -> None:
        self._stopping.set()

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _work(self) -> None:
        backoff_s, told = _FIRST_BACKOFF_S, ""
        port = self._first
        while True:
            began_s = time.monotonic()
            if isinstance(port, Port):
                told = self._serve(port)
            elif told != (told := one_line(port)):
                self._recorder.link(self._config.name, Change.DOWN, cause=told)
            if time.monotonic() - began_s > _STEADY_S:
                backoff_s = _FIRST_BACKOFF_S
            # A silent port is opened again at once: while it is shut, the first bytes back would be missed.
            if self._stopping.wait(backoff_s if told else 0):
                return
            backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S) if told else backoff_s
            port = try_opening(self._config)

    def _serve(self, port: Port) -> str:
        """Returns why the port was lost; empty if we closed it."""
        while not self._outbox.empty():
            self._outbox.get()
        self._reopen.clear()
        self._may_read.clear()
        self._recorder.link(self._config.name, Change.OPENED)
        if not self._config.connection.listen_only:
            self._may_read.wait(_FIRST_REQUEST_S)
        with port:
            try:
                self._pump(port)
            except PortError as error:
                self._record_gathered()
                self._recorder.link(self._config.name, Change.DOWN, cause=one_line(error))
                return one_line(error)
        return ""

    def _pump(self, port: Port) -> None:
        interval_s = ROW_INTERVAL_S if self._config.driver.streams else 0.0
        recorded_s, looked_s = 0.0, self._recorder.now_s
        self._write(port)
        while not (self._stopping.is_set() or self._reopen.is_set()):
            before_s, looked_s = looked_s, self._recorder.now_s
            self._read(port, _POLL_S)
            if self._gathered and time.monotonic() - recorded_s >= interval_s:
                recorded_s = time.monotonic()
                self._record_gathered()
            if not self._gathered:
                self.read_until_s = looked_s
            if looked_s - before_s > _STALL_S:
                cause = f"the port was not read for {looked_s - before_s:.1f} s: bytes may be late or lost"
                self._recorder.notice("stalled", cause, self._config.name, alarm=True)
            self._write(port)
            if self._gathered or time.monotonic() - recorded_s < interval_s:
                # Waking for every few bytes would cost more than the rest of the service.
                time.sleep(_POLL_S)
        self._write(port)
        self._read(port, 0)
        self._record_gathered()

    def _read(self, port: Port, timeout_s: float) -> None:
        while len(self._gathered) < _ROW_BYTES and (data := port.read(timeout_s)):
            self._gathered += data
            # A terminal gives 4 KB at a time. After a shorter read there is nothing more to fetch.
            if len(data) < 1024:
                return
            timeout_s = 0
        if len(self._gathered) >= _ROW_BYTES:
            self._record_gathered()

    def _write(self, port: Port) -> None:
        while not self._outbox.empty():
            data = self._outbox.get()
            self._record_gathered()
            self._recorder.add(Kind.TX, self._config.name, data)
            try:
                port.write(data)
            except PortError:
                self._read_last(port)
                raise

    def _read_last(self, port: Port) -> None:
        """A peer that has hung up can still have left bytes unread."""
        with suppress(PortError):
            for _ in range(_LAST_READS):
                self._read(port, 0)

    def _record_gathered(self) -> None:
        if self._gathered:
            self._recorder.add(Kind.RX, self._config.name, bytes(self._gathered))
            self._gathered.clear()


def try_opening(config: BenchInstrument) -> Port | PortError:
    try:
        return Port(config.connection.port, config.line)
    except PortError as error:
        return error
