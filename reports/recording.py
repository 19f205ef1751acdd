"""A recording's outcome: instruments, head, calibration and events."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from trunnion.readings.events import Event
from trunnion.readings.outcome import Outcome
from trunnion.readings.status import CalibrationStatus, VectorStatus
from trunnion.readings.text import counted, printable
from trunnion.reports.document import Chapter, Fields, PageOnly, Paragraph, Part, Report, Table, number

_EVENTS_IN_TEXT = 40


def recording_data(outcome: Outcome) -> dict[str, Any]:
    return {
        "log": outcome.log or None,
        "duration": outcome.status.time_s,
        "instruments": outcome.instruments,
        "events": outcome.events,
        "calibration": outcome.calibration,
        "vectors": outcome.status.vectors,
        "problems": outcome.problems,
    }


def event_line(event: Event) -> str:
    """One line for a terminal or a journal."""
    subject = " ".join(filter(None, ("ALARM" * event.alarm, event.kind, _subject(event))))
    return printable(f"{event.time:9.2f} s  {subject}" + (f": {event.cause}" if event.cause else ""))


def recording_report(outcome: Outcome, details: Sequence[Part] = ()) -> Report:
    """`details` take the place of the brief results of the head and the calibration."""
    parts: list[Part] = [Paragraph(problem, warning=True) for problem in outcome.problems]
    if not outcome.whole:
        parts.append(Paragraph("Earlier events, alarms and gaps are left out; `trunnion replay` has them."))
    parts += _instrument_parts(outcome)
    parts += details or _brief_results(outcome)
    # A calibration tells of every pointing, which would hide the rest.
    notable = [event for event in outcome.events if event.kind != "pointing"][-_EVENTS_IN_TEXT:]
    note = (
        f"{len(notable)} of {len(outcome.events):,}. All are in --json, and at the end of the report's page."
    )
    parts.append(_event_table("Events", notable, note if len(notable) < len(outcome.events) else ""))
    alarmed = any(event.alarm for event in outcome.events)
    return Report("Recording", _verdict(outcome), parts, sound=not (alarmed or outcome.problems))


def full_report(outcome: Outcome, started: datetime, chapters: Sequence[Report]) -> Report:
    """The recording, followed by its fault reports, its certificate and all its events."""
    details: list[Part] = [Paragraph(f"Times count from {started:%Y-%m-%d %H:%M:%S} UTC.")]
    if (status := outcome.calibration_status) is not None and not status.curve:
        details += _calibration_parts(status)
    summary = recording_report(outcome, details)
    parts = list(summary.parts)
    for chapter in chapters:
        parts += [Chapter(chapter.title, chapter.verdict, chapter.sound), *chapter.parts]
    if len(outcome.events) > _EVENTS_IN_TEXT or outcome.pointings:
        parts.append(PageOnly(_event_table("Appendix: all events of the recording", outcome.events)))
    sound = summary.sound and all(chapter.sound for chapter in chapters)
    return Report(summary.title, summary.verdict, parts, sound)


def no_fault_report(why: str) -> Report:
    return Report("Fault report", f"No fault report: {why}.", (), sound=False)


def _verdict(outcome: Outcome) -> str:
    instruments = outcome.instruments.values()
    samples, lost, gaps = (sum(each[key] for each in instruments) for key in ("samples", "lost", "gaps"))
    sentences = [
        f"{outcome.status.time_s:,.1f} s recorded: {counted(samples, 'sample')} from"
        f" {counted(len(instruments), 'instrument')}, {lost:,} lost,"
        f" {counted(gaps, 'gap')}, {counted(sum(event.alarm for event in outcome.events), 'alarm')}."
    ]
    axes = [axis for vector in outcome.status.vectors for axis in vector.axes]
    if out := [axis.name for axis in axes if axis.state in ("excluded", "manual")]:
        sentences.append(f"Excluded at the end: {', '.join(out)}.")
    if status := outcome.calibration_status:
        sentences.append(f"Calibration: {status.accepted} of {status.planned} pointings accepted.")
    return " ".join(sentences)


def _instrument_parts(outcome: Outcome) -> Iterator[Part]:
    rows = [
        [
            name,
            each["protocol"],
            *(f"{each[key]:,}" for key in ("samples", "lost", "rejected_bytes", "gaps")),
            number(each["gap_s"], ".1f"),
        ]
        for name, each in outcome.instruments.items()
    ]
    if rows:
        header = ("Name", "Protocol", "Samples", "Lost", "Rejected bytes", "Gaps", "In gaps (s)")
        yield Table("Instruments", header, rows, "ll", outcome.log and f"Log: {outcome.log}")
    said = [
        (name, ", ".join(f"{fact} {value}" for fact, value in each["facts"].items()))
        for name, each in outcome.instruments.items()
        if each["facts"]
    ]
    if said:
        yield PageOnly(Fields("What they said of themselves", said))


def _brief_results(outcome: Outcome) -> list[Part]:
    parts: list[Part] = []
    if outcome.status.vectors:
        header = ("Vector", "Unit", "x", "y", "z", "Spare axes")
        rows = [_vector_row(vector) for vector in outcome.status.vectors]
        parts.append(Table("Last vectors, ± one standard deviation", header, rows, "ll"))
    if outcome.calibration_status is not None:
        parts += _calibration_parts(outcome.calibration_status)
    return parts


def _vector_row(vector: VectorStatus) -> list[str]:
    cells = ["invalid"] * 3
    if vector.vector is not None and vector.sigma is not None:
        cells = [
            f"{value:.4f} ± {sigma:.2g}" for value, sigma in zip(vector.vector, vector.sigma, strict=True)
        ]
    return [vector.name, vector.unit, *cells, str(vector.redundancy)]


def _calibration_parts(status: CalibrationStatus) -> Iterator[Part]:
    rows = [[each.name, number(each.value), number(each.sigma), each.remark] for each in status.coefficients]
    if rows:
        yield Table("Calibration", ("Error", "Value (″)", "σ (″)", ""), rows, "lrrl", status.fit_note)
    elif status.fit_note:
        yield Paragraph(status.fit_note)
    yield from (Paragraph(warning, warning=True) for warning in status.warnings)


def _event_table(title: str, events: Sequence[Event], note: str = "") -> Table:
    rows = [
        [f"{event.time:.2f}", "ALARM " * event.alarm + event.kind, _subject(event), event.cause]
        for event in sorted(events, key=lambda event: event.time)
    ]
    return Table(title, ("Time (s)", "Event", "Of", "Cause"), rows, "rlll", note)


def _subject(event: Event) -> str:
    return ", ".join(event.axes) or event.source
