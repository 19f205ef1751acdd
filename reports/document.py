"""A report as data, so that one description gives both the terminal's text and the printable page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Fields:
    """Labelled values."""

    title: str
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """Cells are finished text. `align` has an `l` or `r` a column; by default only the first is left."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    note: str = ""

    @property
    def alignment(self) -> str:
        return (self.align or "l").ljust(len(self.header), "r")


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only for the page."""

    title: str
    draw: Callable[["Figure"], None]
    caption: str = ""
    height_in: float = 3.2


@dataclass(frozen=True)
class PageOnly:
    """A part too long or too formal for the terminal."""

    part: Paragraph | Fields | Table


@dataclass(frozen=True)
class Chapter:
    """The head of a report within a report. Its parts follow it, from a new sheet."""

    title: str
    verdict: str
    sound: bool = True


Part = Paragraph | Fields | Table | Plot | PageOnly | Chapter


@dataclass(frozen=True)
class Report:
    title: str
    verdict: str
    parts: Sequence[Part]
    sound: bool = True
    """False when the verdict needs attention."""


def number(value: float | None, spec: str = ".3f") -> str:
    """A number for a cell: `n/a` when unknown, and never a negative zero."""
    if value is None or math.isnan(value):
        return "n/a"
    text = format(value, spec)
    return format(0.0, spec) if float(text.replace(",", "").rstrip("%")) == 0 else text
