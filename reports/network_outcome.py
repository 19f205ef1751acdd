"""The report of an adjustment, with its conditions and its fit to control where it has them."""

from dataclasses import replace

from trunnion.analysis.network.outcome import Outcome
from trunnion.reports.conditions import conditions_json, conditions_parts, conditions_verdict
from trunnion.reports.document import Part, Report
from trunnion.reports.fitting import fit_json, fit_parts, fit_verdict
from trunnion.reports.network import network_report
from trunnion.reports.network_json import network_json


def outcome_report(outcome: Outcome, full: bool = False) -> Report:
    parts: list[Part] = []
    sentences, sound = [], True
    if outcome.conditions:
        sentence, sound = conditions_verdict(outcome.conditions)
        sentences.append(sentence)
        parts += conditions_parts(outcome.conditions, full)
    if outcome.fit:
        sentences.append(fit_verdict(outcome.fit))
        parts += fit_parts(outcome.fit)
    report = network_report(outcome.adjustment, full, parts)
    title = report.title + " by conditions" * bool(outcome.conditions)
    return replace(
        report, title=title, verdict=" ".join([report.verdict, *sentences]), sound=report.sound and sound
    )


def outcome_json(outcome: Outcome, full: bool = False) -> dict[str, object]:
    return {
        "method": "conditions" if outcome.conditions else "coordinates",
        **network_json(outcome.adjustment, full),
        **(conditions_json(outcome.conditions) if outcome.conditions else {}),
        **(fit_json(outcome.fit) if outcome.fit else {}),
    }
