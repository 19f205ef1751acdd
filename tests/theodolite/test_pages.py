import hashlib
from dataclasses import replace

import pytest

from tests.theodolite.synthetic import TRUTH, at, level, sets, shifted, write_table

HOSTILE = "<script>$x^{\x1b[31m"


@pytest.fixture
def table(tmp_path):
    pointings = shifted(sets(), hz=at("4", "B", 1, 20.0))
    return write_table(
        tmp_path / "sets.csv", [replace(each, target=each.target.replace("B", HOSTILE)) for each in pointings]
    )


def test_the_certificate_holds_what_a_signature_needs(cli, table, tmp_path):
    page = tmp_path / "page.html"
    outcome = cli(
        "calibrate", "circle", table, "--html", page, "--serial", "S-77", "--condition", "temperature_c=20.5"
    )
    html = page.read_text("utf-8")
    assert outcome.out.startswith("The circle's error reaches")
    for wanted in ("S-77", "20.5", "Corrections to Hz", "Axis errors", "Outliers", "Method", "Trunnion 0."):
        assert wanted in html
    assert hashlib.sha256(table.read_bytes()).hexdigest() in html
    assert html.count("data:image/svg+xml") == 4
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "\x1b" not in html + outcome.out


def test_the_other_commands_write_pages(cli, table, tmp_path):
    saved = tmp_path / "saved.toml"
    cli("calibrate", "circle", table, "--serial", 1, "--save", saved)
    for title, figures, arguments in (
        ("Reduction of two-face sets", 1, ["sets", table, "--sigma", 1, "--sigma-dof", 30]),
        ("Comparison of two calibrations", 1, ["calibrate", "compare", saved, saved]),
        ("Plan of a circle calibration", 0, ["plan"]),
    ):
        assert cli(*arguments, "--html", tmp_path / "page.html").status == 0
        html = (tmp_path / "page.html").read_text("utf-8")
        assert f"<h1>{title}</h1>" in html
        assert html.count("data:image/svg+xml") == figures


def test_a_run_that_sees_no_order_says_so(cli, tmp_path):
    table = write_table(tmp_path / "close.csv", sets(TRUTH, level(0, 45), range(10)))
    assert cli("calibrate", "circle", table).out.startswith("No order of the circle is observable")
    assert {each["cos"] for each in cli("calibrate", "circle", table, "--json").json["harmonics"]} == {None}


def test_a_low_alias_is_warned_of(cli, tmp_path):
    table = write_table(tmp_path / "twelve.csv", sets(TRUTH, level(0, 37), range(0, 360, 30)))
    warnings = cli("calibrate", "circle", table, "--json").json["warnings"]
    assert any(text.startswith("Order 4 includes whatever the circle has of order 8") for text in warnings)
