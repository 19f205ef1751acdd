"""Leica GeoCOM in its ASCII form. Transaction ids tie each reply to its request."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from trunnion.drivers.base import Conversation, Line, Notice, Output, Request, Switch
from trunnion.drivers.geocom_codes import DAMAGED, NO_CHECKSUMS, WORTH_REPEATING, Rpc
from trunnion.drivers.geocom_messages import Message, message_start, parse_message, request_bytes
from trunnion.drivers.geocom_replies import ANGLE_SWITCHES, failure, interpret, measurement_by_shape
from trunnion.drivers.theodolite_lines import LATE_REPLY, Exchange, LineDriver, TheodoliteOptions
from trunnion.readings.angles import wrap_turn
from trunnion.readings.errors import InstrumentError
from trunnion.readings.text import printable

_AUTOMATIC_INCLINATION = 1
_MEASURE_DISTANCE = 1
_NORMAL_POSITIONING, _WITHOUT_ATR = 0, 0
_DISTANCE_WAIT_S = 7
_BY_SHAPE = Notice("overheard", "replies come without their requests; angles are recognised by their form")


class GeoComOptions(TheodoliteOptions):
    checksum: bool = False
    distance: bool = False
    """Measure a distance with each reading, in place of the compensator's tilts."""
    turn_timeout_s: float = Field(30.0, gt=0, le=600)
    max_transaction_id: int = Field(32767, ge=7, le=32767)


class GeoCom(LineDriver):
    Options = GeoComOptions
    lines = tuple(Line(baud) for baud in (9600, 19200, 115200, 57600, 38400, 4800, 2400))
    motorised = True

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._pending: Message | None = None
        self._last_sent: Message | None = None
        self._overheard: Message | None = None
        self._listening = True
        self._told_of_shapes = False

    def sent(self, data: bytes) -> None:
        self._listening = False
        if request := parse_message(data.decode("latin-1").strip()):
            self._pending = self._last_sent = request

    def abandon(self) -> None:
        self._pending = None

    def _decode(self, line: str) -> list[Output]:
        start = message_start(line)
        if line.startswith("%N1,", start):
            self._count_frame(start)
            return [Notice("notification", f"the instrument announced {printable(line[start:][:80])}")]
        message = parse_message(line[start:])
        if message is None:
            return self._reject(line)
        if self._is_damaged(message):
            self._reject(line)
            return self._damaged(message)
        self._count_frame(start)
        if message.is_request:
            self._overheard = message
            return []
        return self._listened_to(message) if self._listening else self._replied(message)

    def _is_damaged(self, message: Message) -> bool:
        if not message.is_request and not message.number and not _has_return_code(message):
            return True
        if message.checksum_holds is not None:
            return not message.checksum_holds
        # An instrument that could not read the request does not know that a checksum was wanted.
        asked_with_checksum = self._last_sent is not None and self._last_sent.checksum_holds is not None
        return not message.number and (asked_with_checksum or self.options.checksum)

    def _damaged(self, message: Message) -> list[Output]:
        if self._pending is None or message.is_request or message.transaction != self._pending.transaction:
            return []
        lacks_checksum = message.checksum_holds is None and _has_return_code(message)
        self._pending = None
        return [failure(NO_CHECKSUMS if lacks_checksum else DAMAGED)]

    def _replied(self, reply: Message) -> list[Output]:
        request = self._pending
        # A request that arrived in pieces is refused without its id.
        if request is None or not (
            reply.transaction == request.transaction or (reply.number and not reply.transaction)
        ):
            return [
                LATE_REPLY if reply.transaction else Notice("notification", "a reply answered no request")
            ]
        self._pending = None
        if reply.number:
            return [failure(reply.number)]
        outputs, answer = interpret(request.number, int(reply.values[0]), reply.values[1:])
        return [*outputs, answer]

    def _listened_to(self, reply: Message) -> list[Output]:
        """Another computer is asking, and its requests may or may not reach us."""
        request, self._overheard = self._overheard, None
        if reply.number:
            return []
        code, values = int(reply.values[0]), reply.values[1:]
        if request is not None and request.transaction == reply.transaction:
            return interpret(request.number, code, values)[0]
        if (rpc := measurement_by_shape(values)) is None:
            return []
        notices: list[Output] = [] if self._told_of_shapes else [_BY_SHAPE]
        self._told_of_shapes = True
        return notices + interpret(rpc, code, values)[0]

    def ping(self) -> Conversation:
        yield from self._call(Rpc.NULL_PROC)

    def identify(self) -> Conversation:
        yield Request(b"\n", 0.05, awaits_reply=False)  # Empties the instrument's receive buffer.
        yield from self._require("open the connection", Rpc.NULL_PROC)
        # Real instruments refuse some documented calls, so none of these has to succeed.
        for rpc in (
            Rpc.GET_INSTRUMENT_NAME,
            Rpc.GET_INSTRUMENT_NO,
            Rpc.GET_SW_VERSION,
            Rpc.GET_DEVICE_CONFIG,
            Rpc.GET_DATE_TIME,
        ):
            yield from self._call(rpc)

    def conditions(self) -> Conversation:
        for rpc in (Rpc.GET_INCLINE_SWITCH, Rpc.GET_ANG_SWITCH, Rpc.GET_INT_TEMP):
            yield from self._call(rpc)

    def measure(self) -> Conversation:
        if not self.options.distance:
            yield from self._require("read the angles", Rpc.GET_ANGLE1, _AUTOMATIC_INCLINATION)
            return
        yield from self._require("measure", Rpc.DO_MEASURE, _MEASURE_DISTANCE, _AUTOMATIC_INCLINATION)
        yield from self._require(
            "measure",
            Rpc.GET_SIMPLE_MEA,
            _DISTANCE_WAIT_S * 1000,
            _AUTOMATIC_INCLINATION,
            timeout_s=_DISTANCE_WAIT_S + self.options.timeout_s,
        )

    def turn_to(self, hz_rad: float, v_rad: float) -> Conversation:
        parameters = (wrap_turn(hz_rad), wrap_turn(v_rad), _NORMAL_POSITIONING, _WITHOUT_ATR, 0)
        yield from self._require(
            "turn", Rpc.MAKE_POSITIONING, *parameters, timeout_s=self.options.turn_timeout_s
        )

    def set_switches(self, wanted: Mapping[Switch, bool]) -> Conversation:
        if "compensator" in wanted:
            yield from self._require("switch the compensator", Rpc.SET_INCLINE_SWITCH, wanted["compensator"])
        if wanted.keys() & ANGLE_SWITCHES:
            old = yield from self._require("read its corrections", Rpc.GET_ANG_SWITCH)
            new = [wanted.get(name, bool(on)) for name, on in zip(ANGLE_SWITCHES, old.values, strict=True)]
            yield from self._require("switch its corrections", Rpc.SET_ANG_SWITCH, *new)
        compensator = yield from self._call(Rpc.GET_INCLINE_SWITCH)
        corrections = yield from self._call(Rpc.GET_ANG_SWITCH)
        found = dict(zip(ANGLE_SWITCHES, corrections.values, strict=False))
        found.update(zip(["compensator"], compensator.values, strict=False))
        if unconfirmed := [name for name, on in wanted.items() if found.get(name) != on]:
            raise InstrumentError(
                f"the instrument did not confirm the switch for {', '.join(unconfirmed)}",
                "Set it on the instrument.",
            )

    def _require(self, purpose: str, rpc: Rpc, *parameters: float, timeout_s: float = 0.0) -> Exchange:
        reply = yield from self._call(rpc, *parameters, timeout_s=timeout_s)
        if reply.problem:
            cure = "Set checksum = false." if reply.code == NO_CHECKSUMS else ""
            raise InstrumentError(f"the instrument could not {purpose}: {reply.problem}", cure)
        return reply

    def _call(self, rpc: Rpc, *parameters: float, timeout_s: float = 0.0) -> Exchange:
        """One procedure, repeated under a new id while that may help. It raises only if nothing answers."""
        answer = None
        for _ in range(self.options.attempts):
            if answer is not None:
                yield self._pause()
            previous = self._last_sent.transaction if self._last_sent else 0
            transaction = previous % self.options.max_transaction_id + 1
            data = request_bytes(rpc, transaction, parameters, self.options.checksum)
            answer = (yield Request(data, timeout_s or self.options.timeout_s)) or answer
            if answer is not None and answer.code not in WORTH_REPEATING:
                break
        if answer is None:
            raise InstrumentError(
                f"no answer to GeoCOM call {rpc.value}",
                "Check the cable and the baud rate, and that GeoCOM is enabled on the instrument.",
            )
        return answer


def _has_return_code(reply: Message) -> bool:
    return bool(reply.values) and isinstance(reply.values[0], int)
