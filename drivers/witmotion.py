"""WitMotion modules that send 11-byte 0x55 frames (the maker's WIT standard protocol)."""

import math
import re
import struct
from typing import Literal

import numpy as np

from trunnion.drivers.base import Conversation, Facts, Line, Output, Reply, Request
from trunnion.drivers.checksums import sum8
from trunnion.drivers.continuity import Clock, steps_from
from trunnion.drivers.framing import INCOMPLETE, NO_FRAME, Framing, Miss, Shape, numbers_at
from trunnion.drivers.inertial import (
    ACCELEROMETERS,
    GYROS,
    InertialDriver,
    InertialOptions,
    at_full_scale,
    demand,
)
from trunnion.drivers.series import Readout, Series
from trunnion.readings.arrays import Bools, Bytes, Ints
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2

FRAME = Shape(11)
TIME, ACCELERATION, RATE, LAST_DATA_TYPE, REGISTERS = 0x50, 0x51, 0x52, 0x5A, 0x5F
SAVE, CONTENT, OUTPUT_RATE, READ, UNLOCK = 0x00, 0x02, 0x03, 0x27, 0x69
UNLOCK_KEY = 0xB588
INERTIAL_CONTENT, TIMED_CONTENT = 0b110, 0b111
RATES_HZ = {1: 0.2, 2: 0.5, 3: 1, 4: 2, 5: 5, 6: 10, 7: 20, 8: 50, 9: 100, 10: 125, 11: 200}
BAUDS = dict(enumerate((4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600), 1))
DAY_MS = 86_400_000
NO_TYPE = np.zeros((1, FRAME.size), np.uint8)


class WitMotionFraming(Framing[Shape]):
    sync = re.compile(rb"\x55(?:[\x50-\x5a\x5f]|\Z)")
    weak_check = True

    def frame_at(self, buffer: bytes, at: int) -> Shape | bytes | Miss:
        frame = buffer[at : at + FRAME.size]
        if len(frame) > 1 and not (TIME <= frame[1] <= LAST_DATA_TYPE or frame[1] == REGISTERS):
            return NO_FRAME
        if len(frame) < FRAME.size:
            return INCOMPLETE
        if sum8(frame[:-1]) != frame[-1]:
            return NO_FRAME
        return frame if frame[1] == REGISTERS else FRAME

    def repeats(self, shape: Shape, rows: Bytes) -> Bools:
        sound: Bools = rows[:, :-1].sum(axis=1, dtype=np.uint8) == rows[:, -1]
        sound &= (rows[:, 0] == 0x55) & (rows[:, 1] >= TIME) & (rows[:, 1] <= LAST_DATA_TYPE)
        return sound


class WitMotionOptions(InertialOptions):
    rate_hz: Literal[1, 2, 5, 10, 20, 50, 100, 125, 200] | None = None
    range_g: Literal[2, 4, 6, 8, 16] | None = None
    range_deg_s: Literal[250, 400, 500, 1000, 2000] | None = None
    save: bool = False


class WitMotion(InertialDriver[Shape]):
    """A sample is a cycle of frames in rising order of type: time, acceleration, rate and others."""

    Options = WitMotionOptions
    lines = tuple(map(Line, (9600, 115200, 230400, 921600, 460800, 57600, 38400, 19200, 4800)))
    options: WitMotionOptions

    def __post_init__(self) -> None:
        super().__post_init__()
        self._last_rows: Bytes = NO_TYPE.repeat(2, axis=0)
        self._cycle, self._cycle_of_last_sample = 0, math.nan
        self._has_our_content = self._has_restarted = False
        self._registers_found: dict[int, int] = {}

    def make_framing(self) -> WitMotionFraming:
        return WitMotionFraming()

    def make_series(self) -> Series:
        return Series(self.counts, Clock(1e-3, wraps=(DAY_MS,), longest_wrap=60_000))

    def read(self, shape: Shape, rows: Bytes) -> Readout:
        """A sample is complete with its rate frame, or when something else follows its acceleration."""
        rows = np.concatenate((self._last_rows, rows))
        self._last_rows, types = rows[-2:].copy(), rows[:, 1]
        cycles = np.append((0, 0), (types[2:] <= types[1:-1]).cumsum()) + self._cycle
        self._cycle = int(cycles[-1])
        ends = np.flatnonzero((types[2:] == RATE) | (types[1:-1] == ACCELERATION)) + 2
        readout = Readout.blank(len(ends), len(self.channels.names))
        self._mark_restart(readout, types, ends)
        if not len(ends):
            return readout
        if not self.counts.samples:
            self.tell_assumed(
                "WitMotion frames state no range", {"range_g": "16 g", "range_deg_s": "2000 °/s"}
            )
        starts = ends - (types[ends - 1] == ACCELERATION)
        self._fill(readout, rows, starts, ends)
        readout.skipped = steps_from(self._cycle_of_last_sample, cycles[starts].astype(float)) - 1
        self._cycle_of_last_sample = cycles[starts[-1]]
        if (timed := types[starts - 1] == TIME).any():
            stamps = rows[starts[timed] - 1]
            seconds = stamps[:, 5:8] @ np.array([3600, 60, 1])
            readout.ticks[timed] = 1000 * seconds + numbers_at(stamps, 8, "<u2")[:, 0]
            readout.skipped[timed] = np.nan  # The clock also shows cycles that are missing altogether.
        return readout

    def _mark_restart(self, readout: Readout, types: Bytes, ends: Ints) -> None:
        """Frames that we had turned off are back: the module has restarted and lost its unsaved settings."""
        since = 0
        if self._has_our_content and len(others := np.flatnonzero(types[2:] > RATE)):
            since, self._has_our_content, self._has_restarted = others[0] + 2, False, True
        if self._has_restarted and len(later := np.flatnonzero(ends > since)):
            readout.restarts[later[0]], self._has_restarted = True, False

    def _fill(self, readout: Readout, rows: Bytes, starts: Ints, ends: Ints) -> None:
        full_scales = {
            ACCELERATION: (self.options.range_g or 16) * STANDARD_GRAVITY_M_S2,
            RATE: math.radians(self.options.range_deg_s or 2000),
        }
        for kind, columns, frames in (
            (ACCELERATION, ACCELEROMETERS, rows[starts]),
            (RATE, GYROS, rows[ends]),
        ):
            words = numbers_at(frames, 2, "<i2", 4)
            words[frames[:, 1] != kind] = np.nan
            readout.values[:, columns] = words[:, :3] * (full_scales[kind] / 2**15)
            readout.flags[:, columns] = at_full_scale(words[:, :3])
            if kind == ACCELERATION and self.options.temperature:
                readout.values[:, 6] = words[:, 3] / 100

    def finish(self) -> list[Output]:
        outputs = super().finish()
        last_sample = self.series.extend(self.read(FRAME, NO_TYPE), self.channels)
        return outputs + self.feed(b"") + last_sample

    def interpret(self, frame: bytes) -> list[Output]:
        registers = struct.unpack_from("<4H", frame, 2)
        replies = self.answer(REGISTERS, Reply(registers))
        self._has_our_content = bool(replies) and registers[0] == TIMED_CONTENT
        if replies and registers[1] in RATES_HZ:
            return [Facts({"rate_hz": str(RATES_HZ[registers[1]])}), *replies]
        return replies

    def reply_key(self, request: bytes) -> int | None:
        return REGISTERS if request == _ask_settings().data else None

    def sent(self, data: bytes) -> None:
        super().sent(data)
        self._has_our_content = False
        if data[2:3] == bytes([OUTPUT_RATE]):
            self.series.interrupt()

    def diagnosis(self) -> str:
        if self.counts.samples or not self.counts.frames:
            return ""
        return (
            "The frames carry no inertial data: no acceleration or angular velocity. "
            "Turn those on in the output content, or let a run that is not listen_only do so."
        )

    def identify(self) -> Conversation:
        yield from self.first_contact(_ask_settings())

    def start(self) -> Conversation:
        if not (yield from self.first_contact(_ask_settings())):
            return
        content, rate_code, baud_code, _ = (yield from demand(_ask_settings(), "state its settings")).values
        found = {CONTENT: content, OUTPUT_RATE: rate_code}
        wanted = self._wanted(content, rate_code, BAUDS.get(baud_code, math.inf))
        if wanted == found:
            return
        self._registers_found = {} if self.options.save else self._registers_found or found
        yield from _write(wanted | ({SAVE: 0} if self.options.save else {}))
        if (yield from demand(_ask_settings(), "state its settings")).values[:2] != tuple(wanted.values()):
            raise InstrumentError(
                "the module did not take its new output settings", "Choose another rate_hz."
            )

    def stop(self) -> Conversation:
        if self._registers_found:
            yield from _write(self._registers_found)

    def _wanted(self, content: int, rate_code: int, baud: float) -> dict[int, int]:
        rate_hz = self.options.rate_hz
        if rate_hz is None and content & INERTIAL_CONTENT == INERTIAL_CONTENT and rate_code in RATES_HZ:
            return {CONTENT: content, OUTPUT_RATE: rate_code}
        rate = rate_hz or RATES_HZ.get(rate_code, 10)
        if rate * TIMED_CONTENT.bit_count() * FRAME.size * 10 > baud:
            cure = "Lower rate_hz, or raise the module's baud rate with the maker's program."
            raise InstrumentError(f"{baud} baud cannot carry {rate} samples a second", cure)
        return {CONTENT: TIMED_CONTENT, OUTPUT_RATE: next(c for c, hz in RATES_HZ.items() if hz == rate)}


def _command(register: int, value: int) -> bytes:
    return struct.pack("<2sBH", b"\xff\xaa", register, value)


def _ask_settings() -> Request:
    """Content, rate and baud rate. A reply does not say what it answers, so nothing else is ever asked."""
    return Request(_command(READ, CONTENT), 0.4)


def _write(registers: dict[int, int]) -> Conversation:
    for register, value in ({UNLOCK: UNLOCK_KEY} | registers).items():
        yield Request(_command(register, value), 0.1, awaits_reply=False)
