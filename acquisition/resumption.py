"""Where a recording begins: in a new log, or after the end of an old one."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.log.files import existing_parts, split_part, wal_path
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.acquisition.log.store import fold_in_wal
from trunnion.acquisition.setup import Setup
from trunnion.acquisition.views import ViewReader
from trunnion.readings.errors import InputError
from trunnion.readings.events import Action


@dataclass(frozen=True)
class Beginning:
    setup: Setup
    engine: Engine
    part: int = 1
    earlier: tuple[datetime, Row] | None = None
    """When the old log started, and its last record."""
    actions: tuple[Action, ...] = ()
    """What the operator had in force, to be done again."""

    def setup_row(self) -> Row:
        now = datetime.now(UTC)
        if self.earlier is None:
            return Row(1, 0, Kind.SETUP.value, "", self.setup.snapshot(now, now))
        started, last = self.earlier
        # The computer's clock may have been set back since.
        time_us = max(last.time_us + 1, round((now - started).total_seconds() * 1e6))
        return Row(last.id + 1, time_us, Kind.SETUP.value, "", self.setup.snapshot(started, now))


def begin(setup: Setup, log: Path, *, resume: bool) -> Beginning:
    """A resumed recording goes into a new part, so nothing already recorded is put at risk."""
    parts = existing_parts(log)
    if not parts:
        return Beginning(setup, Engine())
    if not resume:
        cure = "Name a new log, or continue this one with `run --resume`."
        raise InputError("the log exists, and is never overwritten", cure, path=parts[0])
    reader = LogReader(log)
    first = Setup.from_snapshot(reader.setup.fields)
    if first.bench.plan != setup.bench.plan:
        cure = "Put [calibration] back as it was, or start a new log."
        raise InputError("the calibration plan is not the one this log was begun with", cure, path=log)
    # After a crash the last rows are in the WAL, which is easily left behind when the log is moved.
    if wal_path(reader.files[-1]).exists():
        fold_in_wal(reader.files[-1])
    last = reader.last_record()
    engine = _engine_at_end(reader, last, whole=setup.bench.plan is not None)
    actions: list[Action] = []
    for status in ViewReader(reader).history(last.time_s)[-1:]:
        engine.carry_over(status)
        axes = (axis for vector in status.vectors for axis in vector.axes)
        actions = [Action("exclude", axis.name) for axis in axes if axis.state == "manual"]
    part = split_part(parts[-1])[1] + 1
    return Beginning(replace(setup, plan=first.plan), engine, part, (reader.started, last), tuple(actions))


def _engine_at_end(reader: LogReader, last: Row, *, whole: bool) -> Engine:
    """Only a procedure needs its past. Weeks of samples are not decoded again while the ports wait."""
    engine = Engine()
    for row in reader.records() if whole else reader.setups[-1:]:
        if isinstance(row, Row) and row.kind != Kind.TICK:
            instrument = engine.instruments.get(row.source)
            if instrument is None or instrument.config.is_theodolite:
                engine.take(row)
    if last.kind == Kind.END:
        engine.break_off()
    engine.time_s = last.time_s
    return engine
