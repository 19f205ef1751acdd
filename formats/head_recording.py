"""A head's recording in CSV or ULog files: one file for all the axes, or one for each instrument."""

import dataclasses
import fnmatch
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trunnion.analysis.vector.head import Axis, Head, Source
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.outcome import Outcome, summarise
from trunnion.analysis.vector.trace import ResidualTrace
from trunnion.analysis.vector.units import SECONDS_PER
from trunnion.analysis.vector.vector_stream import VectorSink
from trunnion.formats.number_stream import stream_numbers
from trunnion.formats.time_stamps import check_present, check_progress
from trunnion.formats.ulog_file import UlogFile, is_ulog
from trunnion.readings.arrays import Bytes, Floats, Ints
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event

Progress = Callable[[float], None]
Block = tuple[Floats, Floats, Bytes | None]


@dataclass(frozen=True)
class Stream:
    """The axes that share a file and its time stamps."""

    path: Path
    source: Source
    axes: tuple[Axis, ...]


def monitor_files(
    paths: Sequence[Path],
    head: Head,
    baseline_s: tuple[float, float] | None = None,
    on_vectors: VectorSink | None = None,
    *,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Monitor a recording, reading it block by block."""
    streams = {str(index): stream for index, stream in enumerate(find_streams(paths, head))}
    trace = ResidualTrace()
    monitor = HeadMonitor(
        head, baseline_s, on_vectors, trace, {name: own.axes for name, own in streams.items()}
    )
    logs = {
        path: UlogFile(path, [own.source.topic for own in streams.values() if own.path == path])
        for path in {stream.path for stream in streams.values()}
        if is_ulog(path)
    }
    readers = {
        name: stream_blocks(stream, logs.get(stream.path), encoding, progress if name == "0" else None)
        for name, stream in streams.items()
    }
    events: list[Event] = []
    spans_s: dict[str, tuple[float, float]] = {}
    while readers:
        name = min(readers, key=lambda name: spans_s[name][1] if name in spans_s else -np.inf)
        block = next(readers[name], None)
        if block is None:
            _check_overlap(name, spans_s, streams)
            monitor.end(name)
            del readers[name]
        else:
            spans_s[name] = spans_s.get(name, block[0])[0], block[0][-1]
            events += monitor.push(*block, stream=name)
    outcome = summarise(monitor, events + monitor.finish(), trace)
    damaged = [
        f"{path.name} is damaged, and part of it was skipped." for path, log in logs.items() if log.damaged
    ]
    return dataclasses.replace(outcome, warnings=(*damaged, *outcome.warnings))


def find_streams(paths: Sequence[Path], head: Head) -> list[Stream]:
    """Match the head's instruments to the files. One that the head names is also sought beside the first."""
    groups: dict[tuple[Path, Source], list[Axis]] = {}
    for instrument in head.instruments:
        source = head.source(instrument)
        key = _file_of(instrument, source, paths), dataclasses.replace(source, file="")
        groups.setdefault(key, []).extend(axis for axis in head.axes if axis.instrument == instrument)
    for path in paths:
        if all(path != used for used, _ in groups):
            cure = "Leave it out, or name it as `file` under [head.sources.NAME]."
            raise InputError("no axis of the head comes from this file", cure, path=path)
    streams = [Stream(path, source, tuple(axes)) for (path, source), axes in groups.items()]
    for stream in streams:
        columns = [stream.source.time, *(axis.column for axis in stream.axes)]
        if twice := [column for column in columns if columns.count(column) > 1]:
            cure = "Name each instrument's own file, or its own columns."
            raise InputError(f"the head reads the column {twice[0]!r} twice", cure, path=stream.path)
    return streams


def _file_of(instrument: str, source: Source, paths: Sequence[Path]) -> Path:
    if source.file:
        found = [path for path in paths if _matches(path, source.file)]
        if not found and paths[0].parent.is_dir():
            found = [path for path in sorted(paths[0].parent.iterdir()) if _matches(path, source.file)]
    elif len(paths) == 1:
        return paths[0]
    else:
        found = [path for path in paths if path.stem.casefold() == instrument.casefold()]
        found = found or [path for path in paths if instrument.casefold() in path.name.casefold()]
    if len(found) == 1:
        return found[0]
    wanted = repr(source.file) if source.file else "its name"
    cause = f"{len(found) or 'no'} files match {wanted} for instrument {instrument!r}"
    if not instrument:
        cause = "several files are given, but the head does not say which axis is in which"
    raise InputError(
        cause, "Give each axis its `instrument`, and name that one's `file` under [head.sources.NAME]."
    )


def _matches(path: Path, pattern: str) -> bool:
    return path.name == pattern or fnmatch.fnmatchcase(path.name.casefold(), pattern.casefold())


def _check_overlap(ended: str, spans_s: dict[str, tuple[float, float]], streams: dict[str, Stream]) -> None:
    for name, (first_s, _) in spans_s.items():
        if first_s > spans_s[ended][1]:
            raise InputError(
                f"it ends at {spans_s[ended][1]:.3f} s, before {streams[name].path.name} begins "
                f"at {first_s:.3f} s",
                "Check time_unit, or give their clocks' offset as delay_s under [head.sources.NAME].",
                path=streams[ended].path,
            )


def stream_blocks(
    stream: Stream, log: UlogFile | None, encoding: str | None, progress: Progress | None
) -> Iterator[Block]:
    """Times in seconds, readings in the axes' unit, and flags if the file has any."""
    factors = np.array([axis.column_factor for axis in stream.axes])
    blocks = (
        _table_blocks(stream, encoding, progress) if log is None else log.blocks(stream.source, stream.axes)
    )
    for time_s, values, flags in blocks:
        yield time_s - stream.source.delay_s, values * factors, flags


def _table_blocks(stream: Stream, encoding: str | None, progress: Progress | None) -> Iterator[Block]:
    source = stream.source
    if source.topic:
        raise InputError(
            "the head names a topic, but this is no ULog file", "Check the file.", path=stream.path
        )
    units = {source.time: source.time_unit} | {
        axis.column: axis.column_unit or axis.unit for axis in stream.axes
    }
    last = np.nan
    for block in stream_numbers(stream.path, list(units), encoding=encoding, progress=progress, units=units):
        stamps = _unwrapped(block.values[:, 0], last, block.lines, stream)
        last = stamps[-1]
        yield stamps * SECONDS_PER[source.time_unit], block.values[:, 1:], None


def _unwrapped(stamps: Floats, last: float, lines: Ints, stream: Stream) -> Floats:
    check_present(stamps, lines, stream.path)
    series = np.concatenate([stamps[:1] if np.isnan(last) else [last], stamps])
    if wrap := stream.source.time_wrap:
        series[1:] -= wrap * np.cumsum(np.rint(np.diff(series) / wrap))
    cure = "Sort the rows, or split the file here. If the clock wraps, set time_wrap in the head file."
    check_progress(series, lines, stream.path, cure)
    return series[1:]
