"""Head files: TOML that describes a head. A bench file holds the same `[head]` table."""

import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trunnion.analysis.vector.head import MAX_AXES, Axis, Head, Source
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.analysis.vector.units import conversion
from trunnion.formats.head_schema import (
    FORMAT_VERSION,
    AxisTable,
    HeadDocument,
    HeadTable,
    SensorTable,
    TriadTable,
)
from trunnion.formats.text_file import read_text
from trunnion.formats.toml_file import line_of, load_toml, nearest_hint, validated
from trunnion.readings.errors import InputError
from trunnion.readings.samples import TRIAD_CHANNELS, TRIAD_UNITS
from trunnion.readings.text import counted

_CHANNEL_UNITS = dict(zip(TRIAD_CHANNELS, TRIAD_UNITS, strict=True))


def load_head(path: str | Path) -> Head:
    """Read a head file, or the head of a bench file."""
    return parse_head(read_text(Path(path)), Path(path))


def parse_head(text: str, path: Path) -> Head:
    """The `[head]` table of a TOML text. `path` is for error messages."""
    data = load_toml(text, path)
    # A newer file may have keys that we do not know, so its version is looked at first.
    version = data["head"].get("version") if isinstance(data.get("head"), dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        line = line_of(text, ("head", "version"))
        raise InputError(
            f"this head is of version {version}", "Upgrade Trunnion to read it.", path=path, line=line
        )
    table = validated(data, HeadDocument, text, path).head
    try:
        head = _head(table)
        _check(head)
    except _NamedError as error:
        raise InputError(error.cause, error.cure, path=path, line=_last_mention(error.name, text)) from None
    return head


class _NamedError(InputError):
    """A fault in the table that bears `name`."""

    def __init__(self, name: str, cause: str, cure: str) -> None:
        super().__init__(cause, cure)
        self.name = name


def _last_mention(name: str, text: str) -> int | None:
    forms = (f'"{name}"', f"'{name}'", f".{name}]")
    found = [number for number, line in enumerate(text.split("\n"), 1) if any(form in line for form in forms)]
    return found[-1] if name and found else None


def _head(table: HeadTable) -> Head:
    entries = [*table.axes, *(axis for triad in table.triads for axis in _triad_axes(triad))]
    source = Source(time=table.time, time_unit=table.time_unit, time_wrap=table.time_wrap)
    thresholds = Thresholds(**table.thresholds.model_dump(exclude_unset=True))
    return Head(
        axes=tuple(_axis(entry, table) for entry in entries),
        name=table.name,
        default_source=source,
        sources={
            name: dataclasses.replace(source, **given.model_dump(exclude_unset=True))
            for name, given in table.sources.items()
        },
        thresholds=thresholds,
        vector_thresholds={
            name: dataclasses.replace(thresholds, **given.model_dump(exclude_unset=True))
            for name, given in table.vectors.items()
        },
    )


def _triad_axes(triad: TriadTable) -> Iterator[AxisTable]:
    stem = triad.name or "_".join(filter(None, (triad.instrument, triad.channel)))
    if not stem:
        raise _NamedError("triads", "a triad has no name", 'Give it one, such as name = "gyr1".')
    shared = triad.model_dump(include=set(SensorTable.model_fields))
    for index, letter in enumerate("xyz"):
        channel = f"{triad.channel}_{letter}" if triad.channel else ""
        yield AxisTable(
            name=f"{stem}_{letter}",
            channel=triad.channels[index] if triad.channels else channel,
            direction=triad.directions[index],
            bias=triad.bias[index],
            scale=triad.scale[index],
            **shared,
        )


def _axis(entry: AxisTable, table: HeadTable) -> Axis:
    length = math.hypot(*entry.direction)
    if length == 0 or entry.scale == 0:
        key = "direction" if length == 0 else "scale"
        raise _NamedError(entry.name, f"the {key} of axis {entry.name!r} is zero", f"Give its true {key}.")
    # Dividing a unit vector by a length one bit off 1 would change it each time it is saved and read.
    x, y, z = (cosine / (1.0 if abs(length - 1) < 1e-12 else length) for cosine in entry.direction)
    unit = entry.unit or table.unit or _CHANNEL_UNITS.get(entry.channel, "")
    shares_unit = not table.unit or unit == table.unit
    return Axis(
        name=entry.name,
        direction=(x, y, z),
        unit=unit,
        vector=entry.vector,
        instrument=entry.instrument,
        channel=entry.channel,
        column_unit=entry.column_unit or (table.column_unit if shares_unit else ""),
        noise=entry.noise or (table.noise if shares_unit else None),
        range=entry.range or (table.range if shares_unit else None),
        bias=entry.bias,
        scale=entry.scale,
    )


def _check(head: Head) -> None:
    if not 3 <= len(head.axes) <= MAX_AXES:
        cure = f"Give 3 to {MAX_AXES}, as [[head.axes]] or [[head.triads]] tables."
        raise _NamedError("", f"the head has {counted(len(head.axes), 'axis', 'axes')}", cure)
    _check_distinct(head)
    for vector, axes in head.vectors.items():
        if len(axes) < 3:
            cure = "Check `unit` and `vector`: the axes of one quantity form one vector."
            raise _NamedError(axes[0].name, f"vector {vector!r} has only {len(axes)} of its three axes", cure)
        for axis in axes:
            if axis.unit != axes[0].unit:
                cause = f"axis {axis.name!r} is in {axis.unit!r}, but {axes[0].name!r} in {axes[0].unit!r}"
                raise _NamedError(
                    axis.name, cause, "Give both one `unit`, and the column's as `column_unit`."
                )
            try:
                conversion(axis.column_unit or axis.unit, axis.unit)
            except InputError as error:
                raise _NamedError(axis.column_unit, error.cause, error.cure) from None
    for kind, given, known in (
        ("instrument", head.sources, head.instruments),
        ("vector", head.vector_thresholds, tuple(head.vectors)),
    ):
        for name in given:
            if name not in known:
                cure = (
                    nearest_hint(name, known, f"{kind}s") if any(known) else f"Give its axes that `{kind}`."
                )
                raise _NamedError(name, f"no axis has the {kind} {name!r}", cure)


def _check_distinct(head: Head) -> None:
    names: set[str] = set()
    columns: dict[tuple[str, str], str] = {}
    for axis in head.axes:
        if axis.name in names:
            raise _NamedError(axis.name, f"two axes are named {axis.name!r}", "Give each its own name.")
        names.add(axis.name)
        other = columns.setdefault((axis.instrument, axis.column), axis.name)
        if other != axis.name:
            cause = f"axes {other!r} and {axis.name!r} both read {axis.column!r}"
            raise _NamedError(axis.column, cause, "Give each its own channel or instrument.")


def head_text(head: Head) -> str:
    """The head file that `parse_head` reads back as this head."""
    shared = {
        key: getattr(head.axes[0], key)
        for key in ("unit", "noise")
        if len({(axis.unit, getattr(axis, key)) for axis in head.axes}) == 1 and getattr(head.axes[0], key)
    }
    named = {"name": head.name} if head.name else {}
    top = {"version": FORMAT_VERSION} | named | shared | _changes(head.default_source, Source())
    tables = [("[head]", top)]
    if thresholds := _changes(head.thresholds, Thresholds()):
        tables.append(("[head.thresholds]", thresholds))
    for name, own in head.vector_thresholds.items():
        tables.append((f"[head.vectors.{_toml(name)}]", _changes(own, head.thresholds)))
    for name, source in head.sources.items():
        tables.append((f"[head.sources.{_toml(name)}]", _changes(source, head.default_source)))
    for axis in head.axes:
        changes = _changes(axis, Axis(axis.name, axis.direction, **shared))
        tables.append(("[[head.axes]]", {"name": axis.name, "direction": axis.direction} | changes))
    return "\n".join(
        f"{title}\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items())
        for title, keys in tables
    )


def _changes(record: Axis | Source | Thresholds, default: Axis | Source | Thresholds) -> dict[str, Any]:
    values = dataclasses.asdict(record)
    return {key: value for key, value in values.items() if value not in (None, getattr(default, key))}


def _toml(value: object) -> str:
    if isinstance(value, str):
        plain = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08X}" for c in value)
        return f'"{"".join(plain)}"'
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(float(value) + 0.0) if isinstance(value, float) else str(value).lower()
