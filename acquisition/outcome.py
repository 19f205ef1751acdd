"""What a run or a replay comes to."""

import math
from collections.abc import Iterable
from typing import Any

from trunnion.acquisition.engine import Engine
from trunnion.readings.events import Event
from trunnion.readings.outcome import Outcome


def outcome_of(engine: Engine, log: str, events: Iterable[Event]) -> Outcome:
    instruments: dict[str, dict[str, Any]] = {}
    problems = []
    for name, instrument in engine.instruments.items():
        counts = instrument.counts
        instruments[name] = {
            "protocol": instrument.config.connection.protocol,
            "samples": counts.samples,
            "lost": counts.lost,
            "rejected_bytes": counts.rejected_bytes,
            "gaps": instrument.gaps,
            "gap_s": instrument.gap_s,
            "facts": dict(instrument.facts),
        }
        if (last := instrument.status().last_angles) is not None:
            instruments[name]["last_reading"] = {
                "hz_deg": math.degrees(last.hz_rad),
                "v_deg": None if last.v_rad is None else math.degrees(last.v_rad),
                "corrected": instrument.corrects,
            }
        if not instrument.ever_up:
            problems.append(f"{name} gave no readings: {instrument.problem or instrument.why_no_readings()}")
        if instrument.calibration_refusal:
            problems.append(f"{name}: {instrument.calibration_refusal}")
        if found := instrument.switches_found:
            switches = ", ".join(f"{switch} {'on' if on else 'off'}" for switch, on in found.items())
            problems.append(f"{name}: its switches were not restored. Set them to: {switches}.")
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
