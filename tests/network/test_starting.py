import numpy as np
import pytest

from tests.network import synthetic
from tests.network.synthetic import Survey, nearest, scatter, sight_along
from trunnion.analysis.network.adjust import adjust
from trunnion.readings.errors import UndeterminedError


def assert_true_within_noise(survey, adjustment):
    assert adjustment.converged
    assert not adjustment.omitted_points
    assert np.nanmax(np.abs(survey.errors(adjustment))) < 5 * adjustment.sigmas.max()


def shape_error(survey, adjustment):
    """The largest error in the distance between any two points."""
    found, truth = np.nan_to_num(survey.errors(adjustment)) + survey.truth, survey.truth
    return np.abs(
        np.linalg.norm(found[:, None] - found, axis=2) - np.linalg.norm(truth[:, None] - truth, axis=2)
    ).max()


@pytest.mark.parametrize("kind", synthetic.KINDS)
def test_random_networks_need_no_approximate_coordinates(kind, tmp_path):
    for seed in range(4):
        survey = kind(seed)
        adjustment = adjust(survey.network(tmp_path))
        assert_true_within_noise(survey, adjustment)
        assert not adjustment.omitted_observations


@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize("axes", ["ne", "sw", "es", "wn", "en", "nw", "se", "ws"])
def test_an_azimuth_orients_the_network_in_every_convention(axes, clockwise, tmp_path):
    places = scatter(6, 1)
    survey = Survey(places, noise=0, axes=axes, clockwise=clockwise).fix([0])
    sight_along(survey, nearest(places, 3)).measure("distance", nearest(places, 2)).measure(
        "azimuth", [(3, 4)]
    )
    assert np.nanmax(np.abs(survey.errors(adjust(survey.network(tmp_path))))) < 1e-6


@pytest.mark.parametrize(
    "kind",
    [
        synthetic.directions_only,
        synthetic.distances_only,
        synthetic.combined,
        synthetic.spatial,
        synthetic.levelling,
    ],
)
def test_a_gross_blunder_does_not_mislead_the_start(kind, tmp_path):
    for seed in range(3):
        survey = kind(seed)
        blunder = seed * 7919 % len(survey.values)
        adjustment = adjust(survey.spoil(blunder, 30_000).network(tmp_path))
        assert list(adjustment.omitted_observations) == [blunder]
        assert_true_within_noise(survey, adjustment)


def test_a_blunder_on_the_first_sight_that_carries_height(tmp_path):
    survey = synthetic.spatial(16).spoil(100, 30_000)
    assert list(adjust(survey.network(tmp_path)).omitted_observations) == [100]


def test_hansens_problem(tmp_path):
    survey = Survey([(0, 0), (400, 20), (60, 300), (350, 260)]).fix([0, 1])
    survey.directions(2, [0, 1, 3]).directions(3, [0, 1, 2])
    assert_true_within_noise(survey, adjust(survey.network(tmp_path)))


def test_mareks_problem(tmp_path):
    survey = Survey([(-300, 400), (-350, -300), (700, 350), (650, -400), (0, 0), (300, 30)]).fix(range(4))
    survey.directions(4, [0, 1, 5]).directions(5, [2, 3, 4]).measure("distance", [(4, 5)])
    assert_true_within_noise(survey, adjust(survey.network(tmp_path)))


@pytest.mark.parametrize("count", [3, 8])
def test_distances_from_two_known_points_leave_a_mirror_image(count, tmp_path):
    places = scatter(count, 3)
    survey = Survey(places).fix([0, 1]).measure("distance", nearest(places, 5))
    with pytest.raises(UndeterminedError, match="mirror"):
        adjust(survey.network(tmp_path))


def test_a_mirror_image_far_from_the_known_points_is_not_overlooked(tmp_path):
    pairs = [
        "04",
        "05",
        "06",
        "12",
        "13",
        "15",
        "17",
        "24",
        "25",
        "34",
        "35",
        "36",
        "37",
        "45",
        "46",
        "47",
        "56",
        "57",
    ]
    survey = Survey(scatter(8, 62)).fix([0, 1]).measure("distance", [(int(a), int(b)) for a, b in pairs])
    with pytest.raises(UndeterminedError, match="mirror"):
        adjust(survey.network(tmp_path))


def test_three_slope_distances_leave_a_mirror_image_and_the_rest_is_adjusted(tmp_path):
    survey = Survey([(0, 0, 0), (300, 0, 10), (100, 280, 5), (90, 80, 200), (150, 100, 60), (200, 60, 90)])
    survey.fix(range(4), "xyz").measure("s-distance", [(k, 4) for k in range(4)] + [(k, 5) for k in range(3)])
    adjustment = adjust(survey.network(tmp_path))
    assert {(point.index, "mirror" in point.reason) for point in adjustment.omitted_points} == {(5, True)}
    assert np.abs(survey.errors(adjustment)[4]).max() < 0.05


def test_rough_coordinates_choose_between_mirror_images(tmp_path):
    survey = Survey([(0, 0), (300, 0), (100, -200)]).fix([0, 1], given=True, error_m=30)
    survey.measure("distance", [(0, 2), (1, 2)])
    assert_true_within_noise(survey, adjust(survey.network(tmp_path)))


@pytest.mark.parametrize("sighted", [True, False])
def test_a_free_network_with_no_coordinates_at_all(sighted, tmp_path):
    places = scatter(15, 5)
    survey = Survey(places, noise=0).declare(range(15), 'adj="XY"').measure("distance", nearest(places, 6))
    adjustment = adjust((sight_along(survey, nearest(places, 4)) if sighted else survey).network(tmp_path))
    assert adjustment.defect == 3
    assert shape_error(survey, adjustment) < 1e-6
    assert "frame is local" in adjustment.warnings[0]
    assert any("mirror" in warning for warning in adjustment.warnings) != sighted


def test_free_slope_distances_with_no_coordinates_at_all(tmp_path):
    places = scatter(7, 2, 400)
    survey = Survey(places, noise=0).declare(range(7), 'adj="XYZ"').measure("s-distance", nearest(places, 6))
    adjustment = adjust(survey.network(tmp_path))
    assert adjustment.defect == 6
    assert shape_error(survey, adjustment) < 1e-6


@pytest.mark.parametrize("error_m", [5, 300])
def test_poor_approximate_coordinates_cost_no_observation(error_m, tmp_path):
    survey = synthetic.combined(1, given=True, error_m=error_m)
    adjustment = adjust(survey.network(tmp_path))
    assert not adjustment.omitted_observations
    assert_true_within_noise(survey, adjustment)


def test_approximate_coordinates_on_the_wrong_side_cost_no_observation(tmp_path):
    survey = Survey([(0, 0), (300, 0), (150, 20), (100, -200)]).fix(range(3))
    survey.measure("distance", [(0, 3), (1, 3), (2, 3)])
    adjustment = adjust(survey.network(tmp_path, '<point id="P3" x="200" y="100"/>'))
    assert not adjustment.omitted_observations
    assert_true_within_noise(survey, adjustment)


def test_zeros_typed_for_unknown_coordinates(tmp_path):
    survey = synthetic.combined(2)
    zeros = "".join(f'<point id="P{point}" x="0" y="0"/>' for point in range(3, 16))
    assert_true_within_noise(survey, adjust(survey.network(tmp_path, zeros)))


def test_a_vertical_vector_places_its_point(tmp_path):
    vector = '<vec from="P0" to="P1" dx="0" dy="0" dz="3"/><cov-mat dim="3" band="0">1 1 1</cov-mat>'
    survey = Survey([(5, 6, 7), (5, 6, 10)]).fix([0], "xyz")
    assert_true_within_noise(survey, adjust(survey.network(tmp_path, f"<vectors>{vector}</vectors>")))
