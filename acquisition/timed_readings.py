"""A log's readings and events as one stream, each with its time on the log's axis."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind
from trunnion.acquisition.replay import Progress, moments
from trunnion.analysis.vector.block_timer import BlockTimer
from trunnion.readings.arrays import Floats
from trunnion.readings.events import Event
from trunnion.readings.pointings import AngleReading
from trunnion.readings.samples import SampleBlock


class TimedBlock(NamedTuple):
    instrument: str
    time_s: Floats
    block: SampleBlock


class TimedAngles(NamedTuple):
    instrument: str
    time_s: float
    reading: AngleReading
    corrected: AngleReading | None
    """With the instrument's calibration applied, if it has one."""


Timed = TimedBlock | TimedAngles | Event


def timed_readings(
    log: LogReader, engine: Engine, progress: Progress | None = None, until_s: float = math.inf
) -> Iterator[Timed]:
    """Each instrument's readings are in order. Samples come a little late, once their clock is mapped."""
    timers: dict[str, BlockTimer] = defaultdict(BlockTimer)
    for moment in moments(log, engine, progress, until_s):
        for name, output in moment.decoded:
            if isinstance(output, SampleBlock) and len(output):
                timers[name].add(output, engine.time_s)
            elif isinstance(output, AngleReading):
                instrument = engine.instruments[name]
                corrected = instrument.corrected(output) if instrument.corrects else None
                yield TimedAngles(name, engine.time_s, output, corrected)
        if moment.reopened in timers:
            timers[moment.reopened].interrupt()
        if moment.kind in (Kind.TICK, Kind.END):
            for name, timer in timers.items():
                yield from (TimedBlock(name, *timed) for timed in timer.take(force=moment.kind == Kind.END))
        yield from moment.events
