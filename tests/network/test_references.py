"""Real and textbook networks against GNU Gama's results, Krumm's printed ones, and Mori and Machida's."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from trunnion.analysis.network.adjust import adjust
from trunnion.formats.gama_xml import read_gama_xml
from trunnion.reports.network_json import network_json

SAME = "axes_xy angles observation_kinds equations unknowns degrees_of_freedom defect sigma_apriori"
SAME += " sigma_used dropped_points"


@pytest.fixture(scope="module")
def results(shared):
    """Each network's name, our JSON and the expected JSON."""
    found = {}
    for path in sorted((shared / "data/networks").glob("*.gkf")):
        expected = json.loads(path.with_suffix(".expected.json").read_text(encoding="utf-8"))
        found[path.stem] = (network_json(adjust(read_gama_xml(path))), expected)
    return found


def assert_matches(ours, expected):
    name = expected.get("source")
    assert {key: ours[key] for key in SAME.split()} == {key: expected[key] for key in SAME.split()}, name
    assert ours["sum_of_squares"] == pytest.approx(expected["sum_of_squares"], rel=2e-3, abs=1e-3), name
    sigma = expected["sigma_aposteriori"]
    assert ours["sigma_aposteriori"] == (
        None if sigma is None else pytest.approx(sigma, rel=2e-3, abs=1e-3)
    ), name
    assert dropped(ours) == dropped(expected), name
    assert ours["points"].keys() == expected["points"].keys(), name
    for point, values in expected["points"].items():
        found = ours["points"][point]
        assert found.get("constrained") == values.get("constrained"), (name, point)
        for axis in set("xyz") & values.keys():
            assert found[axis] == pytest.approx(values[axis], abs=1e-5, rel=0), (name, point)
            key = f"s{axis}_mm"
            assert found[key] == pytest.approx(values[key], rel=2e-3, abs=1e-3), (name, point)


def dropped(result):
    return [(one["index"], one["kind"], list(one["points"])) for one in result["dropped_observations"]]


def test_every_network_without_a_caveat_matches_gama(results):
    sound = [(ours, expected) for ours, expected in results.values() if "caveat" not in expected]
    assert len(sound) >= 77
    for ours, expected in sound:
        assert_matches(ours, expected)


def test_without_redundancy_only_the_json_has_zeros_and_says_what_they_mean(cli, tmp_path):
    (path := tmp_path / "spur.gkf").write_text(
        '<gama-local><network><points-observations><point id="A" z="1" fix="z"/><point id="B" adj="z"/>'
        '<height-differences><dh from="A" to="B" val="2" stdev="1.75"/></height-differences>'
        "</points-observations></network></gama-local>",
        encoding="utf-8",
    )
    outcome = cli("adjust", path, "--json", "--out", tmp_path / "out.csv")
    result = outcome.json
    assert (result["sigma_used"], result["sigma_aposteriori"]) == ("aposteriori", None)
    assert result["points"]["B"] == pytest.approx({"z": 3, "sz_mm": 0, "sz_apriori_mm": 1.75})
    assert "not determined by the data" in result["warnings"][-1]
    assert result["warnings"][-1] in outcome.err
    row = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))[1]
    assert (row["sz_mm"], row["sigma_used"]) == ("1.75", "apriori")
    text = cli("adjust", path)
    assert re.search(r"Standard deviations +a priori", text.out)
    assert ("1.75" in text.out, text.err) == (True, "")
    prior = cli("adjust", path, "--sigma", "apriori", "--json")
    assert (prior.json["points"]["B"], prior.err) == (pytest.approx({"z": 3, "sz_mm": 1.75}), "")


@pytest.mark.parametrize(
    ("name", "converged"), [("ctu-2019-prager", 113.187), ("krumm-Ghilani_GNSS_Baselines", 13.5145)]
)
def test_where_gama_misses_the_minimum_we_reach_it(results, name, converged):
    assert results[name][0]["sum_of_squares"] == pytest.approx(converged, rel=1e-5)


def test_krumms_printed_coordinates(results, shared):
    compared = 0
    for path in (shared / "data/networks").glob("krumm-*.published.txt"):
        points = results[path.name.removesuffix(".published.txt")][0]["points"]
        for line in path.read_text(encoding="utf-8").replace("−", "-").splitlines():
            name, *numbers = line.partition("#")[0].split() or [""]
            if name in points:
                ours = [points[name][axis] for axis in "xyz" if axis in points[name]]
                assert ours == pytest.approx(
                    [float(n) for n in numbers[: 3 * len(ours) : 3]], abs=1e-4, rel=0
                ), path
                compared += 1
    assert compared > 50


TABLE_11 = [
    [18, 2, -10, -6, -2, -2, -6, 6],
    [2, 18, 6, -6, -2, -2, -6, -10],
    [-10, 6, 18, -2, -6, -6, -2, 2],
    [-6, -6, -2, 18, 6, -10, 2, -2],
    [-2, -2, -6, 6, 18, 2, -10, -6],
    [-2, -2, -6, -10, 2, 18, 6, -6],
    [-6, -6, -2, 2, -10, 6, 18, -2],
    [6, -10, 2, -2, -6, -6, -2, 18],
]


@pytest.mark.parametrize("method", ["coordinates", "conditions"])
def test_braced_square_of_mori_and_machida(cli, examples, method):
    result = cli("adjust", examples / "braced_square.gkf", "--method", method, "--cofactors", "--json").json
    assert 64 * np.array(result["cofactors"]) == pytest.approx(np.array(TABLE_11), abs=1e-6)
    assert [one["adjusted_sigma"] ** 2 for one in result["observations"]] == pytest.approx(
        [7 / 8] * 4 + [6 / 8] * 2, abs=1e-9
    )


@pytest.mark.parametrize("name", ["chain6", "braced_square"])
def test_the_examples_match_gama(cli, examples, name):
    expected = json.loads((Path(__file__).parent / f"data/{name}.expected.json").read_text(encoding="utf-8"))
    assert_matches(cli("adjust", examples / f"{name}.gkf", "--json").json, expected)


def test_braced_square_turned_by_45_degrees(cli, examples, tmp_path):
    text = (examples / "braced_square.gkf").read_text(encoding="utf-8")
    for x, y in ((-50, -50), (50, -50), (50, 50), (-50, 50)):
        text = text.replace(f'x="{x}" y="{y}"', f'x="{(x + y) / 2**0.5}" y="{(y - x) / 2**0.5}"')
    (path := tmp_path / "turned.gkf").write_text(text, encoding="utf-8")
    diagonal = 64 * np.diag(cli("adjust", path, "--cofactors", "--json").json["cofactors"])
    assert diagonal == pytest.approx([20, 16, 16, 20, 20, 16, 16, 20])


@pytest.mark.parametrize(
    ("closed", "fixed", "errors", "first_row"),
    [
        (False, 2, [1, 1, 1.41, 1.73], None),
        (False, None, [1.10, 0.78, 0.63, 0.78, 1.10], [6, 2, -1, -3, -4]),
        (True, None, [0.63] * 5, [2, 0, -1, -1, 0]),
        (True, 1, [0.89, 1.10, 1.10, 0.89], None),
    ],
)
def test_five_points_on_a_line(cli, tmp_path, closed, fixed, errors, first_row):
    roles = {n: 'fix="z"' if n == fixed else 'adj="Z"' for n in range(1, 6)}
    points = "".join(f'<point id="{n}" z="{n}" {role}/>' for n, role in roles.items())
    pairs = [(1, 2), (2, 3), (3, 4), (4, 5)] + [(1, 5)] * closed
    gaps = "".join(f'<dh from="{a}" to="{b}" val="{b - a}" stdev="1"/>' for a, b in pairs)
    (path := tmp_path / "line.gkf").write_text(
        '<gama-local><network><parameters sigma-apr="1" sigma-act="apriori"/><points-observations>'
        f"{points}<height-differences>{gaps}</height-differences></points-observations></network></gama-local>",
        encoding="utf-8",
    )
    result = cli("adjust", path, "--cofactors", "--json").json
    # The paper prints 0.78 for √0.6 = 0.7746.
    assert [point["sz_mm"] for point in result["points"].values()] == pytest.approx(errors, abs=0.006)
    if first_row:
        assert 5 * np.array(result["cofactors"][0]) == pytest.approx(first_row, abs=1e-9)
