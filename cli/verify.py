"""`trunnion verify`."""

import typer

from trunnion.cli.log_options import Log
from trunnion.cli.options import Json
from trunnion.cli.output import deliver, progress_bar


def verify(log: Log, as_json: Json = False) -> None:
    """Check every row of a log and name the damaged ones. The exit status is 1 if there are any.

    Example: trunnion verify today.tlog
    """
    from trunnion.acquisition.log.verify import verify_log
    from trunnion.reports.verification import verification_report

    with progress_bar("Verifying") as progress:
        found = verify_log(log, progress)
    deliver(lambda: verification_report(found), lambda: found, as_json=as_json)
    if not found.ok:
        raise typer.Exit(1)
