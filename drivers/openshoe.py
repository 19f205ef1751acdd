"""OpenShoe MIMU arrays (OpenShoe communication protocol, January 2015)."""

import math
import re
import struct
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trunnion.drivers.base import Conversation, DriverOptions, Facts, Line, Output, Reply, Request
from trunnion.drivers.checksums import sum16
from trunnion.drivers.continuity import Clock, Counter
from trunnion.drivers.framing import INCOMPLETE, NO_FRAME, Framing, Miss, Shape, numbers_at
from trunnion.drivers.inertial import TRIADS, InertialDriver, at_full_scale, demand
from trunnion.drivers.series import Channels, Readout, Series
from trunnion.readings.arrays import Bools, Bytes
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2, AxisFlag

DATA, ACKNOWLEDGEMENT = 0xAA, 0xA0
PING, MODULE_ID, STOP_OUTPUT, RAW_OUTPUT, COMBINED_OUTPUT = 0x03, 0x04, 0x22, 0x28, 0x40
INERTIAL_MODE = 0x40
MOST_IMUS, ID_SIZE, COMBINED_SIZE = 32, 15, 28
CLOCK_HZ = 64_000_000
RATE_THEN_ACCELERATION = [3, 4, 5, 0, 1, 2]
SCALES = np.repeat([math.radians(1 / 16.4), STANDARD_GRAVITY_M_S2 / 2048], 3)


class OpenShoeOptions(DriverOptions):
    output: Literal["raw", "combined"] | None = None
    imus: Annotated[frozenset[Annotated[int, Field(ge=0, lt=MOST_IMUS)]], Field(min_length=1)] | None = None
    divider: Annotated[int, Field(ge=1, le=15)] = 3
    """The rate is 1000 Hz / 2^(divider - 1)."""


@dataclass(frozen=True, eq=False)
class Package(Shape):
    """A package of samples: raw ones from the IMUs at these positions, or with none, combined ones."""

    imus: tuple[int, ...]


TWO_IMUS = Package(6 + COMBINED_SIZE, (0, 1))
"""As long as a combined package."""


def _holds_floats(rows: Bytes) -> bool:
    """Whether combined output is the likelier. Pairs of raw counts, read as floats, are vast or tiny."""
    sizes = np.abs(numbers_at(rows, 8, ">f4", 6))
    return bool(2 * np.count_nonzero((sizes > 1e-9) & (sizes < 1e4)) >= np.count_nonzero(sizes))


def _packages(options: OpenShoeOptions) -> dict[int, list[Package]]:
    """What the options allow, by size byte. That byte overflows, so it may stand for several lengths."""
    packages = []
    if options.output == "combined" or (options.output is None and options.imus is None):
        packages.append(Package(6 + COMBINED_SIZE, ()))
    if options.output != "combined":
        sets = [sorted(options.imus)] if options.imus else [list(range(n + 1)) for n in range(MOST_IMUS)]
        for imu_size in (12, 14):  # Without and with a temperature.
            packages += [Package(10 + imu_size * len(imus), tuple(imus)) for imus in sets]
    by_size_byte: dict[int, list[Package]] = {}
    for package in sorted(packages, key=lambda package: package.size):
        by_size_byte.setdefault((package.size - 6) % 256, []).append(package)
    return by_size_byte


class OpenShoeFraming(Framing[Package]):
    sync = re.compile(rb"[\xaa\xa0]")

    def __init__(self, packages: dict[int, list[Package]]) -> None:
        self._packages = packages

    def frame_at(self, buffer: bytes, at: int) -> Package | bytes | Miss:
        if len(buffer) - at < 4:
            return INCOMPLETE
        if buffer[at] == ACKNOWLEDGEMENT:
            return _checked(buffer, at, 4)
        size_byte = buffer[at + 3]
        for package in self._packages.get(size_byte, ()):
            if (frame := _checked(buffer, at, package.size)) is not NO_FRAME:
                return frame if frame is INCOMPLETE else package
        return NO_FRAME if size_byte in self._packages else _checked(buffer, at, size_byte + 6)

    def repeats(self, shape: Package, rows: Bytes) -> Bools:
        sound: Bools = (rows[:, 0] == DATA) & (rows[:, 3] == rows[0, 3])
        sound &= _sums_hold(rows)
        for shorter in self._packages[rows[0, 3]]:
            if shorter.size < shape.size:
                sound &= ~_sums_hold(rows[:, : shorter.size])
        return sound


def _checked(buffer: bytes, at: int, size: int) -> bytes | Miss:
    frame = buffer[at : at + size]
    if len(frame) < size:
        return INCOMPLETE
    return frame if sum16(frame[:-2]) == int.from_bytes(frame[-2:]) else NO_FRAME


def _sums_hold(rows: Bytes) -> Bools:
    hold: Bools = rows[:, :-2].sum(axis=1, dtype=np.uint16) == rows[:, -2:].view(">u2")[:, 0]
    return hold


@cache
def _channels(imus: tuple[int, ...]) -> Channels:
    numbers = [str(imu) for imu in imus] if len(imus) > 1 else [""]
    names = tuple(name.replace("_", f"{number}_") for number in numbers for name in TRIADS.names)
    return Channels(names, TRIADS.units * len(numbers))


class OpenShoe(InertialDriver[Package]):
    """Raw values are in each chip's own axes, and chips on the board's two faces point opposite ways."""

    Options = OpenShoeOptions
    lines = (Line(460800), Line(115200), Line(921600))
    options: OpenShoeOptions
    _twin: Package | None = None
    """Which of the two layouts of a combined package's length the first such package had."""

    def make_framing(self) -> OpenShoeFraming:
        self._packages = _packages(self.options)
        return OpenShoeFraming(self._packages)

    def make_series(self) -> Series:
        clock = Clock(1 / CLOCK_HZ, wraps=(2**32,), longest_wrap=20 * CLOCK_HZ)
        return Series(self.counts, clock, Counter(2**16))

    def read(self, shape: Package, rows: Bytes) -> Readout:
        if shape.size == TWO_IMUS.size and self.options.output is None and self.options.imus is None:
            shape = self._twin = self._twin or (shape if _holds_floats(rows[:1]) else TWO_IMUS)
        if not self.counts.samples:
            self._tell_assumptions(shape, rows)
        self.channels = _channels(shape.imus)
        readout = self.blank(rows)
        readout.counter, readout.ticks = numbers_at(rows, 1, ">u2")[:, 0], numbers_at(rows, 4, ">u4")[:, 0]
        if not shape.imus:
            readout.values = numbers_at(rows, 8, ">f4", 6)[:, RATE_THEN_ACCELERATION]
            return readout
        words = rows[:, 8 : 8 + 12 * len(shape.imus)].view(">i2").reshape(len(rows), -1, 6)
        counts = words[..., RATE_THEN_ACCELERATION].astype(float)
        flags = at_full_scale(counts)
        # A position that the board lacks reads all zeros, and one without its chip all ones.
        absent = (counts == counts[..., :1]).all(axis=2) & (np.abs(counts[..., 0] + 0.5) < 1)
        counts[absent], flags[absent] = np.nan, AxisFlag.FAULT
        readout.values, readout.flags = (counts * SCALES).reshape(len(rows), -1), flags.reshape(len(rows), -1)
        return readout

    def interpret(self, frame: bytes) -> list[Output]:
        if frame[0] == ACKNOWLEDGEMENT:
            self.series.interrupt()
            return self.answer(frame[1], Reply())
        self.series.excuse_gap()  # The package has used up a number.
        if frame[3] != ID_SIZE:
            return []
        return [Facts({"serial": frame[4:-2].hex().upper()}), *self.answer("id", Reply())]

    def reply_key(self, request: bytes) -> int | str | None:
        return "id" if request == _command(MODULE_ID).data else next(iter(request), None)

    def diagnosis(self) -> str:
        if self.counts.samples or not self.counts.frames:
            return ""
        return (
            "The packages carry no inertial data in a known layout. Ask for raw (0x28) or combined (0x40) "
            "output, and check the options output and imus."
        )

    def identify(self) -> Conversation:
        if (yield from self.first_contact(_command(PING))):
            yield _command(MODULE_ID)

    def start(self) -> Conversation:
        if not (yield from self.first_contact(_command(STOP_OUTPUT))):
            return
        yield _command(MODULE_ID)
        if self.options.output == "combined":
            request = _command(COMBINED_OUTPUT, bytes([self.options.divider]))
        else:
            mask = sum(1 << imu for imu in self.options.imus or range(4))
            request = _command(RAW_OUTPUT, struct.pack(">IB", mask, INERTIAL_MODE | self.options.divider))
        yield from demand(request, "start its output")

    def stop(self) -> Conversation:
        yield _command(STOP_OUTPUT)

    def _tell_assumptions(self, shape: Package, rows: Bytes) -> None:
        if shape.imus:
            self.tell_once("assumed", "Packages state no range: assuming 2048 counts a g and 16.4 a °/s.")
        else:
            self.tell_once("assumed", "Packages state no units: assuming m/s² and rad/s.")
        if sum(package.size == shape.size for package in self._packages[rows[0, 3]]) > 1:
            layout = f"{len(shape.imus)} IMUs" if shape.imus else "combined output"
            text = f"Two layouts have this length: assuming {layout}. If not, set output or imus."
            self.tell_once("assumed", text)


def _command(identifier: int, arguments: bytes = b"") -> Request:
    body = bytes([identifier]) + arguments
    return Request(body + sum16(body).to_bytes(2), 0.4)
