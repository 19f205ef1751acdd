"""`trunnion monitor`."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.options import Encoding, Html, Json
from trunnion.cli.output import deliver, progress_bar, tell
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from trunnion.analysis.vector.head import Head
    from trunnion.analysis.vector.outcome import Outcome
    from trunnion.analysis.vector.vector_stream import VectorSink


def monitor(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A log, a PX4 ULog, or CSV: one file, or one a sensor."),
    ],
    head: Annotated[
        Path | None, typer.Option(metavar="HEAD.toml", help="The head file. A log or a ULog needs none.")
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="FROM:TO", help="A healthy stretch to learn from, in the file's own seconds."),
    ] = None,
    vectors: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Write the vector of every sample, with its covariance."),
    ] = None,
    encoding: Encoding = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Recover the vector of a redundant head, and find the axes that fail.

    Example: trunnion monitor flight.csv --head head.toml --baseline 0:10 --html faults.html
    """
    from trunnion.formats.head_recording import find_streams, monitor_files
    from trunnion.formats.output_file import check_output, is_database
    from trunnion.formats.vector_file import vector_files, vector_paths
    from trunnion.reports.faults import fault_data, fault_report

    baseline_s = None if baseline is None else parse_stretch(baseline, "--baseline")
    is_log = is_database(files[0])
    if is_log and len(files) > 1:
        raise InputError("a log holds all its instruments, and is read alone", "Name one log.", path=files[0])
    described = _head(head, files[0], is_log=is_log)
    recordings = files if is_log else list(dict.fromkeys(own.path for own in find_streams(files, described)))
    inputs = [*recordings, head] if head else recordings
    written = list(vector_paths(vectors, described).values()) if vectors else []
    if html:
        check_output(html, inputs)
        if html.resolve() in [path.resolve() for path in written]:
            raise InputError("--html and --vectors name the same file", "Name two.", path=html)
    with (
        vector_files(vectors, described, inputs) if vectors else nullcontext() as sink,
        progress_bar("Monitoring") as progress,
    ):
        if is_log:
            outcome = _monitor_log(files[0], described, baseline_s, sink, progress)
        else:
            outcome = monitor_files(files, described, baseline_s, sink, encoding=encoding, progress=progress)
    for path in written:
        tell(f"Wrote {path}")
    deliver(
        lambda: fault_report(outcome), lambda: fault_data(outcome), as_json=as_json, html=html, inputs=inputs
    )


def parse_stretch(text: str, flag: str) -> tuple[float, float]:
    try:
        first, last = map(float, text.split(":"))
    except ValueError:
        first = last = math.nan
    if not -math.inf < first < last < math.inf:
        raise InputError(f"{flag} {text!r} is no stretch of time", "Give FROM:TO in seconds, such as 35:55.")
    return first, last


def _head(path: Path | None, recording: Path, *, is_log: bool) -> "Head":
    from trunnion.formats.head_file import load_head
    from trunnion.formats.ulog_file import is_ulog, ulog_head

    if path is not None:
        return load_head(path)
    if is_ulog(recording):
        return ulog_head(recording)
    if is_log:
        from trunnion.acquisition.rerun import logged_head

        if (head := logged_head(recording)) is not None:
            return head
    if not recording.exists():
        raise InputError("there is no such file", "Check the name.", path=recording)
    cure = "Name a head file with --head. `trunnion design` writes one."
    raise InputError("it does not say which way its axes point", cure, path=recording)


def _monitor_log(
    path: Path,
    head: "Head",
    baseline_s: tuple[float, float] | None,
    sink: "VectorSink | None",
    progress: "Callable[[float], None]",
) -> "Outcome":
    from trunnion.acquisition.rerun import drive_watch
    from trunnion.analysis.vector.outcome import summarise
    from trunnion.analysis.vector.trace import ResidualTrace
    from trunnion.analysis.vector.watch import HeadWatch

    trace = ResidualTrace()
    watch = HeadWatch(head, baseline_s, sink, trace)
    return summarise(watch.monitor, list(drive_watch(path, watch, progress)), trace)
