"""A clean CSV table rewritten in each form that people save and type.

    @pytest.mark.parametrize("form", FORMS)
    def test_every_form(form, tmp_path):
        assert result(rewrite(clean_path, form, tmp_path)) == result(clean_path)

The clean table is UTF-8 with commas, a header in its first line, angles as D-M-S and faces as I and II.
Name in `keep` the columns of names that look like decimal numbers or angles.
"""

import csv
import gzip
import io
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

_ANGLE = re.compile(r"(-?\d{1,3})-(\d\d?)-(\d\d?(?:\.\d*)?)")
_DECIMAL = re.compile(r"[-+]?\d+\.\d+(e[-+]?\d+)?|" + _ANGLE.pattern)
_FULL_WIDTH = str.maketrans("0123456789.-", "０１２３４５６７８９．－")


@dataclass(frozen=True)
class Form:
    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    title: str = ""
    angle: str = "{}-{}-{}"
    faces: tuple[str, str] = ("I", "II")
    decimal_comma: bool = False
    full_width: bool = False
    header: str = ""  # upper, spaced or reversed
    layout: str = ""  # aligned, ruled, unquoted, all_quoted, padded, empty_rows, trailing, gzip, (typed_)xlsx


_SIGNS = "{}°{}'{}\""
_PRIMES = "{}°{}′{}″"
_FORMS = {
    "utf8_bom": Form(encoding="utf-8-sig", angle=_PRIMES),
    "utf16": Form(encoding="utf-16", delimiter="\t", newline="\r\n", angle=_PRIMES),
    "utf16_be_no_bom": Form(encoding="utf-16-be"),
    "windows_1252": Form(encoding="cp1252", title="Messung Süd, 12 °C", angle=_SIGNS),
    "shift_jis": Form(encoding="cp932", title="観測手簿", angle=_PRIMES),
    "shift_jis_full_width": Form(encoding="cp932", full_width=True),
    "full_width": Form(full_width=True, angle=_PRIMES),
    "semicolons": Form(delimiter=";"),
    "tabs": Form(delimiter="\t"),
    "blanks": Form(delimiter=" "),
    "blanks_spaced_angles": Form(delimiter=" ", angle="{} {} {}"),
    "aligned": Form(delimiter=" ", layout="aligned", angle="{} {} {}"),
    "decimal_commas": Form(delimiter=";", decimal_comma=True),
    "decimal_commas_tabs": Form(delimiter="\t", decimal_comma=True),
    "decimal_commas_quoted": Form(decimal_comma=True),
    "crlf": Form(newline="\r\n"),
    "cr": Form(newline="\r"),
    "title": Form(title="Field book, page 3; copied 2024"),
    "empty_rows": Form(layout="empty_rows"),
    "trailing_separators": Form(layout="trailing"),
    "padded": Form(layout="padded"),
    "all_quoted": Form(layout="all_quoted", angle=_SIGNS),
    "ruled": Form(delimiter=" ", layout="ruled", angle="{} {} {}"),
    "blanks_full_width": Form(encoding="utf-16-le", delimiter=" ", full_width=True, angle="{}° {}' {}\""),
    "header_upper": Form(header="upper"),
    "header_spaced": Form(header="spaced"),
    "header_reversed": Form(header="reversed"),
    "gzip": Form(layout="gzip"),
    "xlsx": Form(layout="xlsx", title="Field book"),
    "xlsx_typed": Form(layout="typed_xlsx"),
    "faces_12": Form(faces=("1", "2")),
    "faces_lr": Form(faces=("L", "R")),
    "faces_fl_fr": Form(faces=("FL", "fr")),
    "angles_spaces": Form(angle="{} {} {}"),
    "angles_colons": Form(angle="{}:{}:{}"),
    "angles_signs_unquoted": Form(angle=_SIGNS, layout="unquoted"),
    "angles_primes": Form(angle=_PRIMES),
}
FORMS = tuple(_FORMS)


def rewrite(clean_path, form, folder, keep=()):
    """Write the table in the named form into `folder`, and return the new path."""
    form, stem = _FORMS[form], f"{clean_path.stem}_{form}"
    header, *rows = (row for row in csv.reader(io.StringIO(clean_path.read_text("utf-8"))) if row)
    if form.layout.endswith("xlsx"):
        return _write_workbook(folder / f"{stem}.xlsx", header, rows, form, keep)
    rows = [[_cell(cell, name, form, keep) for name, cell in zip(header, row, strict=True)] for row in rows]
    header = [
        {"upper": name.upper(), "spaced": f" {name.title()}  "}.get(form.header, name) for name in header
    ]
    table = [row[::-1] if form.header == "reversed" else row for row in (header, *rows)]
    lines = ([form.title, ""] if form.title else []) + _lines(table, form)
    data = (form.newline.join(lines) + form.newline).encode(form.encoding)
    path = folder / (f"{stem}.csv.gz" if form.layout == "gzip" else f"{stem}.csv")
    path.write_bytes(gzip.compress(data) if form.layout == "gzip" else data)
    return path


def _cell(cell, column, form, keep):
    if column in keep:
        return cell
    if column.lower() == "face" and cell in ("I", "II"):
        return form.faces[cell == "II"]
    is_decimal = _DECIMAL.fullmatch(cell)
    if angle := _ANGLE.fullmatch(cell):
        cell = form.angle.format(*angle.groups())
    elif form.delimiter == " " and " " in cell:
        cell = f'"{cell}"'
    if is_decimal and form.decimal_comma:
        cell = cell.replace(".", ",")
    return cell.translate(_FULL_WIDTH) if form.full_width else cell


def _lines(table, form):
    if form.layout == "ruled":
        table = [table[0], ["-" * max(3, len(name)) for name in table[0]], *table[1:]]
    if form.layout in ("aligned", "ruled"):
        widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
        return ["".join(map(str.ljust, row, widths)).rstrip() for row in table]
    if form.delimiter == " ":
        return [" ".join(cell or "-" for cell in row) for row in table]
    if form.layout in ("unquoted", "padded"):
        return [(" , " if form.layout == "padded" else ",").join(row) for row in table]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if form.layout == "all_quoted" else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=form.delimiter, quoting=quoting).writerows(table)
    lines = text.getvalue().splitlines()
    if form.layout == "empty_rows":
        return ["", *lines[:2], "", "," * (len(table[0]) - 1), "  ", *lines[2:], "", ""]
    return [line + ",," for line in lines] if form.layout == "trailing" else lines


def _write_workbook(path, header, rows, form, keep):
    import openpyxl

    book = openpyxl.Workbook()
    if form.title:
        book.active.append([form.title])
    book.active.append(header)
    for row in rows:
        typed = form.layout == "typed_xlsx"
        cells = zip(header, row, strict=True)
        book.active.append(
            [_as_excel_types(cell) if typed and name not in keep else cell for name, cell in cells]
        )
    book.save(path)
    return path


def _as_excel_types(cell):
    """What a spreadsheet makes of a typed cell; an angle typed with colons becomes a duration."""
    angle = _ANGLE.fullmatch(cell)
    if angle and not cell.startswith("-") and len(angle[3]) <= len("00.000"):
        return timedelta(hours=int(angle[1]), minutes=int(angle[2]), seconds=float(angle[3]))
    if re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]+", cell):
        return datetime.fromisoformat(cell)
    if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", cell):
        return float(cell)
    return cell or None
