"""Cutting a byte stream into checked frames.

The rule is the plain one: take the sound frame that starts here, or else move on by one byte. It waits
wherever the answer depends on bytes still to come, so chunking changes nothing. Long runs of like frames,
and chains of mixed ones, are checked in arrays, which is only a faster way to the same result.
"""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar, Generic, TypeVar

import numpy as np

from trunnion.drivers.base import Counts
from trunnion.readings.arrays import Bools, Bytes, Floats, Ints

SHORTEST_RUN = 16
"""Setting up the arrays costs as much as checking this many frames one by one."""
LONGEST_RUN = 2048
CHAIN_BYTES_A_CHANGE = 512
"""How far to look ahead for each change of shape met."""
_TEXT = re.compile(rb"[ -~]*\r?")


class Miss(Enum):
    NO_FRAME = 0
    INCOMPLETE = 1


NO_FRAME, INCOMPLETE = Miss


@dataclass(frozen=True, eq=False)
class Shape:
    """A layout of data frame. Frames with the same Shape object are decoded together."""

    size: int


SomeShape = TypeVar("SomeShape", bound=Shape)


class Framing(ABC, Generic[SomeShape]):
    """How one protocol's frames are recognised."""

    sync: ClassVar[re.Pattern[bytes]]
    """Matches wherever a frame may start, in the last byte of a buffer too."""
    trailer: ClassVar[bytes] = b""
    """Bytes that may follow a frame without being noise."""
    weak_check: ClassVar[bool] = False
    """Whether a cut frame, filled up by the start of the next, passes the check too often to ignore."""
    interleaves: ClassVar[bool] = False
    """Whether frames of several shapes make up one series of samples."""

    @abstractmethod
    def frame_at(self, buffer: bytes, at: int) -> SomeShape | bytes | Miss:
        """The shape of the sound data frame that starts here, or the bytes of any other sound frame."""

    @abstractmethod
    def repeats(self, shape: SomeShape, rows: Bytes) -> Bools:
        """Which rows `frame_at` would give this shape. Saying no in doubt costs only speed."""

    def chain(self, data: Bytes) -> list[SomeShape]:
        """The shapes that `frame_at` would give the frames lying end to end from the start of `data`.

        For streams that change shape too often for runs. Stopping early costs only speed.
        """
        return []


@dataclass
class Batch(Generic[SomeShape]):
    """Consecutive data frames, in pieces of one frame or more."""

    pieces: defaultdict[SomeShape, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    shapes: list[SomeShape] = field(default_factory=list)
    """Each piece's, in order of arrival."""

    def groups(self) -> list[tuple[SomeShape, Bytes]]:
        """Each shape with its frames as rows."""
        return [
            (shape, np.frombuffer(b"".join(pieces), np.uint8).reshape(-1, shape.size))
            for shape, pieces in self.pieces.items()
        ]

    def order(self) -> Ints:
        """The indices that put the groups' rows, joined end to end, into order of arrival."""
        labels = {shape: label for label, shape in enumerate(self.pieces)}
        piece_places = np.argsort([labels[shape] for shape in self.shapes], kind="stable")
        counts = [len(piece) // shape.size for shape, pieces in self.pieces.items() for piece in pieces]
        return np.argsort(np.repeat(piece_places, counts), kind="stable")


class Framer(Generic[SomeShape]):
    """Applies a Framing to a stream, and counts frames and rejected bytes."""

    def __init__(self, framing: Framing[SomeShape], counts: Counts) -> None:
        self.remainder = b""
        self._framing = framing
        self._counts = counts
        self._trailer_due = False
        self._shape: SomeShape | None = None
        self._streak = 0
        self._changes = 0

    def split(self, data: bytes, final: bool = False) -> Iterator[Batch[SomeShape] | bytes]:
        """Batches of data frames and single other frames, in order. With `final`, nothing is waited for."""
        buffer, at = self.remainder + data, 0
        while True:
            batch: Batch[SomeShape] = Batch()
            at, obstacle = self._fill(batch, buffer, at, final)
            if batch.shapes:
                yield batch
            if obstacle is INCOMPLETE:
                self.remainder = buffer[at:]
                return
            if isinstance(obstacle, bytes):
                self._counts.frames += 1
                at, self._trailer_due = at + len(obstacle), True
                yield obstacle

    def give_up_false_start(self) -> None:
        """Stop waiting for the end of a frame that has a whole reply inside it: the line may stay silent."""
        for inner in self._framing.sync.finditer(self.remainder, 1):
            if isinstance(self._framing.frame_at(self.remainder, inner.start()), bytes):
                self._counts.rejected_bytes += inner.start()
                self.remainder = self.remainder[inner.start() :]
                return

    def _fill(
        self, batch: Batch[SomeShape], buffer: bytes, at: int, final: bool
    ) -> tuple[int, SomeShape | bytes | Miss]:
        """Add data frames until something else comes. Gives its place, and what it is."""
        framing, counts, end = self._framing, self._counts, len(buffer)
        search, frame_at, trailer = framing.sync.search, framing.frame_at, framing.trailer
        while True:
            if trailer and self._trailer_due:
                if end - at < len(trailer) and trailer.startswith(buffer[at:]) and not final:
                    return at, INCOMPLETE
                at += len(trailer) * buffer.startswith(trailer, at)
                self._trailer_due = False
            match = search(buffer, at)
            start = match.start() if match else end
            if start > at:
                counts.rejected_bytes += start - at
                at = start
            if not match:
                return at, INCOMPLETE
            found = frame_at(buffer, at)
            if framing.weak_check and isinstance(found, Shape):
                found = self._unless_cut(found, buffer, at, final)
            if isinstance(found, Shape):
                if found is not self._shape:
                    if batch.shapes and not framing.interleaves:
                        return at, found
                    self._shape, self._streak = found, 0
                    self._changes += 1
                    if self._changes >= SHORTEST_RUN and (stop := self._take_chain(buffer, at, batch)) > at:
                        at = stop
                        continue
                at, self._trailer_due = self._take(found, buffer, at, batch), True
            elif found is NO_FRAME or (final and found is INCOMPLETE):
                counts.rejected_bytes += 1
                at += 1
            else:
                return at, found

    def _take(self, shape: SomeShape, buffer: bytes, at: int, batch: Batch[SomeShape]) -> int:
        """Add the frame at `at` to the batch, and in a steady stream its like behind it. Gives their end."""
        count, end = 1, at + shape.size
        if self._streak >= SHORTEST_RUN and (rows := self._run(shape, buffer, at)) is not None:
            count, end = len(rows), end + rows.size - rows.shape[1]
            batch.pieces[shape].append(rows[:, : shape.size].tobytes())
        else:
            batch.pieces[shape].append(buffer[at:end])
        batch.shapes.append(shape)
        self._streak += count
        self._counts.frames += count
        return end

    def _take_chain(self, buffer: bytes, at: int, batch: Batch[SomeShape]) -> int:
        """Add the frames of mixed shapes from `at` on, if they may be many. Gives their end."""
        reach = min(len(buffer) - at, CHAIN_BYTES_A_CHANGE * self._changes)
        if reach < CHAIN_BYTES_A_CHANGE * SHORTEST_RUN:
            return at
        # The last is left to the plain rule, as nothing sound may follow it.
        shapes, start = self._framing.chain(np.frombuffer(buffer, np.uint8, reach, at))[:-1], at
        for shape in shapes:
            batch.pieces[shape].append(buffer[at : (at := at + shape.size)])
        batch.shapes += shapes
        self._counts.frames += len(shapes)
        self._changes = min(2 * self._changes, LONGEST_RUN) if 2 * (at - start) > reach else 0
        return at

    def _run(self, shape: SomeShape, buffer: bytes, at: int) -> Bytes | None:
        """The frame at `at` and those that repeat its shape, each with its trailer, if they may be many."""
        framing = self._framing
        trailer = framing.trailer if buffer.startswith(framing.trailer, at + shape.size) else b""
        stride = shape.size + len(trailer)
        reach = min((len(buffer) - at) // stride, 4 * self._streak, LONGEST_RUN)
        if reach <= SHORTEST_RUN:
            return None
        if buffer[at + SHORTEST_RUN * stride] != buffer[at]:
            self._streak = 0
            return None
        rows = np.frombuffer(buffer, np.uint8, reach * stride, at).reshape(reach, stride)
        sound = framing.repeats(shape, rows[:, : shape.size])
        for column, byte in enumerate(trailer, shape.size):
            sound &= rows[:, column] == byte
        count = int(sound.argmin())
        if sound[count]:
            count = reach
        else:
            self._streak = -count
        # Under a weak check only a frame that another follows directly is beyond doubt.
        return rows[: max(1, count - framing.weak_check)]

    def _unless_cut(self, shape: SomeShape, buffer: bytes, at: int, final: bool) -> SomeShape | Miss:
        """Refuse a frame that nothing follows directly while another sound frame starts within it."""
        end = at + shape.size
        if end < len(buffer) and buffer[end] == buffer[at]:
            return shape
        while inner := self._framing.sync.search(buffer, at + 1, end):
            at = inner.start()
            found = self._framing.frame_at(buffer, at)
            if found is NO_FRAME:
                continue
            if not final and (found is INCOMPLETE or end == len(buffer)):
                return INCOMPLETE
            if found is not INCOMPLETE:
                return NO_FRAME
        return shape


def text_line_at(buffer: bytes, at: int, longest: int) -> bytes | Miss:
    """The line of printable ASCII that starts here, with its LF, CR LF or CR."""
    match = _TEXT.match(buffer, at, at + longest)
    end = match.end() if match else at
    if end == len(buffer):
        return INCOMPLETE
    if buffer[end] == 0x0A:
        return buffer[at : end + 1]
    return buffer[at:end] if buffer.endswith(b"\r", at, end) else NO_FRAME


def numbers_at(rows: Bytes, offset: int, dtype: str, count: int = 1) -> Floats:
    """(n, count) numbers of this numpy type that stand side by side at `offset` in each row."""
    end = offset + count * np.dtype(dtype).itemsize
    with np.errstate(invalid="ignore"):  # A signalling NaN is still a NaN.
        return rows[:, offset:end].view(dtype).astype(np.float64)
