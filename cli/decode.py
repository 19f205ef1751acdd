"""`trunnion decode`."""

from collections import deque
from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.options import Json
from trunnion.cli.output import deliver, progress_bar, tell
from trunnion.readings.errors import InputError, TrunnionError

_PROTOCOLS = (
    "xsens, vectornav, stim300, witmotion, kvh, openshoe or delimited. By default, told from the bytes."
)


def decode(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Raw bytes from an IMU; may be gzipped.")],
    protocol: Annotated[str | None, typer.Option(metavar="P", help=_PROTOCOLS)] = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the samples, in SI units.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A driver's bench-file option; repeatable.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Time the samples of a stream that has no clock.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Decode a capture of an IMU's bytes, and say what it holds.

    Example: trunnion decode capture.bin --protocol xsens --out samples.csv
    """
    from trunnion.formats.capture_file import Capture, parse_options, write_samples
    from trunnion.formats.output_file import check_output
    from trunnion.reports.decoding import decoding_data, decoding_report

    if out is not None:
        check_output(out, [file])
    with progress_bar("Decoding") as progress:
        capture = Capture(file, protocol, parse_options(option or ()), rate_hz=rate, progress=progress)
        if out is None:
            deque(capture, maxlen=0)
        else:
            write_samples(capture, out)
    summary = capture.summary
    deliver(lambda: decoding_report(summary, file.name), lambda: decoding_data(summary), as_json=as_json)
    if summary.problem:
        if summary.rejected_bytes < summary.size_bytes / 2:
            raise TrunnionError("no samples", summary.problem, path=file)
        raise InputError(f"this does not decode as {summary.protocol}", summary.problem, path=file)
    if out is not None:
        tell(f"Wrote {out}")
