"""Rows of units under a header, and dates that a spreadsheet saved as numbers."""

import math
from datetime import date

import openpyxl
import pytest

from trunnion.formats.channel_table import TableOptions, read_channels
from trunnion.formats.pointings_file import read_pointings
from trunnion.formats.table import read_table
from trunnion.readings.errors import InputError

BOOK = [("set", "face", "target", "hz", "time"), (1, "I", "A", 100, 1), (1, "II", "A", 300, 2)]


def write(folder, rows, separator=","):
    path = folder / "table"
    if separator == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


@pytest.mark.parametrize(
    ("separator", "units"),
    [
        (",", ("", "", "", "gon", "min")),
        (";", ("[-]", "[-]", "[no.]", "[gon]", "[min]")),
        (" ", ("-", "-", "-", "(gon)", "(min)")),
        ("xlsx", (None, None, None, "gon", "min")),
    ],
)
def test_a_row_of_units_counts_as_part_of_the_header(separator, units, tmp_path):
    first, _ = read_pointings(write(tmp_path, [BOOK[0], units, *BOOK[1:]], separator)).pointings
    assert (first.hz_rad, first.time_s, first.origin) == (pytest.approx(math.pi / 2), 60, "line 3")


@pytest.mark.parametrize("unit", ["d-m-s", "° ' \"", "D-M-S", "ddd:mm:ss"])
def test_ways_to_head_sexagesimal_angles(unit, tmp_path):
    path = write(tmp_path, [("name", "hz"), ("", unit), ("A", "90-00-00")])
    assert list(read_table(path, {"hz": ()}).angles("hz", None)) == pytest.approx([math.pi / 2])


@pytest.mark.parametrize("separator", [",", "\t", " ", "xlsx"])
def test_a_recording_takes_its_units_from_the_row(separator, tmp_path):
    rows = [("time", "gx", "az"), ("ms", "deg/s", "m/s^2"), (0, 1.5, 9.8), (10, 1.25, 9.7)]
    channels, _ = read_channels(write(tmp_path, rows, separator), TableOptions())
    assert (channels.names, channels.units) == (("gx", "az"), ("deg/s", "m/s^2"))
    assert (list(channels.time_s), channels.values.tolist()) == ([0, 0.01], [[1.5, 9.8], [1.25, 9.7]])


@pytest.mark.parametrize("row", [("m", ""), ("C", "M2"), ("G", "CC"), ("H", "-"), ("s", "(12)"), ("S-H", "")])
def test_names_that_are_also_units_stay_data(row, tmp_path):
    table = read_table(write(tmp_path, [("from", "to"), row, ("A", "B")]), {"from": (), "to": ()})
    assert table.text("from") == [row[0], "A"]


def test_a_row_of_dashes_for_no_units_is_passed_over(tmp_path):
    assert read_table(write(tmp_path, [BOOK[0], ("-", "", "-", "", ""), *BOOK[1:]]), {"hz": ()}).lines == [
        3,
        4,
    ]


def test_date_serials_date_a_table_of_pointings(tmp_path):
    rows = [BOOK[0], (1, "I", "A", "0-00-00", 45553.375), (1, "II", "A", "180-00-00", 45553.375 + 1 / 1440)]
    found = read_pointings(write(tmp_path, rows))
    assert found.date == date(2024, 9, 18)
    assert found.pointings[1].time_s - found.pointings[0].time_s == pytest.approx(60)
    assert "spreadsheet's dates" in found.warnings[0]
    stated = read_pointings(write(tmp_path, [(*BOOK[0][:4], "time (s)"), *rows[1:]]))
    assert (stated.date, stated.warnings, stated.pointings[0].time_s) == (None, (), 45553.375)


@pytest.mark.parametrize("times", [(45553, 45573), ("12:39:13.0", "12:39:13.1")])
def test_times_of_day_are_not_date_serials(times, tmp_path):
    rows = [BOOK[0], (1, "I", "A", "0-00-00", times[0]), (1, "II", "A", "180-00-00", times[1])]
    found = read_pointings(write(tmp_path, rows))
    assert (found.date, found.pointings[0].time_s) == (None, 45553)


def test_a_recording_timed_by_date_serials_is_refused(tmp_path):
    def read(step):
        rows = [("time", "gx"), *((45553.375 + step * row, row % 2) for row in range(50))]
        return read_channels(write(tmp_path, rows), TableOptions())[0]

    assert read(1e-4).time_s[0] == 45553.375
    with pytest.raises(InputError, match="spreadsheet's dates") as refusal:
        read(0.01 / 86_400)
    assert refusal.value.line == 2
