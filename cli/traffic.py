"""`trunnion traffic`."""

import time
from typing import Annotated

import typer

from trunnion.cli.log_options import From, Log, To, time_span
from trunnion.cli.output import warn
from trunnion.readings.errors import InputError
from trunnion.readings.text import printable

_FOLLOW_INTERVAL_S = 0.1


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
    from trunnion.acquisition.log.files import is_being_written
    from trunnion.acquisition.log.reader import LogReader
    from trunnion.acquisition.log.rows import Kind, Row
    from trunnion.acquisition.setup import Setup
    from trunnion.formats.toml_file import nearest_hint

    reader, span_s = LogReader(log), time_span(from_s, to_s)
    names = list(Setup.from_snapshot(reader.setup.fields).bench.instruments)
    if instrument is not None and instrument not in names:
        raise InputError(
            f"no instrument {instrument!r}", nearest_hint(instrument, names, "instruments"), path=log
        )
    last_id = reader.last_record().id if follow and not from_s else 0
    while True:
        more_to_come = follow and is_being_written(log)
        reader.refresh()
        for row in reader.records(last_id):
            if not isinstance(row, Row):
                warn(str(row))
                continue
            if row.time_s > span_s[1]:
                return
            last_id = max(last_id, row.id)
            if (
                row.kind in (Kind.RX, Kind.TX)
                and row.payload
                and row.time_s >= span_s[0]
                and instrument in (None, row.source)
            ):
                arrow = "<" if row.kind == Kind.RX else ">"
                print(
                    printable(f"{row.time_s:12.3f} {row.source} {arrow} {_shown(row.payload, as_hex)}"),
                    flush=follow,
                )
        if not more_to_come:
            return
        time.sleep(_FOLLOW_INTERVAL_S)


def _shown(data: bytes, as_hex: bool) -> str:
    is_text = data.isascii() and sum(byte < 32 and byte not in b"\r\n" for byte in data) <= len(data) // 4
    return data.decode("ascii") if is_text and not as_hex else data.hex(" ")
