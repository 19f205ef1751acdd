"""KVH 1750, and the 1775 in its format A."""

import math
import re
from typing import Literal

from trunnion.drivers.base import Conversation, Facts, Line, Output, Reply, Request
from trunnion.drivers.checksums import crc32_mpeg2, crc_of_rows
from trunnion.drivers.continuity import Cadence, Clock
from trunnion.drivers.framing import INCOMPLETE, NO_FRAME, Framing, Miss, Shape, numbers_at, text_line_at
from trunnion.drivers.inertial import ACCELEROMETERS, GYROS, InertialDriver, InertialOptions, bits_at, demand
from trunnion.drivers.series import Readout, Series
from trunnion.readings.arrays import Bools, Bytes
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2, AxisFlag

HEADER = b"\xfe\x81\xff\x55"
DATA = Shape(36)
VALID_BITS = (0, 1, 2, 4, 5, 6)
ENTER_CONFIGURATION, LEAVE_CONFIGURATION = b"=CONFIG,1\n", b"=CONFIG,0\n"
OPTION_OF = {"DR": "rate_hz", "ROTFMT": "rotation", "ROTUNITS": "angle_unit", "TEMPUNITS": "temperature_unit"}
USUAL = {"DR": "1000", "ROTFMT": "DELTA", "ROTUNITS": "RAD", "TEMPUNITS": "C"}
_REPLY = re.compile(
    rb"(CONFIG,[01]|DR,[1-9]\d{0,3}|ROTFMT,(DELTA|RATE)|ROTUNITS,(RAD|DEG)|TEMPUNITS,[CF]|INVALID.*)\s*"
)


class KvhFraming(Framing[Shape]):
    sync = re.compile(rb"[\xfeCDRTI]")

    def frame_at(self, buffer: bytes, at: int) -> Shape | bytes | Miss:
        if buffer[at] != HEADER[0]:
            line = text_line_at(buffer, at, 120)
            return line if isinstance(line, Miss) or _REPLY.fullmatch(line) else NO_FRAME
        frame = buffer[at : at + DATA.size]
        if not HEADER.startswith(frame[:4]):
            return NO_FRAME
        if len(frame) < DATA.size:
            return INCOMPLETE
        return NO_FRAME if crc32_mpeg2(frame) else DATA

    def repeats(self, shape: Shape, rows: Bytes) -> Bools:
        sound: Bools = rows[:, :4].view(">u4")[:, 0] == int.from_bytes(HEADER)
        sound &= crc_of_rows(crc32_mpeg2, rows) == 0
        return sound


class KvhOptions(InertialOptions):
    rate_hz: Literal[1, 5, 10, 25, 50, 100, 250, 500, 750, 1000] | None = None
    rotation: Literal["delta", "rate"] | None = None
    angle_unit: Literal["rad", "deg"] | None = None
    temperature_unit: Literal["c", "f"] | None = None
    save: bool = False


class Kvh(InertialDriver[Shape]):
    """Frames state neither units nor rate: the instrument's answers do, or failing those the options."""

    Options = KvhOptions
    lines = tuple(map(Line, (921600, 460800, 115200, 57600, 38400, 19200, 9600)))
    options: KvhOptions

    def __post_init__(self) -> None:
        super().__post_init__()
        given = {name: getattr(self.options, option) for name, option in OPTION_OF.items()}
        self._wanted = {name: str(value).upper() for name, value in given.items() if value is not None}
        self._answered: dict[str, str] = {}

    def make_framing(self) -> KvhFraming:
        return KvhFraming()

    def make_series(self) -> Series:
        return Series(self.counts, Clock(1e-3, wraps=(128,), cyclic=True), cadence=Cadence(period=1))

    def read(self, shape: Shape, rows: Bytes) -> Readout:
        if not self.counts.samples:
            self._tell_assumptions()
        settings = USUAL | self._wanted | self._answered
        rate_hz = int(settings["DR"])
        self.series.clock.retime(1 / rate_hz)
        to_rad_s = math.radians(1) if settings["ROTUNITS"] == "DEG" else 1.0
        to_rad_s *= rate_hz if settings["ROTFMT"] == "DELTA" else 1
        readout, numbers = self.blank(rows), numbers_at(rows, 4, ">f4", 6)
        readout.values[:, GYROS] = numbers[:, :3] * to_rad_s
        readout.values[:, ACCELEROMETERS] = numbers[:, 3:] * STANDARD_GRAVITY_M_S2
        readout.flags[:, :6] = bits_at(~rows[:, 28:29], VALID_BITS) * AxisFlag.FAULT.value
        readout.ticks[:] = rows[:, 29] & 127
        if self.options.temperature:
            degrees = numbers_at(rows, 30, ">i2")
            readout.values[:, 6:] = (degrees - 32) / 1.8 if settings["TEMPUNITS"] == "F" else degrees
        return readout

    def interpret(self, frame: bytes) -> list[Output]:
        text = frame.decode("ascii").strip()
        if text.startswith("INVALID"):
            return self.answer(self._awaited, Reply(problem=text))
        name, value = text.split(",")
        if name not in OPTION_OF:
            return []
        self._answered[name] = value
        if self._wanted.get(name, value) != value and not self.options.save:
            advice = f"{OPTION_OF[name]} says otherwise; set save = true to change the instrument"
            self.tell_once("configuration", f"The KVH reports {text}, which is used ({advice}).")
        return [Facts({OPTION_OF[name]: value.lower()}), *self.answer(name, Reply((value,)))]

    def reply_key(self, request: bytes) -> str | None:
        name = request[1:].decode("latin-1").split(",")[0].strip()
        return name if name in OPTION_OF else None

    def sent(self, data: bytes) -> None:
        super().sent(data)
        if data == ENTER_CONFIGURATION:
            self.hold()
        elif data.startswith(b"="):
            self.release()  # What was held back was sent under the settings as found.
        if data == LEAVE_CONFIGURATION and self._answered:
            self.series.excuse_gap()

    def diagnosis(self) -> str:
        if self.counts.samples or not self.counts.frames:
            return ""
        return "The KVH answers but sends no inertial data. Send it =CONFIG,0, and on a 1775 choose format A."

    def identify(self) -> Conversation:
        yield from self._visit_configuration_mode({})

    def start(self) -> Conversation:
        yield from self._visit_configuration_mode(self._wanted if self.options.save else {})

    def _visit_configuration_mode(self, wanted: dict[str, str]) -> Conversation:
        leave = Request(LEAVE_CONFIGURATION, 0.05, awaits_reply=False)
        yield Request(ENTER_CONFIGURATION, 0.1, awaits_reply=False)
        try:
            if (yield from self.first_contact(Request(b"?DR\n", 0.3))):
                for name in list(OPTION_OF)[1:]:
                    yield Request(f"?{name}\n".encode(), 0.3)
                for name, value in wanted.items():
                    if self._answered.get(name) != value:
                        yield from demand(Request(f"={name},{value}\n".encode()), f"set {OPTION_OF[name]}")
        except InstrumentError:
            yield leave
            raise
        yield leave

    def _tell_assumptions(self) -> None:
        usual = {"DR": "1000 Hz", "ROTFMT": "delta angles", "ROTUNITS": "radians"}
        usual |= {"TEMPUNITS": "°C"} if self.options.temperature else {}
        assumed = {OPTION_OF[name]: words for name, words in usual.items() if name not in self._answered}
        self.tell_assumed("KVH frames state neither units nor rate", assumed)
