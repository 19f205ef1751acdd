"""The acquisition loop: ports to log to engine, until it is told to stop."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from trunnion.acquisition import inbox
from trunnion.acquisition.alarm_command import AlarmCommand
from trunnion.acquisition.link import Link, one_line, try_opening
from trunnion.acquisition.log.files import WriterLock, live_folder, split_part
from trunnion.acquisition.log.rows import Kind, Row, json_payload
from trunnion.acquisition.log.writer import LogWriter, Rotation
from trunnion.acquisition.metrics import Metrics
from trunnion.acquisition.outcome import outcome_of
from trunnion.acquisition.port import Port, PortBusyError, PortError
from trunnion.acquisition.recorder import Recorder
from trunnion.acquisition.resumption import begin
from trunnion.acquisition.setup import Setup
from trunnion.acquisition.supervisor import Supervisor
from trunnion.acquisition.theodolite_supervisor import TheodoliteSupervisor
from trunnion.acquisition.views import EVENTS_SHOWN, ViewPublisher
from trunnion.drivers.base import Notice
from trunnion.formats.bench_file import Bench
from trunnion.readings.errors import InputError, TrunnionError
from trunnion.readings.events import Action, Event
from trunnion.readings.outcome import Outcome
from trunnion.readings.status import CalibrationStatus

TICK_INTERVAL_S = 0.25
_KEPT_STATUS_INTERVAL_S = 2.0
_IDLE_WAIT_S = 0.02
_STOPPING_GRACE_S = 5.0
_LINKS_GRACE_S = 1.5


@dataclass(frozen=True)
class RunOptions:
    duration_s: float | None = None
    resume: bool = False
    wait: bool = False
    """Start even if no port opens."""
    metrics: str = ""
    """In place of the bench file's address."""


class Attendant:
    """Whoever attends the service. It is called from the loop, so it must not block."""

    def started(self, log: Path) -> None:
        """The log exists and is being written."""

    def event(self, event: Event) -> None:
        """Something happened."""

    def act(self, now_s: float, calibration: CalibrationStatus | None) -> Action | None:
        """Asked again and again, each time after the earlier actions have taken effect."""
        return None


class Service:
    def __init__(self, setup: Setup, log: Path, options: RunOptions, attendant: Attendant) -> None:
        if split_part(log)[1] != 1:
            raise InputError("this name is kept for a part of another log", "Choose another.", path=log)
        self._setup, self._log, self._options, self._attendant = setup, log, options, attendant
        self._stop_asked = False
        self._actions_pending = self._applied_id = self._awaited_id = 0
        self._read_until_s: dict[str, float] = {}
        self._next_tick_s = 0.0
        self._events: deque[Event] = deque(maxlen=EVENTS_SHOWN)
        self._links: dict[str, Link] = {}
        self._supervisors: dict[str, Supervisor] = {}
        self._alarm_command: AlarmCommand | None = None
        self._metrics: Metrics | None = None
        self._inbox = live_folder(log)
        self._unwritten = ""

    def stop(self) -> None:
        """Safe from a signal handler or another thread."""
        self._stop_asked = True

    def run(self) -> Outcome:
        """Record until stopped."""
        with ExitStack() as cleanup:
            # BLAS threads gain nothing on such small matrices, and spin between calls.
            cleanup.enter_context(threadpool_limits(1))
            self._open(cleanup)
            end_s = self._recorder.now_s + (self._options.duration_s or math.inf)
            self._loop_until(lambda: self._stop_asked or self._recorder.now_s >= end_s)
            self._wind_down()
        outcome = outcome_of(self._engine, str(self._log), self._events)
        unwritten = (f"{self._log}: {self._unwritten}",) if self._unwritten else ()
        whole = not self._resumed and len(self._events) < EVENTS_SHOWN
        return replace(outcome, problems=unwritten + outcome.problems, whole=whole)

    def _open(self, cleanup: ExitStack) -> None:
        bench = self._setup.bench
        cleanup.callback(WriterLock(self._log).release)
        inbox.collect(self._inbox)  # Meant for a service that has died.
        beginning = begin(self._setup, self._log, resume=self._options.resume)
        if address := self._options.metrics or bench.service.metrics:
            self._metrics = Metrics(address, self._log)
            cleanup.callback(self._metrics.close)
        ports = _open_ports(bench, cleanup, wait=self._options.wait)
        setup_row = beginning.setup_row()
        rotation = Rotation(
            bench.log.rotate_mb and bench.log.rotate_mb * 1e6,
            bench.log.rotate_hours and bench.log.rotate_hours * 3600,
        )
        self._writer = LogWriter(self._log, beginning.part, setup_row, rotation, self._log_trouble)
        cleanup.callback(self._close_log)
        self._recorder = Recorder(self._writer, setup_row)
        self._engine, self._resumed = beginning.engine, beginning.earlier is not None
        self._views = ViewPublisher(self._writer.put, _KEPT_STATUS_INTERVAL_S)
        if bench.service.on_alarm:
            self._alarm_command = AlarmCommand(
                bench.service.on_alarm, lambda cause: self._recorder.notice("alarm_command_failed", cause)
            )
            cleanup.callback(self._alarm_command.close)  # The end record can raise alarms too.
        for name, port in ports.items():
            self._links[name] = Link(bench.instruments[name], port, self._recorder)
        cleanup.callback(self._stop_links)
        self._attendant.started(self._log)
        setup, *rest = self._recorder.take(0)
        self._apply(setup)
        self._supervisors = {name: self._supervisor(name, link) for name, link in self._links.items()}
        for row in rest:
            self._apply(row)
        for action in beginning.actions:
            self._submit(action)

    def _supervisor(self, name: str, link: Link) -> Supervisor:
        bench, instrument = self._setup.bench, self._engine.instruments[name]
        if not instrument.config.is_theodolite:
            return Supervisor(instrument, link, self._recorder)
        plan = bench.plan if name == bench.calibrated_instrument else None
        return TheodoliteSupervisor(instrument, link, self._recorder, plan)

    def _loop_until(self, finished: Callable[[], bool]) -> None:
        while not finished():
            now_s = self._recorder.now_s
            if now_s >= self._next_tick_s:
                self._next_tick_s = max(self._next_tick_s + TICK_INTERVAL_S, now_s + TICK_INTERVAL_S / 2)
                self._recorder.add(Kind.TICK)
            for row in self._recorder.take(_IDLE_WAIT_S):
                self._apply(row)
            self._supervise()
            self._take_commands()

    def _supervise(self) -> None:
        """Judge silence only up to a time by which the engine has had all that had arrived.

        The present will not do: after a stall of the host, what seems silence may be bytes still unread.
        """
        if self._applied_id < self._awaited_id:
            return
        for name, time_s in self._read_until_s.items():
            self._supervisors[name].poll(time_s)
        self._read_until_s = {name: link.read_until_s for name, link in self._links.items()}
        self._awaited_id = self._recorder.last_id

    def _take_commands(self) -> None:
        for action in inbox.collect(self._inbox):
            if action is None:
                self._recorder.notice("refused", "a command could not be read")
            else:
                self._submit(action)
        if not self._actions_pending and not self._stop_asked:
            procedure = self._engine.procedure
            if action := self._attendant.act(self._engine.time_s, procedure.status() if procedure else None):
                self._submit(action)

    def _submit(self, action: Action) -> None:
        self._actions_pending += 1
        self._recorder.add(Kind.ACTION, payload=json_payload(verb=action.verb, text=action.text))
        self._stop_asked |= action.verb == "stop"

    def _apply(self, row: Row) -> None:
        decoded, self._applied_id = self._engine.take(row), row.id
        if (supervisor := self._supervisors.get(row.source)) is not None:
            supervisor.see(row)
            for _, output in decoded:
                supervisor.hear(output)
        self._actions_pending -= row.kind == Kind.ACTION
        self._pass_orders()
        self._publish(row)

    def _pass_orders(self) -> None:
        supervisor = self._supervisors.get(self._setup.bench.calibrated_instrument or "")
        for order in self._engine.procedure.take_orders() if self._engine.procedure else ():
            if isinstance(supervisor, TheodoliteSupervisor):
                supervisor.carry_out(order)

    def _publish(self, row: Row) -> None:
        events = self._engine.take_events()
        self._events.extend(events)
        self._views.events(events, row.time_s)
        self._views.calibration(self._engine)
        for event in events:
            self._attendant.event(event)
            if event.alarm and self._alarm_command is not None:
                self._alarm_command.announce(event)
        if row.kind in (Kind.SETUP, Kind.TICK, Kind.ACTION, Kind.END):
            status = self._engine.status()
            self._views.status(status, last=row.kind == Kind.END)
            if self._metrics is not None:
                self._metrics.status, self._metrics.log_failing = status, bool(self._writer.trouble)

    def _wind_down(self) -> None:
        self._stop_asked = True
        for supervisor in self._supervisors.values():
            supervisor.stop()
        deadline_s = self._recorder.now_s + _STOPPING_GRACE_S
        self._loop_until(
            lambda: (
                self._recorder.now_s > deadline_s or not any(each.busy for each in self._supervisors.values())
            )
        )
        self._stop_links()
        self._catch_up()
        if self._alarm_command is not None:
            self._alarm_command.settle()
        self._recorder.add(Kind.END)
        self._catch_up()

    def _catch_up(self) -> None:
        while rows := self._recorder.take(0):
            for row in rows:
                self._apply(row)

    def _stop_links(self) -> None:
        for link in self._links.values():
            link.stop()
        deadline_s = self._recorder.now_s + _LINKS_GRACE_S
        for link in self._links.values():
            # One that is still trying to connect has nothing to hand in.
            link.join(max(0.0, deadline_s - self._recorder.now_s))

    def _close_log(self) -> None:
        self._unwritten = self._writer.close()

    def _log_trouble(self, notice: Notice) -> None:
        self._recorder.notice(notice.kind, notice.text, alarm=notice.alarm)


def _open_ports(bench: Bench, cleanup: ExitStack, *, wait: bool) -> dict[str, Port | PortError]:
    """All at once, with all errors together. One missing port does not keep the others from recording."""
    with ThreadPoolExecutor(max(1, len(bench.instruments))) as pool:
        ports = dict(zip(bench.instruments, pool.map(try_opening, bench.instruments.values()), strict=True))
    errors = {name: port for name, port in ports.items() if isinstance(port, PortError)}
    for port in ports.values():
        if isinstance(port, Port):
            cleanup.callback(port.close)
    busy = any(isinstance(error, PortBusyError) for error in errors.values())
    if busy or (errors and len(errors) == len(ports) and not wait):
        raise TrunnionError("\n".join(f"{name}: {one_line(error)}" for name, error in errors.items()))
    return ports
