"""The orientations of sets of directions, and a whole network against a general-purpose minimiser."""

import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.network.synthetic import GON, Survey, nearest, scatter, sight_along
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.conditions.method import adjust_by_conditions
from trunnion.analysis.network.fitting import fit_to_control
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.orientations import orientations
from trunnion.analysis.network.survey import Mark
from trunnion.readings.angles import wrap_signed

STRIP = [(300 * k, 400 * (k % 2) + 20 * k) for k in range(6)]
STRIP_LINES = [(a, b) for a in range(6) for b in range(a + 1, min(a + 3, 6))]


@pytest.mark.parametrize(("axes", "clockwise"), [("ne", True), ("en", True), ("sw", False), ("wn", False)])
def test_an_orientation_turns_directions_into_azimuths(cli, tmp_path, axes, clockwise):
    survey = Survey(STRIP, noise=0, axes=axes, clockwise=clockwise).fix([0, 1])
    path = sight_along(survey, STRIP_LINES).write(tmp_path)
    found = cli("adjust", path, "--json").json["orientations"]
    assert [one["directions"] for one in found] == [2, 3, 4, 4, 3, 2]
    for station, one in enumerate(found):
        target = max(station - 2, 0) if station else 1
        zero_gon = survey.azimuth_of(station, target) - survey.values[one["first_index"] - 1][0]
        assert (one["station"], one["azimuth_deg"]) == (
            f"P{station}",
            pytest.approx(zero_gon % 400 * 0.9, abs=1e-6),
        )
    assert "Orientations of the sets" in cli("adjust", path).out


@pytest.mark.parametrize("fixed", [[], [2], [0, 1, 5]])
def test_both_methods_give_the_same_orientations(tmp_path, fixed):
    survey = Survey(STRIP).declare(range(6), 'adj="XY"', given=True, error_m=0.02).declare(fixed, 'fix="xy"')
    network = sight_along(survey, STRIP_LINES).measure("distance", [(0, 1)]).network(tmp_path)
    by_conditions = orientations(adjust_by_conditions(network).adjustment)
    np.testing.assert_allclose(by_conditions, orientations(adjust(network)), rtol=0, atol=2e-9)


def test_orientations_turn_with_a_fit_to_control(tmp_path):
    survey = Survey(STRIP).declare(range(6), 'adj="XY"', given=True)
    free = adjust(sight_along(survey, STRIP_LINES).measure("distance", STRIP_LINES).network(tmp_path))
    control = [Mark(f"P{k}", (-y, x)) for k, (x, y, _) in enumerate(free.xyz.tolist())]
    before, after = (
        np.array(orientations(one))[:, 2] for one in (free, fit_to_control(free, control).adjustment)
    )
    assert wrap_signed(after - before) == pytest.approx(100 * GON)


def test_short_sights_with_instrument_heights_reach_the_true_minimum(tmp_path):
    """The heights change these sights' slopes by degrees, which derivatives between the marks would miss."""
    places = scatter(6, 0, 100) / 20
    survey, lines = Survey(places).fix([0, 1], "xyz"), nearest(places, 4)
    sight_along(survey, lines).measure("s-distance", lines, 1.7, 0.1).measure("z-angle", lines, 1.7, 0.1)
    network = survey.network(tmp_path)
    found, seen = adjust(network), network.observations
    is_kind = [seen.kind == kind for kind in (Kind.DIRECTION, Kind.ZENITH)]

    def misfits(unknowns):
        xyz = np.vstack([network.points.xyz[:2], unknowns[:12].reshape(4, 3)])
        north, east, up = (xyz[seen.target] - xyz[seen.station]).T
        level, rise = np.hypot(north, east), up + 0.1 - 1.7
        angles = (np.arctan2(east, north) - unknowns[12:][seen.station], np.arctan2(level, rise))
        gaps = [wrap_signed(angle - seen.value) for angle in angles]
        return np.select(is_kind, gaps, np.hypot(level, rise) - seen.value) / seen.sigma

    sets = np.array(orientations(found))
    start = np.append(survey.truth[2:], sets[:, 2].round(2))
    best = least_squares(misfits, start, "3-point", diff_step=1e-7, xtol=1e-14, ftol=1e-14)
    sigmas = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert np.append(found.xyz[2:], sets[:, 2]) == pytest.approx(best.x, abs=2e-7, rel=0)
    assert np.append(found.sigmas[2:], sets[:, 3]) == pytest.approx(sigmas, rel=1e-4)
    assert math.isclose(found.chi_square, 2 * best.cost, rel_tol=1e-6)
