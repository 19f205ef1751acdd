import csv
import re

import pytest

from tests.network.synthetic import combined, levelling, spatial
from trunnion.analysis.network import adjust as adjusting


def test_the_verdict_comes_first_and_names_the_suspect(cli, tmp_path):
    path = combined(3).spoil(120, 20).write(tmp_path)
    suspect = cli("adjust", path, "--json").json["suspects"][0]
    assert (suspect["index"], suspect["kind"], suspect["unit"]) == (121, "distance", "mm")
    assert suspect["blunder"] == pytest.approx(60, abs=3 * suspect["blunder_sigma"])
    assert (
        'from="{}" to="{}"'.format(*suspect["points"]) in path.read_text().splitlines()[suspect["line"] - 1]
    )
    verdict = " ".join(cli("adjust", path).out.split("\n\n")[0].split())
    assert "FAILS" in verdict
    assert "the worst is the distance {} → {}".format(*suspect["points"]) in verdict
    for flags in (["--without", 121], ["--remove-suspects"], ["--gross-limit", 0.03]):
        result = cli("adjust", path, *flags, "--json").json
        assert ([one["index"] for one in result["dropped_observations"]], result["suspects"]) == ([121], [])


def test_names_stay_text_in_the_table_and_on_the_page(cli, tmp_path):
    survey = spatial(0, 6).spoil(3, 30)
    path, table, page = survey.write(tmp_path), tmp_path / "points.csv", tmp_path / "page.html"
    path.write_text(
        survey.xml().replace('"P4"', '"=1+1"').replace('"P5"', '"&lt;script>$_$"'), encoding="utf-8"
    )
    result = cli("adjust", path, "--json", "--out", table, "--html", page).json
    rows = {row["point"]: row for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines())}
    assert float(rows["'=1+1"]["z"]) == pytest.approx(result["points"]["=1+1"]["z"], abs=1e-6)
    assert (rows["P0"]["fixed"], rows["P0"]["sx_mm"]) == ("xyz", "")
    html = page.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "&lt;script&gt;$_$" in html
    assert "Normalised residuals" in html


@pytest.mark.parametrize("survey", [combined(0, given=True), levelling(0)], ids=["plane", "levelling"])
def test_a_plan_without_values_promises_what_the_survey_then_gives(cli, tmp_path, survey):
    path = survey.write(tmp_path)
    observed = cli("adjust", path, "--json").json
    path.write_text(re.sub(r' val="[^"]*"', "", survey.xml()), encoding="utf-8")
    planned = cli("adjust", path, "--planned", "--json").json
    assert (planned["sum_of_squares"], planned["global_test"], planned["suspects"]) == (None, None, [])
    for name, point in observed["points"].items():
        for key in {"sx_mm", "sy_mm", "sz_mm"} & point.keys():
            assert planned["points"][name][key] == pytest.approx(point[key], rel=1e-3)
    assert [one["detectable"] for one in planned["observations"]] == pytest.approx(
        [one["detectable"] for one in observed["observations"]], rel=1e-3
    )
    assert planned["points"]["P5"].get("z") is None
    assert cli("adjust", path, "--planned").out.startswith("Planned")


def test_sigma_may_be_chosen(cli, tmp_path):
    path = levelling(0).write(tmp_path)
    prior, posterior = (
        cli("adjust", path, "--sigma", name, "--json").json for name in ("apriori", "aposteriori")
    )
    assert posterior["points"]["P5"]["sz_mm"] == pytest.approx(
        prior["points"]["P5"]["sz_mm"] * prior["sigma_aposteriori"]
    )


def test_cofactors_have_a_limit(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(adjusting, "MOST_COFACTOR_COORDINATES", 10)
    outcome = cli("adjust", levelling(0).write(tmp_path), "--cofactors")
    assert outcome.status == 2
    assert "limited to 10 coordinates" in outcome.err


@pytest.mark.parametrize(
    "flags", [("--without", 0), ("--without", 999), ("--confidence", 95), ("--gross-limit", 0)]
)
def test_bad_flags_are_refused(cli, tmp_path, flags):
    outcome = cli("adjust", levelling(0).write(tmp_path), *flags)
    assert (outcome.status, outcome.out, len(outcome.err.splitlines())) == (2, "", 2)


def test_the_input_is_never_overwritten(cli, tmp_path):
    path = levelling(0).write(tmp_path)
    assert cli("adjust", path, "--out", path).status == 2
    assert path.read_text(encoding="utf-8").startswith("<gama-local")
