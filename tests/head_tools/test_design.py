"""Kimura's closed forms, checked against determinants worked out the long way."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from trunnion.analysis.vector.design import design_head, reformed
from trunnion.analysis.vector.head import directions_of
from trunnion.analysis.vector.rating import rate_head
from trunnion.formats.head_file import load_head

COUNTS = range(3, 13)
CASES = [
    *((count, family, "") for count in COUNTS for family in ("best", "cone", "cones", "poles")),
    *((count, "three-poles", "") for count in COUNTS if count != 4),
    *((count, "joined", "") for count in COUNTS if count >= 6),
    *((count, "triads", "") for count in COUNTS if count % 3 == 0),
    (6, "dodecahedron", ""),
    (7, "cones", "3@0.8+4"),
    (6, "cones", "4+2@1"),
    (9, "three-poles", "3@0/3/3"),
    (12, "poles", "3x3@0.5+1"),
]
seeds = st.integers(0, 2**32 - 1)


def precision(directions, noise=1.0, lost=()):
    weighted = np.delete(directions / np.reshape(noise, (-1, 1)), lost, axis=0)
    return (
        np.cbrt(np.linalg.det(weighted.T @ weighted)) if np.linalg.matrix_rank(weighted, 1e-7) == 3 else 0.0
    )


@pytest.mark.parametrize(("count", "family", "split"), CASES)
def test_every_family_is_optimal_and_degrades_by_the_closed_forms(count, family, split):
    head, noise = design_head(count, family, split), 0.5
    np.testing.assert_allclose(np.linalg.norm(head, axis=1), 1, atol=1e-12)
    np.testing.assert_allclose(head.T @ head, count / 3 * np.eye(3), atol=1e-10)
    rating, whole = rate_head(head, noise), count / (3 * noise**2)
    assert rating.is_optimal
    assert (rating.precision, rating.efficiency) == pytest.approx((whole, 1 / (3 * noise**2)))
    np.testing.assert_allclose(rating.one_lost, whole * np.cbrt((count - 3) / count), atol=1e-9)
    for i, j in combinations(range(count), 2):
        kept = (1 - 3 / count) ** 2 - (3 / count * head[i] @ head[j]) ** 2
        assert (rating.two_lost[i, j] / whole) ** 3 == pytest.approx(kept, abs=1e-10)


@given(st.sampled_from(COUNTS), seeds)
def test_turning_mirroring_reversing_and_joining_keep_a_head_optimal(count, seed):
    random = np.random.default_rng(seed)
    moved = Rotation.from_rotvec(random.normal(size=3)).apply(design_head(count, "cones")) * random.choice(
        [-1, 1], 3
    )
    moved *= random.choice([-1, 1], (count, 1))
    assert rate_head(moved).precision == pytest.approx(count / 3)
    assert rate_head(np.vstack([moved, design_head(5, "cone")])).precision == pytest.approx((count + 5) / 3)


@given(st.sampled_from(COUNTS), seeds)
def test_any_head_is_rated_as_by_refitting_and_is_no_better_than_optimal(count, seed):
    random = np.random.default_rng(seed)
    rating = rate_head(random.normal(size=(count, 3)), random.uniform(0.5, 2, count))
    head, noise = rating.directions, rating.noise
    assert rating.precision == pytest.approx(precision(head, noise))
    assert rating.precision < rating.optimum
    for pair in combinations(range(count), 2):
        assert rating.two_lost[pair] ** 3 == pytest.approx(precision(head, noise, pair) ** 3, abs=1e-8)


@given(st.sampled_from(COUNTS), st.floats(0, 0.01), st.floats(0, 100))
def test_mounting_error_adds_to_the_noise(count, error, magnitude):
    rating = rate_head(design_head(count, "cone"), 0.1, mounting_error=error, magnitude=magnitude)
    assert rating.precision == pytest.approx(count / (3 * (0.01 + (magnitude * error) ** 2)))


@pytest.mark.parametrize(
    ("count", "family", "figures", "correlation", "faults"),
    [
        (4, "cone", (1.3333, 0.8399, 0), 1, (1, 0, 0)),
        (5, "cone", (1.6667, 1.2280, 0.6349), 0.809, (2, 1, 1)),
        (6, "cone", (2, 1.5874, 1.0357), 0.667, (3, 2, 1)),
        (6, "dodecahedron", (2, 1.5874, 1.1696), 0.447, (3, 2, 1)),
        (6, "best", (2, 1.5874, 1.1696), 0.447, (3, 2, 1)),
        (6, "triads", (2, 1.5874, 0), 1, (1, 0, 0)),
        (7, "cone", (2.3333, 1.9363, 1.4160), 0.562, (4, 3, 2)),
        (9, "triads", (3, 2.6207, 2.0801), 0.5, (2, 1, 1)),
    ],
)
def test_reference_figures(cli, count, family, figures, correlation, faults):
    found = cli("design", count, "--family", family, "--json").json
    assert np.shape(found["axes"]) == (count, 3)
    assert (found["precision"], *found["worst_precision"]) == pytest.approx(figures, abs=5e-5)
    assert found["largest_residual_correlation"] == pytest.approx(correlation, abs=5e-4)
    assert (found["detects_at_once"], found["isolates_in_turn"], found["isolates_at_once"]) == faults


@pytest.mark.parametrize(("split", "height"), [("3+1", 1 / 3), ("4+1", 6**-0.5), ("3+2", 5**0.5 / 3)])
def test_kimuras_cone_heights(split, height):
    assert design_head(sum(map(int, split.split("+"))), "cones", split)[0, 2] == pytest.approx(height)


@pytest.mark.parametrize("count", COUNTS)
def test_no_family_beats_the_default_after_two_faults(count):
    best = rate_head(design_head(count)).worst_precision[1]
    for case in CASES:
        if case[0] == count:
            assert rate_head(design_head(*case)).worst_precision[1] <= best + 1e-6


@pytest.mark.parametrize(("count", "degrees"), [(7, 54.7356), (12, 41.882)])
def test_the_search_finds_the_best_known_packings_that_are_optimal(count, degrees):
    """Conway, Hardin and Sloane (1996), lines in three dimensions."""
    head = design_head(count)
    assert np.degrees(np.arccos(np.abs(np.triu(head @ head.T, 1)).max())) == pytest.approx(degrees, abs=2e-3)


def test_the_largest_head(cli):
    found = cli("design", 96, "--json").json
    assert found["precision"] == pytest.approx(32)
    assert found["worst_precision"][1] > rate_head(design_head(96, "cone")).worst_precision[1]


def test_an_optimal_head_is_reformed_without_moving():
    head = Rotation.from_rotvec([0.3, -1.0, 0.5]).apply(design_head(6))[::-1] * [
        [1],
        [-1],
        [1],
        [1],
        [-1],
        [1],
    ]
    np.testing.assert_allclose(reformed(head, design_head(6)), head, atol=1e-9)


def test_write_rate_and_reform(cli, tmp_path):
    first, second, page = (tmp_path / name for name in ("a.toml", "b.toml", "a.html"))
    designed = cli("design", 6, "--noise", 0.002, "--out", first, "--json").json
    rated = cli("design", "--head", first, "--lost", "g2", "--out", second, "--html", page, "--json").json
    assert designed["precision"] == pytest.approx(2 / 0.002**2) == rated["precision"]
    assert rated["remaining"]["precision"] == pytest.approx(1.5874 / 0.002**2, rel=1e-4)
    axes = load_head(second).axes
    assert [axis.name for axis in axes] == ["g1", "g3", "g4", "g5", "g6"]
    assert precision(directions_of(axes)) == pytest.approx(5 / 3)
    assert page.read_text("utf-8").count("data:image/svg") == 2
    assert "replace an input" in cli("design", "--head", first, "--out", first).err


def test_a_flat_head_has_no_precision(cli, tmp_path):
    head = tmp_path / "flat.toml"
    head.write_text("".join(f'[[head.axes]]\nname = "a{i}"\ndirection = [1, {i}, 0]\n' for i in range(4)))
    assert cli("design", "--head", head, "--json").json["precision"] == 0
    assert "one plane" in cli("design", "--head", head).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("2", "3 to 96"),
        ("97", "3 to 96"),
        ("", "either"),
        ("7 --family triads", "multiple of 3"),
        ("7 --family cones --split 3+3", "has 6 axes, not 7"),
        ("4 --family cones --split 2+2", "no heights"),
        ("4 --family cones --split 2@0.5+2", "can only have"),
        ("6 --family cones --split lots", "not a split"),
        ("6 --lost g9", "no axis 'g9'"),
        ("4 --lost 1,2", "only 2 axes"),
        ("6 --noise nan", "--noise"),
        ("6 --mounting-error 0.001", "--magnitude"),
    ],
)
def test_refusals(cli, arguments, message):
    outcome = cli("design", *arguments.split())
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
