"""What the drivers of framed inertial protocols have in common."""

from abc import abstractmethod
from collections.abc import Generator, Hashable
from typing import Generic

import numpy as np

from trunnion.drivers.base import Driver, DriverOptions, Notice, Output, Reply, Request
from trunnion.drivers.framing import Batch, Framer, Framing, SomeShape
from trunnion.drivers.series import Channels, Readout, Series
from trunnion.readings.arrays import Bytes, Floats
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import TRIAD_CHANNELS, TRIAD_UNITS, AxisFlag

TRIADS = Channels(TRIAD_CHANNELS, TRIAD_UNITS)
TEMPERATURE = Channels(("temp",), ("°C",))
GYROS, ACCELEROMETERS = slice(0, 3), slice(3, 6)
MOST_HELD_FRAMES = 20_000


class InertialOptions(DriverOptions):
    temperature: bool = False


class InertialDriver(Driver, Generic[SomeShape]):
    """Feeds data frames to `read` in batches, and every other frame to `interpret`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.channels = self.with_temperature(TRIADS)
        self.series = self.make_series()
        self._framer = Framer(self.make_framing(), self.counts)
        self._awaited: Hashable = None
        self._told: set[Notice] = set()
        self._outputs: list[Output] = []
        self._held: list[Batch[SomeShape]] = []
        self._hold_until_frame = 0

    @abstractmethod
    def make_framing(self) -> Framing[SomeShape]: ...

    @abstractmethod
    def make_series(self) -> Series: ...

    @abstractmethod
    def read(self, shape: SomeShape, rows: Bytes) -> Readout:
        """Decode data frames of one shape."""

    @abstractmethod
    def interpret(self, frame: bytes) -> list[Output]:
        """Decode a frame that carries no samples."""

    @abstractmethod
    def reply_key(self, request: bytes) -> Hashable:
        """What marks the reply to this request; None if it has none."""

    def feed(self, data: bytes) -> list[Output]:
        return self._decode(data, final=False)

    def finish(self) -> list[Output]:
        return self._decode(b"", final=True)

    def sent(self, data: bytes) -> None:
        self._awaited = self.reply_key(data)

    def abandon(self) -> None:
        self._awaited = None
        self.release()
        self._framer.give_up_false_start()
        self._outputs = self._decode(b"", final=False)

    def hold(self) -> None:
        """Keep data frames back while the instrument is asked in what units they are."""
        self._hold_until_frame = self.counts.frames + MOST_HELD_FRAMES

    def release(self) -> None:
        """Decode the frames kept back, with what is known by now."""
        held, self._held, self._hold_until_frame = self._held, [], 0
        for batch in held:
            parts = [self.read(shape, rows) for shape, rows in batch.groups()]
            readout = parts[0] if len(parts) == 1 else Readout.joined(parts)[batch.order()]
            self._outputs += self.series.extend(readout, self.channels)

    def answer(self, key: Hashable, reply: Reply) -> list[Output]:
        """The reply, if it is the one awaited."""
        if self._awaited is None or key != self._awaited:
            return []
        self._awaited = None
        return [reply]

    def tell_once(self, kind: str, text: str, alarm: bool = False) -> None:
        """Put a notice ahead of the samples being read, unless it has been given before."""
        if (notice := Notice(kind, text, alarm)) not in self._told:
            self._told.add(notice)
            self._outputs.append(notice)

    def tell_assumed(self, reason: str, assumed: dict[str, str]) -> None:
        """Say what is assumed, by the option that would state it, for those options that are not set."""
        unset = {option: words for option, words in assumed.items() if getattr(self.options, option) is None}
        if unset:
            text = (
                f"{reason}: assuming {', '.join(unset.values())}. If that is wrong, set {', '.join(unset)}."
            )
            self.tell_once("assumed", text)

    def with_temperature(self, channels: Channels) -> Channels:
        return channels + TEMPERATURE if getattr(self.options, "temperature", False) else channels

    def blank(self, rows: Bytes) -> Readout:
        return Readout.blank(len(rows), len(self.channels.names))

    def first_contact(self, request: Request, tries: int = 3) -> Generator[Request, Reply | None, bool]:
        """Whether the instrument answers. One that streams but cannot hear us is taken as it comes."""
        for _ in range(tries):
            frames_before = self.counts.frames
            if (yield request) is not None:
                return True
        if self.counts.frames > frames_before or self.counts.samples:
            return False
        cure = "Check its power, the cable, the baud rate and the protocol; `trunnion ports PORT` tries them."
        raise InstrumentError("the instrument does not answer", cure)

    def _decode(self, data: bytes, final: bool) -> list[Output]:
        for part in self._framer.split(data, final):
            if isinstance(part, bytes):
                self._outputs += self.interpret(part)
                continue
            self._held.append(part)
            if self.counts.frames > self._hold_until_frame:
                self.release()
        if final:
            self.release()
        outputs, self._outputs = self._outputs, []
        return outputs


def demand(request: Request, purpose: str) -> Generator[Request, Reply | None, Reply]:
    """The reply to a request that must succeed. `purpose` completes 'the request to ...'."""
    reply = (yield request) or (yield request)
    if reply is None:
        raise InstrumentError(f"no answer to the request to {purpose}", "Check the cable and the baud rate.")
    if reply.problem:
        cause = f"the instrument refused the request to {purpose}: {reply.problem}"
        raise InstrumentError(cause, "Check this instrument's options against what its model can do.")
    return reply


def bits_at(words: Floats | Bytes, positions: tuple[int, ...]) -> Bytes:
    """(n, len(positions)) single bits of (n, 1) status words."""
    return ((words.astype(np.int64) >> positions) & 1).astype(np.uint8)


def at_full_scale(counts: Floats) -> Bytes:
    """The flags of 16-bit readings from a device that sends none: clipped at either end of the range."""
    return (np.abs(counts) >= 2**15 - 1) * np.uint8(AxisFlag.CLIPPED)
