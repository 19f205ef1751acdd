"""Real services for tests: in a thread of the test's process, or as the command in a process of its own."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from trunnion.acquisition.live_source import LiveSource
from trunnion.acquisition.service import Attendant, RunOptions, Service
from trunnion.acquisition.setup import Setup, SourceFile

PATIENCE_S = 40


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def instrument_table(name, protocol, port, extra=""):
    return f"[instruments.{name}]\nprotocol = '{protocol}'\nport = '{port}'\n{extra}\n"


class Running(Attendant):
    """`operate` is called with each calibration status, and may give an Action."""

    def __init__(self, log, operate):
        self.log, self._operate = log, operate
        self.events = []
        self.outcome = self.error = self.source = None
        self.began = threading.Event()

    def started(self, log):
        self.source = LiveSource(log, "run")
        self.began.set()

    def event(self, event):
        self.events.append(event)

    def act(self, now_s, calibration):
        return self._operate(calibration) if self._operate and calibration else None

    def wait_event(self, kind, count=1):
        def found():
            matching = [event for event in self.events if event.kind == kind]
            return matching[count - 1] if len(matching) >= count else None

        return wait_for(found, f"event {kind}")

    def instrument(self, name):
        history = wait_for(lambda: self.source.scene().history)
        return next(each for each in history[-1].instruments if each.name == name)

    def wait_samples(self, name, more):
        before = self.instrument(name).samples
        wait_for(lambda: self.instrument(name).samples >= before + more, f"samples from {name}")


@contextmanager
def running(bench_text, log, operate=None, **options):
    """Record `bench_text` into `log` during the block. Afterwards `.outcome` is set."""
    attendant = Running(log, operate)
    service = Service(
        Setup(SourceFile(Path("bench.toml"), bench_text)), log, RunOptions(**options), attendant
    )

    def work():
        try:
            attendant.outcome = service.run()
        except BaseException as error:  # noqa: BLE001
            attendant.error = error
        attendant.began.set()

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    attendant.began.wait()
    try:
        if attendant.error is None:
            yield attendant
    finally:
        service.stop()
        thread.join()
        if attendant.error is not None:
            raise attendant.error


@contextmanager
def command(*arguments, **options):
    """`trunnion ...` in a process that is killed, if need be, when the block ends."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    line = [sys.executable, "-m", "trunnion", *map(str, arguments)]
    with subprocess.Popen(line, encoding="utf-8", **streams) as process:
        try:
            yield process
        finally:
            process.kill()
