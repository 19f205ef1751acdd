"""Keeping a live theodolite going: polling it, carrying out the procedure's orders, minding its switches."""

from collections.abc import Mapping
from typing import cast

from trunnion.acquisition.dialogue import Dialogue
from trunnion.acquisition.instrument import Instrument
from trunnion.acquisition.link import Link, one_line
from trunnion.acquisition.link_state import Change
from trunnion.acquisition.procedure.machine import Order
from trunnion.acquisition.recorder import Recorder
from trunnion.acquisition.supervisor import Supervisor
from trunnion.drivers.base import Conversation, Switch, TheodoliteDriver
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.readings.errors import InstrumentError

_CONDITIONS_INTERVAL_S = 60.0


class TheodoliteSupervisor(Supervisor):
    """`plan` is given if the procedure uses this instrument, which is then read only on its orders."""

    def __init__(
        self, instrument: Instrument, link: Link, recorder: Recorder, plan: CalibrationPlan | None
    ) -> None:
        super().__init__(instrument, link, recorder)
        self._switches: Mapping[Switch, bool] = (plan.switches if plan else None) or {}
        self._polled = plan is None and self._connection.poll_s > 0
        self._ready = self._hinted = False
        self._asked_s = self._conditions_s = 0.0

    @property
    def _driver(self) -> TheodoliteDriver:
        assert isinstance(self._instrument.driver, TheodoliteDriver)
        return self._instrument.driver

    def carry_out(self, order: Order) -> None:
        def begin() -> Conversation:
            if order.kind == "measure":
                return self._driver.measure()
            return self._driver.turn_to(order.hz_rad, order.v_rad)

        def finished(dialogue: Dialogue) -> None:
            problem = one_line(dialogue.error) if dialogue.error else ""
            self._recorder.link(self._name, Change.FINISHED, order=order.kind, problem=problem)

        if self._connection.listen_only:
            problem = "nothing is sent to this instrument: record the reading with its own key"
            self._recorder.link(self._name, Change.FINISHED, order=order.kind, problem=problem)
        elif self._open and not self._stopping:
            self._talker.say(begin, finished)

    def _start_conversation(self) -> Conversation:
        self._ready = False
        yield from self._driver.start()
        yield from self._driver.conditions()
        self._conditions_s = self._asked_s = self._now_s
        facts = self._instrument.facts
        found = {name: facts[name] == "on" for name in self._switches if name in facts}
        if unknown := [name for name in self._switches if name not in found]:
            cause = f"the instrument does not report its {unknown[0]} switch, so it could not be put back"
            raise InstrumentError(cause, "Set it by hand, and take it out of the plan's `switches`.")
        if changed := {name: on for name, on in found.items() if on != self._switches[name]}:
            self._recorder.link(self._name, Change.SWITCHING, found=changed)
            yield from self._driver.set_switches(self._switches)

    def _started(self, dialogue: Dialogue) -> None:
        self._started_s = self._now_s
        if dialogue.error is None:
            self._ready, self._patience_s = True, self._connection.silence_s
            self._recorder.link(self._name, Change.READY)
        elif dialogue.unanswered:
            self._fell_silent()
        else:
            self._complain(dialogue)

    def _stop_conversation(self) -> Conversation:
        if found := self._instrument.switches_found:
            yield from self._driver.set_switches(cast(Mapping[Switch, bool], found))
            self._recorder.link(self._name, Change.RESTORED)
        yield from self._driver.stop()

    def _tend(self) -> None:
        if self._connection.listen_only:
            self._hint_once()
        elif not self._ready:
            if self._now_s - self._started_s >= self._patience_s:
                self._start()
        elif self._now_s - self._conditions_s >= _CONDITIONS_INTERVAL_S:
            self._conditions_s = self._now_s
            self._talker.say(self._driver.conditions, self._answered)
        elif self._polled and self._now_s - self._asked_s >= self._connection.poll_s:
            self._asked_s = self._now_s
            self._talker.say(self._driver.measure, self._answered)
        elif self._now_s - max(self._asked_s, self._heard_s) >= self._connection.silence_s:
            self._asked_s = self._now_s
            self._talker.say(self._driver.ping, self._answered)

    def _hint_once(self) -> None:
        """One that is only listened to may rightly be silent, but what it does send must decode."""
        waited = self._now_s - self._started_s >= self._connection.silence_s
        if waited and self._instrument.only_noise and not self._hinted:
            self._hinted = True
            self._recorder.notice("undecoded", self._instrument.why_no_readings(), self._name, alarm=True)

    def _answered(self, dialogue: Dialogue) -> None:
        if (
            dialogue.error
            and dialogue.unanswered
            and self._now_s - self._heard_s >= self._connection.silence_s
        ):
            self._ready = False
            self._fell_silent()
        else:
            self._complain(dialogue)
