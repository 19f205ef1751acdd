"""The keys of a head file, and the values each may take."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from trunnion.analysis.vector.head import MAX_AXES
from trunnion.analysis.vector.thresholds import Thresholds

FORMAT_VERSION = 1

Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Positive = Annotated[float, Field(strict=True, ge=1e-15, le=1e20)]
Three = tuple[Number, Number, Number]
TimeUnit = Literal["s", "ms", "us", "µs", "ns"]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class SensorTable(_Table):
    """The keys that an axis and a triad have in common."""

    unit: str = ""
    vector: str = ""
    instrument: str = ""
    column_unit: str = ""
    noise: Positive | None = None
    range: Positive | None = None


class AxisTable(SensorTable):
    name: str = Field(min_length=1)
    direction: Three
    channel: str = ""
    bias: Number = 0.0
    scale: Number = 1.0


class TriadTable(SensorTable):
    name: str = ""
    channel: str = ""
    channels: tuple[str, str, str] | None = None
    directions: tuple[Three, Three, Three] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    bias: Three = (0.0, 0.0, 0.0)
    scale: Three = (1.0, 1.0, 1.0)


class _ClockTable(_Table):
    time: str = "time"
    time_unit: TimeUnit = "s"
    time_wrap: Positive | None = None


class SourceTable(_ClockTable):
    file: str = ""
    topic: str = ""
    instance: int = Field(0, ge=0)
    delay_s: Number = 0.0


def _threshold_keys() -> dict[str, Any]:
    keys = {}
    for key in dataclasses.fields(Thresholds):
        checks: dict[str, Any] = {"default": key.default, "strict": True, "ge": 0, "le": 1e9, **key.metadata}
        keys[key.name] = key.type, Field(**checks)
    return keys


if TYPE_CHECKING:
    ThresholdTable = _Table
else:
    ThresholdTable = create_model("ThresholdTable", __base__=_Table, **_threshold_keys())


class HeadTable(_ClockTable):
    version: int = Field(FORMAT_VERSION, ge=1)
    name: str = ""
    unit: str = ""
    column_unit: str = ""
    noise: Positive | None = None
    range: Positive | None = None
    axes: list[AxisTable] = Field([], max_length=MAX_AXES)
    triads: list[TriadTable] = Field([], max_length=MAX_AXES // 3)
    sources: dict[str, SourceTable] = {}
    thresholds: ThresholdTable = ThresholdTable()
    vectors: dict[str, ThresholdTable] = {}


class HeadDocument(BaseModel):
    """A head file, or a bench file, whose other tables are not our concern."""

    head: HeadTable
