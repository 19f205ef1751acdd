import zipfile
from datetime import time, timedelta

import numpy as np
import openpyxl
import pytest

from trunnion.formats import number_stream
from trunnion.formats.number_stream import read_header, stream_numbers
from trunnion.formats.table import METRES_PER, read_table
from trunnion.readings.angles import AngleUnit
from trunnion.readings.errors import InputError

REQUIRED = {"target": ("point",), "hz": ()}
OPTIONAL = {"x": (), "note": (), "time": ()}


@pytest.fixture
def table(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "a.csv", REQUIRED, OPTIONAL)

    return read


def test_lines_count_titles_comments_and_notes_of_two_lines(table):
    found = table('Title\n\nPoint,hz,note\n# a "remark\nA,1,"one\ntwo"\nPoint,hz,note\n#2,2,\n')
    assert (found.text("target"), found.lines, found.text("note")) == (["A", "#2"], [5, 8], ["one\ntwo", ""])


def test_a_header_settles_units(table):
    found = table("target;hz [gon];x (mm);time (min)\nA;100,000;1,250;2\n")
    assert found.angles("hz", None) == pytest.approx(np.pi / 2)
    assert (found.numbers("x", units=METRES_PER), found.times("time")) == (0.00125, 120)
    with pytest.raises(InputError, match="--unit says deg"):
        found.angles("hz", AngleUnit.DEG)
    with pytest.raises(InputError, match="cannot be taken in 'mm'"):
        found.numbers("x")


@pytest.mark.parametrize(
    "text",
    [
        "target hz x note\n10 20 30 40 - far\n11 0 0 0 5 -\n",
        "target hz x note\n10 20 30 40  far\n11 0-0-0 5 \n",
        "target  hz        x  note\n10      20 30 40     far\n11      0 0 0     5\n",
        "target  x  hz        note\n10         20 30 40  far\n11      5  0 0 0\n",
        "target hz x note\n10 20° 30' 40\" - far\n11 0:0:0 5\n",
    ],
)
def test_blanks_between_cells_inside_angles_and_for_empty_cells(table, text):
    found = table(text)
    assert np.degrees(found.angles("hz", None)) == pytest.approx([20 + 30 / 60 + 40 / 3600, 0])
    assert (found.text("x"), found.text("note")) == (["", "5"], ["far", ""])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("target,hz\n", "no rows"),
        ("taget,hz\nA,1\n", r"(?s)line 1: no column 'target'.*Is 'taget' meant"),
        ("target,hz,HZ\nA,1,2\n", "could both be 'hz'"),
        ("target,hz\nA,1\nB,90,5\n", "line 3: 3 cells under a header of 2"),
        ('target,hz,note\nA,1,"open\nB,2,x\nC,3,15"\n', "line 2: a quote opens"),
        ('target,hz,note\nA,1,"open\n', "line 2: a quote opens"),
        ("target hz x note\nA 1 2 near\nB 1 far\n", "line 3: 3 cells"),
        ("target,hz\nA,1-2-3\nB,\n", "line 3: hz: the cell is empty"),
        ("target,hz\nA,90-74-00\n", "line 2: hz: 90-74-00 has 74 minutes"),
        ("target,hz" + ",c" * 2000, "limit"),
        ("target,hz" + "\n" * 2_000_005, "limit"),
    ],
    ids=range(12),
)
def test_refusals(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text).angles("hz", None)


def test_short_rows_under_a_long_header_are_not_one_cell(table):
    assert table("target hz\nA 1\nB 2\n").text("hz") == ["1", "2"]


def test_a_dotted_name_makes_no_thousands(table):
    assert table("target,hz,x\n100.200.300,1,123.456\n").numbers("x") == 123.456


def test_a_later_day_settles_the_order_of_day_and_month(table):
    assert np.diff(table("target,hz,time\nA,1,12/04/2024 9:00\nA,1,13/04/2024 9:00\n").times("time")) == 86400


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_angles_that_a_spreadsheet_took_for_times(tmp_path):
    path = tmp_path / "a.xlsx"
    book = workbook(
        path, [["Notes"]], [["target", "hz"], [1, time(9, 1, 15)], [2.0, timedelta(hours=90.5)], [3, 3.75]]
    )
    book.worksheets[2]["B4"].number_format = "h:mm:ss"
    book.save(path)
    found = read_table(path, REQUIRED)
    assert found.text("target") == ["1", "2", "3"]
    assert np.degrees(found.angles("hz", None)) == pytest.approx([9 + 1 / 60 + 15 / 3600, 90.5, 90])


def test_workbooks_that_are_refused(tmp_path):
    path, rows = tmp_path / "a.xlsx", [["target", "hz"], ["A", 1]]
    workbook(path, rows, rows)
    with pytest.raises(InputError, match="each hold such a table"):
        read_table(path, REQUIRED)
    workbook(path, [["target", "hz", "x"], ["A", 1, "=1+1"]])
    with pytest.raises(InputError, match=r"line 2.*formula"):
        read_table(path, REQUIRED, OPTIONAL).numbers("x", blank_ok=True)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be read"):
        read_table(path, REQUIRED)


def test_an_xml_entity_in_a_workbook_is_not_expanded(tmp_path):
    workbook(tmp_path / "a.xlsx", [["target", "hz"], ["A", 77]])
    with zipfile.ZipFile(tmp_path / "a.xlsx") as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as changed:
        for name in source.namelist():
            part = source.read(name)
            if b"<v>77</v>" in part:
                part = b'<!DOCTYPE w [<!ENTITY e "88">]>' + part.replace(b"<v>77</v>", b"<v>&e;</v>")
            changed.writestr(name, part)
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / "b.xlsx", REQUIRED)


@pytest.fixture
def recording(tmp_path, monkeypatch):
    """Five hundred rows in many small blocks, with some lines replaced."""
    monkeypatch.setattr(number_stream, "_BLOCK_CHARACTERS", 500)

    def read(changes, delimiter=","):
        lines = ["t,a,b", *(f"{row},{row}.5,-1" for row in range(2, 500))]
        for line, text in changes.items():
            lines[line - 1] = text
        (tmp_path / "a.csv").write_text("\n".join(lines).replace(",", delimiter))
        blocks = list(stream_numbers(tmp_path / "a.csv", ["t", "a"]))
        return np.vstack([block.values for block in blocks]), np.concatenate(
            [block.lines for block in blocks]
        )

    return read


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_line_numbers_survive_blocks_and_empty_lines(recording, delimiter):
    values, lines = recording(
        {200: "", 300: "# a remark", 400: "400,nan,1", 401: "401,-inf,", 450: ",,"}, delimiter
    )
    assert len(lines) == 495
    assert list(values[:, 0]) == list(lines)
    assert list(lines[~np.isfinite(values[:, 1])]) == [400, 401]


@pytest.mark.parametrize(
    ("text", "message"),
    [("400,x,1", "a: 'x' is not"), ("400,1,5,1", "4 cells"), ('400,"1,234",1', "a: 1,234 may")],
)
def test_a_bad_line_far_down_is_named(recording, text, message):
    with pytest.raises(InputError, match=f"line 400: {message}"):
        recording({400: text})


def test_a_recording_without_a_header(tmp_path):
    (tmp_path / "a.txt").write_text("  0.1  2e3  3\n  0.2  4e3  5\n")
    assert read_header(tmp_path / "a.txt") == ("1", "2", "3")
    (block,) = stream_numbers(tmp_path / "a.txt", ["3", "1"])
    assert (block.values.tolist(), block.lines.tolist()) == ([[3, 0.1], [5, 0.2]], [1, 2])
