"""Faults to script into a simulated theodolite, written KIND[@N][:VALUE]."""

import re
from dataclasses import dataclass

from trunnion.readings.errors import InputError

DEFAULT_VALUES = {
    "late": 10.0,  # seconds of delay
    "garbled": 0.0,
    "busy": 0.0,
    "warning": 0.0,  # the code, if not the protocol's usual one
    "unsolicited": 0.0,
    "silence": 10.0,  # seconds of deafness
    "empty": 0.0,
}
_SYNTAX = re.compile(r"([a-z]+)(?:@([1-9]\d{0,8}))?(?::(\d{1,6}(?:\.\d+)?))?")


@dataclass(frozen=True)
class TheodoliteFault:
    kind: str
    measurement: int | None
    """Which request for angles it strikes, from 1; None for the next one."""
    value: float


def parse_fault(text: str) -> TheodoliteFault:
    match = _SYNTAX.fullmatch(text.strip())
    if not match or match[1] not in DEFAULT_VALUES:
        raise InputError(
            f"{text!r} is not a theodolite fault",
            f"Write KIND[@N][:VALUE], as in late@3:2.5. Kinds: {', '.join(DEFAULT_VALUES)}.",
        )
    kind, measurement, value = match.groups()
    return TheodoliteFault(
        kind, int(measurement) if measurement else None, float(value) if value else DEFAULT_VALUES[kind]
    )
