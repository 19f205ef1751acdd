"""`trunnion copy`."""

from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.log_options import Log
from trunnion.cli.options import Json
from trunnion.cli.output import deliver_files, progress_bar


def copy(
    log: Log,
    target: Annotated[Path, typer.Argument(metavar="COPY", help="The name of the copy.")],
    as_json: Json = False,
) -> None:
    """Copy a log safely, with all its parts, even while it is being written.

    Example: trunnion copy today.tlog backup.tlog
    """
    from trunnion.acquisition.log.copy import copy_log

    with progress_bar("Copying") as progress:
        files = copy_log(log, target / log.name if target.is_dir() else target, progress)
    deliver_files(files, as_json=as_json)
