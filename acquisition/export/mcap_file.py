"""A log's tables as one MCAP file: a topic a table, a JSON message a row."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import cast

from pydantic_core import to_json

from trunnion import __version__
from trunnion.acquisition.export.tables import Rows
from trunnion.formats.output_file import whole_file
from trunnion.readings.errors import TrunnionError


def write_mcap_file(
    tables: Iterable[Rows], out: Path, started: datetime, inputs: Sequence[Path]
) -> list[Path]:
    try:
        from mcap.writer import Writer
    except ImportError:
        raise TrunnionError("MCAP needs the mcap package", "Install it: pip install mcap") from None
    origin_ns = round(started.timestamp() * 1e6) * 1000
    channels: dict[tuple[str, tuple[str, ...]], int] = {}
    with whole_file(out, inputs) as scratch, scratch.open("wb") as file:
        writer = Writer(file)
        writer.start(library=f"trunnion {__version__}")
        for rows in tables:
            key = rows.table, rows.columns
            if key not in channels:
                schema = writer.register_schema(f"trunnion.{rows.table}", "jsonschema", _schema(rows))
                channels[key] = writer.register_channel(f"/{rows.table}", "json", schema)
            for row in rows.rows:
                time_ns = origin_ns + round(cast(float, row[0]) * 1e9)
                message = to_json(dict(zip(rows.columns, row, strict=True)), inf_nan_mode="null")
                writer.add_message(channels[key], time_ns, message, time_ns)
        writer.finish()  # type: ignore[no-untyped-call, unused-ignore]
    return [out]


def _schema(rows: Rows) -> bytes:
    properties = {
        column: {"type": ["string" if isinstance(cell, str) else "number", "null"]}
        for column, cell in zip(rows.columns, rows.rows[0], strict=True)
    }
    return json.dumps({"type": "object", "properties": properties}).encode()
