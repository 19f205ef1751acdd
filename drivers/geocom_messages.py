"""The syntax of GeoCOM ASCII messages (Leica GeoCOM Reference Manual TPS1200/TS30/TM30 1.50)."""

import re
from dataclasses import dataclass

from trunnion.drivers.checksums import crc16_arc

Value = int | float | str

# A % inside a string is escaped, and the sign-on line ends with a reply that answers nothing.
_START = re.compile(r"(?<!\\)(?<!0,0,:)%R1[PQ],|(?<!\\)%N1,")
_MESSAGE = re.compile(r"%R1([PQ]),(\d{1,5})(?:,(\d{1,5})(?:,(\d{1,5}))?)?:([ -~]*)")
_VALUE = re.compile(
    r"""(?: (?P<integer>[+-]?\d{1,18})
          | (?P<double>[+-]?(?:\d{1,18}\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)
          | 0[xX](?P<hex>[0-9a-fA-F]{1,16})
          | '(?P<byte>[0-9a-fA-F]{2})'
          | "(?P<string>(?:[^"\\]|\\.)*)"
        )(?:,(?!$)|$)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(?:[xX]([0-9a-fA-F]{2})|(.))")


@dataclass(frozen=True)
class Message:
    is_request: bool
    number: int
    """A request's procedure, or a reply's transport code."""
    transaction: int
    values: tuple[Value, ...]
    checksum_holds: bool | None
    """None when it has no checksum."""


def request_bytes(rpc: int, transaction: int, parameters: tuple[float, ...], checksum: bool) -> bytes:
    head = f"%R1Q,{rpc},{transaction}"
    body = ",".join(f"{value:.12f}" if isinstance(value, float) else str(int(value)) for value in parameters)
    if checksum:
        head += f",{crc16_arc(f'{head}:{body}'.encode())}"
    return f"{head}:{body}\r\n".encode()


def message_start(line: str) -> int:
    """Where the line's last message begins, after any noise or the stump of another."""
    return max((match.start() for match in _START.finditer(line)), default=0)


def parse_message(text: str) -> Message | None:
    match = _MESSAGE.fullmatch(text)
    if not match or (values := _values(match[5])) is None:
        return None
    kind, number, transaction, checksum, body = match.groups()
    covered = f"%R1{kind},{number},{transaction}:{body}".encode()
    holds = None if checksum is None else int(checksum) == crc16_arc(covered)
    return Message(kind == "Q", int(number), int(transaction or 0), values, holds)


def _values(body: str) -> tuple[Value, ...] | None:
    values: list[Value] = []
    at = 0
    while at < len(body):
        if not (match := _VALUE.match(body, at)):
            return None
        values.append(_value(match))
        at = match.end()
    return tuple(values)


def _value(match: re.Match[str]) -> Value:
    if match["string"] is not None:
        return _ESCAPE.sub(lambda escape: escape[2] or chr(int(escape[1], 16)), match["string"])
    if match["double"]:
        return float(match["double"])
    return int(match["integer"]) if match["integer"] else int(match["hex"] or match["byte"], 16)
