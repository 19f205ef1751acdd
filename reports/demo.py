"""What the demo found, beside what the simulators know to be true."""

from collections.abc import Mapping
from typing import Any

from trunnion.readings.outcome import Outcome
from trunnion.reports.document import Fields, Part, Table, number


def demo_parts(outcome: Outcome, truth: Mapping[str, Any]) -> list[Part]:
    excluded = [axis for event in outcome.events if event.kind == "excluded" for axis in event.axes]
    head = [("Broken by the simulator", truth["broken_axis"]), ("Excluded", ", ".join(excluded) or "none")]
    true_values = dict(truth["axes"])
    for harmonic in truth["harmonics"]:
        true_values |= {f"order {harmonic['order']} {term}": harmonic[term] for term in ("cos", "sin")}
    rows = []
    for found in outcome.calibration_status.coefficients if outcome.calibration_status else ():
        true = true_values[found.name]
        miss = (found.value - true) / found.sigma if found.value is not None and found.sigma else None
        rows.append(
            [found.name, number(found.value), number(found.sigma), number(true), number(miss, "+.1f")]
        )
    header = ("Error", "Found (″)", "σ (″)", "True (″)", "Miss (σ)")
    return [
        Fields("Head", head),
        Table("Theodolite", header, rows, note="One in twenty should miss by over 2 σ."),
    ]
