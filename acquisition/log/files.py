"""The files of one log: its parts, and the folder that exists while it is being written."""

import glob
import re
import shutil
import sys
from pathlib import Path

import filelock

from trunnion.readings.errors import InputError, TrunnionError

# Long enough to outlast a reader that is only looking whether the lock is held.
_LOCK_PATIENCE_S = 0.5


def part_path(log: Path, number: int) -> Path:
    """bench.tlog, bench.part0002.tlog, and so on."""
    return log if number == 1 else log.with_name(f"{log.stem}.part{number:04d}{log.suffix}")


def split_part(path: Path) -> tuple[Path, int]:
    """The log's own name and the part's number."""
    match = re.fullmatch(r"(.+)\.part(?!000[01])([0-9]{4}|[1-9][0-9]{4,})(\.[^.]*)?", path.name)
    return (path.with_name(match[1] + (match[3] or "")), int(match[2])) if match else (path, 1)


def existing_parts(path: Path) -> list[Path]:
    """The parts on disk, in order, from the one named on."""
    log, first = split_part(path)
    named = [log, *log.parent.glob(f"{glob.escape(log.stem)}.part*")]
    numbered = sorted((split_part(part)[1], part) for part in named if split_part(part)[0] == log)
    return [part for number, part in numbered if number >= first and part.exists()]


def wal_path(part: Path) -> Path:
    real = part.resolve()
    return real.with_name(real.name + "-wal")


def holds_rows(wal: Path) -> bool:
    try:
        return wal.stat().st_size > 0
    except FileNotFoundError:
        return False


def size_bytes(part: Path) -> int:
    total = 0
    for file in (part, wal_path(part)):
        try:
            total += file.stat().st_size
        except FileNotFoundError:
            continue
    return total


def live_folder(path: Path) -> Path:
    """Holds the writer's lock and the commands on their way to it."""
    log = split_part(path.resolve())[0]
    return log.with_name(log.name + ".live")


def is_being_written(path: Path) -> bool:
    try:
        _try_lock(live_folder(path) / "lock")
    except FileNotFoundError:
        return False
    except OSError:  # Held, or another user's and so most likely held.
        return True
    return False


def _try_lock(lock_file: Path) -> None:
    with lock_file.open("rb") as file:
        if sys.platform == "win32":
            with filelock.FileLock(lock_file, blocking=False):
                pass
        else:
            import fcntl

            # Shared and read-only: it works on read-only media, and two watchers do not see each other's.
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)


class WriterLock:
    """Refuses a second writer. The system frees it when its holder dies."""

    def __init__(self, log: Path) -> None:
        self._folder = live_folder(log)
        self._lock = filelock.FileLock(self._folder / "lock", thread_local=False)
        try:
            self._folder.mkdir(exist_ok=True)
            self._lock.acquire(timeout=_LOCK_PATIENCE_S)
        except filelock.Timeout:
            cure = "Follow it with `trunnion watch`, or name another log."
            raise InputError("another process is writing this log", cure, path=log) from None
        except OSError as error:
            cure = "Name a log in a folder that exists, can be written and has room."
            raise TrunnionError(f"cannot write here: {error.strerror}", cure, path=log) from error

    def release(self) -> None:
        self._lock.release()
        shutil.rmtree(self._folder, ignore_errors=True)
