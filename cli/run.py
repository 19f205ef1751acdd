"""`trunnion run`."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.log_options import HeadFile, Headless, NetworkFile
from trunnion.cli.options import CalibrationFile, Json
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from trunnion.acquisition.service import Attendant, RunOptions
    from trunnion.acquisition.setup import Overrides
    from trunnion.readings.outcome import Outcome


def run(
    bench: Annotated[Path, typer.Argument(metavar="BENCH.toml", help="The bench file.")],
    log: Annotated[
        Path | None,
        typer.Option("--log", metavar="LOG", help="A new log; by default named by the date and time."),
    ] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after so many seconds.")] = None,
    headless: Headless = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the log if it exists.")] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Start even if no port opens, and keep trying.")
    ] = False,
    metrics: Annotated[
        str,
        typer.Option(
            metavar="[HOST:]PORT", help="Serve Prometheus metrics, on loopback unless HOST is given."
        ),
    ] = "",
    head: HeadFile = None,
    calibration: CalibrationFile = None,
    network: NetworkFile = None,
    as_json: Json = False,
) -> None:
    """Record a bench, monitor its head and lead through its calibration.

    Example: trunnion run bench.toml --log today.tlog
    """
    from trunnion.acquisition.replay import replay_log
    from trunnion.acquisition.service import RunOptions
    from trunnion.acquisition.setup import Overrides, Setup
    from trunnion.cli.console import EventPrinter, Prompter
    from trunnion.cli.session import conclude, has_terminal, with_ui

    if duration is not None and not duration > 0:
        raise InputError("--duration must be above zero", "Give it in seconds.")
    if resume and log is None:
        raise InputError("--resume needs the log to continue", "Add --log LOG.")
    log = log or Path(f"{bench.stem}-{datetime.now():%Y%m%d-%H%M%S}.tlog")
    overrides = Overrides.read(head, calibration)
    parsed = Setup.load(bench, overrides).bench
    job = partial(_record, bench, overrides, log, RunOptions(duration, resume, wait, metrics))
    if headless or as_json or not has_terminal():
        only_calibrates = set(parsed.instruments) <= {parsed.calibrated_instrument}
        with Prompter(ends_run=only_calibrates) if parsed.plan else EventPrinter() as console:
            outcome = job(console)
    else:
        outcome = with_ui(job, log, "run", network)
    if as_json and not outcome.whole:
        outcome = replace(replay_log(log), problems=outcome.problems)
    conclude(outcome, as_json=as_json)


def _record(
    bench: Path, overrides: "Overrides", log: Path, options: "RunOptions", attendant: "Attendant"
) -> "Outcome":
    from trunnion.acquisition.service import Service
    from trunnion.acquisition.setup import Setup
    from trunnion.cli.session import serve

    return serve(Service(Setup.load(bench, overrides), log, options, attendant))
