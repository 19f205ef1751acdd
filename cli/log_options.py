"""Options of the commands that write or read logs."""

import math
from pathlib import Path
from typing import Annotated

import typer

from trunnion.readings.errors import InputError

Log = Annotated[Path, typer.Argument(metavar="LOG", help="A log, or one of its parts to begin there.")]
Headless = Annotated[bool, typer.Option("--headless", help="No terminal UI. --json implies it.")]
HeadFile = Annotated[
    Path | None,
    typer.Option("--head", metavar="HEAD.toml", help="Use this head file in place of the bench's."),
]
NetworkFile = Annotated[
    Path | None,
    typer.Option("--network", metavar="FILE", help="Open this network on the UI's Network screen."),
]
From = Annotated[float, typer.Option("--from", metavar="S", help="Begin at this time on the log's axis.")]
To = Annotated[float | None, typer.Option("--to", metavar="S", help="End at this time on the log's axis.")]


def time_span(from_s: float, to_s: float | None) -> tuple[float, float]:
    span_s = (from_s, math.inf if to_s is None else to_s)
    if not 0 <= span_s[0] < span_s[1]:
        raise InputError("--from and --to leave no time between them", "Give seconds, with 0 ≤ from < to.")
    return span_s
