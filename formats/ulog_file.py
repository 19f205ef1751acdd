"""PX4's ULog flight logs, read with pyulog."""

import contextlib
import io
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trunnion.analysis.vector.head import Axis, Head, Source
from trunnion.formats.toml_file import nearest_hint
from trunnion.readings.arrays import Bytes, Floats
from trunnion.readings.errors import InputError
from trunnion.readings.samples import AxisFlag

_MAGIC = b"ULog\x01\x12\x35"
_ROWS_A_BLOCK = 10_000
_SENSOR_TOPICS = {"sensor_gyro": ("gyro", "rad/s"), "sensor_accel": ("accel", "m/s²")}
_TRIAD = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}
_DAMAGE = (struct.error, KeyError, IndexError, TypeError, ValueError, NotImplementedError, RecursionError)


def is_ulog(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_MAGIC)) == _MAGIC
    except OSError:
        return False


def ulog_head(path: Path) -> Head:
    """Every gyro and accelerometer in the log. PX4 has already turned each to the board's axes."""
    axes, sources = [], {}
    for topic, instance in sorted(UlogFile(path, list(_SENSOR_TOPICS)).topics, key=_gyros_first):
        stem, unit = _SENSOR_TOPICS[topic]
        name = f"{stem}{instance}"
        sources[name] = Source(topic=topic, instance=instance)
        axes += [
            Axis(f"{name}_{c}", direction, unit, instrument=name, channel=c)
            for c, direction in _TRIAD.items()
        ]
    if not axes:
        raise InputError(
            "it holds neither sensor_gyro nor sensor_accel", "Name other topics with --head.", path=path
        )
    return Head(tuple(axes), sources=sources)


def _gyros_first(key: tuple[str, int]) -> tuple[int, int]:
    return list(_SENSOR_TOPICS).index(key[0]), key[1]


class UlogFile:
    """The named topics of a log, held in memory."""

    def __init__(self, path: Path, topics: Sequence[str]) -> None:
        try:
            from pyulog import ULog
        except ImportError:
            raise InputError(
                "reading ULog needs pyulog", "Run: pip install 'trunnion[ulog]'", path=path
            ) from None
        if not all(topics):
            cure = "Give each instrument a `topic` under [head.sources.NAME], or leave out --head."
            raise InputError("the head does not say which topics to read", cure, path=path)
        try:
            # pyulog prints its complaints, which would spoil --json.
            with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
                log = ULog(file, list(topics))
        except _DAMAGE as error:
            raise InputError(f"not a readable ULog file ({error})", "Copy it again.", path=path) from None
        self._path = path
        self.damaged = bool(log.file_corruption)
        self.topics: dict[tuple[str, int], dict[str, Any]] = {
            (data.name, data.multi_id): data.data for data in log.data_list
        }

    def blocks(self, source: Source, axes: Sequence[Axis]) -> Iterator[tuple[Floats, Floats, Bytes]]:
        fields = self.topics.get((source.topic, source.instance))
        if fields is None:
            cause = f"it holds no instance {source.instance} of {source.topic!r}"
            raise InputError(cause, "ulog_info lists its topics.", path=self._path)
        clock = source.time
        if clock == Source().time:
            clock = "timestamp_sample" if np.any(fields.get("timestamp_sample", 0)) else "timestamp"
        for name in (clock, *(axis.column for axis in axes)):
            if name not in fields:
                hint = nearest_hint(name, list(fields), "fields")
                raise InputError(f"{source.topic} has no field {name!r}", hint, path=self._path)
        time_s = fields[clock] * 1e-6
        if (backward := np.diff(time_s) < 0).any():
            cause = f"time runs backwards in {source.topic} at {time_s[backward.argmax()]:.3f} s"
            raise InputError(cause, "The file is damaged: copy it again.", path=self._path)
        counters = {letter: f"clip_counter[{index}]" for index, letter in enumerate(_TRIAD)}
        clips = [fields.get(counters.get(axis.column, ""), np.zeros(len(time_s), np.uint8)) for axis in axes]
        for start in range(0, len(time_s), _ROWS_A_BLOCK):
            rows = slice(start, start + _ROWS_A_BLOCK)
            values = np.column_stack([fields[axis.column][rows] for axis in axes]).astype(np.float64)
            clipped = np.column_stack([counts[rows] for counts in clips]) > 0
            yield time_s[rows], values, clipped * np.uint8(AxisFlag.CLIPPED)
