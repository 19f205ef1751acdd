"""Files of raw bytes from an IMU: decoding them in flat memory, and writing the samples as CSV."""

import codecs
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from trunnion.drivers.base import Driver, Facts, Notice, Output, TheodoliteDriver
from trunnion.drivers.hints import ENOUGH_BYTES, hint_for, recognise
from trunnion.drivers.registry import driver_class
from trunnion.formats.output_file import RowWriter, csv_file
from trunnion.formats.text_file import open_bytes
from trunnion.formats.toml_file import validated
from trunnion.readings.captures import CaptureSummary
from trunnion.readings.errors import InputError
from trunnion.readings.samples import AxisFlag, SampleBlock

CHUNK_BYTES = 1 << 20
CHANCE_SHARE = 0.01
"""An 8-bit check passes the odd frame in any bytes, but never this share of them."""


def parse_options(settings: Sequence[str]) -> dict[str, object]:
    """KEY=VALUE as in a bench file, except that a plain word needs no quotes."""
    options: dict[str, object] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"cannot read the option {setting!r}", "Write KEY=VALUE, such as range_g=30.")
        try:
            options[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            options[key] = value
    return options


def _is_wide_text(start: bytes) -> bool:
    """Whether this is ASCII saved as UTF-16, as by PowerShell. Raw bytes too may begin with its mark."""
    marked = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return marked and start[:64].decode("utf-16", "replace").isascii()


class Capture:
    """Iterate over it once for the blocks of samples; `summary` is complete after that.

    Without a `protocol` it is told from the bytes. `rate_hz` times the samples of a stream with no clock.
    """

    def __init__(
        self,
        path: Path | str,
        protocol: str | None = None,
        options: Mapping[str, object] | None = None,
        *,
        rate_hz: float | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.path = Path(path)
        if rate_hz is not None and not 0 < rate_hz < np.inf:
            raise InputError("the rate must be above 0", "Give samples a second.")
        self._rate_hz, self._progress, self._slots = rate_hz, progress, 0
        self._chunks = self._read()
        self._start = next(self._chunks, b"")
        self.summary = CaptureSummary(protocol or self._recognised())
        self._driver = self._make_driver(dict(options or {}))

    def __iter__(self) -> Iterator[SampleBlock]:
        for chunk in chain([self._start], self._chunks):
            self.summary.size_bytes += len(chunk)
            yield from self._blocks(self._driver.feed(chunk))
        yield from self._blocks(self._driver.finish())
        counts, summary = self._driver.counts, self.summary
        summary.frames, summary.samples = counts.frames, counts.samples
        summary.lost, summary.rejected_bytes = counts.lost, counts.rejected_bytes
        self._judge()

    def _read(self) -> Iterator[bytes]:
        with open_bytes(self.path) as file:
            size, done = self.path.stat().st_size, 0
            chunk = file.read(CHUNK_BYTES)
            wide_text = codecs.getincrementaldecoder("utf-16")("replace") if _is_wide_text(chunk) else None
            while chunk:
                yield wide_text.decode(chunk).encode() if wide_text else chunk
                done += len(chunk)
                self._progress(done / max(size, done))
                chunk = file.read(CHUNK_BYTES)

    def _recognised(self) -> str:
        for at in range(0, min(len(self._start), 8 * ENOUGH_BYTES), ENOUGH_BYTES):
            if protocol := recognise(self._start[at:]):
                return protocol
        raise InputError(
            "cannot tell the protocol from the bytes", "Name it with --protocol.", path=self.path
        )

    def _make_driver(self, options: dict[str, object]) -> Driver:
        kind = driver_class(self.summary.protocol)
        if issubclass(kind, TheodoliteDriver):
            cure = "Record one with `trunnion run`; `trunnion sets` reads GSI files."
            raise InputError(
                f"{self.summary.protocol} is a theodolite's protocol, with no inertial data", cure
            )
        return kind(validated(options, kind.Options, "", "--option"))

    def _blocks(self, outputs: list[Output]) -> Iterator[SampleBlock]:
        for output in outputs:
            if isinstance(output, SampleBlock):
                block = self._timed(output)
                self.summary.add(block)
                yield block
            elif isinstance(output, Facts):
                self.summary.facts.update(output.values)
            elif isinstance(output, Notice):
                self.summary.note(output.text)

    def _timed(self, block: SampleBlock) -> SampleBlock:
        slots = self._slots + np.cumsum(block.lost_before + 1)
        self._slots = int(slots[-1])
        if self._rate_hz is None:
            return block
        if block.device_time_s is not None:
            self.summary.notices["The stream has its own clock, which is used in place of --rate."] = 1
            return block
        return replace(block, device_time_s=(slots - 1) / self._rate_hz)

    def _judge(self) -> None:
        summary, protocol = self.summary, self.summary.protocol
        if not summary.size_bytes:
            summary.problem = "The file is empty. Record it again."
        elif summary.samples and summary.rejected_bytes <= summary.size_bytes / 2:
            return
        elif (other := recognise(self._start)) not in (None, protocol, "delimited"):
            if not summary.samples or summary.rejected_bytes > (1 - CHANCE_SHARE) * summary.size_bytes:
                summary.problem = hint_for(self._start, protocol)
            else:
                summary.note(f"Most bytes were rejected, and the file begins as {other}.")
        elif summary.samples:
            summary.note(
                "Most bytes were rejected. Check the cable and the baud rate before trusting the rest."
            )
        else:
            mostly_sound = summary.rejected_bytes < (1 - CHANCE_SHARE) * summary.size_bytes
            diagnosis = self._driver.diagnosis() if mostly_sound or other == protocol else ""
            summary.problem = diagnosis or hint_for(self._start, protocol)


def write_samples(capture: Capture, path: Path) -> None:
    """Columns: time, the channels, lost_before, and for each flag a number with bit i set for channel i."""
    with suppress(_Discarded), ExitStack() as stack:
        write_rows: RowWriter | None = None
        channels: tuple[str, ...] = ()
        for block in capture:
            if write_rows is None:
                channels = block.channels
                header = ["time", *channels, "lost_before", *(str(flag.name).lower() for flag in AxisFlag)]
                write_rows = stack.enter_context(csv_file(path, header, [capture.path]))
            if block.channels != channels:
                cure = "Choose one layout with --option, such as imus=[0,1,2,3]."
                raise InputError("the channels change part way through", cure, path=capture.path)
            times_s = np.full(len(block), np.nan) if block.device_time_s is None else block.device_time_s
            columns = [times_s.round(9).tolist(), *block.values.T.tolist(), block.lost_before.tolist()]
            write_rows(zip(*columns, *(_masks(block, flag) for flag in AxisFlag), strict=True))
        if capture.summary.problem:
            raise _Discarded


class _Discarded(Exception):
    """Leaves the block that would put the file in place."""


def _masks(block: SampleBlock, flag: AxisFlag) -> list[int]:
    if not block.flags.any():
        return [0] * len(block)
    packed = np.packbits(block.flags & flag.value, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]
