"""Reading standard input without ever waiting for it."""

import queue
import signal
import sys
import threading


def typed_lines() -> "queue.Queue[str | None]":
    """Lines as they are typed, then None when standard input ends or if there is none."""
    lines: queue.Queue[str | None] = queue.Queue(maxsize=100)
    if sys.platform != "win32":
        # The shell would otherwise suspend a background job that reads its terminal.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    threading.Thread(target=_read, args=(lines,), name="keyboard", daemon=True).start()
    return lines


def _read(lines: "queue.Queue[str | None]") -> None:
    try:
        # Unbuffered, since a thread blocked in a buffered read upsets the interpreter's exit.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keyboard:
            for line in keyboard:
                lines.put(line.decode(sys.stdin.encoding, "replace").lstrip("\ufeff"))
    except (OSError, ValueError, AttributeError):
        pass  # No standard input.
    lines.put(None)
