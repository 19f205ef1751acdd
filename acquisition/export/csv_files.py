"""A log's tables as CSV files."""

import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from trunnion.acquisition.export.tables import Rows
from trunnion.formats.output_file import RowWriter, csv_file


def write_csv_files(
    tables: Iterable[Rows], out: Path, main: str | None, inputs: Sequence[Path]
) -> list[Path]:
    """The table `main` goes to `out` itself, and each other to OUT-NAME.csv.

    An instrument whose channels change gets a further file, since one header cannot serve both.
    """
    writers: dict[tuple[str, tuple[str, ...]], RowWriter] = {}
    paths: list[Path] = []
    with ExitStack() as files:
        for rows in tables:
            key = rows.table, rows.columns
            if key not in writers:
                stem = out.stem if rows.table == main else f"{out.stem}-{_file_safe(rows.table)}"
                paths.append(_unused(out.with_stem(stem), paths))
                writers[key] = files.enter_context(csv_file(paths[-1], rows.columns, inputs))
            writers[key](rows.rows)
    return paths


def _file_safe(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name)[:60]


def _unused(path: Path, taken: Sequence[Path]) -> Path:
    # Windows and macOS do not tell names apart by case.
    names = {each.name.casefold() for each in taken}
    choices = (path if number == 1 else path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return next(choice for choice in choices if choice.name.casefold() not in names)
