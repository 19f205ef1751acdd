"""What every driver is: a state machine that is told of bytes and never touches a port.

A driver's state depends only on the calls to `sent`, `feed`, `abandon` and `finish`, and not on how the
bytes were chunked. The log holds those calls, so a replay arrives at the same readings. Conversations
(`start`, `measure` and so on) run only live: they choose what to send and leave the decoding state alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

from trunnion.readings.errors import InstrumentError
from trunnion.readings.pointings import AngleReading
from trunnion.readings.samples import SampleBlock


@dataclass(frozen=True)
class Line:
    """Serial settings. `framing` is data bits, parity and stop bits."""

    baud: int
    framing: str = "8N1"


@dataclass(frozen=True)
class Facts:
    """What an instrument says of itself: `model`, `serial`, `firmware`, `temperature_c`, switches."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Notice:
    """Something the operator should hear of. It becomes an event of this kind."""

    kind: str
    text: str
    alarm: bool = False


@dataclass(frozen=True)
class Reply:
    """The answer to the request last sent. `problem` is empty when the instrument did as asked."""

    values: tuple[Any, ...] = ()
    problem: str = ""
    code: int = 0


@dataclass(frozen=True)
class Request:
    """Bytes to send. The conversation resumes with the Reply, or with None after `timeout_s`.

    With `awaits_reply` false it resumes with None after `timeout_s`, which is then just a pause.
    """

    data: bytes
    timeout_s: float = 1.0
    awaits_reply: bool = True


@dataclass(frozen=True)
class Acknowledge:
    """Bytes that the protocol wants sent at once, whatever conversation is under way."""

    data: bytes


Output: TypeAlias = SampleBlock | AngleReading | Facts | Notice | Reply | Acknowledge
Conversation: TypeAlias = Generator[Request, Reply | None, None]
"""Requests in turn. It raises InstrumentError when it cannot go on."""


@dataclass
class Counts:
    frames: int = 0
    samples: int = 0
    lost: int = 0
    rejected_bytes: int = 0


class DriverOptions(BaseModel):
    """A driver's own keys in the bench file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(eq=False)
class Driver(ABC):
    """One instrument's protocol. A new one is made for each connection."""

    Options: ClassVar[type[DriverOptions]] = DriverOptions
    lines: ClassVar[tuple[Line, ...]] = (Line(115200),)
    """Settings worth trying on an unknown port, the usual one first."""
    streams: ClassVar[bool] = True
    """Whether a healthy instrument sends without being asked."""

    options: Any = None
    counts: Counts = field(default_factory=Counts, init=False)

    def __post_init__(self) -> None:
        if self.options is None:
            self.options = self.Options()

    @abstractmethod
    def feed(self, data: bytes) -> list[Output]:
        """Take received bytes. Never raises, and keeps only a bounded remainder."""

    def sent(self, data: bytes) -> None:  # noqa: B027
        """Take note of one whole request that went out."""

    def abandon(self) -> None:  # noqa: B027
        """The last request timed out: its reply, should it still come, answers nothing."""

    def finish(self) -> list[Output]:
        """The stream has ended: give what was held back and count the remainder as rejected."""
        return []

    def diagnosis(self) -> str:
        """Why sound frames give no samples, with the cure; empty when there is nothing to say."""
        return ""

    def identify(self) -> Conversation:
        """Ask the instrument what it is, changing nothing. The replies decode to Facts."""
        yield from ()

    def start(self) -> Conversation:
        """Identify, configure and start the instrument. Nothing goes to its flash unless an option asks."""
        yield from self.identify()

    def stop(self) -> Conversation:
        """Undo what `start` changed."""
        yield from ()


Switch = Literal["compensator", "inclination", "standing_axis", "collimation", "tilting_axis"]


class TheodoliteDriver(Driver):
    """A theodolite. Its switches appear in Facts under their Switch names, as `on` or `off`."""

    streams = False
    motorised: ClassVar[bool] = False

    @abstractmethod
    def measure(self) -> Conversation:
        """Read the angles. One AngleReading is decoded before it ends, or it raises."""

    def ping(self) -> Conversation:
        """The cheapest exchange that shows the instrument is there. It decodes to no AngleReading."""
        yield from self.identify()

    def conditions(self) -> Conversation:
        """Read the switches and the temperature, as far as the protocol can."""
        yield from ()

    def turn_to(self, hz_rad: float, v_rad: float) -> Conversation:
        raise InstrumentError("this protocol cannot turn the instrument", 'Use mode = "manual".')

    def set_switches(self, wanted: Mapping[Switch, bool]) -> Conversation:
        """Set these switches, leave the others, and read them all back."""
        raise InstrumentError("this protocol cannot set correction switches", "Set them on the instrument.")
