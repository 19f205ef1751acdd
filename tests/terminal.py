"""The real command on a real pseudo-terminal."""

import contextlib
import os
import select
import time

from tests.acquisition.live import PATIENCE_S, command


def run_in_terminal(arguments, until, keys, then=None):
    """Wait for `until` on the screen, call `then` with the process, type `keys`; give the exit status."""
    import pty

    ours, theirs = pty.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "100", "LINES": "30"}
    shown, typed, deadline = b"", False, time.monotonic() + 2 * PATIENCE_S
    try:
        with command(*arguments, env=environment, **streams) as process:
            while process.poll() is None:
                assert time.monotonic() < deadline, shown[-2000:]
                if select.select([ours], [], [], 0.1)[0]:
                    with contextlib.suppress(OSError):
                        shown += os.read(ours, 65536)
                if not typed and until.encode() in shown:
                    typed = True
                    if then:
                        then(process)
                    os.write(ours, keys.encode())
    finally:
        os.close(ours)
        os.close(theirs)
    assert typed and b"Traceback" not in shown, shown[-2000:]
    return process.returncode
