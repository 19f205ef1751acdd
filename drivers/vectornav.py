"""VectorNav VN-100, binary and ASCII (user manual UM001)."""

import re
from collections.abc import Generator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trunnion.drivers.base import Conversation, Facts, Line, Output, Reply, Request
from trunnion.drivers.continuity import Clock
from trunnion.drivers.framing import numbers_at
from trunnion.drivers.inertial import ACCELEROMETERS, GYROS, InertialDriver, InertialOptions, bits_at, demand
from trunnion.drivers.series import Readout, Series
from trunnion.drivers.vectornav_frames import (
    COMMON,
    IMU,
    SENTENCE,
    TIME,
    UNCOMPENSATED,
    Packet,
    Sentence,
    VectorNavFraming,
    sentence,
)
from trunnion.readings.arrays import Bytes
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2, AxisFlag

IDENTITY = {1: "model", 3: "serial", 4: "firmware"}
ASCII_TYPE, ASCII_RATE, BINARY_OUTPUTS = 6, 7, (75, 76, 77)
INTERNAL_RATE_HZ = 800
ASCII_RATES_HZ = (1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 200)
OFF = "0,0,00"
TIME_AND_RAW_FIELDS = "05,0001,081C"
"""Groups Common and IMU: TimeStartup; UncompAccel, UncompGyro, Temp and SensSat."""
SATURATION_BITS = (6, 7, 8, 3, 4, 5)
ERRORS = {
    "1": "hard fault",
    "2": "input overflow",
    "3": "bad checksum",
    "4": "bad command",
    "5": "too few parameters",
    "6": "too many parameters",
    "7": "bad parameter",
    "8": "bad register",
    "9": "not permitted",
    **dict.fromkeys(("10", "A"), "watchdog reset"),
    **dict.fromkeys(("11", "B"), "output overflow"),
    **dict.fromkeys(("12", "C"), "the baud rate is too low for this output"),
}
UNASKED_ERRORS = ("1", "10", "A", "11", "B")
_COMMAND = re.compile(rb"\$VN([A-Z]{3})(?:,(\d{1,3})(?=[,*]))?,?([^*]*)")


class VectorNavOptions(InertialOptions):
    output: Literal["binary", "ascii", "unchanged"] = "binary"
    rate_hz: Annotated[int, Field(ge=1, le=INTERNAL_RATE_HZ)] = 100
    serial_port: Literal[1, 2] = 1
    save: bool = False

    @model_validator(mode="after")
    def _rate_suits_output(self) -> Self:
        if self.output == "ascii" and self.rate_hz not in ASCII_RATES_HZ:
            raise ValueError(f"with ASCII output rate_hz must be one of {ASCII_RATES_HZ}")
        if INTERNAL_RATE_HZ % self.rate_hz:
            raise ValueError(f"rate_hz must divide {INTERNAL_RATE_HZ}")
        return self


class VectorNav(InertialDriver[Packet | Sentence]):
    """Prefers uncompensated readings: the compensated rate has a moving bias estimate taken off."""

    Options = VectorNavOptions
    lines = tuple(map(Line, (115200, 921600, 460800, 230400, 128000, 57600, 38400, 19200, 9600)))
    options: VectorNavOptions

    def __post_init__(self) -> None:
        super().__post_init__()
        self._configuring = False
        self._only_our_output_is_on = False
        self._outputs_seen: set[object] = set()
        self._acceleration_first: bool | None = None
        self._registers_found: dict[int, str] = {}

    def make_framing(self) -> VectorNavFraming:
        return VectorNavFraming()

    def make_series(self) -> Series:
        return Series(self.counts, Clock(1e-9))

    def read(self, shape: Packet | Sentence, rows: Bytes) -> Readout:
        readout = self.blank(rows)
        if isinstance(shape, Packet):
            self._read_packets(shape, rows, readout)
        else:
            self._read_sentences(shape, rows, readout)
        if readout.is_sample[0]:
            self._outputs_seen.add(shape.header if isinstance(shape, Packet) else shape.content)
        if self._only_our_output_is_on and isinstance(shape, Sentence) and not self._is_ours(shape):
            # Unsaved settings are gone after a restart, and the ASCII output that returns has no clock.
            readout.restarts[0], self._only_our_output_is_on = True, False
        if len(self._outputs_seen) > 1:
            self._advise("Samples of several outputs are mixed in one series. Turn all but one off.")
        return readout

    def _is_ours(self, shape: Sentence) -> bool:
        return self.options.output == "ascii" and shape.content is UNCOMPENSATED

    def _read_packets(self, packet: Packet, rows: Bytes, readout: Readout) -> None:
        acceleration, rate = packet.first_of((IMU, 2)), packet.first_of((IMU, 3))
        if None in (acceleration, rate) and (pair := packet.first_of((COMMON, 9))) is not None:
            acceleration, rate = self._split_pair(rows, pair)
        acceleration = acceleration or packet.first_of((IMU, 9), (COMMON, 8))
        if rate is None and (rate := packet.first_of((IMU, 10), (COMMON, 5))):
            self._advise_of_compensation()
        readout.is_sample[:] = bool(acceleration or rate)
        for columns, offset in ((GYROS, rate), (ACCELEROMETERS, acceleration)):
            if offset:
                readout.values[:, columns] = numbers_at(rows, offset, "<f4", 3)
        if offset := packet.first_of((COMMON, 0), (TIME, 0)):
            readout.ticks = numbers_at(rows, offset, "<u8")[:, 0]
        if offset := packet.first_of((IMU, 11)):
            saturated = bits_at(numbers_at(rows, offset, "<u2"), SATURATION_BITS)
            readout.flags[:, :6] = saturated * AxisFlag.CLIPPED.value
        after_magnetic_field = packet.first_of((COMMON, 10))
        offset = packet.first_of((IMU, 4)) or (after_magnetic_field and after_magnetic_field + 12)
        if self.options.temperature and offset:
            readout.values[:, 6:] = numbers_at(rows, offset, "<f4")

    def _split_pair(self, rows: Bytes, offset: int) -> tuple[int, int]:
        """The manual and the maker's library disagree on the order within the Imu field. Gravity decides."""
        if self._acceleration_first is None:
            first, second = np.linalg.norm(numbers_at(rows[:1], offset, "<f4", 6).reshape(2, 3), axis=1)
            off_gravity = abs(first - STANDARD_GRAVITY_M_S2), abs(second - STANDARD_GRAVITY_M_S2)
            self._acceleration_first = not off_gravity[0] > off_gravity[1]
            place = "first" if self._acceleration_first else "second"
            text = f"Judging by gravity, assuming that the {place} half of the Imu field is acceleration."
            self.tell_once("assumed", f"{text} UncompAccel and UncompGyro leave no doubt.")
        return (offset, offset + 12) if self._acceleration_first else (offset + 12, offset)

    def _read_sentences(self, shape: Sentence, rows: Bytes, readout: Readout) -> None:
        content = shape.content
        lines = (row.tobytes().replace(b"*", b",") for row in rows[:, shape.numbers_from :])
        numbers = np.array([list(map(float, line.split(b",")[: content.numbers])) for line in lines])
        for columns, first in ((GYROS, content.rate), (ACCELEROMETERS, content.acceleration)):
            if first is not None:
                readout.values[:, columns] = numbers[:, first : first + 3]
        if self.options.temperature and content.temperature is not None:
            readout.values[:, 6] = numbers[:, content.temperature]
        if content.rate is not None and content is not UNCOMPENSATED:
            self._advise_of_compensation()

    def _advise_of_compensation(self) -> None:
        self._advise(
            "These rates have the on-board filter's bias estimate taken off, which can hide a fault. "
            "Prefer VNIMU or UncompGyro."
        )

    def _advise(self, text: str) -> None:
        if not self._configuring:
            self.tell_once("configuration", text)

    def interpret(self, frame: bytes) -> list[Output]:
        if (match := _COMMAND.match(frame)) is None:
            return []
        command, number, values = match[1], int(match[2] or -1), match[3].decode("ascii")
        if command == b"ERR":
            return self._error(str(number) if match[2] else values.lstrip("0").upper())
        if self._configuring and (number, values) == list(self._wanted_registers().items())[-1]:
            self._only_our_output_is_on = True
        if command == b"WRG":
            self.series.interrupt()
        facts: list[Output] = (
            [Facts({IDENTITY[number]: values})] if command == b"RRG" and number in IDENTITY else []
        )
        return facts + self.answer((command, number), Reply((values,)))

    def _error(self, code: str) -> list[Output]:
        problem = ERRORS.get(code, f"error {code}")
        if code not in UNASKED_ERRORS and (replies := self.answer(self._awaited, Reply(problem=problem))):
            return replies
        self.tell_once("instrument_error", f"The VectorNav reports: {problem}.", alarm=True)
        return []

    def reply_key(self, request: bytes) -> tuple[bytes, int] | None:
        match = _COMMAND.match(request)
        return (match[1], int(match[2] or -1)) if match else None

    def sent(self, data: bytes) -> None:
        super().sent(data)
        self._configuring = self.options.output != "unchanged"
        self._only_our_output_is_on &= not data.startswith(b"$VNWRG")

    def finish(self) -> list[Output]:
        last_line_is_whole = SENTENCE.fullmatch(self._framer.remainder + b"\n")
        return self.feed(b"\n" if last_line_is_whole else b"") + super().finish()

    def diagnosis(self) -> str:
        if self.counts.samples or not self.counts.frames:
            return ""
        return (
            "The frames carry no inertial data: no acceleration or angular rate. Turn on VNIMU "
            "or the binary fields UncompAccel and UncompGyro; on the second serial port, set serial_port = 2."
        )

    def identify(self) -> Conversation:
        yield from self._identify()

    def _identify(self) -> Generator[Request, Reply | None, bool]:
        if answers := (yield from self.first_contact(_read(1))):
            yield _read(3)
            yield _read(4)
        return answers

    def start(self) -> Conversation:
        if not (yield from self._identify()) or self.options.output == "unchanged":
            return
        try:
            yield from self._configure()
        except InstrumentError:
            yield from self.stop()
            raise
        if self.options.save and self._registers_found:
            yield from demand(Request(sentence("VNWNV"), 2.0), "save its settings")
            self._registers_found.clear()

    def stop(self) -> Conversation:
        while self._registers_found:
            yield _write(*self._registers_found.popitem())

    def _wanted_registers(self) -> dict[int, str]:
        """In order: outputs go off before ours comes on, or the line might not carry them all."""
        options, others = self.options, dict.fromkeys(BINARY_OUTPUTS[1:], OFF)
        if options.output == "ascii":
            return others | {BINARY_OUTPUTS[0]: OFF, ASCII_RATE: str(options.rate_hz), ASCII_TYPE: "19"}
        binary = f"{options.serial_port},{INTERNAL_RATE_HZ // options.rate_hz},{TIME_AND_RAW_FIELDS}"
        return others | {ASCII_TYPE: "0", BINARY_OUTPUTS[0]: binary}

    def _configure(self) -> Conversation:
        for register, values in self._wanted_registers().items():
            found = yield _read(register)
            if values == OFF and (not found or found.problem or not self._is_on_our_port(found.values[0])):
                continue
            if found is None or found.problem or found.values[0] != values:
                yield from demand(_write(register, values), f"set register {register} to {values}")
                if found and found.values:
                    self._registers_found.setdefault(register, found.values[0])

    def _is_on_our_port(self, binary_output: str) -> bool:
        return binary_output.split(",")[0] in (str(self.options.serial_port), "3")


def _read(register: int) -> Request:
    return Request(sentence(f"VNRRG,{register:02}"), 0.4)


def _write(register: int, values: str) -> Request:
    return Request(sentence(f"VNWRG,{register:02},{values}"), 0.4)
