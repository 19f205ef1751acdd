"""`trunnion traffic`."""

from typing import Annotated

import typer

from trunnion.cli.log_options import From, Log, To, time_span
from trunnion.cli.output import warn
from trunnion.readings.errors import InputError
from trunnion.readings.text import printable


def traffic(
    log: Log,
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this instrument's line.")
    ] = None,
    from_s: From = 0.0,
    to_s: To = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Show new bytes until the recording ends.")
    ] = False,
    as_hex: Annotated[bool, typer.Option("--hex", help="Show text protocols in hexadecimal too.")] = False,
) -> None:
    """Print the raw bytes of a log in both directions: < from the instrument, > to it.

    Example: trunnion traffic today.tlog --from 10 --to 12
    """
    from trunnion.acquisition.log.follow import traffic_rows
    from trunnion.acquisition.log.reader import LogReader
    from trunnion.acquisition.log.rows import Kind, Row
    from trunnion.acquisition.rerun import logged_instruments
    from trunnion.formats.toml_file import nearest_hint

    reader, span_s = LogReader(log), time_span(from_s, to_s)
    if instrument is not None and instrument not in (names := logged_instruments(reader)):
        cure = nearest_hint(instrument, names, "instruments")
        raise InputError(f"no instrument {instrument!r}", cure, path=log)
    for row in traffic_rows(reader, span_s, follow=follow):
        if not isinstance(row, Row):
            warn(str(row))
        elif instrument in (None, row.source):
            arrow = "<" if row.kind == Kind.RX else ">"
            line = f"{row.time_s:12.3f} {row.source} {arrow} {_shown(row.payload, as_hex)}"
            print(printable(line), flush=follow)


def _shown(data: bytes, as_hex: bool) -> str:
    is_text = data.isascii() and sum(byte < 32 and byte not in b"\r\n" for byte in data) <= len(data) // 4
    return data.decode("ascii") if is_text and not as_hex else data.hex(" ")
