"""Things that happen, and things an operator does."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Event:
    """Something that happened, at `time` seconds on the recording's own axis."""

    time: float
    kind: str
    axes: tuple[str, ...] = ()
    cause: str = ""
    source: str = ""
    """The instrument or head concerned."""
    evidence: Mapping[str, float | str] = field(default_factory=dict)
    alarm: bool = False
    """Whether it needs someone's attention, and stays up until acknowledged."""


Verb = Literal[
    "measure",
    "enter",
    "accept",
    "retake",
    "skip",
    "undo",
    "exclude",
    "restore",
    "acknowledge",
    "note",
    "stop",
]


@dataclass(frozen=True)
class Action:
    """An operator's command. `text` is the typed reading, the axis or the note."""

    verb: Verb
    text: str = ""
