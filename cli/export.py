"""`trunnion export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.log_options import From, Log, To, time_span
from trunnion.cli.options import CalibrationFile, Json
from trunnion.cli.output import deliver_files, progress_bar, warn
from trunnion.readings.errors import InputError


class Format(StrEnum):
    CSV = "csv"
    MCAP = "mcap"


def export(
    log: Log,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="By default the log's name. Several tables go to FILE-NAME.csv each."
        ),
    ] = None,
    file_format: Annotated[Format | None, typer.Option("--format", help="By default as --out ends.")] = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this instrument, or events, or pointings.")
    ] = None,
    from_s: From = 0.0,
    to_s: To = None,
    calibration: CalibrationFile = None,
    as_json: Json = False,
) -> None:
    """Write a log's readings, events and pointings as CSV or MCAP, in SI units and degrees.

    Example: trunnion export today.tlog --out today.csv --from 60 --to 120
    """
    from trunnion.acquisition.export.csv_files import write_csv_files
    from trunnion.acquisition.export.mcap_file import write_mcap_file
    from trunnion.acquisition.export.tables import EVENTS, POINTINGS, chosen, log_tables
    from trunnion.acquisition.log.reader import LogReader
    from trunnion.acquisition.rerun import logged_instruments
    from trunnion.acquisition.setup import Overrides
    from trunnion.formats.output_file import check_output
    from trunnion.formats.toml_file import nearest_hint

    reader, span_s = LogReader(log), time_span(from_s, to_s)
    reader.span_within(span_s)
    instruments = logged_instruments(reader)
    if table is not None and table not in (names := [*instruments, EVENTS, POINTINGS]):
        raise InputError(f"no table {table!r}", nearest_hint(table, names, "tables"), path=log)
    file_format = file_format or (Format.MCAP if out and out.suffix.lower() == ".mcap" else Format.CSV)
    if out is None or out.is_dir():
        out = (out or log.parent) / f"{log.stem}.{file_format}"
    inputs = [*reader.stored_files, *filter(None, [calibration])]
    check_output(out, inputs)
    with progress_bar("Exporting") as progress:
        overrides = Overrides.read(None, calibration)
        tables = chosen(log_tables(reader, span_s, overrides, warn, progress), table)
        if file_format is Format.MCAP:
            files = write_mcap_file(tables, out, reader.started, inputs)
        else:
            main = table or (instruments[0] if len(instruments) == 1 else None)
            files = write_csv_files(tables, out, main, inputs)
    deliver_files(files, as_json=as_json)
