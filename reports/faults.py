"""The fault report of a monitored head."""

import math
from collections.abc import Iterator

from trunnion.analysis.vector.outcome import AxisOutcome, Outcome, VectorOutcome
from trunnion.readings.events import Event
from trunnion.readings.text import counted
from trunnion.reports.document import Fields, PageOnly, Paragraph, Part, Report, Table, number
from trunnion.reports.fault_plots import event_plots, timeline

_MOST_EVENT_ROWS = 100
_MOST_NAMED = 6
_MINOR = ("spike", "gap")
_METHOD = (
    "Each axis is filtered and compared with the weighted least-squares vector of the others. Its bias, "
    "scale, direction and delay are learnt as the head moves, and its limit widens with vibration and with "
    "motion not yet seen. Silence, status bits, clipping, freezing, noise and spikes have tests of their "
    "own. The vector itself is not filtered. An error that all the axes share cannot be seen."
)
_AXES_NOTE = (
    "Unusable: samples missing, flagged or clipped. Offset and delay are against the other axes. "
    "Detectable: the smallest lasting fault that would typically be seen; one just below it moves the vector "
    "as shown."
)


def fault_data(outcome: Outcome) -> dict[str, object]:
    return {
        "samples": outcome.samples,
        "events": outcome.events,
        "baseline": outcome.baseline_s,
        "warnings": outcome.warnings,
        "vectors": {
            vector.name: {
                key: value for key, value in vars(vector).items() if key not in ("name", "overview", "clips")
            }
            for vector in outcome.vectors
        },
    }


def fault_report(outcome: Outcome) -> Report:
    parts: list[Part] = [Paragraph(warning, warning=True) for warning in outcome.warnings]
    if outcome.events:
        parts.append(_event_table(outcome.events))
    for vector in outcome.vectors:
        parts += _vector_parts(vector, outcome)
    parts.append(PageOnly(Fields("Method", [("Detection", _METHOD)])))
    sound = not outcome.warnings and not any(event.alarm for event in outcome.events)
    return Report("Fault report", _verdict(outcome), parts, sound)


def _verdict(outcome: Outcome) -> str:
    axes = [axis for vector in outcome.vectors for axis in vector.axes]
    extent = f"{counted(outcome.samples, 'sample')} of {counted(len(axes), 'axis', 'axes')}"

    def named(kind: str) -> list[str]:
        events = (event for event in outcome.events if event.kind == kind and event.alarm)
        return list(dict.fromkeys(name for event in events for name in event.axes or (event.source,)))

    sentences = []
    if excluded := named("excluded"):
        out = [axis.name for axis in axes if axis.state == "excluded"]
        ending = f"Still out at the end: {_listed(out)}." if out else "None was still out at the end."
        sentences += [f"{counted(len(excluded), 'axis', 'axes')} failed: {_listed(excluded)}.", ending]
    if suspects := named("unresolved"):
        sentences.append(f"A fault among {_listed(suspects)} could not be pinned on one axis.")
    if invalid := named("invalid"):
        sentences.append(f"Invalid for a time, with fewer than three independent axes: {_listed(invalid)}.")
    if sentences:
        return f"{' '.join(sentences)} ({extent})"
    if all(math.isnan(axis.detectable) for axis in axes):
        return f"The axes could not be checked against each other ({extent})."
    spikes = sum(event.kind == "spike" for event in outcome.events)
    return f"No axis failed in {extent}." + (f" Left out: {counted(spikes, 'spike')}." if spikes else "")


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _event_table(events: tuple[Event, ...]) -> Table:
    ranked = sorted(range(len(events)), key=lambda index: events[index].kind in _MINOR)
    shown = [events[index] for index in sorted(ranked[:_MOST_EVENT_ROWS])]
    rows = [(f"{e.time:.2f}", e.kind, ", ".join(e.axes) or e.source, e.cause + _score(e)) for e in shown]
    note = (
        f"{len(events) - len(shown):,} more are not shown; --json has them all."
        if len(shown) < len(events)
        else ""
    )
    return Table("Events", ("Time (s)", "Event", "Axes", "Likely cause and evidence"), rows, "rlll", note)


def _score(event: Event) -> str:
    evidence = event.evidence
    return f" ({evidence['score']:.1f} σ, limit {evidence['limit']:g})" if "score" in evidence else ""


def _vector_parts(vector: VectorOutcome, outcome: Outcome) -> Iterator[Part]:
    if not vector.samples:
        return
    unit = f" {vector.unit}".rstrip()
    baseline = "{:g} to {:g} s".format(*outcome.baseline_s) if outcome.baseline_s else "the first seconds"
    quality = "invalid"
    if vector.sigma is not None:
        quality = f"σ = {', '.join(number(sigma, '.2g') for sigma in vector.sigma)}{unit}"
        quality += f"; precision h = {number(vector.precision, '.3g')}"
    span = f"{vector.samples:,} at {vector.rate_hz:.4g} Hz, from {vector.start_s:.2f} to {vector.end_s:.2f} s"
    yield Fields(
        f"Vector: {vector.name}",
        [
            ("Samples", span),
            ("Baseline", baseline),
            ("At the end", quality),
            ("Redundancy left", counted(vector.redundancy, "axis", "axes")),
        ],
    )
    yield Table(
        f"Axes of {vector.name}" + (f" ({vector.unit})" if vector.unit else ""),
        ("Axis", "At the end", "Unusable", "Noise", "Offset", "Delay (ms)", "Detectable", "Moves vector"),
        [_axis_row(axis) for axis in vector.axes],
        "ll",
        _AXES_NOTE,
    )
    events = [event for event in outcome.events if event.source == vector.name]
    yield from timeline(vector, events, outcome.baseline_s)
    yield from event_plots(vector, events)


def _axis_row(axis: AxisOutcome) -> tuple[str, ...]:
    delay = f"{number(1e3 * axis.delay_s, '+.1f')} ± {max(0.1, 1e3 * axis.delay_sigma_s):.1f}"
    return (
        axis.name,
        axis.state,
        f"{axis.unusable:,}",
        number(axis.noise, ".2g"),
        number(axis.offset, "+.2g"),
        "n/a" if math.isnan(axis.delay_s) else delay,
        number(axis.detectable, ".2g"),
        number(axis.undetected_shift, ".2g"),
    )
