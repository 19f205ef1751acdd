"""Home-built heads that print a line of numbers for each sample, described wholly by options."""

import math
import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from trunnion.drivers.base import Conversation, Driver, DriverOptions, Line, Notice, Output, Request
from trunnion.drivers.checksums import xor8
from trunnion.drivers.continuity import Cadence, Clock, Counter
from trunnion.drivers.series import Channels, Readout, Series
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2, TRIAD_CHANNELS

LONGEST_LINE = 4096
TIME, COUNTER, IGNORED = "time", "counter", "-"
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
UNITS = {
    "rad/s": ("rad/s", 1.0),
    "deg/s": ("rad/s", math.radians(1)),
    "deg/h": ("rad/s", math.radians(1) / 3600),
    "m/s2": ("m/s²", 1.0),
    "g": ("m/s²", STANDARD_GRAVITY_M_S2),
    "mg": ("m/s²", STANDARD_GRAVITY_M_S2 / 1000),
    "degC": ("°C", 1.0),
    "none": ("", 1.0),
}
"""By the name in the bench file: the unit delivered, and the factor to it."""
USUAL_UNITS = {"gyr": "rad/s", "acc": "m/s2", "temp": "degC"}
_CHECKED = re.compile(rb"\$?(.*)\*([0-9A-Fa-f]{2})")


def _key_for(column: str, keys: "dict[str, str] | dict[str, float]") -> str:
    """The longest key that the column's name starts with, or nothing."""
    return max(filter(column.startswith, keys), key=len, default="")


def _plain_spelling(unit: str) -> str:
    return unit.replace("°", "deg").replace("²", "2").replace("^", "")


class DelimitedOptions(DriverOptions):
    """The keys of `units`, `scale` and `offset` are columns, or the beginnings of their names."""

    columns: Annotated[tuple[str, ...], Field(max_length=256)] = TRIAD_CHANNELS
    units: dict[str, str] = Field(default_factory=dict)
    scale: dict[str, float] = Field(default_factory=dict)
    offset: dict[str, float] = Field(default_factory=dict)
    delimiter: Annotated[str, Field(min_length=1)] | None = None
    decimal_comma: bool = False
    prefix: str = ""
    checksum: Literal["none", "xor"] = "none"
    time_unit: Literal["s", "ms", "us"] | None = None
    time_wrap: PositiveInt = 2**32
    counter_wrap: PositiveInt | None = None
    rate_hz: PositiveFloat | None = None
    start_command: str = ""
    stop_command: str = ""

    @property
    def channels(self) -> list[str]:
        return [column for column in self.columns if column not in (TIME, COUNTER, IGNORED)]

    def unit_of(self, channel: str) -> str:
        units = self.units if _key_for(channel, self.units) else USUAL_UNITS
        return _plain_spelling(units.get(_key_for(channel, units), ""))

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        named = [column for column in self.columns if column != IGNORED]
        if not self.channels or "" in named or len(set(named)) < len(named):
            raise ValueError(f'columns must name at least one channel, each once; "{IGNORED}" skips a field')
        if TIME in named and self.time_unit is None:
            raise ValueError('a time column needs time_unit: "s", "ms" or "us"')
        for key in (*self.units, *self.scale, *self.offset):
            if not key or not any(channel.startswith(key) for channel in self.channels):
                raise ValueError(f"{key!r} in units, scale or offset is not the start of any channel's name")
        for channel in self.channels:
            if self.unit_of(channel) not in UNITS:
                raise ValueError(f"units must give {channel!r} one of {', '.join(UNITS)}")
        if self.decimal_comma and self.delimiter == ",":
            raise ValueError("a comma cannot be both the delimiter and the decimal mark")
        return self


class Delimited(Driver):
    """Without a prefix or checksum the first line is rejected: it may have lost its sign or first digits."""

    Options = DelimitedOptions
    lines = tuple(map(Line, (115200, 9600, 57600, 230400, 460800, 921600, 38400, 19200)))
    options: DelimitedOptions

    def __post_init__(self) -> None:
        super().__post_init__()
        options, channels = self.options, self.options.channels
        delivered, factors = zip(*(UNITS[options.unit_of(channel)] for channel in channels), strict=True)
        self._channels = Channels(tuple(channels), delivered)
        self._factors = (
            np.array([options.scale.get(_key_for(c, options.scale), 1) for c in channels]) * factors
        )
        self._offsets = np.array([options.offset.get(_key_for(c, options.offset), 0) for c in channels])
        self._stamps = [name for name in (TIME, COUNTER) if name in options.columns]
        self._places = [options.columns.index(name) for name in self._stamps + channels]
        usual = rb"\s*;\s*|\s+" if options.decimal_comma else rb"\s*[,;]\s*|\s+"
        self._delimiter = re.compile(re.escape(options.delimiter.encode()) if options.delimiter else usual)
        self._series = self._make_series()
        self._remainder = b""
        self._line_is_spoilt = not options.prefix and options.checksum == "none"
        self._last_problem = ""

    def _make_series(self) -> Series:
        options = self.options
        counter = Counter(options.counter_wrap or math.inf)
        if options.time_unit is not None and TIME in self._stamps:
            tick_s, wrap = SECONDS_PER[options.time_unit], options.time_wrap
            clock = Clock(tick_s, (wrap,), longest_wrap=min(60 / tick_s, wrap / 2))
            return Series(
                self.counts, clock, counter, Cadence(options.rate_hz and 1 / options.rate_hz / tick_s)
            )
        wraps = (options.counter_wrap,) if options.counter_wrap else ()
        return Series(self.counts, Clock(1 / (options.rate_hz or 1), wraps, counter.modulus / 2), counter)

    def feed(self, data: bytes) -> list[Output]:
        *lines, self._remainder = (self._remainder + data.replace(b"\r", b"\n")).split(b"\n")
        rows = []
        for line in lines:
            if line and not self._line_is_spoilt and (row := self._numbers(line)):
                rows.append(row)
            else:
                self.counts.rejected_bytes += len(line)
            self._line_is_spoilt = False
        if len(self._remainder) > LONGEST_LINE:
            self.finish()
        if not rows:
            return []
        notices = [] if self.counts.frames else self._assumptions()
        self.counts.frames += len(rows)
        return notices + self._series.extend(self._readout(rows), self._channels)

    def finish(self) -> list[Output]:
        """A line without its end may have lost its last digits."""
        self.counts.rejected_bytes += len(self._remainder)
        self._remainder, self._line_is_spoilt = b"", True
        return []

    def diagnosis(self) -> str:
        return "" if self.counts.samples else self._last_problem

    def start(self) -> Conversation:
        yield from _say(self.options.start_command)

    def stop(self) -> Conversation:
        yield from _say(self.options.stop_command)

    def _numbers(self, line: bytes) -> list[float] | None:
        """Time and counter where there are any, then the channels."""
        if len(line) > LONGEST_LINE or not line.isascii():
            return None
        try:
            fields = self._fields(line.strip())
        except ValueError as problem:
            self._last_problem = f"Lines arrive, but {problem}."
            return None
        try:
            # Python would read 1_0 as ten.
            row = [
                float(fields[at].replace(b",", b".", self.options.decimal_comma).replace(b"_", b"?"))
                for at in self._places
            ]
        except ValueError:
            self._last_problem = (
                f'Lines arrive, but not all their fields are numbers. Name such columns "{IGNORED}".'
            )
            return None
        return row if all(abs(stamp) < 2**63 for stamp in row[: len(self._stamps)]) else None

    def _fields(self, line: bytes) -> list[bytes]:
        options = self.options
        if not line.startswith(prefix := options.prefix.encode()):
            raise ValueError(f"they do not start with {options.prefix!r}. Correct prefix")
        if options.checksum == "xor":
            match = _CHECKED.fullmatch(line)
            if match is None or xor8(match[1]) != int(match[2], 16):
                raise ValueError(
                    "they do not end in * and the XOR of what stands before it. Correct checksum"
                )
            line = line[:-3]
        fields = self._delimiter.split(line[len(prefix) :].strip())
        fields = fields[bool(prefix) and not fields[0] : len(fields) - (not fields[-1])]
        if len(fields) != len(options.columns):
            counts = f"{len(fields)} fields where columns names {len(options.columns)}"
            raise ValueError(f"they have {counts}. Correct columns or delimiter")
        return fields

    def _readout(self, rows: list[list[float]]) -> Readout:
        numbers = np.array(rows)
        readout = Readout.blank(len(rows), len(self._channels.names))
        with np.errstate(over="ignore", invalid="ignore"):
            readout.values = (numbers[:, len(self._stamps) :] - self._offsets) * self._factors
        if COUNTER in self._stamps:
            readout.counter = numbers[:, self._stamps.index(COUNTER)]
        if TIME in self._stamps or (self._stamps and self.options.rate_hz):
            readout.ticks = numbers[:, 0]
        return readout

    def _assumptions(self) -> list[Output]:
        options = self.options
        unstated = [channel for channel in options.channels if not _key_for(channel, options.units)]
        assumed = dict.fromkeys(f"{_key_for(c, USUAL_UNITS)} in {options.unit_of(c)}" for c in unstated)
        order = (
            "" if "columns" in options.model_fields_set else f" and the columns {', '.join(options.columns)}"
        )
        text = f"The lines state no units: assuming {', '.join(assumed)}{order}. If that is wrong, set units."
        return [Notice("assumed", text)] if unstated else []


def _say(command: str) -> Conversation:
    if command:
        yield Request(command.encode(), 0.1, awaits_reply=False)
