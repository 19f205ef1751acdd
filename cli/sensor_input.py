"""Loading tables, ULog files and logs whole, for `noise` and `calibrate head`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trunnion.analysis.vector.channels import Channels
from trunnion.analysis.vector.head import MAX_AXES, Axis, Head, Source
from trunnion.analysis.vector.units import ACCELERATION, RATE, SECONDS_PER, conversion, quantity
from trunnion.cli.monitor import parse_stretch
from trunnion.cli.output import progress_bar
from trunnion.formats.channel_table import TableOptions, read_channels
from trunnion.formats.head_file import load_head
from trunnion.formats.head_recording import Stream, find_streams, stream_blocks
from trunnion.formats.number_stream import Progress
from trunnion.formats.output_file import is_database
from trunnion.formats.triad_names import kind_of, triad_axes, triad_axis
from trunnion.formats.ulog_file import UlogFile, is_ulog, ulog_head
from trunnion.readings.arrays import Bytes, Floats
from trunnion.readings.errors import InputError


@dataclass(frozen=True)
class Instrument:
    """What one file, or one instrument of a log, recorded. The name is empty when there is only one file."""

    name: str
    channels: Channels
    source: Source

    @property
    def named_channels(self) -> Channels:
        """With the instrument's name before each channel's."""
        names = tuple(f"{self.name}_{name}" if self.name else name for name in self.channels.names)
        return replace(self.channels, names=names)


def load_instruments(
    paths: Sequence[Path], table: TableOptions, gyro_unit: str = "", acc_unit: str = ""
) -> list[Instrument]:
    """Recordings as they describe themselves."""
    if table.rate_hz is not None and not 0 < table.rate_hz < math.inf:
        raise InputError(f"--rate cannot be {table.rate_hz:g}", "Give the samples a second.")
    if table.time_unit and table.time_unit not in SECONDS_PER:
        raise InputError(f"unknown --time-unit {table.time_unit!r}", "Use s, ms, us or ns.")
    units = {RATE: gyro_unit, ACCELERATION: acc_unit}
    for kind, unit in units.items():
        if unit and quantity(unit) != kind:
            raise InputError(
                f"{unit!r} is not a unit of {kind}",
                "Use rad/s or deg/s, and m/s2 or g; leave it out for raw counts.",
            )
    if any(map(is_database, paths)):
        return _logged(paths)
    instruments = []
    for path, name in zip(paths, _instrument_names(paths), strict=True):
        with progress_bar(f"Reading {path.name}") as progress:
            channels, source = read_channels(path, table, progress)
        stated = tuple(
            unit or units.get(kind_of(column), "")
            for column, unit in zip(channels.names, channels.units, strict=True)
        )
        instruments.append(
            Instrument(name, replace(channels, units=stated), replace(source, file=path.name if name else ""))
        )
    return instruments


def stated_head(paths: Sequence[Path], head: Path | None, *, from_log: bool) -> Head | None:
    """The head file if one is named, else the head that a ULog file or, if asked, a log carries."""
    if head:
        return load_head(head)
    if from_log and is_database(paths[0]):
        from trunnion.acquisition.rerun import logged_head

        return logged_head(paths[0])
    return ulog_head(paths[0]) if is_ulog(paths[0]) else None


def load_axes(paths: Sequence[Path], head: Head, table: TableOptions) -> list[Channels]:
    """The head's axes, uncalibrated, under their own names and in their own units."""
    if any(map(is_database, paths)):
        return axes_of(_logged(paths), head)
    recordings = []
    for stream in find_streams(paths, head):
        if table.rate_hz is not None or table.time or table.time_unit:
            own = replace(
                table,
                columns=[axis.column for axis in stream.axes],
                time=table.time or ("" if table.rate_hz else stream.source.time),
            )
            (found,) = load_instruments([stream.path], own)
            factors = np.array([axis.column_factor for axis in stream.axes])
            recordings.append(_channels(stream.axes, found.channels.time_s, found.channels.values * factors))
        else:
            with progress_bar(f"Reading {stream.path.name}") as progress:
                recordings.append(_streamed(stream, table.encoding, progress))
    return recordings


def axes_of(instruments: Sequence[Instrument], head: Head) -> list[Channels]:
    by_name = {instrument.name: instrument.channels for instrument in instruments}
    recordings = []
    for name in head.instruments:
        axes = [axis for axis in head.axes if axis.instrument == name]
        found = by_name.get(name) if name or len(instruments) > 1 else instruments[0].channels
        if found is None:
            raise InputError(
                f"nothing was recorded of the instrument {name!r}", f"There are: {', '.join(by_name)}."
            )
        columns = []
        for axis in axes:
            if axis.column not in found.names:
                raise InputError(
                    f"{name or 'the log'} has no channel {axis.column!r}",
                    f"It has: {', '.join(found.names)}.",
                )
            index = found.names.index(axis.column)
            columns.append(
                found.values[:, index] * conversion(found.units[index], axis.unit or found.units[index])
            )
        time_s = found.time_s - head.source(name).delay_s
        recordings.append(_channels(axes, time_s, np.column_stack(columns), found.notes))
    return recordings


def head_shown_by(
    instruments: Sequence[Instrument], gyro_unit: str, acc_unit: str
) -> tuple[list[Instrument], Head]:
    """The triads that the column names show. Without a header, a file's name must show its kind."""
    units = {RATE: gyro_unit, ACCELERATION: acc_unit}
    axes: list[Axis] = []
    described = []
    for instrument in instruments:
        channels = instrument.channels
        if (
            len(channels.names) == 3
            and all(map(str.isdigit, channels.names))
            and (kind := _kind_of_file(instrument.name))
        ):
            axes += [
                triad_axis(column, letter, kind, units[kind], instrument.name)
                for column, letter in zip(channels.names, "xyz", strict=True)
            ]
            channels = replace(
                channels,
                units=(units[kind],) * 3,
                notes=(*channels.notes, f"Its columns are taken as x, y and z of {kind}."),
            )
        else:
            axes += triad_axes(channels.names, channels.units, instrument.name)
        described.append(replace(instrument, channels=channels))
    if not 0 < len(axes) <= MAX_AXES:
        cure = "Name the columns like gyr_x and acc_x, or describe the axes with --head."
        raise InputError(f"the column names show {len(axes) // 3 or 'no'} triads", cure)
    if len({(axis.vector, axis.unit) for axis in axes}) > len({axis.vector for axis in axes}):
        raise InputError("sensors of one kind are in different units", "Describe them with --head.")
    used = {axis.instrument for axis in axes}
    sources = {each.name: each.source for each in instruments if each.name in used and each.source.file}
    return described, Head(
        tuple(axes), default_source=Source() if sources else instruments[0].source, sources=sources
    )


def _kind_of_file(name: str) -> str:
    """A lone file is of accelerometers, since gyros cannot be calibrated by themselves."""
    return kind_of(f"{name}_x") if name else ACCELERATION


def within(recordings: Sequence[Channels], span: str | None) -> list[Channels]:
    span_s = parse_stretch(span, "--span") if span else (-math.inf, math.inf)
    return [recording.within(*span_s) for recording in recordings]


def _instrument_names(paths: Sequence[Path]) -> list[str]:
    stems = [path.name.partition(".")[0] or path.name for path in paths]
    if len(set(stems)) < len(stems):
        raise InputError(
            "two of the files have the same name", "Rename one; the name tells their channels apart."
        )
    return stems if len(paths) > 1 else [""]


def _logged(paths: Sequence[Path]) -> list[Instrument]:
    from trunnion.acquisition.rerun import read_samples

    if len(paths) > 1:
        raise InputError("a log cannot be combined with other files", "Name the log alone.")
    with progress_bar(f"Reading {paths[0].name}") as progress:
        logged = read_samples(paths[0], progress)
    if not logged:
        raise InputError(
            "this log holds no inertial samples", "Check that it is the right log.", path=paths[0]
        )
    instruments = []
    for name, samples in logged.items():
        values, notes = _unflagged(samples.values, samples.flags)
        channels = Channels(
            samples.time_s, samples.channels, samples.units, values, (*samples.warnings, *notes)
        )
        instruments.append(Instrument(name, channels, Source()))
    return instruments


def _streamed(stream: Stream, encoding: str | None, progress: Progress) -> Channels:
    log = UlogFile(stream.path, [stream.source.topic]) if is_ulog(stream.path) else None
    times, values, flags = zip(*stream_blocks(stream, log, encoding, progress), strict=True)
    readings, notes = (
        (np.vstack(values), ()) if flags[0] is None else _unflagged(np.vstack(values), np.vstack(flags))
    )
    damage = [f"{stream.path.name} is damaged, and part of it was skipped."] if log and log.damaged else []
    return _channels(stream.axes, np.concatenate(times), readings, (*damage, *notes))


def _unflagged(values: Floats, flags: Bytes) -> tuple[Floats, tuple[str, ...]]:
    count = np.count_nonzero(flags)
    notes = (f"Readings left out because the device flagged them: {count:,}.",) if count else ()
    return np.where(flags == 0, values, np.nan), notes


def _channels(axes: Sequence[Axis], time_s: Floats, values: Floats, notes: Sequence[str] = ()) -> Channels:
    return Channels(
        time_s, tuple(axis.name for axis in axes), tuple(axis.unit for axis in axes), values, tuple(notes)
    )
