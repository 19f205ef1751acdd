"""Mori and Machida's two stages: their printed examples, and random networks against the other method."""

import cmath
import math
from itertools import combinations, pairwise

import numpy as np
import pytest

from tests.conditions.synthetic import assert_same_adjustment, random_trilateration
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.builder import NetworkBuilder
from trunnion.analysis.network.conditions.condition import UnsuitedNetworkError
from trunnion.analysis.network.conditions.method import adjust_by_conditions
from trunnion.analysis.network.model import Kind, Role, Settings


def exact_figure(places, sides, fixed=None):
    """Unit weights: every distance has 1 mm, and results are in mm."""
    builder = NetworkBuilder()
    for number, place in enumerate(places):
        role = Role.DATUM if fixed is None else Role.FIXED if number == fixed else Role.ADJUSTED
        builder.point(str(number), place.real, place.imag, plan=role)
    for start, end in sides:
        builder.observe(Kind.DISTANCE, str(start), str(end), abs(places[end] - places[start]), 0.001)
    return adjust_by_conditions(builder.build(Settings(sigma_used="apriori")), cofactors=True)


@pytest.mark.parametrize("heading", [1, cmath.rect(1, 2.0)])
@pytest.mark.parametrize(
    ("whole_length", "fixed", "errors", "first_row"),
    [
        (False, 1, (1, 0, 1, 1.41, 1.73), None),
        (False, None, (1.10, 0.78, 0.63, 0.78, 1.10), (6, 2, -1, -3, -4)),
        (True, None, (0.63,) * 5, (2, 0, -1, -1, 0)),
        # Table 7 prints 1.30 and 1.44 for the last two, which its own table 4 contradicts.
        (True, 0, (0, 0.89, 1.10, 1.10, 0.89), None),
    ],
)
def test_five_points_on_a_line(heading, whole_length, fixed, errors, first_row):
    sides = [*pairwise(range(5)), *[(0, 4)] * whole_length]
    result = exact_figure([100 * number * heading for number in range(5)], sides, fixed)
    adjustment = result.adjustment
    assert len(result.conditions) == adjustment.degrees_of_freedom == whole_length
    np.testing.assert_allclose(np.linalg.norm(adjustment.sigmas, axis=1) * 1000, errors, atol=0.006)
    if first_row:
        along = adjustment.cofactors[0, 0::2] + adjustment.cofactors[1, 1::2]
        np.testing.assert_allclose(along * 5, first_row, atol=1e-9)
    if whole_length:
        np.testing.assert_allclose((adjustment.reliability.adjusted_sigma * 1000) ** 2, 4 / 5)
    assert "one straight line" in adjustment.warnings[0]


def test_the_braced_square(cli, examples):
    found = cli("adjust", examples / "braced_square.gkf", "--method", "conditions", "--json").json
    (condition,) = found["conditions"]
    assert (condition["kind"], condition["points"], condition["sigma"]) == (
        "side",
        ["2", "4"],
        pytest.approx(2),
    )
    assert (found["defect"], found["points"]["3"]["x"]) == (3, pytest.approx(50, abs=1e-6))


def test_the_square_turned_by_45_degrees():
    places = np.array([-1, -1j, 1, 1j]) * 100 / math.sqrt(2)
    cofactors = exact_figure(places, combinations(range(4), 2)).adjustment.cofactors
    np.testing.assert_allclose(np.diag(cofactors) * 64, [20, 16, 16, 20, 20, 16, 16, 20], atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_random_networks_in_every_datum(seed):
    field = random_trilateration(seed)
    result = adjust_by_conditions(field.network(), cofactors=True)
    assert_same_adjustment(result.adjustment, adjust(field.network(), cofactors=True))
    assert len(result.conditions) == result.adjustment.degrees_of_freedom


def test_a_blunder_shows_before_the_adjustment():
    field = random_trilateration(5, 16)
    field.distance("P0", "P15", blunder=0.2)
    result = adjust_by_conditions(field.network())
    (worst,) = (one for one in result.conditions if abs(one.misclosure) > 5 * one.sigma)
    assert (worst.points, worst.misclosure) == ((0, 15), pytest.approx(-0.2, abs=worst.tolerance))
    assert result.adjustment.suspects[0].index == len(field.builder) - 1


def test_a_figure_that_can_flex_is_refused():
    with pytest.raises(UnsuitedNetworkError, match="rigid"):
        exact_figure([0, 100, 100 + 100j, 100j], pairwise([0, 1, 2, 3, 0]))


def test_weighted_points_are_refused_for_what_they_are():
    builder = NetworkBuilder()
    for name, (x, y) in {"A": (0, 0), "B": (30, 0), "C": (0, 40)}.items():
        builder.point(name, x, y, plan=Role.ADJUSTED)
        builder.observe(Kind.X, name, name, x, 0.01)
        builder.observe(Kind.Y, name, name, y, 0.01)
    builder.observe(Kind.DISTANCE, "B", "C", 50, 0.001)
    with pytest.raises(UnsuitedNetworkError, match="not weighted ones"):
        adjust_by_conditions(builder.build())
