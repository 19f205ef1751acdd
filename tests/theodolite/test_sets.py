import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.theodolite.synthetic import THREE, TRUTH, at, level, sets, shifted, write_table
from trunnion.analysis.theodolite.estimates import Scatter
from trunnion.analysis.theodolite.precision import precision_tests
from trunnion.analysis.theodolite.sets import reduce_sets
from trunnion.readings.angles import ARCSEC_RAD, wrap_signed
from trunnion.readings.errors import InputError
from trunnion.simulators.theodolite import Truth

FIELD = replace(TRUTH, circle={})


@pytest.fixture
def samples(shared):
    return shared / "data" / "theodolite"


def published_means(path):
    """Kind, station, target and degrees of each direction and zenith angle of a DynaNet measurement file."""
    station = ""
    for line in path.read_text("ascii").splitlines():
        if line[:1] in ("D", "V"):
            station = line[2:22].strip() or station
            degrees, minutes, seconds = map(float, line[76:90].split())
            yield (
                line[0],
                station,
                line[22:42].strip() or line[42:62].strip(),
                degrees + minutes / 60 + seconds / 3600,
            )


def test_the_means_are_those_that_geodepy_publishes(cli, samples):
    stations = cli("sets", samples / "geodepy_gsisample.gsi", "--json").json["stations"]
    means = {
        (station["name"], target["name"]): target for station in stations for target in station["targets"]
    }
    published = list(published_means(samples / "geodepy_gsisample_noconfig.msr"))
    assert len(published) == 2 * len(means) == 26
    for kind, station, target, degrees in published:
        found = means[station, target]["direction_deg" if kind == "D" else "zenith_deg"]
        assert found * 3600 == pytest.approx(degrees * 3600, abs=0.001)
    assert means["8", "9"]["slope_m"] == pytest.approx(57.8473, abs=0.0001)


@pytest.mark.parametrize(("name", "count"), [("geodepy_gsisample.gsi", 5), ("geoeasy_network.gsi", 22)])
def test_the_precisions_are_those_listed_with_the_samples(cli, samples, name, count):
    section = (samples / "SOURCES.md").read_text("utf-8").split(f"## {name}")[1].split("\n## ")[0]
    listed = re.findall(r"^\| (\w+) \| (\d+) \| (\d+)" + r" \| ([-+\d.]+)" * 4, section, re.MULTILINE)
    stations = cli("sets", samples / name, "--json").json["stations"]
    assert len(stations) == len(listed) == count
    for station, (label, *figures) in zip(stations, listed, strict=True):
        keys = ("sets", "s_hz", "s_v", "mean_half_difference", "mean_index")
        assert station["name"] == label
        assert [len(station["targets"]), *map(station.get, keys)] == pytest.approx(
            list(map(float, figures)), abs=0.00051
        )


def test_the_two_real_blunders_are_named_and_dropped_only_when_asked(cli, samples):
    path = samples / "geodepy_gsisample.gsi"
    kept, dropped = (
        cli("sets", path, "--station", 7, "--json", *more).json["stations"][0]
        for more in ([], ["--drop-outliers"])
    )
    for station in (kept, dropped):
        assert [each["origin"].split(",")[0] for each in station["outliers"]] == [
            "block 110153",
            "block 110155",
        ]
        assert [each["dropped"] for each in station["outliers"]] == [station is dropped] * 2
    assert [each["size"] for each in kept["outliers"]] == pytest.approx([-80, 15], abs=4)
    assert kept["s_v"] > 11 > 2 > dropped["s_v"]
    assert kept["s_hz"] == dropped["s_hz"]


@pytest.mark.parametrize(
    ("name", "readings"),
    [("geocompy_tps_data.gsi", 7), ("tops_rilievo.gsi", 23), ("tops_gsi8_ertola.gsi", 694)],
)
def test_a_gsi_file_without_sets_says_so(cli, samples, name, readings):
    assert cli("sets", samples / name).out.startswith(f"No sets: the file has {readings} readings")
    outcome = cli("sets", samples / name, "--json")
    assert (outcome.status, outcome.json["stations"], outcome.json["readings"]) == (0, [], readings)
    assert "No sets" in outcome.err


def test_an_index_error_that_differs_between_targets_is_no_blunder():
    pointings = shifted(sets(FIELD, settings=[0] * 7), v=lambda each: 6.0 * (each.target == "B"))
    assert reduce_sets(pointings).outliers == []


@given(st.floats(-20, 20), st.sampled_from([0, 180, -47]))
def test_directions_across_zero_are_right(offset_arcsec, zero_deg):
    setting_deg = zero_deg + offset_arcsec / 3600
    station = reduce_sets(sets(FIELD, THREE, [setting_deg] * 4)).stations[0]
    for target, collimator in zip(station.targets, THREE, strict=True):
        assert 0 <= target.direction_rad < math.tau
        assert (
            abs(wrap_signed(target.direction_rad - math.radians(setting_deg + collimator.direction_deg)))
            < 0.5 * ARCSEC_RAD
        )
    assert station.hz.sigma < 0.5


@pytest.mark.parametrize(("seconds", "printed"), [(59.96, "359°59′59.96″"), (59.996, " 0°00′00.00″")])
def test_sixty_seconds_are_never_printed(cli, tmp_path, seconds, printed):
    table = tmp_path / "edge.csv"
    table.write_text(f"set,face,target,hz\n1,I,A,359-59-{seconds}\n1,II,A,179-59-{seconds}\n", "utf-8")
    text = cli("sets", table).out
    assert printed in text
    assert "60.0" not in text
    assert "360°" not in text


def test_turned_and_incomplete_sets_give_the_angles_in_the_first_sets_orientation():
    pointings = sets(Truth(collimation=5.0), THREE, [350, 50, 110, 170])
    pointings = [each for each in pointings if (each.set, each.target) not in {("1", "C"), ("3", "A")}]
    station = reduce_sets(pointings).stations[0]
    assert [math.degrees(each.direction_rad) for each in station.targets] == pytest.approx(
        [350, 37, 103], abs=1e-6
    )
    assert [math.degrees(each.reduced_rad) for each in station.targets] == pytest.approx(
        [0, 47, 113], abs=1e-6
    )
    assert station.hz.dof == 10 - 4 - 2


def test_targets_that_share_no_set_have_no_angle():
    pointings = [
        each
        for each in sets(FIELD, level(0, 30, 60, 90), [0] * 4)
        if (each.set in "12") == (each.target in "AB")
    ]
    station = reduce_sets(pointings).stations[0]
    assert [each.reduced_rad is None for each in station.targets] == [False, False, True, True]
    assert "No set connects C, D with A" in station.warnings[0]


def test_one_set_has_means_but_no_precision(cli, tmp_path):
    table = write_table(tmp_path / "one.csv", sets(FIELD, THREE, [0]))
    (station,) = cli("sets", table, "--json", "--sigma", 1).json["stations"]
    assert (station["s_hz"], station["s_v"], station["tests"]) == (None, None, [])
    assert station["targets"][2]["zenith_deg"] == pytest.approx(60, abs=1e-3)


def test_equal_blunders_do_not_hide_each_other():
    pointings = shifted(
        shifted(sets(FIELD, settings=[0] * 6), hz=at("2", "B", 1, 9.0)), hz=at("5", "C", 2, 9.0)
    )
    found = {(each.sight.set, each.sight.target, each.sight.face) for each in reduce_sets(pointings).outliers}
    assert found == {("2", "B", 1), ("5", "C", 2)}


def test_with_two_sets_both_candidates_are_named():
    (outlier,) = reduce_sets(shifted(sets(FIELD, settings=[0, 0]), v=at("2", "B", 1, 30.0))).outliers
    assert {(each.set, each.target, each.face) for each in (outlier.sight, *outlier.alternatives)} == {
        ("1", "B", 1),
        ("2", "B", 1),
    }


def test_one_step_of_a_coarse_display_is_no_outlier():
    exact = sets(Truth(), level(0, 30, 60), [10] * 6)
    assert reduce_sets(shifted(exact, hz=at("2", "B", 1, 1.0))).outliers == []
    assert len(reduce_sets(shifted(exact, hz=at("2", "B", 1, 7.0))).outliers) == 1


def test_the_tests_use_the_tabulated_quantiles():
    chi_square, f_test = precision_tests(Scatter(32 * 1.3**2, 32), 1.0, 32)
    assert chi_square.highest_arcsec == pytest.approx(math.sqrt(46.19 / 32), abs=1e-3)
    assert (f_test.lowest_arcsec**2, f_test.highest_arcsec**2) == pytest.approx((0.49, 2.02), abs=0.006)
    assert (chi_square.passed, f_test.passed) == (False, True)
    assert [test.passed for test in precision_tests(Scatter(32 * 0.6**2, 32), 1.0, 32)] == [True, False]


def test_the_verdict_says_whether_the_stated_precision_is_met(cli, tmp_path):
    table = write_table(tmp_path / "sets.csv", sets(FIELD, settings=[0] * 8))
    assert "precision is met" in " ".join(cli("sets", table, "--sigma", 0.3).out.split())
    assert "worse than stated" in " ".join(cli("sets", table, "--sigma", 0.3, "--sigma-v", 0.1).out.split())
    assert [cli("sets", table, "--sigma", bad).status for bad in (0, "nan")] == [2, 2]


def test_distances_that_repeat_exactly_claim_no_precision():
    pointings = [
        replace(each, slope_m=10.001 if each.target == "A" else 20 + int(each.set) / 1e3)
        for each in sets(FIELD, level(0, 30), [0] * 3)
    ]
    same, varying = reduce_sets(pointings).stations[0].targets
    assert (same.sigma_slope_m, varying.sigma_slope_m) == (None, pytest.approx(0.001 / math.sqrt(3)))


def test_too_many_targets_are_refused():
    pair = sets(FIELD, level(0), [0])
    with pytest.raises(InputError, match="500 targets"):
        reduce_sets([replace(each, target=str(number)) for number in range(501) for each in pair])
