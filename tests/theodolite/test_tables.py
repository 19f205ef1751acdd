import math
from dataclasses import replace

import numpy as np
import pytest

from tests.tables.forms import FORMS, rewrite
from tests.theodolite.synthetic import UNEVEN, dms, sets, write_table
from trunnion.analysis.theodolite.sets import reduce_sets
from trunnion.formats.micrometer_table import read_micrometer, read_microscopes
from trunnion.formats.pointings_file import read_pointings
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import InputError

HEADER = "set,face,target,hz,v,time\n"
ROWS = [
    "1,I,A,0-00-10,90-00-00,10",
    "1,I,B,45-00-10,80-00-00,20",
    "1,II,B,225-00-12,280-00-02,30",
    "1,II,A,180-00-12,270-00-02,40",
]


def contents(path):
    observations = read_pointings(path)
    rows = [(each.set, each.face, each.target) for each in observations.pointings]
    numbers = [(each.hz_rad, each.v_rad, each.time_s) for each in observations.pointings]
    return rows, observations.date, np.array(numbers, dtype=float)


def microscopes_table(path):
    angles = np.radians(np.arange(5.0, 360.0, 30.0))
    rows = [f"{dms(a)},{dms((a + math.pi - 12 * math.sin(a) * ARCSEC_RAD) % math.tau)}\n" for a in angles]
    path.write_text("a,b\n" + "".join(rows), "utf-8")
    return path


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_pointings_table(form, examples, tmp_path):
    for clean in (
        examples / "wild_t3_pointings.csv",
        write_table(tmp_path / "v.csv", sets(settings=UNEVEN[:2])),
    ):
        *labels, numbers = contents(rewrite(clean, form, tmp_path))
        *clean_labels, clean_numbers = contents(clean)
        assert labels == clean_labels
        np.testing.assert_allclose(numbers, clean_numbers, rtol=0, atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_side_tables(form, examples, tmp_path):
    for read, clean in (
        (read_micrometer, examples / "wild_t3_micrometer.csv"),
        (read_microscopes, microscopes_table(tmp_path / "ab.csv")),
    ):
        for found, wanted in zip(read(rewrite(clean, form, tmp_path)), read(clean), strict=True):
            np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("row", "text", "line", "cause"),
    [
        (3, "1,I,A,0-00-11,90-00-00,40", 5, "duplicate of an earlier pointing (line 2)"),
        (3, "", 2, "face II is missing"),
        (2, "1,II,B,225-00-12,280-00-02,15", 4, "time runs backwards"),
        (1, "1,I,B,45-74-10,80-00-00,20", 3, "74 minutes"),
        (1, "1,I,B,45.0010,80-00-00,20", 3, "--unit"),
        (1, "1,I,B,405-00-10,80-00-00,20", 3, "more than a full circle"),
        (2, "1,II,B,45-00-12,280-00-02,30", 4, "misses the half turn"),
        (2, "1,II,B,225-00-12,80-00-02,30", 4, "V is the zenith angle as read"),
        (2, "1,II,B,225-00-12,260-00-02,30", 4, "miss a full turn"),
        (1, "1,III,B,45-00-10,80-00-00,20", 3, "face"),
        (1, ",I,B,45-00-10,80-00-00,20", 3, "empty"),
    ],
)
def test_a_bad_row_gets_file_line_and_cause(cli, tmp_path, row, text, line, cause):
    path = tmp_path / "book.csv"
    path.write_text(HEADER + "\n".join([*ROWS[:row], text, *ROWS[row + 1 :]]), "utf-8")
    outcome = cli("sets", path)
    assert (outcome.status, outcome.out) == (2, "")
    assert f"book.csv, line {line}: " in outcome.err
    assert cause in outcome.err
    assert len(outcome.err.splitlines()) <= 2


def test_a_missing_face_is_left_out_when_asked_and_said_to_be(cli, tmp_path):
    path = tmp_path / "book.csv"
    path.write_text(HEADER + "\n".join(ROWS[:3]), "utf-8")
    assert "target A in face I (line 2)" in cli("sets", path, "--skip-unpaired").out


@pytest.mark.parametrize(
    ("unit", "one", "two"),
    [("gon", "-0.005", "199.995"), ("deg", "-0.0045", "179.9955"), ("dms", "-0.00162", "179.59438")],
)
def test_plain_numbers_and_negative_angles_below_a_degree(cli, tmp_path, unit, one, two):
    path = tmp_path / "book.csv"
    path.write_text(
        f"set,face,target,hz\n1,I,A,{one}\n1,II,A,{two}\n2,I,A,-0-00-16.2\n2,II,A,179-59-43.8\n", "utf-8"
    )
    (target,) = cli("sets", path, "--unit", unit, "--json").json["stations"][0]["targets"]
    assert (target["direction_deg"], target["zenith_deg"]) == (pytest.approx(359.9955, abs=1e-9), None)


def test_the_optional_columns_and_stations_whose_rows_alternate(tmp_path):
    path = tmp_path / "book.csv"
    rows = [
        f"{station},{row},{slope},1.5,2,-3" for row in ROWS for station, slope in (("P", 10500), ("Q", 20500))
    ]
    header = f"station,{HEADER.strip()},slope (mm),target_height,cross_tilt,length_tilt"
    path.write_text("\n".join([header, *rows]), "utf-8")
    pointings = read_pointings(path).pointings
    stations = reduce_sets(pointings).stations
    assert [(each.name, each.targets[1].slope_m, each.targets[1].target_height_m) for each in stations] == [
        ("P", 10.5, 1.5),
        ("Q", 20.5, 1.5),
    ]
    assert (pointings[0].cross_tilt_rad, pointings[0].length_tilt_rad) == (2 * ARCSEC_RAD, -3 * ARCSEC_RAD)


def test_microscope_readings_reach_the_certificate(cli, examples, tmp_path):
    table = microscopes_table(tmp_path / "ab.csv")
    arguments = ("calibrate", "circle", examples / "wild_t3_pointings.csv", "--microscopes", table)
    assert cli(*arguments, "--json").json["eccentricity"]["sin"] == pytest.approx(6, abs=0.01)
    assert "2.91 µm for each 100 mm" in cli(*arguments).out


def test_a_refusal_by_the_analysis_names_the_file(cli, tmp_path):
    path = write_table(
        tmp_path / "few.csv", [replace(each, set=f"s{each.set}") for each in sets(settings=UNEVEN[:3])]
    )
    outcome = cli("calibrate", "circle", path)
    assert outcome.status == 2
    assert "few.csv: 3 sets cannot give orders up to 6" in outcome.err


def test_an_instrument_height_holds_until_the_next(tmp_path):
    path = tmp_path / "book.csv"
    rows = [f"{row},{height}" for row, height in zip(ROWS, ("1.5", "", "", ""), strict=True)]
    path.write_text("\n".join([f"{HEADER.strip()},instrument_height", *rows]), "utf-8")
    assert {each.instrument_height_m for each in read_pointings(path).pointings} == {1.5}


def test_a_row_of_totals_is_not_taken_for_coincidences(tmp_path):
    path = tmp_path / "drum.csv"
    path.write_text(
        "circle,drum,e1,e2\n0-00-00,1,0.9,1.1\n0-00-00,10,9.9,10.2\nTotal,11,10.8,11.3\n", "utf-8"
    )
    with pytest.raises(InputError, match="line 4: 'Total'"):
        read_micrometer(path)
