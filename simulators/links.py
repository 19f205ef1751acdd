"""The device's end of a cable: a pseudo-terminal or a listening socket. Nothing here blocks."""

import os
import random
import select
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from trunnion.readings.errors import InputError, TrunnionError

READ_BYTES = 65536


class Link(Protocol):
    def wait(self, timeout_s: float) -> None:
        """Sleep until there is something to read, at most so long."""

    def read(self) -> bytes | None:
        """What the host has sent, or None while no host has the port open."""

    def write(self, data: bytes) -> int:
        """Send what fits, and say how much that was."""

    def close(self) -> None: ...


class SocketLink:
    """Serves one TCP client at a time; the next waits its turn."""

    def __init__(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._server = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = f"cannot listen on {host}:{port}: {error.strerror or error}"
            raise TrunnionError(cause, "Name another address; port 0 takes a free one.") from error
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self.port: int = self._server.getsockname()[1]

    def wait(self, timeout_s: float) -> None:
        select.select([self._client or self._server], [], [], timeout_s)

    def read(self) -> bytes | None:
        try:
            if self._client is None:
                self._client, _ = self._server.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if data := self._client.recv(READ_BYTES):
                return data
        except BlockingIOError:
            return b"" if self._client else None
        except OSError:
            pass
        self._hang_up()
        return None

    def write(self, data: bytes) -> int:
        try:
            return self._client.send(data) if self._client else 0
        except OSError:
            return 0

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None


if sys.platform != "win32":
    import termios
    import tty

    class PtyLink:
        """A raw pseudo-terminal, reached through the symbolic link `name`.

        Given a `baud`, it passes only noise either way while the host has set another rate.
        """

        def __init__(self, name: Path, baud: int | None = None) -> None:
            self._name = name
            self._speed = getattr(termios, f"B{baud}", None)
            if baud is not None and not self._speed:
                raise InputError(
                    f"a pty here has no rate of {baud} baud", "Give a standard one, such as 57600."
                )
            self._noise = random.Random(0)
            self._master, slave = os.openpty()
            tty.setraw(slave)
            self._fresh_settings = termios.tcgetattr(slave)
            self._target = os.ttyname(slave)
            # With our copy closed, reading the master fails whenever no host has the port open.
            os.close(slave)
            os.set_blocking(self._master, False)
            self._has_host = False
            try:
                if name.is_symlink() and (not name.exists() or name.samefile(self._target)):
                    name.unlink()  # Left by a simulator that was killed.
                name.symlink_to(self._target)
            except OSError as error:
                os.close(self._master)
                cause = f"cannot make the link: {error.strerror}"
                raise InputError(cause, "Name a new file in a folder that exists.", path=name) from error

        def wait(self, timeout_s: float) -> None:
            if self._has_host:
                select.select([self._master], [], [], timeout_s)
            else:
                time.sleep(timeout_s)

        def read(self) -> bytes | None:
            data: bytes | None
            try:
                data = os.read(self._master, READ_BYTES) or None
            except BlockingIOError:
                data = b""
            except OSError:
                data = None
            if data is None and self._has_host:
                # A pty ignores parity, and Linux refuses an open that would change nothing else.
                with suppress(termios.error):
                    termios.tcsetattr(self._master, termios.TCSANOW, self._fresh_settings)
            self._has_host = data is not None
            return data and self._as_received(data)

        def write(self, data: bytes) -> int:
            try:
                return os.write(self._master, self._as_received(data))
            except OSError:
                return 0

        def close(self) -> None:
            self._name.unlink(missing_ok=True)
            os.close(self._master)

        def _as_received(self, data: bytes) -> bytes:
            if self._speed is None or termios.tcgetattr(self._master)[tty.OSPEED] == self._speed:
                return data
            return self._noise.randbytes(len(data))
