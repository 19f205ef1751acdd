"""Safran (Sensonor) STIM300 (datasheet TS1524)."""

import math
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from trunnion.drivers import stim300_datagrams as datagrams
from trunnion.drivers.base import Conversation, Facts, Line, Output, Reply, Request
from trunnion.drivers.continuity import Cadence, Clock
from trunnion.drivers.framing import numbers_at
from trunnion.drivers.inertial import TRIADS, InertialDriver, InertialOptions, demand
from trunnion.drivers.series import Channels, Readout, Series
from trunnion.drivers.stim300_datagrams import INTERNAL_RATE_HZ, RATES_HZ, Configuration, Datagram
from trunnion.readings.arrays import Bytes
from trunnion.readings.errors import InstrumentError

INCLINOMETERS = Channels(("inc_x", "inc_y", "inc_z"), ("m/s²",) * 3)
ASK_CONFIGURATION, LEAVE_SERVICE_MODE = b"C\r", b"x N\r"
ANSWERS = {
    ASK_CONFIGURATION: datagrams.CONFIGURATION,
    b"N\r": datagrams.PART_NUMBER,
    b"I\r": datagrams.SERIAL_NUMBER,
}
RATE_COMMANDS = {b"m %d\r" % code: rate_hz for code, rate_hz in enumerate(RATES_HZ)}

OutputUnit = Literal["instant", "increment"]


class Stim300Options(InertialOptions):
    rate_hz: Literal[125, 250, 500, 1000, 2000] | None = None
    inclinometers: bool = False
    range_g: Literal[5, 10, 30, 80] | None = None
    gyro_output: OutputUnit | None = None
    accelerometer_output: OutputUnit | None = None

    @model_validator(mode="after")
    def _increments_need_a_rate(self) -> Self:
        if "increment" in (self.gyro_output, self.accelerometer_output) and self.rate_hz is None:
            raise ValueError("increments can be read only with rate_hz")
        return self


class Stim300(InertialDriver[Datagram]):
    """Units and range come from the configuration datagram; until one is seen, from the options."""

    Options = Stim300Options
    lines = tuple(map(Line, (921600, 1843200, 460800, 374400)))
    options: Stim300Options

    def __post_init__(self) -> None:
        super().__post_init__()
        options = self.options
        if options.inclinometers:
            self.channels = self.with_temperature(TRIADS + INCLINOMETERS)
        outputs = options.gyro_output, options.accelerometer_output, options.accelerometer_output
        units = tuple(datagrams.INCREMENT if unit == "increment" else datagrams.INSTANT for unit in outputs)
        self._configure(Configuration(options.rate_hz, units, (options.range_g or 10,) * 3))
        self._stated = False
        self._was_starting = True
        self._rate_to_restore_hz: int | None = None

    def make_framing(self) -> datagrams.Stim300Framing:
        return datagrams.Stim300Framing()

    def make_series(self) -> Series:
        clock = Clock(1 / INTERNAL_RATE_HZ, wraps=(256,), cyclic=True)
        return Series(self.counts, clock, cadence=Cadence(jitters=False))

    def read(self, shape: Datagram, rows: Bytes) -> Readout:
        if not self.counts.samples and not self._stated:
            self._tell_assumptions(shape)
        readout = self.blank(rows)
        clusters = len(shape.clusters)
        if datagrams.INCLINOMETER in shape.clusters and not self.options.inclinometers:
            clusters -= 1
        axes = shape.axes[: 3 * clusters]
        counts = rows.take(shape.word_columns[: 12 * clusters], axis=1).view(">i4") >> 8
        readout.values[:, axes] = counts * self._scales[axes]
        statuses = rows[:, 10 : 10 * clusters + 1 : 10]
        if np.count_nonzero(statuses) or self._was_starting:
            readout.flags[:, axes] = datagrams.FLAGS_BY_STATUS[statuses].reshape(len(rows), -1)
            starting = np.append(self._was_starting, statuses[:, 0] & datagrams.STARTING_BIT > 0)
            readout.restarts, self._was_starting = starting[1:] & ~starting[:-1], bool(starting[-1])
        if self.options.temperature and shape.has_temperature:
            gyro_temperatures = numbers_at(rows, 1 + 10 * len(shape.clusters), ">i2", 3)
            readout.values[:, -1] = gyro_temperatures.mean(axis=1) / 256
        readout.ticks[:] = rows[:, -7]
        return readout

    def interpret(self, frame: bytes) -> list[Output]:
        facts = {}
        if frame[0] in datagrams.CONFIGURATION:
            facts = self._take_configuration(frame)
        elif frame[0] in datagrams.PART_NUMBER:
            facts = {"model": f"STIM300 {frame[1:4].hex()[1:]}-{frame[5:8].hex()}"}
        elif frame[0] in datagrams.SERIAL_NUMBER:
            facts = {"serial": f"N{frame[2:9].hex()}"}
        awaited = self._awaited
        replies = self.answer(awaited, Reply()) if isinstance(awaited, tuple) and frame[0] in awaited else []
        if replies:  # An answer goes out in place of data.
            self.series.excuse_gap()
        return [Facts(facts), *replies] if facts else replies

    def reply_key(self, request: bytes) -> tuple[int, int] | None:
        return ANSWERS.get(request)

    def sent(self, data: bytes) -> None:
        super().sent(data)
        if data == ASK_CONFIGURATION and not self._stated:
            self.hold()
        elif data in RATE_COMMANDS:
            self._configure(replace(self._configuration, rate_hz=RATE_COMMANDS[data]))
        elif data == LEAVE_SERVICE_MODE:
            self.series.excuse_gap()

    def diagnosis(self) -> str:
        if self.counts.samples or not self.counts.frames:
            return ""
        return "The STIM300 describes itself but sends no inertial data. Check its trigger input."

    def identify(self) -> Conversation:
        if (yield from self.first_contact(Request(ASK_CONFIGURATION, 0.3))):
            yield Request(b"N\r", 0.3)
            yield Request(b"I\r", 0.3)

    def start(self) -> Conversation:
        yield from self.identify()
        found_hz = self._configuration.rate_hz
        if self._stated and self.options.rate_hz is not None and self.options.rate_hz != found_hz:
            self._rate_to_restore_hz = found_hz
            yield from self._set_rate(self.options.rate_hz)

    def stop(self) -> Conversation:
        if self._rate_to_restore_hz is not None:
            yield from self._set_rate(self._rate_to_restore_hz)

    def _set_rate(self, rate_hz: int) -> Conversation:
        """Through service mode and without saving, so the rate lasts until the power goes."""
        for command in (b"SERVICEMODE\r", b"m %d\r" % RATES_HZ.index(rate_hz), LEAVE_SERVICE_MODE):
            yield Request(command, 0.3, awaits_reply=False)
        yield from demand(Request(ASK_CONFIGURATION), "state its configuration")
        if self._configuration.rate_hz != rate_hz:
            cure = "Choose a rate that its bit rate can carry, or leave rate_hz out."
            raise InstrumentError(f"the STIM300 did not take {rate_hz} Hz", cure)

    def _configure(self, configuration: Configuration) -> None:
        self._configuration, self._scales = configuration, configuration.scales()
        if configuration.rate_hz is not None:
            self.series.cadence.period = INTERNAL_RATE_HZ / configuration.rate_hz

    def _take_configuration(self, frame: bytes) -> dict[str, str]:
        scales_before, configuration = self._scales, Configuration.of(frame)
        self._configure(configuration)
        if configuration.rate_hz is None:
            self.series.cadence.period = math.inf
        used = len(TRIADS.names) + 3 * self.options.inclinometers
        if self.counts.samples and not self._stated and (self._scales != scales_before)[:used].any():
            text = (
                "The STIM300's units or range are not as assumed: the samples before now are wrongly scaled."
            )
            self.tell_once("configuration", text, alarm=True)
        if np.isnan(self._scales[:used][list(configuration.active[:used])]).any():
            text = "Some axes send integrals, triggered increments or an unknown range, and are left blank."
            self.tell_once("configuration", f"{text} Set rate and acceleration output in service mode.", True)
        self._stated = True
        self.release()
        rate, range_g = configuration.rate_hz or "triggered", configuration.ranges_g[0] or "unknown"
        return {"firmware": str(frame[2]), "rate_hz": str(rate), "range_g": str(range_g)}

    def _tell_assumptions(self, shape: Datagram) -> None:
        assumed = {"gyro_output": "angular rate"}
        if datagrams.ACCELEROMETER in shape.clusters:
            assumed |= {"accelerometer_output": "acceleration", "range_g": "a range of 10 g"}
        self.tell_assumed("No configuration datagram has come", assumed)
