"""How commands hand over results, warnings and progress."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from trunnion.readings.text import printable

if TYPE_CHECKING:
    from trunnion.reports.document import Report


def tell(message: str) -> None:
    """Say something on standard error, which leaves standard output to the result."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")


def deliver(
    report: Callable[[], "Report"],
    data: Callable[[], object],
    *,
    as_json: bool,
    html: Path | None = None,
    inputs: Sequence[Path] = (),
) -> None:
    """Print the result as text or JSON, and write the page if asked. Only the views needed are built."""
    from trunnion.reports.plain import render_text
    from trunnion.reports.strict_json import to_json

    document = report() if html is not None or not as_json else None
    if document is not None and html is not None:
        write_page(document, html, inputs)
    print(to_json(data()) if as_json or document is None else render_text(document))


def deliver_files(files: Sequence[Path], *, as_json: bool) -> None:
    """The result of a command whose work is to write files."""
    from trunnion.reports.strict_json import to_json

    names = [str(file) for file in files]
    print(to_json({"files": names}) if as_json else "\n".join(f"Wrote {printable(name)}" for name in names))


def write_page(report: "Report", path: Path, inputs: Sequence[Path]) -> None:
    from trunnion import __version__
    from trunnion.formats.output_file import write_text
    from trunnion.reports.page import render_html

    provenance = [
        ("Software", f"Trunnion {__version__}"),
        ("Written", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"),
    ]
    for source in dict.fromkeys(file for named in inputs for file in _files_of(named)):
        with source.open("rb") as file:
            provenance.append((source.name, f"SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()}"))
    write_text(path, render_html(report, provenance), inputs)
    tell(f"Wrote {path}")


def _files_of(named: Path) -> list[Path]:
    """A log's name stands for all its parts."""
    from trunnion.acquisition.log.reader import LogReader
    from trunnion.formats.output_file import is_database

    return LogReader(named).stored_files if is_database(named) else [named]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share done, 0 to 1. The bar shows on terminals only."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(escape(printable(label)), total=1.0)
        yield lambda share: progress.update(task, completed=share)
