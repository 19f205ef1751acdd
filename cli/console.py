"""Attending a service from a plain terminal: events as lines, and the calibration's prompts."""

import queue
import sys
import threading
from pathlib import Path
from typing import get_args

from trunnion.acquisition.service import Attendant
from trunnion.cli.keyboard import typed_lines
from trunnion.cli.output import tell
from trunnion.readings.events import Action, Event, Verb
from trunnion.readings.status import CalibrationStatus
from trunnion.reports.recording import event_line

_VERBS: dict[str, Verb] = {verb: verb for verb in get_args(Verb)} | {
    "m": "measure",
    "a": "accept",
    "r": "retake",
    "s": "skip",
    "u": "undo",
    "q": "stop",
}
_SIDE_VERBS = ("note", "exclude", "restore", "acknowledge", "stop")
_KEYS = "Enter measures; r retake, a accept, s skip, u undo, q stop, note TEXT."


def action_for(line: str, *, typed: bool) -> Action:
    """What an operator's line asks for. One that begins with no command is a typed reading."""
    word, _, rest = line.strip().partition(" ")
    if word.lower() in _VERBS:
        return Action(_VERBS[word.lower()], rest.strip())
    return Action("enter", line.strip()) if word or typed else Action("measure")


class EventPrinter(Attendant):
    """Prints from a thread of its own, so that a terminal or pipe that nobody reads stalls nothing."""

    _WAITING_LINES = 10_000

    def __init__(self, unsaid: tuple[str, ...] = ()) -> None:
        self._unsaid = unsaid
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._unprinted = 0
        self._thread = threading.Thread(target=self._print, name="console", daemon=True)
        self._thread.start()

    def started(self, log: Path) -> None:
        self.say(f"Recording to {log}")

    def event(self, event: Event) -> None:
        if event.kind not in self._unsaid:
            self.say(event_line(event))

    def say(self, line: str) -> None:
        if self._lines.qsize() < self._WAITING_LINES:
            self._lines.put(line)
        else:
            self._unprinted += 1

    def __enter__(self) -> "EventPrinter":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._unprinted:
            self._lines.put(f"{self._unprinted:,} lines were not printed; the events are in the log.")
        self._lines.put(None)
        self._thread.join()

    def _print(self) -> None:
        while (line := self._lines.get()) is not None:
            try:
                tell(line)
            except OSError:
                self._unprinted += 1


class Prompter(EventPrinter):
    """Leads through a calibration on standard input. `ends_run` if the bench does nothing else."""

    def __init__(self, *, ends_run: bool) -> None:
        super().__init__()
        self._interactive = sys.stdin is not None and sys.stdin.isatty()
        self._ends_run = ends_run and not self._interactive
        self._typed = typed_lines()
        self._scripted = self._answer_due = False
        self._shown: CalibrationStatus | None = None

    def started(self, log: Path) -> None:
        super().started(log)
        self.say(_KEYS)

    def act(self, now_s: float, calibration: CalibrationStatus | None) -> Action | None:
        if calibration is None or calibration.phase in ("turning", "measuring"):
            return None
        self._prompt(calibration)
        if self._typed.empty():
            return Action("stop") if self._ends_run and calibration.phase == "done" else None
        # A script's lines wait for the instrument. A person's are answered at once, so that q always works.
        if calibration.phase == "offline" and not self._interactive:
            return None
        line = self._typed.get()
        if line is None:
            # Input that was empty from the start is a service's: its operator comes by `trunnion watch`.
            return Action("stop") if self._ends_run and self._scripted else None
        self._scripted = True
        action = action_for(line, typed=calibration.mode == "typed")
        self._answer_due = action.verb not in _SIDE_VERBS
        return action

    def _prompt(self, status: CalibrationStatus) -> None:
        # The same mistake made twice leaves the status as it was, and must still be answered.
        answer_due, self._answer_due = self._answer_due, False
        if status is self._shown and not answer_due:
            return
        before, self._shown = self._shown, status
        for warning in status.warnings:
            if before is None or warning not in before.warnings:
                self.say(f"Warning: {warning}")
        # Other messages repeat an event, which has been printed.
        is_new = answer_due or before is None or status.message != before.message
        if is_new and status.message.startswith("Cannot"):
            self.say(status.message)
        hint = " Type q to finish." if status.phase == "done" and self._interactive else ""
        if status.entry_hint and status.phase == "ready":
            hint = f" {status.entry_hint}"
        self.say(f"[{status.accepted + status.skipped}/{status.planned}] {status.instruction}{hint}")
