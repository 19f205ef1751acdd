"""Writing a file so that it appears whole or not at all, and never in place of an input."""

import csv
import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from trunnion.readings.errors import InputError, TrunnionError

RowWriter = Callable[[Iterable[Sequence[object]]], None]


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that cannot or must not be written. Call it before long work, too."""
    if path.is_dir():
        raise InputError("this is a folder", "Name a file to write.", path=path)
    if not path.parent.is_dir():
        raise InputError("its folder does not exist", "Create the folder, or name another file.", path=path)
    if not path.exists():
        return
    if not path.is_file():
        raise InputError("this is not an ordinary file", "Name a file to write.", path=path)
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError("the output would replace an input", "Name another file.", path=path)
    if is_database(path):
        raise InputError("the output would replace a log", "Name another file.", path=path)


def is_database(path: Path) -> bool:
    """Whether the file begins as an SQLite database does, as our logs do."""
    try:
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


@contextmanager
def whole_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a scratch path to write, and move it into place if the block ends well."""
    check_output(path, inputs)
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        cure = "Check the folder's permissions and the free space."
        raise TrunnionError(f"cannot write: {error.strerror or error}", cure, path=path) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str, inputs: Iterable[Path] = ()) -> None:
    with whole_file(path, inputs) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def spreadsheet_cell(value: object) -> object:
    """Keep text that looks like a formula as text. Pass numbers as numbers, or they are guarded too."""
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r")
    ):
        return "'" + value
    return value


@contextmanager
def csv_file(path: Path, header: Sequence[str], inputs: Iterable[Path] = ()) -> Iterator[RowWriter]:
    """Give a function that appends rows to a CSV file, which appears when the block ends."""
    with whole_file(path, inputs) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)

        def write_rows(rows: Iterable[Sequence[object]]) -> None:
            writer.writerows(
                [spreadsheet_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
            )

        write_rows([header])
        yield write_rows
