"""A safe copy of a log, live or not: each part as one self-contained file."""

import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from trunnion.acquisition.log.files import existing_parts, part_path, split_part
from trunnion.acquisition.log.part import READ_ERRORS, Part
from trunnion.acquisition.log.reader import LogReader
from trunnion.formats.output_file import whole_file
from trunnion.readings.errors import InputError, TrunnionError


def copy_log(path: Path, target: Path, progress: Callable[[float], None] = lambda share: None) -> list[Path]:
    """Returns the files written. They appear together, once all are whole."""
    LogReader(path)  # Refuses what is not a log.
    if taken := existing_parts(split_part(target)[0]):
        raise InputError("this file exists, and a copy never overwrites", "Choose a new name.", path=taken[0])
    parts = existing_parts(path)
    first = split_part(parts[0])[1]
    copies = [part_path(target, split_part(part)[1] - first + 1) for part in parts]
    with ExitStack() as pending:
        for done, (part, copy) in enumerate(zip(parts, copies, strict=True), 1):
            _back_up(Part(part), pending.enter_context(whole_file(copy)))
            progress(done / len(parts))
    return copies


def _back_up(part: Part, scratch: Path) -> None:
    try:
        with part.connect() as source, closing(sqlite3.connect(scratch)) as copy:
            # In one step: a backup made in several starts again whenever the writer commits.
            source.backup(copy)
    except READ_ERRORS as error:
        cure = "Check the free space, and the log with `trunnion verify`."
        raise TrunnionError(f"cannot be copied: {error}", cure, path=part.path) from error
