"""Checking a log: every row's checksum, the run of ids, and each file's structure."""

from collections.abc import Callable, Iterator
from pathlib import Path

from trunnion.acquisition.log.files import is_being_written, wal_path
from trunnion.acquisition.log.part import READ_ERRORS, Part
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import PAGE_BYTES, Kind, Table
from trunnion.readings.verification import Damage, Verification

_DERIVED: tuple[Table, ...] = ("header", "views", "recent")


def verify_log(path: Path, progress: Callable[[float], None] = lambda share: None) -> Verification:
    log, live = LogReader(path), is_being_written(path)
    first_s, last_s = log.span_s()
    damaged: list[Damage] = []
    rows, closed = 0, False
    for row in log.records():
        if isinstance(row, Damage):
            damaged.append(row)
            continue
        rows, closed = rows + 1, row.kind == Kind.END
        if rows % 1000 == 0:
            progress((row.time_s - first_s) / max(last_s - first_s, 1e-6))
    for part in log.parts:
        damaged += _damaged_copies(part)
        # The check of the structure is one long read, which would make a writer's WAL grow.
        if not (live and part.path == log.files[-1]):
            damaged += _damaged_structure(part)
    return Verification(
        ok=not damaged,
        damaged=tuple(damaged),
        rows=rows,
        files=tuple(file.name for file in log.files),
        span=(first_s, last_s),
        ending="stopped" if closed else "recording" if live else "cut off",
    )


def _damaged_copies(part: Part) -> Iterator[Damage]:
    for table in _DERIVED:
        last_id, time_s, told = 0, 0.0, False
        for row in part.scan(table):
            if row is None and not told:
                cause = "unreadable or failing the checksum; it only repeats what the records hold"
                yield Damage(part.path.name, table, last_id + 1, last_id + 1, time_s, cause)
            told = row is None
            last_id, time_s = (row.id, row.time_s) if row else (last_id, time_s)


def _damaged_structure(part: Part) -> Iterator[Damage]:
    cause = ""
    try:
        missing = part.query("PRAGMA page_count")[0][0] * PAGE_BYTES - part.path.stat().st_size
        if missing > 0 and not wal_path(part.path).exists():
            cause = "the file is cut short"
        elif (verdict := part.query("PRAGMA integrity_check(1)")[0][0]) != b"ok":
            cause = f"SQLite finds the file damaged: {verdict.decode(errors='replace').splitlines()[-1]}"
    except READ_ERRORS as error:
        cause = f"the file is damaged or cut short ({error})"
    if cause:
        yield Damage(part.path.name, "", None, None, 0.0, cause)
