"""Two epochs of simulated networks in which known points were moved."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tests.conditions.synthetic import random_epoch, scattered
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.deformation.displacements import find_deformation
from trunnion.readings.errors import InputError

CORNERS = ("P0", "P2", "P6", "P8")
WEIGHTS = ("--angle-sigma", 1.5, "--distance-sigma", "1+1.5ppm")


def shifts(deformation):
    return {one.name: complex(*one.shift[:2]) for one in deformation.moved}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {}),
        ({"fixed": CORNERS}, {"fixed": CORNERS}),
        ({"fixed": CORNERS[:1]}, {"fixed": CORNERS[:1]}),
        ({}, {"given": False}),
        ({"given": False}, {"fixed": CORNERS}),
        ({}, {"distances": False}),
    ],
)
def test_moved_points_are_found_with_their_shifts(first, second):
    rng, moves = np.random.default_rng(1), {"P4": 0.05 - 0.03j, "P7": 1.5j}
    places = scattered(rng, 9)
    found = find_deformation(random_epoch(places, rng, **first), random_epoch(places, rng, moves, **second))
    assert shifts(found) == pytest.approx(moves, abs=0.01)
    assert found.congruence.significant


def test_a_free_datum_does_not_smear_a_movement_over_the_rest():
    rng, moves = np.random.default_rng(2), {"P0": 2 + 1j, "P1": 0.04}
    places = scattered(rng, 9)
    found = find_deformation(random_epoch(places, rng, noise=0), random_epoch(places, rng, moves, noise=0))
    for one in found.displacements:
        assert one.length_m == pytest.approx(abs(moves.get(one.name, 0)), abs=1e-6)
        assert one.reference == (one.name not in moves)


def test_stated_sigmas_match_the_scatter_where_nothing_moved():
    rng = np.random.default_rng(3)
    places = scattered(rng, 6)
    trials = [find_deformation(random_epoch(places, rng), random_epoch(places, rng)) for _ in range(15)]
    assert np.mean([one.test.statistic for trial in trials for one in trial.displacements]) == pytest.approx(
        1, abs=0.3
    )
    assert sum(bool(trial.moved) for trial in trials) <= 3


def test_when_most_points_move_together_the_stable_ones_must_be_named():
    rng = np.random.default_rng(4)
    places = scattered(rng, 9)
    moves = dict.fromkeys(list(places)[3:], 0.08j)
    epochs = random_epoch(places, rng), random_epoch(places, rng, moves)
    assert shifts(find_deformation(*epochs, stable=("P0", "P1", "P2"))) == pytest.approx(moves, abs=0.02)
    with pytest.raises(InputError, match="too few"):
        find_deformation(*epochs, stable=("P0",))
    with pytest.raises(InputError, match="Q is not adjusted"):
        find_deformation(*epochs, stable=("P0", "Q"))


def test_points_of_one_epoch_only_are_named():
    rng = np.random.default_rng(5)
    places = scattered(rng, 9)
    first, second = ({name: place for name, place in places.items() if name != lost} for lost in ("P1", "P5"))
    found = find_deformation(random_epoch(first, rng, given=False), random_epoch(second, rng, {"P4": 0.1}))
    assert (found.unmatched, list(shifts(found))) == (("P5", "P1"), ["P4"])


def test_a_fixed_point_that_differs_is_refused():
    rng = np.random.default_rng(6)
    places = scattered(rng, 9)
    with pytest.raises(InputError, match="fixed point P2 has other coordinates"):
        find_deformation(
            random_epoch(places, rng, fixed=CORNERS), random_epoch(places, rng, {"P2": 0.01}, fixed=CORNERS)
        )


def test_the_example_and_its_page(cli, examples, tmp_path):
    files = examples / "weir_spring.csv", examples / "weir_autumn.csv"
    outcome = cli("deformation", *files, *WEIGHTS, "--html", tmp_path / "weir.html")
    assert outcome.out.startswith("1 of 7 points moved significantly, at 95 % confidence: W2 by")
    assert "Displacements in plan" in (tmp_path / "weir.html").read_text("utf-8")


def test_weighted_control_that_both_epochs_share_does_not_hide_a_movement(cli, examples):
    files = examples / "weir_spring.csv", examples / "weir_autumn.csv"
    found = cli("deformation", *files, *WEIGHTS, "--points", examples / "weir_control.csv", "--json").json
    assert (found["moved"], found["free"], found["warnings"]) == (["W2"], True, [])
    # The simulation moved it 9 mm south and 2 mm east.
    assert (found["points"]["W2"]["dx_mm"], found["points"]["W2"]["dy_mm"]) == pytest.approx((-9, 2), abs=2.5)


def test_a_settling_benchmark(cli, tmp_path):
    paths = tmp_path / "first.csv", tmp_path / "second.csv"
    for path, heights in zip(paths, ([10, 11, 12, 13, 14], [10, 11, 11.98, 13, 14]), strict=True):
        lines = [f"B{a},B{b},{heights[b] - heights[a]:.4f}" for a in range(5) for b in range(a)]
        path.write_text("\n".join(["from,to,dh", *lines]), "utf-8")
    found = cli("deformation", *paths, "--json", "--html", tmp_path / "page.html").json
    assert (found["moved"], found["points"]["B2"]["dz_mm"]) == (["B2"], pytest.approx(-20))
    # Against the mean of four others, in two epochs of a complete graph of 2 mm lines.
    assert found["points"]["B2"]["sz_mm"] == pytest.approx(2 * np.sqrt(2 / 4))


def test_differences_equal_those_of_gamas_two_results(cli, shared):
    stems = [shared / "data" / "networks" / f"deformation-data-{number}" for number in (1, 2)]
    before, after = (
        json.loads(stem.with_suffix(".expected.json").read_text("utf-8"))["points"] for stem in stems
    )
    found = cli("deformation", *(stem.with_suffix(".gkf") for stem in stems), "--json").json
    assert found["points"].keys() == before.keys() & after.keys()
    for name, point in found["points"].items():
        for axis in "xy":
            assert point[f"d{axis}_mm"] == pytest.approx(
                (after[name][axis] - before[name][axis]) * 1000, abs=0.01
            )
            sigma = np.hypot(before[name][f"s{axis}_mm"], after[name][f"s{axis}_mm"])
            assert point[f"s{axis}_mm"] == pytest.approx(sigma, rel=0.002)
    assert "is not declared" in " ".join(found["warnings"])


def test_an_observation_switched_off_in_an_epoch_stays_off():
    rng = np.random.default_rng(5)
    places = scattered(rng, 6)
    first, second = (random_epoch(places, rng, noise=0) for _ in range(2))
    second.network.observations.value[-1] += 0.2
    found = find_deformation(first, adjust(second.network, switched_off=[len(second.used) - 1]))
    assert max(one.length_m for one in found.displacements) < 1e-6


def test_the_freer_epochs_warnings_are_passed_on_except_those_about_its_frame():
    rng = np.random.default_rng(6)
    places = scattered(rng, 6)
    first, second = random_epoch(places, rng, noise=0), random_epoch(places, rng, given=False, noise=0)
    assert "frame is local" in " ".join(second.warnings)
    found = find_deformation(first, replace(second, warnings=(*second.warnings, "Barely determined: P1.")))
    assert found.warnings == ("Second epoch: Barely determined: P1.",)
