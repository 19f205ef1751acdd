"""`trunnion init`."""

from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.options import Json
from trunnion.cli.output import deliver_files, tell
from trunnion.readings.errors import InputError


def init(
    bench: Annotated[Path, typer.Argument(metavar="[BENCH.toml]", help="The file to write.")] = Path(
        "bench.toml"
    ),
    as_json: Json = False,
) -> None:
    """Write a commented bench file to start from.

    Example: trunnion init bench.toml
    """
    from importlib.resources import files

    from trunnion.formats.output_file import write_text

    path = bench / "bench.toml" if bench.is_dir() else bench
    if path.exists():
        raise InputError("this file exists", "Name another, or delete it first.", path=path)
    write_text(path, (files("trunnion.cli") / "starters" / "bench.toml").read_text(encoding="utf-8"))
    deliver_files([path], as_json=as_json)
    tell(f"Its first lines tell how to start simulators for it. Then: trunnion run {path}")
