"""One open serial line or network port, with pyserial's platform differences hidden."""

import contextlib
import errno
import hashlib
import io
import select
import socket
import tempfile
from pathlib import Path
from types import TracebackType
from typing import Any

import filelock
import serial

from trunnion.drivers.base import Line
from trunnion.readings.errors import TrunnionError

_READ_BYTES = 1 << 16
_TIMED_READ_S = 0.01
_WRITE_TIMEOUT_S = 2.0
# macOS calls the first TCP_KEEPALIVE.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPALIVE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class PortError(TrunnionError):
    """The port cannot be opened, or has gone."""


class PortBusyError(PortError):
    """Another program holds the port."""


class Port:
    """A device name, `socket://HOST:PORT` or `rfc2217://HOST:PORT`, opened for one user alone.

    pyserial lets out errors of many types, termios.error and OverflowError among them. All become PortError.
    """

    def __init__(self, url: str, line: Line) -> None:
        self.url = url
        self._lock = _claim(url) if "://" in url else None
        try:
            self._serial = _open(url, line)
            self._selectable = _can_select(self._serial)
            if not self._selectable:
                self._serial.timeout = _TIMED_READ_S
        except Exception as error:
            self._release()
            raise _explain(url, error) from error

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting about `timeout_s` at most for the first byte."""
        try:
            if not self._selectable:
                # Never more than is there: a longer read loses what it had gathered if the link drops.
                return bytes(self._serial.read(max(1, self._serial.in_waiting)))
            if select.select([self._serial], [], [], timeout_s)[0]:
                return bytes(self._serial.read(_READ_BYTES))
        except Exception as error:
            raise self._gone() from error
        return b""

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except Exception as error:
            raise self._gone() from error

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._serial.close()
        self._release()

    def __enter__(self) -> "Port":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _release(self) -> None:
        if self._lock is not None:
            self._lock.release()

    def _gone(self) -> PortError:
        return PortError(f"the connection to {self.url} was lost", "Check the cable and the power.")


def _open(url: str, line: Line) -> Any:
    # A pseudo-terminal has no wire, and refuses a second opening with parity.
    pseudo = "://" not in url and Path(url).resolve().parent == Path("/dev/pts")
    bits, parity, stops = list("8N1" if pseudo else line.framing)
    port: Any = serial.serial_for_url(
        url, baudrate=line.baud, bytesize=int(bits), parity=parity, stopbits=int(stops), do_not_open=True
    )
    port.timeout = 0
    port.exclusive = True
    if not url.startswith("rfc2217://"):
        port.write_timeout = _WRITE_TIMEOUT_S
    if url.startswith("socket://"):
        # pyserial would throw away whatever the server sends as the connection opens.
        port.reset_input_buffer = lambda: None
    port.open()
    if hasattr(port, "set_buffer_size"):
        port.set_buffer_size(rx_size=1 << 20)
    if (connection := getattr(port, "_socket", None)) is not None:
        _keep_alive(connection)
    return port


def _keep_alive(connection: socket.socket) -> None:
    """A server that restarts says no goodbye, and a theodolite that is only listened to is never missed."""
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            if hasattr(socket, option):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


def _can_select(port: Any) -> bool:
    try:
        port.fileno()
    except (io.UnsupportedOperation, AttributeError):
        return False
    return True


def _claim(url: str) -> filelock.BaseFileLock | None:
    """A lock file stands in for the device lock that a network port lacks."""
    address = url.split("://")[1].split("?")[0].lower().replace("localhost", "127.0.0.1")
    name = f"trunnion-port-{hashlib.sha256(address.encode()).hexdigest()[:16]}.lock"
    lock = filelock.FileLock(Path(tempfile.gettempdir()) / name, mode=0o666, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise _busy(url) from None
    except OSError:
        return None  # An unusable temporary folder is no reason to miss a recording.
    return lock


def _busy(url: str) -> PortBusyError:
    return PortBusyError(
        f"{url} is in use by another program", "Stop it, or follow it with `trunnion watch`."
    )


def _explain(url: str, error: Exception) -> PortError:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY) or "Access is denied" in str(error):
        return _busy(url)
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return PortError(
            f"there is no port {url}", "Check the cable and the name: `trunnion ports` lists them."
        )
    if number == errno.EACCES:
        return PortError(f"no permission to open {url}", "Join the group that owns it (often dialout).")
    if "://" in url and isinstance(reason := error.__context__, OSError):
        cure = "Check the address, and that the serial server or simulator is running."
        return PortError(f"cannot connect to {url}: {reason.strerror or reason}", cure)
    cure = "Give a serial device, socket://HOST:PORT or rfc2217://HOST:PORT, with settings it supports."
    return PortError(f"cannot open {url}: {error}", cure)
