"""`trunnion report`."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.log_options import HeadFile, Log
from trunnion.cli.options import Json
from trunnion.cli.output import deliver, progress_bar
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from trunnion.acquisition.setup import Overrides
    from trunnion.readings.outcome import Outcome
    from trunnion.reports.document import Report


def report(
    log: Log,
    html: Annotated[
        Path | None,
        typer.Option("--html", "--out", metavar="PAGE", help="By default the log's name, as .html."),
    ] = None,
    head: HeadFile = None,
    as_json: Json = False,
) -> None:
    """Write a log's printable report: instruments, events, the head's faults and the calibration certificate.

    Example: trunnion report today.tlog --html today.html
    """
    from trunnion.acquisition.log.reader import LogReader
    from trunnion.acquisition.setup import Overrides, Setup
    from trunnion.formats.output_file import check_output
    from trunnion.reports.recording import full_report, recording_data

    reader = LogReader(log)
    page, inputs = html or log.with_name(f"{log.stem}.html"), [*reader.files, *filter(None, [head])]
    check_output(page, inputs)
    with progress_bar("Replaying") as progress:
        outcome, chapters = _replay_with_faults(log, Overrides.read(head, None), progress)
    if outcome.pointings and (plan := Setup.from_snapshot(reader.setup.fields).bench.plan):
        chapters += _certificate(log, plan.max_order)
    deliver(
        lambda: full_report(outcome, reader.started, chapters),
        lambda: recording_data(outcome),
        as_json=as_json,
        html=page,
        inputs=inputs,
    )


def _replay_with_faults(
    log: Path, overrides: "Overrides", progress: Callable[[float], None]
) -> tuple["Outcome", list["Report"]]:
    """One fault report for each session that watched a head."""
    from trunnion.acquisition.replay import replay_log
    from trunnion.acquisition.setup import Setup
    from trunnion.analysis.vector.outcome import summarise
    from trunnion.analysis.vector.trace import ResidualTrace
    from trunnion.analysis.vector.watch import HeadWatch
    from trunnion.reports.document import Report
    from trunnion.reports.faults import fault_report

    watched: list[tuple[HeadWatch, ResidualTrace]] = []

    def traced_watch(setup: Setup) -> HeadWatch | None:
        if setup.head is None:
            return None
        trace = ResidualTrace()
        watched.append((HeadWatch(setup.head, setup.bench.monitor.baseline, on_residuals=trace), trace))
        return watched[-1][0]

    outcome = replay_log(log, overrides=overrides, make_watch=traced_watch, progress=progress)
    chapters = []
    for watch, trace in watched:
        first_s, last_s = watch.monitor.vectors[0].span_s
        names = {vector.roster.name for vector in watch.monitor.vectors}
        events = [
            e for e in outcome.events if (e.axes or e.source in names) and first_s <= e.time <= last_s + 2
        ]
        try:
            chapters.append(fault_report(summarise(watch.monitor, events, trace)))
        except InputError as error:
            chapters.append(Report("Fault report", f"No fault report: {error.cause}.", (), sound=False))
    return outcome, chapters


def _certificate(log: Path, max_order: int) -> list["Report"]:
    """None while the pointings determine nothing; the recording's own summary then says why."""
    from trunnion.analysis.theodolite.axes import fit_axes
    from trunnion.analysis.theodolite.circle import fit_circle
    from trunnion.cli.pointings_input import load_pointings
    from trunnion.reports.certificate import certificate

    observations = load_pointings(log)
    circle = axes = None
    with suppress(InputError):
        circle = fit_circle(observations.pointings, max_order)
    with suppress(InputError):
        axes = fit_axes(observations.pointings)
    return [certificate(observations, circle, axes)] if circle or axes else []
