"""Nothing is left out silently, and the rest comes out as if it had never been there."""

import numpy as np
import pytest

from tests.network.synthetic import Survey, combined, levelling, nearest, scatter, sight_along, traverse
from trunnion.analysis.network import solver
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.conditions.method import adjust_by_conditions, misclosures
from trunnion.readings.errors import UndeterminedError


def distances(*rows):
    return (
        "<obs>"
        + "".join(f'<distance from="{a}" to="{b}" val="{d}" stdev="3"/>' for a, b, d in rows)
        + "</obs>"
    )


def new_points(**places):
    return "".join(f'<point id="{name}" x="{x}" y="{y}" adj="xy"/>' for name, (x, y) in places.items())


def reasons(adjustment):
    return {adjustment.network.points.names[point.index]: point.reason for point in adjustment.omitted_points}


TRIANGLE = distances(("A", "B", 100), ("B", "C", 141.42), ("A", "C", 100))
TRIANGLE_POINTS = new_points(A=(0, 0), B=(100, 0), C=(0, 100))


@pytest.mark.parametrize(
    ("more", "points", "because"),
    [
        (distances(("P3", "ghost", 50)), "", "point ghost is not declared"),
        ('<point id="A" x="1" y="2"/>' + distances(("P3", "A", 50)), "", "A is neither fixed nor adjusted"),
        ('<point id="A" fix="xy"/>' + distances(("P3", "A", 50)), "A", "fixed but has no value"),
        ('<point id="A" adj="xy"/>', "A", "no usable observation"),
        ('<point id="A" adj="xy"/>' + distances(("P3", "A", 50)), "A", "no starting value"),
        (new_points(A=(0, 0)) + distances(("P3", "A", 7500)), "A", "do not determine"),
        (new_points(A=(0, 0)) + distances(("P0", "A", 7500)), "A", "too few observations"),
        (TRIANGLE_POINTS + TRIANGLE, "ABC", "disconnected"),
        (TRIANGLE_POINTS + TRIANGLE + distances(("P3", "A", 7500)), "ABC", "do not determine"),
        ('<obs from="P3"><direction to="P4" val="1" stdev="5"/></obs>', "", "no second target"),
        (distances(("P3", "P4", 9000)), "", "gross misclosure"),
        (
            '<point id="A" x="5" y="5" fix="xy"/><point id="B" x="5" y="5" fix="xy"/>'
            + distances(("A", "B", 0.001)),
            "",
            "coincide",
        ),
    ],
)
def test_what_cannot_be_used_is_named_and_harms_nothing(more, points, because, tmp_path):
    survey = combined(0, given=True)
    clean, found = adjust(survey.network(tmp_path)), adjust(survey.network(tmp_path, more))
    assert set(reasons(found)) == set(points)
    assert because in " ".join([*reasons(found).values(), *found.omitted_observations.values()])
    assert list(found.omitted_observations) == list(range(len(survey.values), len(found.used)))
    assert found.degrees_of_freedom == clean.degrees_of_freedom
    assert survey.errors(found) == pytest.approx(survey.errors(clean), abs=1e-7, nan_ok=True)


def test_a_point_on_the_danger_circle(tmp_path):
    around = [(500 * np.sin(angle), 500 * np.cos(angle)) for angle in (0, 1, 2, 4)]
    survey = Survey([*around, (50, 80)]).fix(range(3), given=True)
    survey.directions(3, range(3)).directions(4, range(3)).measure("distance", [(4, 0), (4, 1)])
    assert set(reasons(adjust(survey.network(tmp_path)))) == {"P3"}


def test_the_smaller_side_of_a_hinge_in_a_free_network_is_left_out(tmp_path):
    places = np.vstack([scatter(9, 0)[:, :2], [(9000, 9000), (9100, 8000)]])
    survey = Survey(places).declare(range(11), 'adj="XY"', given=True)
    survey.measure("distance", [*nearest(places[:9], 5), (0, 9), (0, 10), (9, 10)])
    adjustment = adjust(survey.network(tmp_path))
    assert (set(reasons(adjustment)), adjustment.defect) == ({"P9", "P10"}, 3)


@pytest.mark.parametrize(("fixed", "defect"), [([], 3), ([0], 1)])
def test_a_datum_defect_is_named_and_adjusted_freely(fixed, defect, tmp_path):
    places = scatter(8, 0)
    survey = Survey(places).fix(fixed, given=True).measure("distance", nearest(places, 5))
    adjustment = adjust(survey.network(tmp_path))
    assert adjustment.defect == defect
    assert f"Datum defect of {defect}" in adjustment.warnings[0]
    assert "P1, P2" in adjustment.warnings[0]


def test_two_free_parts_are_both_adjusted_and_said_to_be_apart(tmp_path):
    places = scatter(8, 0)
    survey = Survey(places).declare(range(8), 'adj="XY"', given=True).measure("distance", nearest(places, 5))
    adjustment = adjust(survey.network(tmp_path, TRIANGLE_POINTS.replace('"xy"', '"XY"') + TRIANGLE))
    assert adjustment.defect == 6
    assert "Disconnected part: the positions of A, B, C" in adjustment.warnings[0]


def test_a_levelling_line_with_no_benchmark(tmp_path):
    more = '<point id="A" adj="z"/><point id="B" adj="z"/>'
    more += '<height-differences><dh from="A" to="B" val="1" stdev="1"/></height-differences>'
    adjustment = adjust(levelling(0).network(tmp_path, more))
    assert set(reasons(adjustment)) == {"A", "B"}
    assert not adjustment.warnings


def test_a_network_with_nothing_determined_is_refused_by_name(tmp_path):
    survey = Survey([(0, 0), (100, 0), (50, 80)]).fix([0, 1], given=True).measure("distance", [(0, 2)])
    with pytest.raises(UndeterminedError, match=r"nothing can be adjusted\. P2"):
        adjust(survey.network(tmp_path))


def test_failure_to_converge_is_named_and_writes_no_coordinates(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "MOST_ITERATIONS", 1)
    path = combined(0, given=True, error_m=0.1).write(tmp_path)
    outcome = cli("adjust", path, "--json", "--out", tmp_path / "out.csv")
    assert (outcome.status, outcome.json["converged"]) == (1, False)
    assert "No convergence" in outcome.err
    assert " P" in outcome.err
    assert not (tmp_path / "out.csv").exists()


def test_a_sight_between_two_names_for_one_mark(tmp_path):
    survey = Survey([(0, 0), (0, 100), (0, 100), (50, 50)], noise=0).fix([0, 1], given=True)
    survey.directions(0, [1, 2, 3]).directions(1, [0, 2, 3]).measure("distance", [(0, 2), (0, 3)])
    adjustment = adjust(survey.network(tmp_path))
    assert list(adjustment.omitted_observations) == [4]
    assert "coincide" in adjustment.omitted_observations[4]


def test_a_gross_error_that_cannot_be_placed_is_not_guessed(tmp_path):
    survey = traverse(0, 8).spoil(6, 10_000)
    adjustment = adjust(survey.network(tmp_path))
    assert adjustment.used.all()
    assert not adjustment.global_test.passed
    assert "cannot tell which" in adjustment.warnings[-1]
    guided = adjust(survey.declare(range(1, 7), 'adj="xy"', given=True, error_m=0.05).network(tmp_path))
    assert list(guided.omitted_observations) == [6]
    assert "could as well" in guided.warnings[-1]


def test_an_unchecked_side_shot_casts_no_doubt_on_a_gross_error(tmp_path):
    shot = '<point id="A" adj="xy"/><obs from="P3"><azimuth to="A" val="9" stdev="9"/></obs>'
    more = shot + distances(("P3", "A", 50), ("P3", "P4", 9000))
    adjustment = adjust(combined(0).network(tmp_path, more))
    assert (len(adjustment.omitted_observations), adjustment.warnings) == (1, ())


@pytest.mark.parametrize("method", ["coordinates", "conditions"])
def test_a_lone_triangle_keeps_a_gross_error_that_its_angles_share(cli, tmp_path, method):
    survey = Survey([(0, 0), (1000, 0), (500, 866)]).fix([0, 1])
    survey.angle(0, 2, 1).angle(1, 0, 2).angle(2, 1, 0).spoil(1, 1000)
    result = cli("adjust", survey.write(tmp_path), "--method", method, "--json").json
    assert (result["equations"], result["global_test"]["passed"]) == (3, False)
    assert "at P0, P1, P2. The data cannot tell which" in result["warnings"][-1]
    if method == "conditions":
        assert result["conditions"][0]["misclosure"] == pytest.approx(3240, abs=20)


@pytest.mark.parametrize("fixed", [[0, 1], [0, 1, 4, 5]])
@pytest.mark.parametrize("spoilt", [0, 6, 17])
def test_a_gross_direction_always_shows_among_the_misclosures(tmp_path, fixed, spoilt):
    """Even one from a set of two, which takes the other with it."""
    survey = Survey([(300 * k, 500 * (k % 2)) for k in range(6)]).fix(fixed)
    sight_along(survey, [(a, b) for a in range(6) for b in range(a + 1, min(a + 3, 6))])
    network = survey.spoil(spoilt, 1000).network(tmp_path)
    result = adjust_by_conditions(network)
    assert result.conditions == misclosures(network)
    figures = [abs(one.misclosure) for one in result.conditions if one.kind == "figure"]
    assert (len(figures), max(figures)) == (4, pytest.approx(np.pi / 200, rel=0.01))
    adjustment = result.adjustment
    assert spoilt in adjustment.omitted_observations or any("gross" in text for text in adjustment.warnings)


def test_a_datum_on_derived_coordinates_is_said_to_be_so(tmp_path):
    survey = levelling(0, 6).declare([0, 1], 'adj="Z"', given=True)
    assert not adjust(survey.network(tmp_path)).warnings
    (warning,) = adjust(survey.declare([4], 'adj="Z"').network(tmp_path)).warnings
    assert "heights derived from the observations, of P4." in warning
