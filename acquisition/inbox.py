"""Commands on their way from a screen to the service: one small file each, in the log's live folder.

Files need no socket, work on every system, and follow the folder's permissions. A screen that freezes
holds nothing that the service waits for.
"""

import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from trunnion.acquisition.log.files import is_being_written, live_folder
from trunnion.readings.errors import TrunnionError
from trunnion.readings.events import Action

_ACTION = TypeAdapter(Action)
_SUFFIX = ".action"


def post(log: Path, action: Action) -> None:
    if not is_being_written(log):
        raise TrunnionError("nothing is recording this log now", "Continue it with `trunnion run --resume`.")
    draft = live_folder(log) / f"{time.time_ns():020d}-{secrets.token_hex(4)}"
    try:
        draft.write_bytes(_ACTION.dump_json(action))
        draft.chmod(0o644)  # The service may be another user's. The folder decides who gets in.
        draft.rename(draft.with_suffix(_SUFFIX))
    except OSError as error:
        cure = f"Commands need room and the right to write in {draft.parent}."
        raise TrunnionError(f"the command was not sent: {error.strerror}", cure) from error


def collect(folder: Path) -> list[Action | None]:
    """Take the commands waiting in a live folder, oldest first; None stands for one that is unreadable."""
    try:
        names = sorted(name for name in os.listdir(folder) if name.endswith(_SUFFIX))  # noqa: PTH208
    except OSError:
        return []
    actions: list[Action | None] = []
    for file in (folder / name for name in names):
        try:
            action = _ACTION.validate_json(file.read_bytes())
        except (OSError, ValidationError):
            action = None
        # One that cannot be removed would be obeyed again and again. It is taken at a later look.
        with suppress(OSError):
            file.unlink()
            actions.append(action)
    return actions
