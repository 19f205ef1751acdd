"""Finding what instrument is on a port, and at what baud rate: by listening first, then by asking."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field

from pydantic import ValidationError

from trunnion.acquisition.dialogue import Dialogue
from trunnion.acquisition.port import Port, PortBusyError, PortError
from trunnion.drivers.base import Acknowledge, Driver, Facts, Line, Reply, Request
from trunnion.drivers.hints import PLAIN_NUMBERS, hint_for, installed_drivers, numbers_a_line, recognise
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import TRIAD_CHANNELS

LISTEN_S = 2.5
"""Long enough for a few samples of a 1 Hz stream."""
ENOUGH_TO_JUDGE_BYTES = 1500
REPLY_S = 0.3
REPLY_BYTES = 60
ATTEMPTS = 2
"""The first request may be spoilt by what other protocols left in the instrument's buffer."""


@dataclass(frozen=True)
class Finding:
    protocol: str
    port: str
    line: Line
    has_baud: bool
    """False for a plain socket, whose serial side is set up in the server."""
    heard: bool
    answered: bool
    facts: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    remark: str = ""


class _Connection:
    """The port, opened again only when the line settings change."""

    def __init__(self, url: str) -> None:
        self.url, self.has_baud = url, not url.startswith("socket://")
        self._port: Port | None = None
        self._line: Line | None = None

    def at(self, line: Line) -> Port | None:
        """None where a port that has opened before refuses these settings."""
        if self._port is None or (self.has_baud and line != self._line):
            self.close()
            try:
                self._port = Port(self.url, line)
            except PortError as error:
                if self._line is None or isinstance(error, PortBusyError):
                    raise
            self._line = line
        return self._port

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None


def probe(
    url: str,
    *,
    protocol: str | None = None,
    baud: int | None = None,
    listen_only: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> Finding:
    """What is on the port. `protocol` and `baud` narrow the search; asking changes no setting."""
    drivers = {name: kind for name, kind in installed_drivers().items() if protocol in (None, name)}
    with closing(_Connection(url)) as connection:
        trials = _trials(drivers, baud, connection.has_baud)
        lines = list(dict.fromkeys(line for name, line in trials if drivers[name].streams or protocol))
        lines = lines if connection.has_baud else lines[:1]
        steps, unknown = len(lines) + len(trials), b""
        for step, line in enumerate(lines):
            progress(step / steps)
            if (port := connection.at(line)) is None:
                continue
            data, heard = _listen(port)
            if heard in drivers:
                line = line if connection.has_baud else drivers[heard].lines[0]
                return _describe(connection, port, heard, drivers[heard](), line, data, listen_only)
            unknown = data if heard else unknown or data
            if not data or heard:
                break  # A line that is busy shows it at any baud rate.
        for step, (name, line) in enumerate(() if listen_only else trials, len(lines)):
            progress(step / steps)
            if (port := connection.at(line)) and (facts := _ask(port, drivers[name], line)) is not None:
                return Finding(
                    name, url, line, connection.has_baud, False, True, facts, _options(drivers[name], facts)
                )
    raise _nothing_found(url, unknown, protocol, listen_only)


def _trials(drivers: Mapping[str, type[Driver]], baud: int | None, has_baud: bool) -> list[tuple[str, Line]]:
    """Each driver's usual line, then each one's next. Theodolites, which never stream, are asked first."""
    ranked = [
        (rank, kind.streams, name, Line(baud or line.baud, line.framing))
        for name, kind in drivers.items()
        for rank, line in enumerate(kind.lines if has_baud else kind.lines[:1])
    ]
    return list(dict.fromkeys((name, line) for *_, name, line in sorted(ranked, key=lambda trial: trial[:2])))


def _chunks(port: Port, duration_s: float) -> Iterator[bytes]:
    deadline = time.monotonic() + duration_s
    while (left_s := deadline - time.monotonic()) > 0:
        if chunk := port.read(min(left_s, 0.05)):
            yield chunk


def _listen(port: Port) -> tuple[bytes, str | None]:
    data = b""
    for chunk in _chunks(port, LISTEN_S):
        data += chunk
        if len(data) >= ENOUGH_TO_JUDGE_BYTES:
            break
    return data, recognise(data)


def _describe(
    connection: _Connection,
    port: Port,
    protocol: str,
    driver: Driver,
    line: Line,
    data: bytes,
    listen_only: bool,
) -> Finding:
    """Complete the finding for an instrument that has been heard."""
    overheard = {
        k: v for output in driver.feed(data) if isinstance(output, Facts) for k, v in output.values.items()
    }
    answers = None if listen_only else _ask(port, type(driver), line)
    facts = overheard | (answers or {})
    options, remark = _options(type(driver), facts), driver.diagnosis()
    if protocol == PLAIN_NUMBERS:
        width, remark = numbers_a_line(data), "The columns and units are placeholders: state the real ones."
        options = {"columns": list(TRIAD_CHANNELS), "units": {"gyr": "rad/s", "acc": "m/s2"}}
        if width != len(TRIAD_CHANNELS):
            options = {"columns": [f"c{number + 1}" for number in range(width)], "units": {"c": "none"}}
    elif listen_only:
        options = {"listen_only": True} | options
    answered = answers is not None
    return Finding(
        protocol, connection.url, line, connection.has_baud, True, answered, facts, options, remark
    )


def _ask(port: Port, kind: type[Driver], line: Line) -> dict[str, str] | None:
    """What the instrument says of itself, or None if it does not answer in this protocol."""
    for _ in range(ATTEMPTS):
        try:
            driver = kind()
        except ValidationError:
            break  # It cannot run without options.
        if (facts := _identify(port, driver, REPLY_S + REPLY_BYTES * 10 / line.baud)) is not None:
            return facts
    return None


def _identify(port: Port, driver: Driver, patience_s: float) -> dict[str, str] | None:
    dialogue, facts, missed, answered = Dialogue(driver.identify()), dict[str, str](), False, False
    while (request := dialogue.request) is not None:
        reply = None
        # After giving up, what awaits no reply is still sent: it may put the instrument back to work.
        if answered or not (missed and request.awaits_reply):
            wait_s = request.timeout_s if answered else min(request.timeout_s, patience_s)
            reply = _exchange(port, driver, request, wait_s, facts)
            missed |= request.awaits_reply and reply is None
        # Another make's error message can look like a refusal in this protocol.
        answered |= reply is not None and not reply.problem
        dialogue.resume(reply)
    return facts if answered else None


def _exchange(
    port: Port, driver: Driver, request: Request, wait_s: float, facts: dict[str, str]
) -> Reply | None:
    port.write(request.data)
    driver.sent(request.data)
    reply = None
    for chunk in _chunks(port, wait_s):
        for output in driver.feed(chunk):
            if isinstance(output, Facts):
                facts.update(output.values)
            elif isinstance(output, Acknowledge):
                port.write(output.data)
                driver.sent(output.data)
            elif isinstance(output, Reply):
                reply = output
        if reply is not None and request.awaits_reply:
            return reply
    if request.awaits_reply:
        driver.abandon()
    return None


def _options(kind: type[Driver], facts: Mapping[str, str]) -> dict[str, object]:
    """Those facts that are also options of the driver, and fit them."""
    options: dict[str, object] = {}
    for key in kind.Options.model_fields:
        if key in facts:
            value = int(facts[key]) if facts[key].isdecimal() else facts[key]
            try:
                kind.Options.model_validate(options | {key: value})
            except ValidationError:
                continue
            options[key] = value
    return options


def _nothing_found(url: str, unknown: bytes, protocol: str | None, listen_only: bool) -> InstrumentError:
    if unknown:
        cure = hint_for(unknown, protocol or "a known protocol")
        if "trunnion ports" in cure:
            cure = "Check the wiring and signal levels (RS-232, RS-422 or TTL), or name its rate with --baud."
        return InstrumentError(f"bytes arrive on {url}, but none that decode", cure)
    if listen_only:
        return InstrumentError(f"nothing is sent on {url}", "Leave out --listen-only: some must be asked.")
    cure = "Check the power and the cable (it may need to be crossed), and put a theodolite on line."
    return InstrumentError(f"nothing on {url} sends or answers", cure)
