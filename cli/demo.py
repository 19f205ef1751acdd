"""`trunnion demo`."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.log_options import Headless
from trunnion.cli.options import Json


def demo(
    headless: Headless = False,
    log: Annotated[
        Path | None, typer.Option("--log", metavar="LOG", help="Keep the recording in this new log.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="Picks the errors, the noise and the axis.")
    ] = 1,
    as_json: Json = False,
) -> None:
    """Watch a simulated bench: a theodolite is calibrated, and an IMU head loses an axis.

    Example: trunnion demo --log demo.tlog
    """
    from trunnion.cli.console import EventPrinter
    from trunnion.cli.demo_job import example_network, record_demo
    from trunnion.cli.session import conclude, has_terminal, with_ui
    from trunnion.reports.demo import demo_parts
    from trunnion.simulators.demo_bench import DemoBench

    with tempfile.TemporaryDirectory(prefix="trunnion-demo-", ignore_cleanup_errors=True) as folder:
        path = log or Path(folder) / "demo.tlog"
        if headless or as_json or not has_terminal():
            with EventPrinter(unsaid=("pointing",)) as console:
                outcome = record_demo(seed, path, False, console)
        else:
            outcome = with_ui(partial(record_demo, seed, path, True), path, "demo", example_network())
    truth = DemoBench(seed).truth()
    outcome = replace(outcome, log=outcome.log if log else "")
    conclude(outcome, as_json=as_json, data={"truth": truth}, details=demo_parts(outcome, truth))
