"""The procedure itself. Its state follows from the calls made, so a log's records rebuild it exactly."""

from dataclasses import dataclass
from typing import Any, Literal

from trunnion.acquisition.procedure.checks import Doubt, doubts_about
from trunnion.acquisition.procedure.instructions import WHY_NOT, Phase, instruction, joined, label
from trunnion.acquisition.procedure.progress import Progress
from trunnion.acquisition.procedure.running_fit import RunningFit, fit_so_far, plan_warnings
from trunnion.acquisition.procedure.typed_entry import entry_hint, parse_entry
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.readings.angles import format_dms
from trunnion.readings.errors import InputError
from trunnion.readings.events import Action, Event
from trunnion.readings.pointings import AngleReading, Pointing
from trunnion.readings.status import CalibrationStatus, Step
from trunnion.readings.text import counted

_PHASES_FOR: dict[str, tuple[Phase, ...]] = {
    "measure": ("ready",),
    "enter": ("ready",),
    "accept": ("doubtful",),
    "retake": ("doubtful",),
    "skip": ("ready", "doubtful", "offline"),
    "undo": ("ready", "doubtful", "offline", "done"),
}


@dataclass(frozen=True)
class Order:
    """Work for the instrument. A turn goes to these readings."""

    kind: Literal["measure", "turn"]
    hz_rad: float = 0.0
    v_rad: float = 0.0


class Procedure:
    """Leads an operator through a plan. Times are seconds on the log's axis."""

    def __init__(self, plan: CalibrationPlan) -> None:
        self._plan = plan
        self._progress = Progress(plan)
        self._warnings = plan_warnings(plan)
        self._doubtful: Pointing | None = None
        self._doubts: list[Doubt] = []
        self._online = plan.mode == "typed"
        self._in_flight: Order | None = None
        self._answered = False
        self._failures = 0
        self._motor: Literal["due", "sent", "failed"] = "due"
        self._orders: list[Order] = []
        self._message = ""
        self._fitted: tuple[tuple[Pointing, ...], RunningFit] | None = None
        self._status = self._new_status()
        self._status_is_stale = False

    def link(self, up: bool, time_s: float) -> list[Event]:
        """The instrument is ready, or lost. Whatever was in flight is void."""
        if self._plan.mode == "typed":
            return []
        events = []
        if self._phase == "measuring" and not self._answered:
            events.append(self._tell(time_s, "pointing_failed", "the link was lost during the measurement"))
        self._online, self._in_flight, self._motor = up, None, "due"
        self._orders.clear()
        return self._changed(events)

    def act(self, action: Action, time_s: float) -> list[Event]:
        """An operator's command. One that is refused changes only the status message."""
        if action.verb not in _PHASES_FOR:
            return []
        try:
            if self._phase not in _PHASES_FOR[action.verb]:
                raise InputError(WHY_NOT[self._phase])
            return self._changed(self._carry_out(action, time_s))
        except InputError as refusal:
            self._message = f"Cannot {action.verb}: {refusal.cause}."
            self._status_is_stale = True
            return []

    def reading(self, reading: AngleReading, time_s: float) -> list[Event]:
        """A decoded reading, asked for or pushed by the instrument's own key."""
        if self._plan.mode == "typed" or self._phase in ("offline", "done"):
            return []
        if self._phase == "ready" or (self._phase == "measuring" and not self._answered):
            self._answered = True
            return self._changed(self._observe(reading, time_s))
        cause = f"Hz {format_dms(reading.hz_rad)} was not used: {WHY_NOT[self._phase]}"
        return [Event(time_s, "reading_unused", cause=cause, source=self._plan.instrument)]

    def finished(self, order: str, problem: str, time_s: float) -> list[Event]:
        """An order of this kind has ended; `problem` is empty if it went well."""
        if self._in_flight is None or self._in_flight.kind != order:
            return []
        self._in_flight = None
        problem = " ".join(problem.split())
        events = []
        if order == "turn" and problem:
            self._motor = "failed"
            events.append(self._tell(time_s, "turn_failed", f"turn by hand: {problem}"))
        elif order == "measure" and not self._answered:
            self._failures += 1
            cause = f"no reading at try {self._failures}: {problem or 'none came'}"
            events.append(self._tell(time_s, "pointing_failed", cause))
        return self._changed(events)

    def take_orders(self) -> list[Order]:
        """What the instrument is to do. Each is given once, and `finished` is to be told of its end."""
        orders, self._orders = self._orders, []
        return orders

    def pointings(self) -> tuple[Pointing, ...]:
        """The accepted pointings, each once."""
        return self._progress.accepted

    def status(self) -> CalibrationStatus:
        """The same object until something in it changes."""
        if self._status_is_stale:
            status = self._new_status()
            self._status = self._status if status == self._status else status
            self._status_is_stale = False
        return self._status

    def result(self) -> dict[str, Any]:
        """The fit over the finished sets, or the `reason` why there is none, and the progress."""
        status = self.status()
        return {
            **self._fit().data,
            "instrument": self._plan.instrument,
            "mode": self._plan.mode,
            "complete": status.phase == "done",
            "accepted": status.accepted,
            "skipped": status.skipped,
            "planned": status.planned,
            "overruled": list(self._progress.overruled.values()),
            "warnings": list(self._fit().warnings),
            "plan_warnings": list(self._warnings),
        }

    @property
    def _phase(self) -> Phase:
        if self._progress.complete:
            return "done"
        if self._doubtful is not None:
            return "doubtful"
        if self._in_flight is not None:
            return "turning" if self._in_flight.kind == "turn" else "measuring"
        return "ready" if self._online else "offline"

    def _carry_out(self, action: Action, time_s: float) -> list[Event]:
        if action.verb in ("measure", "enter") and (action.verb == "enter") != (self._plan.mode == "typed"):
            raise InputError(
                "readings are typed in" if action.verb == "measure" else "the instrument is read"
            )
        match action.verb:
            case "measure":
                self._answered = False
                self._order(Order("measure"))
                return []
            case "enter":
                return self._observe(parse_entry(action.text, self._plan), time_s)
            case "accept":
                return self._overrule(time_s)
            case "retake":
                self._doubtful, self._motor = None, "due"
                return [self._tell(time_s, "pointing_retaken", f"{self._label()} is to be taken again")]
            case "skip":
                return self._skip(action.text.strip().lower() == "set", time_s)
            case _:
                return self._undo(time_s)

    def _observe(self, reading: AngleReading, time_s: float) -> list[Event]:
        pointing = self._progress.labelled(reading, time_s)
        self._doubts = doubts_about(pointing, self._progress.task, self.pointings(), self._plan)
        self._doubts += [Doubt(reading.warning)] if reading.warning else []
        if self._doubts:
            self._doubtful = pointing
            return [self._tell(time_s, "pointing_doubtful", f"{self._label()}: {joined(self._doubts)}")]
        cause = f"{self._label()}: Hz {format_dms(reading.hz_rad, 2)}"
        return [self._tell(time_s, "pointing", cause), *self._record(pointing, time_s)]

    def _overrule(self, time_s: float) -> list[Event]:
        if certain := [doubt.text for doubt in self._doubts if not doubt.acceptable]:
            raise InputError(certain[0])
        cause = f"{self._label()} accepted despite: {joined(self._doubts)}"
        self._progress.overruled[len(self._progress.made)] = cause
        return [self._tell(time_s, "pointing_overruled", cause), *self._record(self._doubtful, time_s)]

    def _skip(self, rest_of_set: bool, time_s: float) -> list[Event]:
        events = []
        for _ in range(self._progress.left_in_set if rest_of_set else 1):
            events.append(self._tell(time_s, "pointing_skipped", f"{self._label()} skipped"))
            events += self._record(None, time_s)
        return events

    def _undo(self, time_s: float) -> list[Event]:
        if not self._progress.made:
            raise InputError("nothing has been recorded")
        self._progress.undo()
        self._doubtful, self._motor = None, "due"
        advice = (
            "; if the base has been turned since, undo the whole set"
            if self._progress.left_in_set == 1
            else ""
        )
        return [self._tell(time_s, "pointing_undone", f"{self._label()} taken back{advice}")]

    def _record(self, pointing: Pointing | None, time_s: float) -> list[Event]:
        self._progress.made.append(pointing)
        self._doubtful, self._motor = None, "due"
        self._failures = 0
        if self._phase != "done":
            return []
        cause = f"{counted(len(self.pointings()), 'pointing')} accepted, {self._progress.skipped} skipped"
        return [Event(time_s, "calibration_complete", cause=cause, source=self._plan.instrument)]

    def _changed(self, events: list[Event]) -> list[Event]:
        """After any change: send the motor to the next pointing, if it has not been sent."""
        if self._plan.mode == "motorised" and self._phase == "ready" and self._motor == "due":
            self._motor = "sent"
            self._order(Order("turn", self._progress.expected_hz_rad, self._progress.task.v_rad))
        self._status_is_stale = True
        return events

    def _order(self, order: Order) -> None:
        self._in_flight = order
        self._orders.append(order)

    def _tell(self, time_s: float, kind: str, cause: str) -> Event:
        self._message = f"{cause[0].upper()}{cause[1:].removesuffix('.')}."
        return Event(time_s, kind, cause=cause, source=self._plan.instrument)

    def _label(self) -> str:
        return label(self._progress.task)

    def _fit(self) -> RunningFit:
        finished = self._progress.in_finished_sets
        if self._fitted is None or self._fitted[0] != finished:
            self._fitted = finished, fit_so_far(finished, self._plan)
        return self._fitted[1]

    def _new_status(self) -> CalibrationStatus:
        progress, fit, step = self._progress, self._fit(), None
        if not progress.complete:
            task = progress.task
            step = Step(
                task.set, task.setting_deg, task.collimator.name, task.face, progress.needs_new_setting
            )
        mode = "manual" if self._motor == "failed" else self._plan.mode
        return CalibrationStatus(
            instrument=self._plan.instrument,
            mode=self._plan.mode,
            phase=self._phase,
            instruction=instruction(self._phase, progress, self._doubts, mode),
            step=step,
            accepted=len(progress.accepted),
            skipped=progress.skipped,
            planned=len(progress.tasks),
            message=self._message,
            entry_hint=entry_hint(self._plan) if mode == "typed" else "",
            warnings=fit.warnings + self._warnings,
            coefficients=fit.coefficients,
            curve=fit.curve,
            residuals=fit.residuals,
            fit_note=fit.note,
        )
