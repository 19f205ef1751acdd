"""Xsens MTi: MTData2 over Xbus (Xsens document MT0101P)."""

import struct
from typing import Annotated

from pydantic import Field

from trunnion.drivers.base import Conversation, Facts, Line, Notice, Output, Reply, Request
from trunnion.drivers.continuity import Clock, Counter
from trunnion.drivers.inertial import (
    ACCELEROMETERS,
    GYROS,
    InertialDriver,
    InertialOptions,
    bits_at,
    demand,
)
from trunnion.drivers.series import RESTARTED, Readout, Series
from trunnion.drivers.xbus import ItemList, XbusFraming, message
from trunnion.readings.arrays import Bytes
from trunnion.readings.samples import AxisFlag

# Message ids. A reply has its request's id plus one.
DEVICE_ID, GO_TO_MEASUREMENT, FIRMWARE, PRODUCT_CODE, GO_TO_CONFIG = 0x00, 0x10, 0x12, 0x1C, 0x30
LEGACY_DATA, WAKE_UP, ERROR, OUTPUT_CONFIGURATION = 0x32, 0x3E, 0x42, 0xC0
# Items of MTData2.
TEMPERATURE, PACKET_COUNTER, SAMPLE_TIME, STATUS_WORD = 0x0810, 0x1020, 0x1060, 0xE020
ACCELERATION, RATE_OF_TURN, ACCELERATION_HR, RATE_OF_TURN_HR = 0x4020, 0x8020, 0x4040, 0x8040

EVERY_FRAME = 0xFFFF
CLIP_BITS = (11, 12, 13, 8, 9, 10)
DATA_OVERFLOW = 0x29
ERRORS = {
    0x03: "invalid period",
    0x04: "invalid message",
    0x1E: "timer overflow",
    0x20: "invalid baud rate",
    0x21: "invalid parameter",
    0x28: "device error",
    DATA_OVERFLOW: "more data than the line can carry; raise the baud rate or lower the output rate",
}
CONFIGURE = "Turn on Acceleration and Rate of Turn in MT Manager, or set save = true in the bench file."


class XsensOptions(InertialOptions):
    rate_hz: Annotated[int, Field(ge=1, le=2000)] | None = None
    high_rate: bool = False
    save: bool = False


class Xsens(InertialDriver[ItemList]):
    """An MTi stores each setting at once, so its output is left as found unless `save` is set."""

    Options = XsensOptions
    lines = tuple(map(Line, (115200, 921600, 460800, 230400, 2000000, 57600, 38400, 19200, 9600)))
    options: XsensOptions

    def __post_init__(self) -> None:
        super().__post_init__()
        high_rate = self.options.high_rate
        self._vectors = (RATE_OF_TURN_HR, ACCELERATION_HR) if high_rate else (RATE_OF_TURN, ACCELERATION)
        self._items_seen: set[int] = set()
        self._legacy_seen = False

    def make_framing(self) -> XbusFraming:
        return XbusFraming()

    def make_series(self) -> Series:
        # The 10 and 100 series wrap after a day, the others with their 32 bits.
        clock = Clock(1e-4, wraps=(864_000_000, 2**32), longest_wrap=600_000)
        return Series(self.counts, clock, Counter(2**16))

    def read(self, shape: ItemList, rows: Bytes) -> Readout:
        self._items_seen.update(shape.items)
        readout = self.blank(rows)
        readout.is_sample[:] = False
        for columns, item in zip((GYROS, ACCELEROMETERS), self._vectors, strict=True):
            if (vectors := shape.reals(rows, item, 3)) is not None:
                readout.values[:, columns] = vectors
                readout.is_sample[:] = True
        if self.options.temperature and (celsius := shape.reals(rows, TEMPERATURE, 1)) is not None:
            readout.values[:, 6:] = celsius
        if (counter := shape.integers(rows, PACKET_COUNTER, 2)) is not None:
            readout.counter = counter[:, 0]
        # The two high-rate sensors are sent apart, and not in order of time.
        if not self.options.high_rate and (ticks := shape.integers(rows, SAMPLE_TIME, 4)) is not None:
            readout.ticks = ticks[:, 0]
        if (status := shape.integers(rows, STATUS_WORD, 4)) is not None:
            readout.flags[:, :6] = bits_at(status, CLIP_BITS) * AxisFlag.CLIPPED.value
        return readout

    def interpret(self, frame: bytes) -> list[Output]:
        mid, payload = frame[2], frame[4:-1]
        if mid == ERROR:
            return self._error(payload[0] if payload else 0)
        self._legacy_seen |= mid == LEGACY_DATA
        if mid in (WAKE_UP, GO_TO_MEASUREMENT + 1):
            self.series.interrupt()
        if mid == WAKE_UP:
            return [RESTARTED] if self.counts.samples else []
        facts = _facts(mid - 1, payload)
        if mid == OUTPUT_CONFIGURATION + 1:
            self._review(_rates(payload))
        outputs: list[Output] = [Facts(facts)] if facts else []
        return outputs + self.answer(mid, Reply((payload,)))

    def reply_key(self, request: bytes) -> int | None:
        return request[2] + 1 if len(request) > 2 else None

    def diagnosis(self) -> str:
        if self.counts.samples:
            return ""
        if not self._items_seen:
            return f"The MTi sends the legacy MTData format, not MTData2. {CONFIGURE}" * self._legacy_seen
        items = ", ".join(f"{item:04X}" for item in sorted(self._items_seen)[:24])
        cause = f"The frames carry no inertial data: no acceleration or rate of turn, only items {items}."
        if not self.options.high_rate and self._items_seen & {RATE_OF_TURN_HR, ACCELERATION_HR}:
            return f"{cause} Set high_rate = true to read the high-rate items 4040 and 8040."
        return f"{cause} {CONFIGURE}"

    def identify(self) -> Conversation:
        yield from self._visit_config_state(configure=False)

    def start(self) -> Conversation:
        yield from self._visit_config_state(configure=self.options.save)

    def _visit_config_state(self, configure: bool) -> Conversation:
        if not (yield from self.first_contact(Request(message(GO_TO_CONFIG), 0.4))):
            return
        for mid in (PRODUCT_CODE, DEVICE_ID, FIRMWARE):
            yield Request(message(mid), 0.4)
        found = yield Request(message(OUTPUT_CONFIGURATION), 0.4)
        if configure and (found is None or found.problem or not self._suits(_rates(found.values[0]))):
            # A refusal is told as a notice: the device must still be sent back to measuring.
            yield Request(message(OUTPUT_CONFIGURATION, self._wanted_output()))
        yield from demand(Request(message(GO_TO_MEASUREMENT)), "start measuring")

    def _wanted_output(self) -> bytes:
        rate_hz = self.options.rate_hz or (1000 if self.options.high_rate else 100)
        rates = dict.fromkeys((PACKET_COUNTER, SAMPLE_TIME), EVERY_FRAME)
        rates |= dict.fromkeys(reversed(self._measured_items()), rate_hz) | {STATUS_WORD: EVERY_FRAME}
        return b"".join(struct.pack(">HH", *entry) for entry in rates.items())

    def _measured_items(self) -> tuple[int, ...]:
        return self._vectors + (TEMPERATURE,) * self.options.temperature

    def _suits(self, rates: dict[int, int]) -> bool:
        needed = {PACKET_COUNTER, SAMPLE_TIME, STATUS_WORD, *self._measured_items()}
        return needed <= rates.keys() and all(self.options.rate_hz in (None, rates[i]) for i in self._vectors)

    def _review(self, rates: dict[int, int]) -> None:
        """Say how the stored output differs from the options, unless that is about to be put right."""
        rate_hz = rates.get(self._vectors[0])
        if self.options.rate_hz not in (None, rate_hz) and rate_hz and not self.options.save:
            text = (
                f"The MTi sends at {rate_hz} Hz, not {self.options.rate_hz}. Set save = true to change that."
            )
            self.tell_once("configuration", text)

    def _error(self, code: int) -> list[Output]:
        problem = ERRORS.get(code, f"error {code:#04x}")
        notice = Notice("instrument_error", f"The MTi reports: {problem}.", alarm=True)
        if code == DATA_OVERFLOW:  # Comes unasked, and with every frame that does not fit.
            self.tell_once(notice.kind, notice.text, alarm=True)
            return []
        return [notice, *self.answer(self._awaited, Reply(problem=problem, code=code))]


def _rates(payload: bytes) -> dict[int, int]:
    entries = struct.iter_unpack(">HH", payload[: len(payload) // 4 * 4])
    return {identifier & 0xFFF0: rate_hz for identifier, rate_hz in entries}


def _facts(request_mid: int, payload: bytes) -> dict[str, str]:
    if request_mid == DEVICE_ID and len(payload) in (4, 8):
        return {"serial": payload.hex().upper()}
    if request_mid == PRODUCT_CODE and payload:
        return {"model": payload.decode("ascii", "replace").strip("\0 ")}
    if request_mid == FIRMWARE and len(payload) >= 3:
        return {"firmware": ".".join(map(str, payload[:3]))}
    if request_mid == OUTPUT_CONFIGURATION and (rate_hz := _rates(payload).get(RATE_OF_TURN)):
        return {"rate_hz": str(rate_hz)}
    return {}
