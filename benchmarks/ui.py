"""How soon the terminal UI answers: from a key written to its terminal to the last byte of the new picture.

The real `trunnion watch` and `trunnion replay` run on a pseudo-terminal of 160 x 50, so this needs POSIX.
"""

import fcntl
import os
import pty
import random
import re
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trunnion.acquisition.log.reader import LogReader
from trunnion.tui.wording import duration

COLUMNS, ROWS = 160, 50
_PATIENCE_S = 60.0
_FRAME_GAP_S = 0.005
_ESCAPES = re.compile(r"\x1b\[[0-9;?<>=]*[ -/]*[@-~]")
_NETWORK = Path(__file__).resolve().parent.parent / "examples" / "chain6.gkf"
# The title of a panel that each page always has.
_PAGES = {
    "Overview": "Latest events",
    "Head": r"Axes \(|─ Head ─",
    "Calibration": "Coefficients|─ Calibration ─",
    "Network": "Sketch",
    "Events": "─ Events ─",
    "Traffic": "Traffic of",
}


def _report(what: str, times_s: list[float]) -> None:
    median_ms, worst_ms = 1e3 * statistics.median(times_s), 1e3 * max(times_s)
    print(f"{what}: median {median_ms:.0f} ms, worst {worst_ms:.0f} ms of {len(times_s)}")


class _Terminal:
    def __init__(self, master: int) -> None:
        self._master = master
        self._chance = random.Random(1)
        self.last_picture = ""

    def answer_s(self, keys: str, *patterns: str) -> float:
        """Type, and time the wait until all the patterns have been painted and their frame has ended."""
        # A random rest lets keys land at every phase of the UI's own redrawing.
        self.rest(self._chance.uniform(0.05, 0.25))
        started_s, received = time.perf_counter(), b""
        os.write(self._master, keys.encode())
        while True:
            while chunk := self._read(_FRAME_GAP_S):
                received, painted_s = received + chunk, time.perf_counter()
            self.last_picture = _ESCAPES.sub("", received.decode(errors="replace"))
            if received and all(re.search(pattern, self.last_picture) for pattern in patterns):
                return painted_s - started_s
            if time.perf_counter() - started_s > _PATIENCE_S:
                raise TimeoutError(f"after {keys!r} the UI never showed {patterns}")

    def rest(self, seconds: float) -> None:
        until_s = time.perf_counter() + seconds
        while self._read(_FRAME_GAP_S) or time.perf_counter() < until_s:
            pass

    def _read(self, timeout_s: float) -> bytes:
        return os.read(self._master, 1 << 16) if select.select([self._master], [], [], timeout_s)[0] else b""


@contextmanager
def _ui(*arguments: object) -> Iterator[_Terminal]:
    master, slave = pty.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
    size = {"COLUMNS": str(COLUMNS), "LINES": str(ROWS), "TERM": "xterm-256color", "COLORTERM": "truecolor"}
    line = [sys.executable, "-m", "trunnion", *map(str, arguments)]
    with subprocess.Popen(line, stdin=slave, stdout=slave, stderr=slave, env=os.environ | size) as process:
        terminal = _Terminal(master)
        try:
            yield terminal
        finally:
            process.terminate()
            while process.poll() is None:
                terminal.rest(0.1)
            os.close(master)
            os.close(slave)


def key_latency(log: Path, seconds: float) -> None:
    """By page, watching a log that is being written: open the page, move its cursor, and open a prompt."""
    times_s: dict[str, list[float]] = defaultdict(list)
    with _ui("watch", log, "--network", _NETWORK) as terminal:
        terminal.answer_s("", "WATCH", "Instruments")
        terminal.answer_s("4", "Coordinates")
        until_s = time.perf_counter() + seconds
        while not times_s or time.perf_counter() < until_s:
            for number, (page, landmark) in enumerate(_PAGES.items(), 1):
                times_s[page].append(terminal.answer_s(str(number), rf"\[{number} {page}\]", landmark))
                picture = terminal.last_picture.partition(f"[{number} {page}]")[2]
                # The rows of the last two pages move by themselves.
                if number <= 4 and re.search(r"─ 1 of \d+ ─", picture):
                    times_s[page].append(terminal.answer_s("\x1b[B", r"─ 2 of \d+ ─"))
                    times_s[page].append(terminal.answer_s("\x1b[A", r"─ 1 of \d+ ─"))
                times_s[page].append(terminal.answer_s("n", "goes into the log"))
                times_s[page].append(terminal.answer_s("\r", "Quit"))
    for page, times in times_s.items():
        _report(f"key to picture, {page}", times)


def seek_latency(log: Path, seeks: int = 20) -> None:
    """From Enter after a typed time until the Head page is painted there, with the recomputation running."""
    first_s, last_s = LogReader(log).span_within((0.0, float("inf")))
    chance, times_s, place_s = random.Random(1), [], 0
    with _ui("replay", log) as terminal:
        terminal.answer_s("", "REPLAY", "play")
        terminal.answer_s(" 2", "paused", _PAGES["Head"])
        for _ in range(seeks):
            place_s = chance.choice([each for each in range(3, int(last_s - first_s)) if each != place_s])
            terminal.answer_s(f"g{first_s + place_s + 0.5:.3f}", "Go to")
            times_s.append(terminal.answer_s("\r", f" {duration(place_s)} / "))
    _report(f"seek to picture, in a log of {duration(last_s - first_s)}", times_s)


def main() -> None:
    """On the demo's bench. The service's benchmark repeats this with four instruments at 2 kHz."""
    from tests.acquisition.live import running
    from trunnion.simulators.demo_bench import DemoBench

    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "demo.tlog"
        with DemoBench(1) as bench, running(bench.bench_text(), log, bench.operate):
            key_latency(log, 40)
        seek_latency(log)


if __name__ == "__main__":
    main()
