"""Point and observation tables, in every form and with every slip."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from tests.tables.forms import FORMS, rewrite
from trunnion.analysis.network.accuracy import Accuracy, Sigma
from trunnion.analysis.network.model import Kind, Role
from trunnion.formats.network_file import FieldOptions, read_network
from trunnion.readings.angles import ARCSEC_RAD, AngleUnit

POINTS = """point,north,east,height,role,sigma
A,-100.250,2000.125,52.1,fixed,
B,12.400,2231.750,54.85,fixed,2.5
C,198.300,2248.900,,datum,
D,215.600,1987.200,58.07,z,
"""
BY_COLUMNS = """from,backsight,to,direction,angle,zenith,slope,hi,ht,angle_sigma,distance_sigma
A,,B,-0-30-15.5,,89-10-20.0,257.583,1.55,1.3,1.5,2+2ppm
A,,C,324-40-50.8,,88-37-01.2,388.825,1.55,1.3,1.5,1.5
B,C,D,,305-07-33.1,,,,,2.5,
"""
BY_ROWS = """kind,from,backsight,to,value,sigma
direction,A,,B,-0-30-15.5,1.5
direction,A,,C,324-40-50.8,
angle,B,C,D,305-07-33.1,10cc
distance,A,,D,316.115,2+2ppm
azimuth,A,,D,357-39-20.0,5
dh,A,,D,-5.970,0.7
"""


def write(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def contents(network):
    columns = {**asdict(network.points), **asdict(network.observations)}
    return {name: column for name, column in columns.items() if name != "line"}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_every_table(form, tmp_path):
    points = write(tmp_path, "points.csv", POINTS)
    for name, text in (("columns.csv", BY_COLUMNS), ("rows.csv", BY_ROWS)):
        clean = write(tmp_path, name, text)
        expected = contents(read_network(clean, FieldOptions(points)))
        found = contents(
            read_network(rewrite(clean, form, tmp_path), FieldOptions(rewrite(points, form, tmp_path)))
        )
        assert found.pop("names") == expected.pop("names")
        for column, values in expected.items():
            np.testing.assert_allclose(found[column], values, rtol=1e-12, err_msg=column)


def test_what_the_cells_mean(tmp_path):
    network = read_network(
        write(tmp_path, "rows.csv", BY_ROWS), FieldOptions(write(tmp_path, "points.csv", POINTS))
    )
    observations = network.observations
    assert [Kind(kind).label for kind in observations.kind[6:]] == ["coordinate-x", "coordinate-y"]
    assert observations.value[0] == pytest.approx(math.tau - 1815.5 * ARCSEC_RAD)
    sigmas = [
        1.5 * ARCSEC_RAD,
        3 * ARCSEC_RAD,
        3.24 * ARCSEC_RAD,
        0.002 + 632.23e-6,
        5 * ARCSEC_RAD,
        0.0007,
        0.0025,
        0.0025,
    ]
    np.testing.assert_allclose(observations.sigma, sigmas)
    assert network.points.plan_role.tolist() == [Role.FIXED, Role.ADJUSTED, Role.DATUM, Role.ADJUSTED]
    assert network.points.height_role.tolist() == [Role.FIXED, Role.UNUSED, Role.UNUSED, Role.FIXED]
    assert "3″, an assumed figure" in " ".join(network.notes)


@pytest.mark.parametrize("method", ["coordinates", "conditions"])
def test_the_chain_as_tables_equals_the_chain_as_xml(cli, examples, method):
    tables = (examples / "chain6_angles.csv", "--points", examples / "chain6_points.csv", "--angle-sigma", 3)
    expected = cli("adjust", examples / "chain6.gkf", "--method", method, "--json").json["points"]
    found = cli("adjust", *tables, "--method", method, "--json").json["points"]
    turned = cli("adjust", *tables, "--method", method, "--axes", "ws", "--json").json["points"]
    for name, point in expected.items():
        assert found[name] == pytest.approx(point, abs=1e-6)
        assert (-turned[name]["y"], -turned[name]["x"]) == pytest.approx((point["x"], point["y"]), abs=1e-6)


def test_field_book_habits(tmp_path):
    text = """station,target,hz (gon),zenith (gon),hi,ht,remarks
A,B,0,99,1.5,1.2,windy
,C,50,101,,,
B,A,0,101,1.6,,
A,B,100,99,,1.2,
"""
    network = read_network(write(tmp_path, "book.csv", text))
    directions = network.observations.take(network.observations.of_kind(Kind.DIRECTION))
    assert (directions.station.tolist(), directions.set.tolist()) == ([0, 0, 1, 0], [0, 0, 1, 2])
    assert directions.height_offset == pytest.approx([-0.3, -1.5, -1.6, 1.2])
    assert directions.value[1] == pytest.approx(math.pi / 4) and directions.in_gon.all()
    assert "not used: 'remarks'" in network.notes[0]


def test_levelling_is_weighted_by_its_route(tmp_path):
    path = write(tmp_path, "line.csv", "from,to,dh,route (m)\nA,B,1.2,250\nB,C,0.3,4000\nC,A,-1.5,\n")
    network = read_network(path, FieldOptions(accuracy=Accuracy(levelling=Sigma(0.001))))
    assert network.observations.sigma == pytest.approx([0.0005, 0.002, 0.001])


def test_centring_adds_what_misplaced_instruments_and_targets_would(tmp_path):
    places = np.array([[0, 0, 0], [30, 0, 12], [-10, 50, 0]], float)

    def observe(station, back, fore):
        behind, ahead = back - station, fore - station
        level, bearings = np.hypot(*behind[:2]), [np.arctan2(step[1], step[0]) for step in (behind, ahead)]
        return np.array(
            [
                bearings[1] - bearings[0],
                bearings[1],
                np.arctan2(level, behind[2]),
                level,
                np.linalg.norm(behind, axis=0),
            ]
        )

    kinds = ("angle,A,B,C", "azimuth,A,,C", "zenith,A,,B", "distance,A,,B", "slope,A,,B")
    rows = [f"{kind},{value},0.001" for kind, value in zip(kinds, observe(*places), strict=True)]
    path = write(tmp_path, "sights.csv", "\n".join(["kind,from,backsight,to,value,sigma", *rows]))
    points = write(tmp_path, "points.csv", "point,north,east,height\nA,0,0,0\nB,30,0,12\nC,-10,50,0\n")
    options = FieldOptions(points, unit=AngleUnit.RAD, accuracy=Accuracy(centring_m=0.001, heighting_m=0.003))
    errors = np.random.default_rng(0).normal(size=(3, 3, 20_000)) * np.array([0.001, 0.001, 0.003])[:, None]
    scatter = observe(*(places[..., None] + errors)).std(axis=1)
    np.testing.assert_allclose(read_network(path, options).observations.sigma, scatter, rtol=0.02)


def test_a_plan_needs_no_values(cli, tmp_path):
    points = write(tmp_path, "points.csv", "point,n,e,role\nA,0,0,fixed\nB,2000,2000,fixed\nC,2000,0,new\n")
    path = write(tmp_path, "plan.csv", "kind,from,to\ndistance,A,C\ndistance,B,C\n")
    found = cli(
        "adjust", path, "--points", points, "--planned", "--distance-sigma", "1 mm + 2 ppm", "--json"
    ).json
    assert (found["points"]["C"]["sx_mm"], found["points"]["C"]["sy_mm"]) == pytest.approx((5, 5))


def test_adjusted_coordinates_serve_as_control(cli, examples, tmp_path):
    cli("adjust", examples / "weir_spring.csv", "--out", tmp_path / "spring.csv")
    found = cli(
        "adjust", examples / "weir_spring.csv", "--fit", tmp_path / "spring.csv", "--axes", "ne", "--json"
    ).json
    assert len(found["fit"]["gaps"]) == 7 and abs(found["fit"]["rotation_deg"]) < 1e-6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,direction\nA,B,90.0115\n", "line 2: direction: 90.0115 may be degrees, gon or packed"),
        ("from,to,direction\nA,B,0-00-00\nA,C,10-74-00\n", "line 3: direction: 10-74-00 has 74 minutes"),
        ("from,to,angle\nA,B,10-00-00\n", "line 2: the angle has no backsight"),
        ("from,bs,to,direction\nA,C,B,10-00-00\n", "line 2: the direction has a backsight"),
        ("from,to,distance\nA,B,10\nA,A,10\n", "line 3: this distance names one point twice"),
        ("from,to,distance\nA,B,-10\n", "line 2: this distance is not above zero"),
        ("from,to,distance\nA,B,10\nA,C,\n", "line 3: the row holds no observation"),
        ("from,to,distance\n,B,10\n", "line 2: the station has no name"),
        ("from,to,distance (ft)\nA,B,10\n", "line 1: distance cannot be taken in 'ft'"),
        ("from,to,length\nA,B,10\n", "line 1: no column says what was observed"),
        ("from,to,hz,distance,sigma\nA,B,0-00-00,10,2\n", "line 2: one sigma stands for both"),
        ("from,to,distance,sigma\nA,B,10,0\n", "line 2: sigma: a standard deviation cannot be zero"),
        ("from,to,hz,sigma\nA,B,0-00-00,2+2ppm\n", "line 2: sigma: '2+2ppm' is not a standard deviation"),
        ("kind,from,to,value\ndistance,A,B,10\nrange,A,C,10\n", "line 3: kind: 'range' is not a kind"),
        (
            "kind,from,to,value\nhz,A,B,0-00-00\ndistance,A,C,1-02-03\n",
            "line 3: value: '1-02-03' is not a number",
        ),
    ],
)
def test_slips_in_the_observations(cli, tmp_path, text, message):
    outcome = cli("adjust", write(tmp_path, "book.csv", text))
    assert outcome.status == 2 and f"book.csv, {message}" in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("point,x,y\nA,1,2\n", "--axes ne or --axes en"),
        ("point,north,y\nA,1,2\n", "line 1: the columns of coordinates are north, y"),
        ("point,north,east\nA,1,2\nA,3,4\n", "line 3: point A is also in line 2"),
        ("point,north,east\nA,1,\n", "line 2: point A has only one of its two"),
        ("point,north,east,role\nA,,,fixed\n", "line 2: point A is fixed but lacks"),
        ("point,north,east,role\nA,1,2,free\n", "line 2: role: 'free' is not a role"),
        ("point,north,east,role,sigma\nA,1,2,new,5\n", "line 2: point A has a sigma but is not control"),
    ],
)
def test_slips_in_the_points(cli, examples, tmp_path, text, message):
    outcome = cli("adjust", examples / "chain6_angles.csv", "--points", write(tmp_path, "known.csv", text))
    assert outcome.status == 2 and "known.csv" in outcome.err and message in outcome.err


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("chain6.gkf", ("--angle-sigma", 2), "states its own"),
        ("chain6.gkf", ("--method", "conditions", "--planned"), "no misclosures"),
        ("chain6.gkf", ("--method", "conditions", "--without", 19), "no observation number 19"),
        ("chain6_angles.csv", ("--calibration", "any.toml"), "corrects raw readings"),
        ("chain6_angles.csv", ("--plane",), "for raw readings"),
        ("chain6_angles.csv", ("--axes", "ns"), "does not name two axes"),
        ("chain6_angles.csv", ("--distance-sigma", "two"), "--distance-sigma: 'two' is not"),
        ("chain6_angles.csv", ("--centring", "nan"), "--centring is out of range"),
        ("weir_spring.csv", ("--method", "conditions"), "Use --method coordinates"),
    ],
)
def test_flags_that_do_not_apply_are_refused(cli, examples, name, flags, message):
    outcome = cli("adjust", examples / name, *flags)
    assert outcome.status == 2 and message in outcome.err
