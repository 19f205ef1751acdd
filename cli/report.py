"""`trunnion report`."""

from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.log_options import HeadFile, Log
from trunnion.cli.options import Json
from trunnion.cli.output import deliver, progress_bar
from trunnion.readings.errors import InputError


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
    from trunnion.acquisition.review import review_log
    from trunnion.acquisition.setup import Overrides
    from trunnion.formats.output_file import check_output
    from trunnion.reports.certificate import certificate
    from trunnion.reports.faults import fault_report
    from trunnion.reports.recording import full_report, no_fault_report, recording_data

    reader, others = LogReader(log), [head] if head else []
    page = html or log.with_name(f"{log.stem}.html")
    check_output(page, [*reader.stored_files, *others])
    with progress_bar("Replaying") as progress:
        review = review_log(reader, Overrides.read(head, None), progress)
    chapters = [
        no_fault_report(each.cause) if isinstance(each, InputError) else fault_report(each)
        for each in review.heads
    ]
    chapters += [certificate(*review.fits)] if review.fits else []
    deliver(
        lambda: full_report(review.outcome, reader.started, chapters),
        lambda: recording_data(review.outcome),
        as_json=as_json,
        html=page,
        inputs=[*reader.stored_files, *others],
    )
