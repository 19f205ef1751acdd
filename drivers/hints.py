"""Telling from a few kilobytes what is on a line, and why it does not decode."""

import re
from collections import Counter

from trunnion.drivers.base import Driver
from trunnion.drivers.registry import driver_class, protocols
from trunnion.readings.errors import InputError
from trunnion.readings.text import printable

ENOUGH_BYTES = 16384
PLAIN_NUMBERS = "delimited"
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufffd]")
_WITHOUT_PARITY = bytes(byte & 0x7F for byte in range(256))
_NUMBER = rb"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER_LINE = re.compile(rb"%s(?:[,;\s]+%s)+[,;]?" % (_NUMBER, _NUMBER))
_HEX_DUMP = re.compile(rb"(?:\b(?:0x)?[0-9A-Fa-f]{2},? ){8}")


def installed_drivers() -> dict[str, type[Driver]]:
    """Every driver that loads. A broken one is reported where it is named, not here."""
    drivers = {}
    for protocol in protocols():
        try:
            drivers[protocol] = driver_class(protocol)
        except InputError:
            continue
    return drivers


def recognise(data: bytes) -> str | None:
    """The protocol that explains most of these bytes, if any explains more than chance would."""
    data, shares = data[:ENOUGH_BYTES], {}
    for protocol, kind in installed_drivers().items():
        if protocol == PLAIN_NUMBERS or (driver := _trial(kind, data)) is None:
            continue
        share = 1 - driver.counts.rejected_bytes / max(len(data), 1)
        if driver.counts.frames >= (1 if share > 0.9 else 3) and share > 0.1:
            shares[protocol] = share
    if shares:
        return max(shares, key=shares.__getitem__)
    return PLAIN_NUMBERS if numbers_a_line(data) else None


def numbers_a_line(data: bytes) -> int:
    """How many numbers most lines consist of; 0 if they are not lines of numbers."""
    lines = [line.strip() for line in data[:ENOUGH_BYTES].splitlines()[1:-1] if line.strip()]
    widths = Counter(len(re.findall(_NUMBER, line)) for line in lines if _NUMBER_LINE.fullmatch(line))
    width, count = max(widths.items(), key=lambda item: item[1], default=(0, 0))
    return width if count >= max(2, len(lines) / 2) else 0


def hint_for(data: bytes, protocol: str) -> str:
    """The likely cause and cure when `data` gave no readings as `protocol`."""
    data = data[:ENOUGH_BYTES]
    if not data:
        return "Nothing has arrived. Check the power, the cable and that the instrument's output is on."
    found = recognise(data)
    if found == PLAIN_NUMBERS:
        cure = "Describe them with columns" if protocol == found else f"Use the protocol {found}"
        return f"These are lines of {numbers_a_line(data)} numbers. {cure}."
    if found is not None and found != protocol:
        return f"These bytes are {found}, not {protocol}. Use the protocol {found}."
    if found is not None:
        driver = _trial(driver_class(found), data)
        return (
            driver and driver.diagnosis()
        ) or f"These bytes are {found}. Check the output settings and options."
    return _hint_from_appearance(data, protocol)


def _hint_from_appearance(data: bytes, protocol: str) -> str:
    if _is_text(data):
        if _HEX_DUMP.search(data):
            return "This is bytes spelt out in hexadecimal. Convert it to bytes, as `xxd -r -p` does."
        example = printable(max(data.splitlines()[:3], key=len)[:40].decode("utf-8", "replace"))
        return f"This is plain text ('{example}'), not {protocol}. Check the port and the output format."
    if len(set(data)) <= 2 and len(data) >= 16:
        return (
            "The line repeats one or two byte values. Check for swapped wires, or a baud rate far too high."
        )
    stripped = data.translate(_WITHOUT_PARITY)
    if _is_text(stripped) and len({byte.bit_count() % 2 for byte in data}) == 1:
        framing = "7O1" if data[0].bit_count() % 2 else "7E1"
        return f'This is text with a parity bit. Set framing = "{framing}".'
    kind = installed_drivers().get(protocol)
    usual = f" ({protocol} usually has {kind.lines[0].baud})" if kind and kind.lines else ""
    return f"No known protocol fits. The baud rate is probably wrong{usual}: `trunnion ports PORT` finds it."


def _is_text(data: bytes) -> bool:
    return len(_NOT_TEXT.findall(data.decode("utf-8", "replace"))) < 0.05 * len(data)


def _trial(kind: type[Driver], data: bytes) -> Driver | None:
    try:
        driver = kind()
        driver.feed(data)
        driver.finish()
    except Exception:  # noqa: BLE001 - another package's driver may need options, or fail on foreign bytes
        return None
    return driver
