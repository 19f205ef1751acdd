"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from trunnion.readings.angles import AngleUnit

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the tables.")]
Html = Annotated[Path | None, typer.Option("--html", metavar="PAGE", help="Also write a printable page.")]
Unit = Annotated[
    AngleUnit | None,
    typer.Option("--unit", help="What angles written as plain numbers mean; dms is packed D.MMSS."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The file's text encoding, where it cannot be told."),
]
CalibrationFile = Annotated[
    Path | None,
    typer.Option("--calibration", metavar="FILE", help="Correct the readings with this calibration file."),
]
