"""A port that pyserial can open, with a simulated instrument at the far end."""

import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Generic, Self, TypeVar

from trunnion.readings.errors import InputError
from trunnion.simulators import links
from trunnion.simulators.device import Device

SomeDevice = TypeVar("SomeDevice", bound=Device)

BACKLOG_BYTES = 1 << 20
"""Kept for a host that is slow to read. Beyond it bytes are lost, as when a real buffer overruns."""


class SimulatedPort(Generic[SomeDevice]):
    """Serves `device` from a thread, within a `with` block, at `url`.

    It uses a pty, named `link` if that is given, or TCP when `listen` is given (port 0 takes a free one) or
    the system has no ptys. Ports given the same `origin_s`, a reading of `time.monotonic`, keep the same
    time. What the device sends while no host has the port open is lost. With `baud`, a pty works at that
    rate alone.
    """

    def __init__(
        self,
        device: SomeDevice,
        listen: tuple[str, int] | None = None,
        *,
        link: Path | None = None,
        baud: int | None = None,
        origin_s: float | None = None,
        tick_s: float = 0.01,
    ) -> None:
        self.device = device
        self.origin_s = time.monotonic() if origin_s is None else origin_s
        self.url = ""
        self._listen = listen
        self._link_name = link
        self._baud = baud
        self._tick_s = tick_s
        self._lock = threading.RLock()
        self._link: links.Link | None = None
        self._backlog = b""
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            self._cleanup = cleanup
            self.replug()
            cleanup.callback(self.unplug)
            thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
            thread.start()
            cleanup.callback(thread.join)
            cleanup.callback(self._stopping.set)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()
        if self._failure is not None:
            raise self._failure

    @property
    def now_s(self) -> float:
        """The device's time."""
        return time.monotonic() - self.origin_s

    @property
    def serving(self) -> bool:
        """False once the block has ended, or the device has raised an error; leaving the block raises it."""
        return not self._stopping.is_set()

    @contextmanager
    def locked(self) -> Iterator[SomeDevice]:
        """Hold the device still while another thread acts on it."""
        with self._lock:
            yield self.device

    def unplug(self) -> None:
        """Pull the cable: the host's reads fail and `url` cannot be opened. The device runs on."""
        with self._lock:
            if self._link is not None:
                self._link.close()
            self._link, self._backlog = None, b""

    def replug(self) -> None:
        """Bring the port back at the same `url`."""
        with self._lock:
            self._link = self._link or self._open()

    def _open(self) -> links.Link:
        if sys.platform != "win32" and self._listen is None:
            if self._link_name is None:
                folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="trunnion-"))
                self._link_name = Path(folder) / "tty"
            self.url = str(self._link_name.absolute())
            return links.PtyLink(self._link_name, self._baud)
        if self._link_name is not None or self._baud is not None:
            raise InputError("a socket has no link name or baud rate", "Leave them out, or use a pty.")
        host, port = self._listen or ("127.0.0.1", 0)
        link = links.SocketLink(host, port)
        self._listen = host, link.port
        self.url = f"socket://[{host}]:{link.port}" if ":" in host else f"socket://{host}:{link.port}"
        return link

    def _serve(self) -> None:
        try:
            while not self._stopping.is_set():
                with self._lock:
                    self._exchange()
                self._wait()
        except Exception as error:  # noqa: BLE001
            self._failure = error
            self._stopping.set()

    def _exchange(self) -> None:
        received = self._link.read() if self._link else None
        now_s = self.now_s
        if received:
            self.device.receive(received, now_s)
        due = self.device.emit(now_s)
        if self._link is None or received is None:
            self._backlog = b""
        elif waiting := (self._backlog + due)[:BACKLOG_BYTES]:
            self._backlog = waiting[self._link.write(waiting) :]

    def _wait(self) -> None:
        link = self._link
        try:
            (link.wait if link else time.sleep)(self._tick_s)
        except (OSError, ValueError):
            with self._lock:
                if link is self._link:  # Otherwise another thread has just pulled the cable.
                    raise
