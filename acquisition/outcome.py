"""What a run or a replay comes to."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.instrument import Instrument
from trunnion.readings.events import Event
from trunnion.readings.outcome import Outcome


def outcome_of(engine: Engine, log: str, events: Iterable[Event]) -> Outcome:
    # An instrument that was taken off the bench before a resumption keeps its totals, and is not missed.
    present = engine.setup.bench.instruments
    instruments = {
        name: _totals(each, engine.time_s if name in present else each.last_reading_s or 0.0)
        for name, each in engine.instruments.items()
    }
    problems = [problem for name in present for problem in _problems(name, engine.instruments[name])]
    procedure = engine.procedure
    return Outcome(
        log=log,
        instruments=instruments,
        events=tuple(events),
        calibration=procedure.result() if procedure else None,
        status=engine.status(),
        calibration_status=procedure.status() if procedure else None,
        pointings=procedure.pointings() if procedure else (),
        problems=tuple(problems),
        calibration_refusal=max(
            (each.calibration_refusal for each in engine.instruments.values()), default=""
        ),
    )


def _totals(instrument: Instrument, until_s: float) -> dict[str, Any]:
    counts, (gaps, gap_s) = instrument.counts, instrument.gaps_by(until_s)
    totals = {
        "protocol": instrument.config.connection.protocol,
        "samples": counts.samples,
        "lost": counts.lost,
        "rejected_bytes": counts.rejected_bytes,
        "gaps": gaps,
        "gap_s": gap_s,
        "facts": dict(instrument.facts),
    }
    if (last := instrument.status().last_angles) is not None:
        totals["last_reading"] = {
            "hz_deg": math.degrees(last.hz_rad),
            "v_deg": None if last.v_rad is None else math.degrees(last.v_rad),
            "corrected": instrument.corrects,
        }
    return totals


def _problems(name: str, instrument: Instrument) -> Iterator[str]:
    if not instrument.ever_up or instrument.only_noise:
        yield f"{name} gave no readings: {instrument.why_never_read()}"
    if instrument.calibration_refusal:
        yield f"{name}: {instrument.calibration_refusal}"
    if found := instrument.switches_found:
        switches = ", ".join(f"{switch} {'on' if on else 'off'}" for switch, on in found.items())
        yield f"{name}: its switches were not restored. Set them to: {switches}."
