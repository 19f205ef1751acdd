import math
from dataclasses import replace

import numpy as np
import pytest

from tests.network.synthetic import GON, Survey, combined, levelling, spatial, traverse
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.model import Covariances
from trunnion.analysis.network.suspects import inseparable


def with_values(network, values):
    return replace(network, observations=replace(network.observations, value=values))


def correlated(network):
    """Neighbouring observations in the file get a correlation of 0.4, in runs of three."""
    first = np.flatnonzero(np.arange(len(network.observations) - 1) % 3 < 2)
    sigma = network.observations.sigma
    return replace(network, covariances=Covariances(first, first + 1, 0.4 * sigma[first] * sigma[first + 1]))


def test_a_ten_sigma_blunder_heads_the_suspects(tmp_path):
    heads = 0
    for seed in range(10):
        network = combined(seed, 12, given=True).network(tmp_path)
        checked = np.flatnonzero(adjust(network).reliability.redundancy >= 0.5)
        for index in np.random.default_rng(seed).choice(checked, 10):
            values = network.observations.value.copy()
            values[index] += (-1) ** index * 10 * network.observations.sigma[index]
            heads += [one.index for one in adjust(with_values(network, values)).suspects[:1]] == [index]
    assert heads >= 99


@pytest.mark.parametrize("weights", [lambda network: network, correlated])
def test_reliability_agrees_with_what_a_change_in_the_observation_does(weights, tmp_path):
    network = weights(spatial(0, 6).network(tmp_path))
    base = adjust(network)
    assert np.sum(base.reliability.redundancy) == pytest.approx(base.degrees_of_freedom)
    for index in (1, 22, 35):
        values, change = network.observations.value.copy(), base.reliability.detectable[index]
        values[index] += change
        moved = adjust(with_values(network, values)).reliability
        share = (base.reliability.residual[index] - moved.residual[index]) / change
        assert share == pytest.approx(base.reliability.redundancy[index], abs=1e-3)
        shift = base.reliability.normalised[index] - moved.normalised[index]
        assert shift == pytest.approx(base.reliability.critical + 0.8416, abs=1e-2)
        fall = base.chi_square - adjust(network, switched_off=[index]).chi_square
        assert fall == pytest.approx(base.reliability.normalised[index] ** 2, abs=1e-3)


def test_the_stated_precision_is_the_scatter_of_repeated_surveys(tmp_path):
    survey = Survey([(0, 0), (400, 100), (100, 500)], noise=0, axes="en").fix([0, 1], given=True)
    network = (
        survey.directions(0, [1, 2]).directions(1, [0, 2]).measure("distance", [(0, 2)]).network(tmp_path)
    )
    observations, base = network.observations, adjust(network)
    # The adjustment is linear in small errors, so one run for each observation gives the exact scatter.
    runs = [adjust(with_values(network, observations.value + error)) for error in np.diag(observations.sigma)]
    shifts = np.array([run.xyz[2, :2] - base.xyz[2, :2] for run in runs])
    assert base.covariance[2, :2, :2] == pytest.approx(shifts.T @ shifts, rel=1e-3)
    variances, vectors = np.linalg.eigh(shifts.T @ shifts)
    expected = (*np.sqrt(variances[::-1]), math.atan2(*vectors[:, 1]) % math.pi)
    assert base.ellipses[2] == pytest.approx(expected, rel=1e-3)


def test_limits_match_the_statistical_tables(tmp_path):
    network = Survey([(0, 0, 0), (1, 1, 5)]).fix([0], "z").measure("dh", [(0, 1)] * 11).network(tmp_path)
    adjustment = adjust(network)
    assert (10 * adjustment.global_test.lower**2, 10 * adjustment.global_test.upper**2) == pytest.approx(
        (3.247, 20.483), abs=1e-3
    )
    assert adjustment.ellipse_factor**2 == pytest.approx(5.991, abs=1e-3)
    assert replace(adjustment, sigma_used="aposteriori").ellipse_factor ** 2 / 2 == pytest.approx(
        4.103, abs=1e-3
    )


def test_suspects_are_removed_only_on_request_and_one_at_a_time(tmp_path):
    network = combined(3).spoil(10, 40).spoil(120, -25).network(tmp_path)
    kept, cleaned = adjust(network), adjust(network, remove_suspects=True)
    assert kept.used.all()
    assert len(kept.suspects) > 2
    assert sorted(one.index for one in cleaned.removed) == list(cleaned.omitted_observations) == [10, 120]
    assert not cleaned.suspects
    last = cleaned.removed[-1]
    planted = {10: 40, 120: -25}[last.index] * network.observations.sigma[last.index]
    assert last.blunder == pytest.approx(planted, abs=3 * last.blunder_sigma)


def test_suspects_that_cannot_be_told_apart_are_not_removed(tmp_path):
    adjustment = adjust(traverse(0, 5).spoil(4, 40).network(tmp_path), remove_suspects=True)
    assert len(inseparable(adjustment)) > 1
    assert not adjustment.removed


def test_removal_stops_when_the_sigmas_are_to_blame(tmp_path):
    network = levelling(0, 12).network(tmp_path)
    hopeful = replace(network.observations, sigma=network.observations.sigma / 50)
    adjustment = adjust(replace(network, observations=hopeful), remove_suspects=True)
    assert "Removal stopped" in adjustment.warnings[-1]


def test_a_free_datum_changes_no_residual_and_has_the_least_trace(tmp_path):
    network = combined(4, given=True, error_m=0.05).network(tmp_path)
    every = replace(network, points=replace(network.points, plan_role=network.points.plan_role * 0 + 3))
    few, free = adjust(network, free=True), adjust(every, cofactors=True)
    assert few.reliability.residual == pytest.approx(free.reliability.residual, abs=1e-8)
    assert (free.sigmas**2).sum() < (few.sigmas**2).sum()
    assert (free.xyz - network.points.xyz)[:, :2].sum(axis=0) == pytest.approx([0, 0], abs=1e-7)
    assert np.sqrt(np.diag(free.cofactors)) == pytest.approx(1000 * free.sigmas[free.adjusted])
    assert np.linalg.matrix_rank(free.cofactors, 1e-6) == 32 - 3


def test_plumb_lines_converge_on_a_round_earth(tmp_path):
    """Exact readings of instruments levelled on a sphere, whose centre lies below the network's."""
    places = np.array([(-900, -700, 30), (1000, -600, -80), (300, 1100, 200), (-400, 200, -150)], float)
    survey = Survey(places, noise=0, parameters='latitude="50" ellipsoid="grs80"').fix([0, 1], "xyz")
    for station in range(4):
        targets = [point for point in range(4) if point != station]
        survey.directions(station, targets).measure("z-angle", [(station, target) for target in targets])
        up = places[station] + (0, 0, 6_378_101)
        up /= np.linalg.norm(up)
        east = np.cross((0, 1, 0), up) / np.linalg.norm(np.cross((0, 1, 0), up))
        local = (places[targets] - places[station]) @ np.column_stack([east, np.cross(up, east), up])
        azimuths = np.arctan2(local[:, 0], local[:, 1]) % math.tau
        zeniths = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
        for row, value in zip(survey.values[-6:], [*azimuths, *zeniths], strict=True):
            row[0] = value / GON
    assert np.abs(survey.errors(adjust(survey.network(tmp_path)))).max() < 2e-5
    survey.parameters = ""
    assert np.abs(survey.errors(adjust(survey.network(tmp_path)))).max() > 0.01


def test_a_second_face_zenith_angle_counts_as_a_first_face_one(tmp_path):
    survey = spatial(1, 5)
    first = adjust(survey.network(tmp_path))
    survey.values[-1][0] = 400 - survey.values[-1][0]
    assert adjust(survey.network(tmp_path)).xyz == pytest.approx(first.xyz, abs=1e-7, rel=0)


def test_instrument_and_target_heights_are_modelled_exactly(tmp_path):
    survey = Survey([(0, 0, 0), (9, 1, 2), (4, 6, 7)], noise=0).fix([0, 1], "xyz", given=True, error_m=0.2)
    survey.measure("s-distance", [(0, 2), (2, 1)], 1.6, 0.1).measure("z-angle", [(0, 2), (2, 1)], 1.6, 0.1)
    assert np.abs(survey.errors(adjust(survey.network(tmp_path)))).max() < 1e-6
