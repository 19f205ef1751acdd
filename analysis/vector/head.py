"""A head: single-axis sensors in known directions, where their readings come from, and how to judge them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.analysis.vector.units import conversion, quantity
from trunnion.readings.arrays import Floats
from trunnion.readings.status import Triple

MAX_AXES = 96


@dataclass(frozen=True)
class Axis:
    """One sensor. Its calibrated value is (reading − bias) / scale, with the reading in `unit`."""

    name: str
    direction: Triple
    """A unit vector."""
    unit: str = ""
    vector: str = ""
    """The vector it helps to measure. By default the axes of one quantity form one."""
    instrument: str = ""
    """The instrument, or the file, that it comes from."""
    channel: str = ""
    """The instrument's channel or the file's column, if that is not `name`."""
    column_unit: str = ""
    """The unit of a file's column, if that is not `unit`."""
    noise: float | None = None
    """The standard deviation of one calibrated sample."""
    range: float | None = None
    """The reading at which it clips, either way."""
    bias: float = 0.0
    scale: float = 1.0

    @property
    def column(self) -> str:
        return self.channel or self.name

    @property
    def vector_name(self) -> str:
        return self.vector or quantity(self.unit)

    @property
    def column_factor(self) -> float:
        """What turns a number in the file's column into a reading in `unit`."""
        return conversion(self.column_unit or self.unit, self.unit)


@dataclass(frozen=True)
class Source:
    """How to read one instrument's recording, and what is known of its clock."""

    file: str = ""
    """A name or a pattern such as `*dot1*.csv`; empty for the file named first."""
    time: str = "time"
    """The column of time stamps."""
    time_unit: str = "s"
    time_wrap: float | None = None
    """The stamp, in `time_unit`, at which the clock starts again from zero."""
    topic: str = ""
    """The topic in a ULog file, of which `instance` picks one."""
    instance: int = 0
    delay_s: float = 0.0
    """How late its samples are known to be stamped."""


@dataclass(frozen=True)
class Head:
    axes: tuple[Axis, ...]
    name: str = ""
    default_source: Source = field(default_factory=Source)
    sources: Mapping[str, Source] = field(default_factory=dict)
    """By instrument, where they differ from `default_source`."""
    thresholds: Thresholds = field(default_factory=Thresholds)
    vector_thresholds: Mapping[str, Thresholds] = field(default_factory=dict)
    """By vector, where they differ from `thresholds`."""

    @property
    def vectors(self) -> dict[str, tuple[Axis, ...]]:
        """The axes of each vector, in the head's order."""
        names = dict.fromkeys(axis.vector_name for axis in self.axes)
        return {name: tuple(axis for axis in self.axes if axis.vector_name == name) for name in names}

    @property
    def instruments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(axis.instrument for axis in self.axes))

    def source(self, instrument: str) -> Source:
        return self.sources.get(instrument, self.default_source)

    def thresholds_of(self, vector: str) -> Thresholds:
        return self.vector_thresholds.get(vector, self.thresholds)


def directions_of(axes: Sequence[Axis]) -> Floats:
    """The (p, 3) matrix of direction cosines."""
    return np.array([axis.direction for axis in axes], dtype=np.float64).reshape(-1, 3)
