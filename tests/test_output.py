import hashlib
import json
import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunnion.formats.output_file import csv_file, write_text
from trunnion.readings.angles import ARCSEC_RAD, AngleUnit, format_angle, format_dms
from trunnion.readings.errors import InputError
from trunnion.reports.document import Fields, Paragraph, Plot, Report, Table
from trunnion.reports.page import render_html
from trunnion.reports.plain import render_text

HOSTILE = "<script>[bold]$x$\x1b[2J"


def test_names_stay_text_in_the_terminal_and_on_the_page():
    parts = [
        Paragraph(HOSTILE),
        Fields(HOSTILE, [(HOSTILE, HOSTILE)]),
        Table(HOSTILE, [HOSTILE], [[HOSTILE]], note=HOSTILE),
        Plot(HOSTILE, lambda figure: figure.suptitle(HOSTILE), HOSTILE),
    ]
    report = Report(HOSTILE, HOSTILE, parts)
    text, page = render_text(report), render_html(report, [(HOSTILE, HOSTILE)])
    assert "\x1b" not in text + page and "<script>" not in page
    assert text.startswith("<script>[bold]$x$\\x1b[2J") and "&lt;script&gt;[bold]" in page


def test_formulas_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    with csv_file(tmp_path / "a.csv", ["=a", "b"]) as write:
        write([["+1", -1.5], ["@x", "-A"]])
    assert (tmp_path / "a.csv").read_text().split() == ["'=a,b", "'+1,-1.5", "'@x,'-A"]


def test_an_output_appears_whole_or_not_at_all_and_never_replaces_an_input(tmp_path):
    out = tmp_path / "a.csv"
    out.write_text("old")
    with pytest.raises(ZeroDivisionError), csv_file(out, ["a"]) as write:
        write([1 / number] for number in (1, 0))
    with pytest.raises(InputError, match="replace an input"):
        write_text(out, "new", [tmp_path / "." / "a.csv"])
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.csv", "old")]


def test_a_page_names_the_checksum_of_its_data(cli, examples, tmp_path):
    log = examples / "short_run.tlog"
    assert cli("sets", log, "--html", tmp_path / "a.html").status == 0
    assert hashlib.sha256(log.read_bytes()).hexdigest() in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell to close the stream")
def test_a_closed_standard_error_leaves_the_json_alone(tmp_path):
    line = ["sh", "-c", '"$0" -m trunnion init --json 2>&-', sys.executable]
    assert json.loads(subprocess.check_output(line, cwd=tmp_path)) == {"files": ["bench.toml"]}


@given(st.integers(0, 360 * 60 - 1), st.floats(59.9501, 59.99999))
def test_seconds_round_up_into_the_next_minute(minute, seconds):
    following = (minute + 1) % (360 * 60)
    assert format_dms((minute * 60 + seconds) * ARCSEC_RAD) == f"{following // 60}°{following % 60:02d}′00.0″"


def test_angles_in_other_units():
    assert format_dms(-30.5 * ARCSEC_RAD) == "-0°00′30.5″"
    assert format_angle(math.pi / 2, AngleUnit.GON) == "100.00000 gon"
    assert format_angle(math.pi / 2, AngleUnit.MIL) == "1600.0000 mil"
    assert format_angle(math.tau - 1e-12, AngleUnit.DEG) == "0.000000°"
