"""Running a service to its end, under a console or in a process of its own under the terminal UI."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Literal

import typer

from trunnion.acquisition.service import Attendant, Service
from trunnion.acquisition.source import Source
from trunnion.cli.output import deliver, tell, warn
from trunnion.readings.errors import TrunnionError
from trunnion.readings.outcome import Outcome
from trunnion.reports.document import Part
from trunnion.reports.recording import recording_data, recording_report

Job = Callable[[Attendant], Outcome]
"""Sets a bench up, and passes its service to `serve`. It must be picklable."""

_LEAVING_POLL_S = 0.1
_LEAVING_LIMIT_S = 8.0
_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


def has_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


@contextmanager
def on_stop_signals(stop: Callable[[], object]) -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and a closed terminal into a call, unless `nohup` has said to ignore the last."""
    caught = [n for n in _STOP_SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = [signal.signal(number, lambda number, frame: stop()) for number in caught]
    try:
        yield
    finally:
        for number, handler in zip(caught, before, strict=True):
            signal.signal(number, handler)


def serve(service: Service) -> Outcome:
    with on_stop_signals(service.stop):
        return service.run()


class UiError(TrunnionError):
    """The terminal UI ended on a fault of its own."""


def show(source: Source, network: Path | None, over: Callable[[], bool] = lambda: False) -> None:
    """Run the terminal UI until the user quits, a signal or a closed terminal says to, or it is `over`."""
    from trunnion.tui.app import TrunnionApp

    app, leaving = TrunnionApp(source, network), _Leaving()

    def leave_if_due() -> None:
        if leaving.due() or over():
            app.exit()

    def take_the_terminal_again() -> None:
        if not leaving.due():  # A terminal that closes sends SIGCONT too.
            with app.suspend():
                pass

    async def attend(pilot: object) -> None:
        if sys.platform != "win32":
            # Continued after a SIGSTOP, Textual would start a second reader of keys, and can then hang.
            asyncio.get_running_loop().add_signal_handler(signal.SIGCONT, take_the_terminal_again)
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        app.set_interval(_LEAVING_POLL_S, leave_if_due)

    with closing(leaving), on_stop_signals(leaving.ask):
        app.run(auto_pilot=attend)
    if app.return_code and not leaving.due():
        raise UiError("the terminal UI failed", "Please report what it printed.")


class _Leaving:
    """Ends the process by force if need be: Textual waits for ever on a terminal that has gone or is frozen.

    A service under the UI loses nothing by that, since it stops cleanly when its parent dies.
    """

    def __init__(self) -> None:
        self._asked = False
        self._last_resort = threading.Timer(_LEAVING_LIMIT_S, os._exit, [1])
        self._last_resort.daemon = True

    def ask(self) -> None:
        asked, self._asked = self._asked, True
        if not asked:
            self._last_resort.start()

    def due(self) -> bool:
        if not has_terminal():
            self.ask()
        return self._asked

    def close(self) -> None:
        """The UI has ended. Without a terminal its threads may not have."""
        if has_terminal():
            self._last_resort.cancel()
        else:
            self.ask()


def with_ui(job: Job, log: Path, mode: Literal["demo", "run"], network: Path | None) -> Outcome:
    """The service has its own process, so that drawing can never hold it up. Each ends with the other."""
    from trunnion.acquisition.live_source import LiveSource

    def stop() -> None:
        with suppress(OSError):
            ours.send("stop")

    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work_for_parent, args=(job, theirs))
    process.start()
    theirs.close()
    try:
        _receive(ours)
        try:
            show(LiveSource(log, mode), network, over=lambda: bool(wait([ours], 0)))
            stop()
        except UiError as error:
            warn(f"{error.cause}. The recording goes on: `trunnion watch` shows it, and Ctrl-C stops it.")
        with on_stop_signals(stop):
            outcome: Outcome = _receive(ours)
        return outcome
    finally:
        ours.close()
        process.join()


def _receive(pipe: Any) -> Any:
    try:
        message = pipe.recv()
    except (EOFError, OSError):
        raise TrunnionError(
            "the service died", "What it recorded is in the log; --resume continues it."
        ) from None
    if isinstance(message, TrunnionError):
        raise message
    return message


class _ParentLine(Attendant):
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def started(self, log: Path) -> None:
        with suppress(OSError):
            self._pipe.send("started")
        threading.Thread(target=self._stop_when_told, daemon=True).start()

    def _stop_when_told(self) -> None:
        with suppress(EOFError, OSError):  # A parent that dies has told us too.
            self._pipe.recv()
        signal.raise_signal(signal.SIGINT)


def _work_for_parent(job: Job, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, lambda number, frame: None)
    result: Outcome | TrunnionError
    try:
        result = job(_ParentLine(pipe))
    except TrunnionError as error:
        result = error
    with suppress(OSError):
        pipe.send(result)


def conclude(
    outcome: Outcome, *, as_json: bool, data: Mapping[str, object] | None = None, details: Sequence[Part] = ()
) -> None:
    """Print a live run's outcome. Its problems go to standard error, and make the exit status 1."""
    deliver(
        lambda: recording_report(outcome, details),
        lambda: recording_data(outcome) | dict(data or {}),
        as_json=as_json,
    )
    for problem in outcome.problems:
        tell(f"Error: {problem}")
    if outcome.problems:
        raise typer.Exit(1)
