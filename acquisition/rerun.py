"""Taking from a log what an analysis needs: its samples, its pointings, or the calls to a head's watch."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np

from trunnion.acquisition.engine import Engine, no_watch
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.replay import LOG_FLAWS, Progress, moments
from trunnion.acquisition.setup import Setup
from trunnion.acquisition.timed_readings import TimedBlock, timed_readings
from trunnion.analysis.theodolite.calibration import Instrument
from trunnion.analysis.theodolite.observations import Observations
from trunnion.analysis.vector.head import Head
from trunnion.analysis.vector.watch import HeadWatch
from trunnion.readings.arrays import Bytes, Floats, Ints
from trunnion.readings.errors import InputError, TrunnionError
from trunnion.readings.events import Event
from trunnion.readings.pointings import Pointing

# What a user of the data must hear of, whatever else is asked for.
_FLAWS = (*LOG_FLAWS, "pointing_overruled", "driver_failed")


@dataclass(frozen=True, eq=False)
class Samples:
    """All of one instrument's samples, in SI units. See SampleBlock for the fields."""

    time_s: Floats
    """On the log's axis."""
    channels: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    flags: Bytes
    lost_before: Ints
    warnings: tuple[str, ...] = ()
    """Damage and gaps."""


@dataclass(frozen=True)
class LoggedPointings:
    pointings: tuple[Pointing, ...]
    facts: Mapping[str, str]
    """Model, serial, switches and temperature while the pointings were made."""
    started: datetime
    warnings: tuple[str, ...] = ()

    @property
    def observations(self) -> Observations:
        facts = dict(self.facts)
        instrument = Instrument(facts.pop("model", ""), facts.pop("serial", ""))
        return Observations(self.pointings, instrument, self.started.date(), facts, self.warnings)


def read_samples(path: str | PathLike[str], progress: Progress | None = None) -> dict[str, Samples]:
    """A log's inertial samples by instrument, all in memory: `time_s`, and `values` with a column a channel.

    Read each one's `warnings` too: they tell of damage, gaps and lost samples.
    """
    blocks: dict[str, list[TimedBlock]] = defaultdict(list)
    flaws: list[Event] = []
    for item in timed_readings(LogReader(Path(path)), Engine(make_watch=no_watch), progress):
        if isinstance(item, TimedBlock):
            blocks[item.instrument].append(item)
        elif isinstance(item, Event) and item.kind in (
            *_FLAWS,
            "disconnected",
            "reconnected",
            "loss",
            "stalled",
        ):
            flaws.append(item)
    return {
        name: _joined(each, [_sentence(event) for event in flaws if event.source in ("", name)])
        for name, each in blocks.items()
    }


def _joined(timed: Sequence[TimedBlock], warnings: Sequence[str]) -> Samples:
    first = timed[0].block
    if any(each.block.channels != first.channels for each in timed):
        cause = f"{timed[0].instrument} changes its channels during the recording"
        raise InputError(cause, "Export the stretch you need with --from and --to.")
    return Samples(
        time_s=np.concatenate([each.time_s for each in timed]),
        channels=first.channels,
        units=first.units,
        values=np.concatenate([each.block.values for each in timed]),
        flags=np.concatenate([each.block.flags for each in timed]),
        lost_before=np.concatenate([each.block.lost_before for each in timed]),
        warnings=tuple(warnings),
    )


def logged_pointings(path: str | PathLike[str], progress: Progress | None = None) -> LoggedPointings:
    """The `pointings` that the log's calibration accepted, uncorrected, ready for `fit_circle` or `fit_axes`.

    Read the `warnings` too: they tell of damage, overruled checks and an unfinished plan.
    """
    log, engine = LogReader(Path(path)), Engine(make_watch=no_watch)
    if Setup.from_snapshot(log.setup.fields).bench.plan is None:
        cure = "Record one with a [calibration] table in the bench file."
        raise InputError("this log holds no calibration", cure, path=path)
    events = [event for moment in moments(log, engine, progress) for event in moment.events]
    return pointings_of(engine, events, log.started)


def pointings_of(engine: Engine, events: Sequence[Event], started: datetime) -> LoggedPointings:
    """From an engine with a procedure, which has been through a log and given these events."""
    assert engine.procedure is not None
    warnings = [_sentence(event) for event in events if event.kind in _FLAWS]
    if (status := engine.procedure.status()).phase != "done":
        warnings.append(f"The procedure was not finished: {status.accepted} of {status.planned} pointings.")
    facts = _conditions(engine.conditions, warnings)
    return LoggedPointings(engine.procedure.pointings(), facts, started, tuple(warnings))


def _conditions(seen: Sequence[Mapping[str, str]], warnings: list[str]) -> dict[str, str]:
    """The last value of each fact, with a warning for each that changed on the way."""
    facts = {}
    for name in dict.fromkeys(name for each in seen for name in each):
        values = [each[name] for each in seen if name in each]
        facts[name] = values[-1]
        if name == "temperature_c" and len(set(values)) > 1:
            facts["temperature_range_c"] = f"{min(values, key=float)} to {max(values, key=float)}"
        elif len(set(values)) > 1 and name != "clock":
            warnings.append(
                f"The instrument's {name} changed during the run: {', '.join(dict.fromkeys(values))}."
            )
    return facts


def logged_instruments(log: LogReader) -> list[str]:
    """Those of every session: the bench may have changed before a resumption."""
    names = (name for row in log.setups for name in Setup.from_snapshot(row.fields).bench.instruments)
    return list(dict.fromkeys(names))


def logged_head(path: Path) -> Head | None:
    """The head that was watched while the log was recorded."""
    return Setup.from_snapshot(LogReader(path).setup.fields).head


def drive_watch(path: Path, watch: HeadWatch, progress: Progress | None = None) -> Iterator[Event]:
    """Make the calls to `watch` that a live service would have made. Yields its events and the links'."""
    for moment in moments(LogReader(path), Engine(make_watch=lambda setup: watch), progress):
        for event in moment.events:
            if event.kind == "monitor_failed":
                raise TrunnionError(event.cause.removesuffix(" The recording goes on."), path=path)
            if not event.kind.startswith(("pointing", "calibration_", "connected")):
                yield event


def _sentence(event: Event) -> str:
    return f"At {event.time:.1f} s, {event.kind.replace('_', ' ')}: {event.cause}."
