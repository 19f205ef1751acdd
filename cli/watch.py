"""`trunnion watch`."""

from trunnion.cli.log_options import Log, NetworkFile
from trunnion.readings.errors import InputError


def watch(log: Log, network: NetworkFile = None) -> None:
    """Attach the terminal UI to a running recording. Leaving it does not stop the recording.

    Example: trunnion watch today.tlog
    """
    from trunnion.acquisition.live_source import LiveSource
    from trunnion.cli.session import has_terminal, show

    source = LiveSource(log)
    if not has_terminal():
        raise InputError(
            "`watch` needs a terminal", "Over SSH use `ssh -t`; in a script, `trunnion report LOG`."
        )
    show(source, network)
