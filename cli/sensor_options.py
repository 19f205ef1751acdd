"""Options that `noise` and `calibrate head` share."""

from pathlib import Path
from typing import Annotated

import typer

Recordings = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="A table of readings, one for each instrument, or a log."),
]
MappingHead = Annotated[
    Path | None, typer.Option("--head", metavar="HEAD.toml", help="The axes, with their columns and units.")
]
Span = Annotated[
    str | None,
    typer.Option("--span", metavar="FROM:TO", help="Use only this stretch, in the file's own seconds."),
]
TimeColumn = Annotated[
    str, typer.Option("--time", metavar="COLUMN", help="The time column, if not found by name.")
]
TimeUnit = Annotated[
    str, typer.Option("--time-unit", metavar="s|ms|us|ns", help="The unit of the time column.")
]
Rate = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="The sample rate, in place of a time column.")
]
GyroUnit = Annotated[
    str, typer.Option("--gyro-unit", metavar="UNIT", help="The unit of gyro columns, such as deg/s.")
]
AccUnit = Annotated[
    str, typer.Option("--acc-unit", metavar="UNIT", help="The unit of accelerometer columns, such as g.")
]
