"""The cells of an xlsx workbook as the text a person would have typed."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from trunnion.formats.table_rows import Row
from trunnion.readings.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 20_000_000
_ZIP_MAGIC = b"PK\x03\x04"
_OLE_MAGIC = b"\xd0\xcf\x11\xe0"
_FORMULA_WITHOUT_VALUE = re.compile(rb"</f>(?!<v>[^<])")
_UNCALCULATED = "a formula never calculated"  # as a script writes it; it must not pass for an empty cell
_CURE = "Save it as an xlsx workbook without a password, or as CSV."


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP_MAGIC, _OLE_MAGIC))


def read_sheets(data: bytes, path: Path) -> dict[str, list[Row]]:
    """The rows of each visible sheet. With defusedxml installed, openpyxl refuses XML entities."""
    if data.startswith(_OLE_MAGIC):
        raise InputError("this is an old xls workbook, or one with a password", _CURE, path=path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                cause = f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB"
                raise InputError(cause, "Save the table as CSV.", path=path)
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            uncalculated = any(map(_FORMULA_WITHOUT_VALUE.search, parts))
        with warnings.catch_warnings(action="ignore"):
            values = _visible_sheets(data, formulas=False)
            formulas = _visible_sheets(data, formulas=True) if uncalculated else values
            return {
                sheet.title: _rows(sheet, twin, path) for sheet, twin in zip(values, formulas, strict=True)
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise InputError("cannot be read as an xlsx workbook", _CURE, path=path) from error


def _visible_sheets(data: bytes, *, formulas: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False)
    sheets: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state a wrong extent, which would cut the table short
    return sheets


def _rows(values: Any, formulas: Any, path: Path) -> list[Row]:
    rows, cell_count = [], 0
    twins = None if formulas is values else formulas.iter_rows()
    for number, cells in enumerate(values.iter_rows(), 1):
        cell_count += len(cells) + 10
        if cell_count > MAX_CELLS:
            raise InputError(
                f"more than the limit of {MAX_CELLS:,} cells", "Save the table as CSV.", path=path
            )
        pairs = zip(cells, next(twins) if twins else cells, strict=True)
        texts = [
            _UNCALCULATED
            if (cell.value, cell.data_type, twin.data_type) == (None, "n", "f")
            else _cell_text(cell)
            for cell, twin in pairs
        ]
        if any(texts):
            rows.append((number, texts))
    return rows


def _cell_text(cell: Any) -> str:
    value = cell.value
    if (
        isinstance(value, datetime)
        and value.year == 1900
        and not re.search("[dy]", cell.number_format.lower())
    ):
        # 90:01:15 is stored as 3.75 days, and comes back as a date in January 1900.
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, microseconds = divmod(abs(value) // timedelta(microseconds=1), 60_000_000)
        return f"{'-' if value.days < 0 else ''}{minutes // 60}:{minutes % 60:02d}:{microseconds / 1e6:09.6f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else str(value)
