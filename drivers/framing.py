"""Cutting a byte stream into checked frames.

The rule is the plain one: take the sound frame that starts here, or else move on by one byte. It waits
wherever the answer depends on bytes still to come, so chunking changes nothing. Long runs of like frames
are checked as rows of one array, which is only a faster way to the same result.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar, Generic, TypeVar

import numpy as np

from trunnion.drivers.base import Counts
from trunnion.readings.arrays import Bools, Bytes, Floats, Ints

STREAK_BEFORE_ROWS = 16
"""Setting up the arrays costs as much as checking this many frames one by one."""
MOST_ROWS = 2048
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


@dataclass
class Batch(Generic[SomeShape]):
    """Consecutive data frames."""

    _pieces: dict[SomeShape, list[bytes]] = field(default_factory=dict)
    _shapes: list[SomeShape] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self._shapes)

    def add(self, shape: SomeShape, frames: bytes) -> None:
        self._pieces.setdefault(shape, []).append(frames)
        self._shapes.append(shape)

    def groups(self) -> list[tuple[SomeShape, Bytes]]:
        """Each shape with its frames as rows."""
        return [
            (shape, np.frombuffer(b"".join(pieces), np.uint8).reshape(-1, shape.size))
            for shape, pieces in self._pieces.items()
        ]

    def order(self) -> Ints:
        """The indices that put the groups' rows, joined end to end, into order of arrival."""
        labels = {shape: label for label, shape in enumerate(self._pieces)}
        piece_places = np.argsort([labels[shape] for shape in self._shapes], kind="stable")
        counts = [len(piece) // shape.size for shape, pieces in self._pieces.items() for piece in pieces]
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

    def split(self, data: bytes, final: bool = False) -> Iterator[Batch[SomeShape] | bytes]:
        """Batches of data frames and single other frames, in order. With `final`, nothing is waited for."""
        framing, counts, buffer = self._framing, self._counts, self.remainder + data
        batch: Batch[SomeShape] = Batch()
        at = 0
        while at < len(buffer):
            if self._trailer_due:
                if not final and framing.trailer[:-1].startswith(buffer[at : at + len(framing.trailer)]):
                    break
                at += len(framing.trailer) * buffer.startswith(framing.trailer, at)
                self._trailer_due = False
            match = framing.sync.search(buffer, at)
            start = match.start() if match else len(buffer)
            counts.rejected_bytes += start - at
            at = start
            if match is None:
                break
            found = framing.frame_at(buffer, at)
            if framing.weak_check and isinstance(found, Shape):
                found = self._unless_cut(found, buffer, at, final)
            if isinstance(found, Miss):
                if found is INCOMPLETE and not final:
                    break
                counts.rejected_bytes += 1
                at += 1
                continue
            if batch and (isinstance(found, bytes) or not (found is self._shape or framing.interleaves)):
                yield batch
                batch = Batch()
            self._trailer_due = bool(framing.trailer)
            if isinstance(found, bytes):
                counts.frames += 1
                at += len(found)
                yield found
            else:
                at = self._take(found, buffer, at, batch)
        self.remainder = buffer[at:]
        if batch:
            yield batch

    def _take(self, shape: SomeShape, buffer: bytes, at: int, batch: Batch[SomeShape]) -> int:
        """Add the frame at `at` to the batch, and in a steady stream its like behind it. Gives their end."""
        if shape is not self._shape:
            self._shape, self._streak = shape, 0
        count, end = 1, at + shape.size
        frames = buffer[at:end]
        if self._streak >= STREAK_BEFORE_ROWS and len(buffer) - at >= STREAK_BEFORE_ROWS * shape.size:
            rows = self._run(shape, buffer, at)
            count, frames = len(rows), rows[:, : shape.size].tobytes()
            end += rows.size - rows.shape[1]
        self._streak += count
        self._counts.frames += count
        batch.add(shape, frames)
        return end

    def _run(self, shape: SomeShape, buffer: bytes, at: int) -> Bytes:
        """The frame at `at` and those that repeat its shape without a gap, each with its trailer."""
        framing = self._framing
        trailer = framing.trailer if buffer.startswith(framing.trailer, at + shape.size) else b""
        stride = shape.size + len(trailer)
        reach = min((len(buffer) - at) // stride, 4 * self._streak, MOST_ROWS)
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
    """The line of printable ASCII that starts here, with its LF or CR LF."""
    match = _TEXT.match(buffer, at, at + longest)
    end = match.end() if match else at
    if end == len(buffer):
        return INCOMPLETE
    return buffer[at : end + 1] if buffer[end] == 0x0A else NO_FRAME


def numbers_at(rows: Bytes, offset: int, dtype: str, count: int = 1) -> Floats:
    """(n, count) numbers of this numpy type that stand side by side at `offset` in each row."""
    end = offset + count * np.dtype(dtype).itemsize
    with np.errstate(invalid="ignore"):  # A signalling NaN is still a NaN.
        return rows[:, offset:end].view(dtype).astype(np.float64)
