"""The states that a `link` record reports. Its JSON has `state` and the keys named here."""

from enum import StrEnum


class Change(StrEnum):
    OPENED = "opened"
    """The port is open, and decoding starts afresh."""
    READY = "ready"
    """The instrument has been started and takes orders."""
    DOWN = "down"
    """The port went or would not open: `cause`."""
    SILENT = "silent"
    """The port is open but no readings come: `cause`."""
    TIMEOUT = "timeout"
    """No reply came to the `tx` record whose id is `request`."""
    FINISHED = "finished"
    """The procedure's `order` ended, with a `problem` or an empty one."""
    SWITCHING = "switching"
    """Switches are about to be changed from the values `found`."""
    RESTORED = "restored"
    """They are back as they were found."""
