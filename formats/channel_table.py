"""A recording read without a head file: its time column, and the channels that its header shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trunnion.analysis.vector.channels import Channels
from trunnion.analysis.vector.head import Source
from trunnion.analysis.vector.units import OTHER, SECONDS_PER, quantity
from trunnion.formats.number_stream import Progress, read_header, stream_numbers
from trunnion.formats.table_header import header_key, split_unit
from trunnion.formats.time_stamps import check_present, check_progress
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError

MAX_VALUES = 500_000_000
_TIME_NAME = re.compile(
    r"(time|t|timestamp|datetime|elapsed|elapsedtime|sampletime)(s|sec|seconds|ms|us|µs|μs|ns)?"
)
_UNIT_OF_NAME = {"time": "s", "t": "s", "seconds": "s", "sampletimefine": "us"}  # the last is Xsens's
_UNIT_SPELLINGS = {"sec": "s", "seconds": "s", "μs": "us"}


@dataclass(frozen=True)
class TableOptions:
    time: str = ""
    """The time column, where its name does not show it."""
    time_unit: str = ""
    rate_hz: float | None = None
    """In place of a time column."""
    columns: Sequence[str] = ()
    encoding: str | None = None


def read_channels(
    path: Path, options: TableOptions, progress: Progress | None = None
) -> tuple[Channels, Source]:
    """The chosen columns, or all numeric ones but time and counters; and how the time was read."""
    header = read_header(path, encoding=options.encoding, without_text=not options.columns)
    time = options.time or next(
        (name for name in header if _is_time(name)), "1" if header[0] == "1" and not options.rate_hz else ""
    )
    if not time and not options.rate_hz:
        cure = "Name it with --time COLUMN, or give the sample rate with --rate HZ."
        raise InputError("no time column was found", cure, path=path)
    columns = [_as_written(name, header) for name in options.columns] or [name for name in header if name]
    time = _as_written(time, header)
    columns = [name for name in columns if name != time]
    if not columns:
        raise InputError("there is no column of readings", "Check that it is the right file.", path=path)
    values, lines = _all_numbers(
        path, columns if options.rate_hz else [time, *columns], options.encoding, progress
    )
    text = [name for name in read_header(path, encoding=options.encoding) if name not in (*header, time, "")]
    notes = [f"Left out, as they hold text: {', '.join(text)}."] if text else []
    if options.rate_hz:
        time_s, source = np.arange(len(values)) / options.rate_hz, Source()
    else:
        stamps, values = values[:, 0], values[:, 1:]
        check_present(stamps, lines, path)
        cure = "Sort the rows, split the file here, or pass over the stamps with --rate HZ."
        check_progress(stamps, lines, path, cure)
        source = Source(time=time, time_unit=options.time_unit or _time_unit(time, stamps, path))
        time_s = stamps * SECONDS_PER[source.time_unit]
        notes += (
            [f"{path.name} has no header; column 1 is taken as the time."]
            if time == "1" and not options.time
            else []
        )
    kept = [index for index in range(len(columns)) if options.columns or not _counts_up(values[:, index])]
    if not kept:
        raise InputError("every column only counts up", "Name the readings with --columns.", path=path)
    if counters := [name for index, name in enumerate(columns) if index not in kept]:
        notes.append(f"Left out, as they only count up: {', '.join(counters)}.")
    names, units = zip(*(split_unit(columns[index]) for index in kept), strict=True)
    # DEG/S is deg/s, but mG may be milligauss.
    units = tuple(unit.lower() if "/" in unit and quantity(unit.lower()) != OTHER else unit for unit in units)
    return Channels(time_s, names, units, values[:, kept] if counters else values, tuple(notes)), source


def _as_written(name: str, header: Sequence[str]) -> str:
    """`gx` as the header has it, perhaps with its unit."""
    alike = (
        cell for cell in header if header_key(name) in (header_key(cell), header_key(split_unit(cell)[0]))
    )
    return name if name in header or not name else next(alike, name)


def _is_time(name: str) -> bool:
    key = header_key(split_unit(name)[0])
    return key in _UNIT_OF_NAME or bool(_TIME_NAME.fullmatch(key))


def _time_unit(column: str, stamps: Floats, path: Path) -> str:
    name, stated = split_unit(column)
    parts = _TIME_NAME.fullmatch(header_key(name))
    unit = stated.lower() or (parts and parts[2]) or _UNIT_OF_NAME.get(header_key(name), "")
    if _UNIT_SPELLINGS.get(unit, unit) in SECONDS_PER:
        return _UNIT_SPELLINGS.get(unit, unit)
    step = np.ptp(stamps) / max(1, len(stamps) - 1)
    # Steps this small would mean more than 10 kHz in any unit finer than seconds.
    if not unit and step < 0.1001:
        return "s"
    cause = f"the column {column!r} steps by {step:.4g}, in a unit that cannot be told"
    raise InputError(cause, "Say which with --time-unit s, ms, us or ns.", path=path)


def _all_numbers(
    path: Path, columns: Sequence[str], encoding: str | None, progress: Progress | None
) -> tuple[Floats, Ints]:
    blocks, size = [], 0
    for block in stream_numbers(path, columns, encoding=encoding, progress=progress):
        blocks.append(block)
        size += block.values.size
        if size > MAX_VALUES:
            raise InputError(
                f"more than the limit of {MAX_VALUES:,} readings",
                "Take fewer --columns at a time.",
                path=path,
            )
    return np.vstack([block.values for block in blocks]), np.concatenate([block.lines for block in blocks])


def _counts_up(values: Floats) -> bool:
    return len(values) > 1 and bool((np.diff(values) > 0).all())
