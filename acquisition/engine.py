"""From records to readings, analysis and events. It has no clock, so a run and its replay agree."""

from collections import deque
from collections.abc import Callable
from typing import Any

from trunnion.acquisition.instrument import Instrument
from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.acquisition.procedure.machine import Procedure
from trunnion.acquisition.setup import NO_OVERRIDES, Overrides, Setup
from trunnion.analysis.vector.watch import HeadWatch
from trunnion.drivers.base import Output
from trunnion.readings.errors import InputError
from trunnion.readings.events import Action, Event
from trunnion.readings.pointings import AngleReading
from trunnion.readings.samples import SampleBlock
from trunnion.readings.status import BenchStatus, VectorStatus
from trunnion.readings.verification import Damage

WatchMaker = Callable[[Setup], HeadWatch | None]
_ALARMS_SHOWN = 20


def watch_of(setup: Setup) -> HeadWatch | None:
    return None if setup.head is None else HeadWatch(setup.head, setup.bench.monitor.baseline)


def no_watch(setup: Setup) -> None:
    """For work that needs only the readings."""


class Engine:
    """Give it a log's records in order. The first, and each after a restart, is a set-up."""

    def __init__(self, overrides: Overrides = NO_OVERRIDES, make_watch: WatchMaker = watch_of) -> None:
        self.setup: Setup
        self.instruments: dict[str, Instrument] = {}
        self.procedure: Procedure | None = None
        self.time_s = 0.0
        self.running = False
        """True from a set-up to the end record, which a killed service never writes."""
        self._alarms: deque[Event] = deque(maxlen=_ALARMS_SHOWN)
        self._alarm_count = 0
        self._overrides, self._make_watch = overrides, make_watch
        self._watch: HeadWatch | None = None
        self._events: list[Event] = []
        self.conditions: list[dict[str, str]] = []
        """What the calibrated instrument had said of itself at its readings; a new entry for each change."""
        self._begun = False

    def take(self, row: Row) -> list[tuple[str, Output]]:
        """Apply one record. Returns what it decodes to, by instrument; `take_events` has the rest."""
        decoded: list[tuple[str, Output]] = []
        if row.kind == Kind.SETUP:
            decoded = self._begin(row)
        self.time_s = row.time_s
        if row.kind in (Kind.RX, Kind.TX, Kind.LINK) and row.source in self.instruments:
            decoded = self._route(row.source, self.instruments[row.source].take(row))
            if row.kind == Kind.LINK:
                self._link_changed(row.source, row.fields)
        elif row.kind == Kind.TICK:
            for instrument in self.instruments.values():
                instrument.tick(self.time_s)
            self._with_watch(lambda watch: watch.advance(self.time_s))
        elif row.kind == Kind.ACTION:
            self._act(Action(**row.fields))
        elif row.kind == Kind.NOTICE:
            self._tell(Event(self.time_s, source=row.source, **row.fields))
        elif row.kind == Kind.END:
            decoded = self._end()
        return decoded

    def skip(self, damage: Damage) -> None:
        """Go on past rows that cannot be read. Frames cut by the hole fail their own checks."""
        self._tell(Event(self.time_s, "damaged", cause=f"{damage}; skipped", alarm=True))

    def note_missing_end(self) -> None:
        if self.running:
            cause = (
                "the log ends without a stop: it is still being written, was cut off, or lacks a later part"
            )
            self._tell(Event(self.time_s, "unfinished", cause=cause))

    def break_off(self) -> list[tuple[str, Output]]:
        """Close a session that has no end record."""
        return self._end() if self.running else []

    def carry_over(self, status: BenchStatus) -> None:
        """Take the alarms and totals from a log's last status, in place of decoding it all again."""
        for instrument in self.instruments.values():
            instrument.tick(self.time_s, last=True)
        self._events.clear()  # They were told at the time.
        self._alarms = deque(status.alarms, _ALARMS_SHOWN)
        self._alarm_count = status.alarm_count
        for stored in status.instruments:
            if stored.name in self.instruments:
                self.instruments[stored.name].set_totals(stored)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def status(self) -> BenchStatus:
        vectors: list[VectorStatus] = []
        self._with_watch(lambda watch: vectors.extend(watch.status()))
        instruments = tuple(instrument.status() for instrument in self.instruments.values())
        return BenchStatus(self.time_s, instruments, tuple(vectors), tuple(self._alarms), self._alarm_count)

    def _begin(self, row: Row) -> list[tuple[str, Output]]:
        crashed, decoded = self.running, self.break_off()
        self.setup = Setup.from_snapshot(row.fields).overridden(self._overrides)
        bench, earlier = self.setup.bench, dict(self.instruments)
        for name, config in bench.instruments.items():
            self.instruments[name] = Instrument(config, self.setup.calibrations.get(name), self._tell)
            if name in earlier:
                self.instruments[name].carry_over(earlier[name])
        if self.procedure is None and self.setup.plan is not None:
            self.procedure = Procedure(self.setup.plan)
        gap_s, self.time_s = row.time_s - self.time_s, row.time_s
        self._watch = self._make_watch(self.setup)
        if self._begun:
            cause = f"{gap_s:.1f} s after the recording {'broke off' if crashed else 'was stopped'}"
            self._tell(Event(row.time_s, "resumed", cause=cause, evidence={"gap_s": gap_s}, alarm=crashed))
        self.running = self._begun = True
        return decoded

    def _end(self) -> list[tuple[str, Output]]:
        decoded = []
        for name, instrument in self.instruments.items():
            decoded += self._route(name, instrument.restart_decoding(self.time_s))
            instrument.tick(self.time_s, last=True)
            instrument.link = "closed"
        self._with_watch(lambda watch: watch.finish(self.time_s))
        if self.procedure is not None and self.setup.bench.calibrated_instrument is not None:
            self.procedure.link(False, self.time_s)  # A planned stop is no news.
        self.running = False
        return decoded

    def _route(self, name: str, outputs: list[Output]) -> list[tuple[str, Output]]:
        for output in outputs:
            if isinstance(output, SampleBlock):
                self._feed_watch(name, output)
            elif isinstance(output, AngleReading) and (procedure := self._procedure_of(name)):
                if self.conditions[-1:] != [facts := self.instruments[name].facts]:
                    self.conditions.append(dict(facts))
                # Always as read: a calibration is of the instrument, not of an earlier correction.
                self._tell(*procedure.reading(output, self.time_s))
        return [(name, output) for output in outputs]

    def _feed_watch(self, name: str, block: SampleBlock) -> None:
        self._with_watch(lambda watch: watch.feed(name, block, self.time_s))

    def _procedure_of(self, name: str) -> Procedure | None:
        return self.procedure if name == self.setup.bench.calibrated_instrument else None

    def _link_changed(self, name: str, fields: dict[str, Any]) -> None:
        state = fields["state"]
        if state == Change.OPENED:
            self._with_watch(lambda watch: watch.interrupt(name))
        if procedure := self._procedure_of(name):
            if state in (Change.READY, Change.DOWN, Change.SILENT):
                self._tell(*procedure.link(state == Change.READY, self.time_s))
            elif state == Change.FINISHED:
                self._tell(*procedure.finished(fields["order"], fields["problem"], self.time_s))

    def _act(self, action: Action) -> None:
        if action.verb == "note":
            self._tell(Event(self.time_s, "note", cause=action.text))
        elif action.verb == "acknowledge":
            self._tell(Event(self.time_s, "acknowledged", cause=f"alarms: {self._alarm_count}"))
            self._alarms.clear()
            self._alarm_count = 0
        elif action.verb in ("exclude", "restore"):
            self._switch_axis(action)
        elif action.verb != "stop":
            if self.procedure is None:
                self._refuse(action, "the bench has no calibration plan")
            else:
                self._tell(*self.procedure.act(action, self.time_s))

    def _switch_axis(self, action: Action) -> None:
        if self._watch is None:
            self._refuse(action, "no head is being watched")
            return
        switch = self._watch.exclude if action.verb == "exclude" else self._watch.restore
        try:
            self._tell(*switch(action.text, self.time_s))
        except InputError as error:
            self._refuse(action, f"{error.cause}. {error.cure}")

    def _refuse(self, action: Action, why: str) -> None:
        self._tell(Event(self.time_s, "refused", cause=f"cannot {action.verb}: {why}"))

    def _with_watch(self, call: Callable[[HeadWatch], list[Event] | None]) -> None:
        if self._watch is None:
            return
        try:
            self._tell(*call(self._watch) or ())
        except Exception as error:  # noqa: BLE001 - the recording matters more than its analysis
            self._watch = None
            why = f"{error.cause}. {error.cure}" if isinstance(error, InputError) else f"{error!r}."
            cause = f"the head is no longer watched: {why} The recording goes on."
            self._tell(Event(self.time_s, "monitor_failed", cause=cause, alarm=True))

    def _tell(self, *events: Event) -> None:
        for event in events:
            self._events.append(event)
            if event.alarm:
                self._alarms.append(event)
                self._alarm_count += 1
