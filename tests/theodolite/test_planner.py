import math

import numpy as np
import pytest

from tests.theodolite.synthetic import TRUTH, level, sets
from trunnion.analysis.theodolite.circle import fit_circle
from trunnion.analysis.theodolite.planner import (
    best_collimators_deg,
    interleaved_settings_deg,
    plan_calibration,
)
from trunnion.analysis.theodolite.sets import reduce_sets
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.simulators.theodolite import Truth


def test_the_expected_uncertainty_is_the_textbook_one(cli):
    result = cli("plan", "--angles", 40, "--settings", 18, "--sigma", 0.5, "--json").json
    for order in (2, 4, 6):
        wanted = math.sqrt(2 * 0.5**2 / 18) / abs(2 * math.sin(math.radians(order * 20)))
        assert result["orders"][order - 1]["sigma"] == pytest.approx(wanted)
    assert (result["dof"], result["pointings"], result["surviving_orders"]) == (11, 72, [36, 72, 108])


def test_a_blind_order_is_warned_of(cli):
    assert "blind to order 4" in cli("plan", "--angles", "89-53-27").out.split("\n\n")[0]
    assert cli("plan", "--angles", "0,90,135", "--json").json["warnings"] == []


@pytest.mark.parametrize(("count", "max_order"), [(2, 6), (3, 6), (2, 12), (5, 24), (2, 1)])
def test_the_advised_layout_sees_every_order(cli, count, max_order):
    result = cli("plan", "--collimators", count, "--max-order", max_order, "--json").json
    fit = fit_circle(sets(TRUTH, level(*result["collimators_deg"]), result["settings_deg"]), max_order)
    assert fit.curve.orders == tuple(range(1, max_order + 1))
    assert fit.means.dof == result["dof"] >= 10


def test_two_collimators_are_best_at_45_degrees():
    assert best_collimators_deg(2, 6) == (0, 45)


def test_the_wanted_uncertainty_gets_the_fewest_settings_that_give_it(cli):
    result = cli("plan", "--collimators", 3, "--sigma", 0.3, "--want", 0.04, "--json").json
    count = len(result["settings_deg"])
    fewer = plan_calibration(
        result["collimators_deg"], interleaved_settings_deg(count - 1), pointing_sigma_arcsec=0.3
    )
    assert max(order["sigma"] for order in result["orders"]) <= 0.04 < fewer.worst_sigma_arcsec


def test_only_the_surviving_orders_survive_a_mean():
    settings = interleaved_settings_deg(8)
    survivors = []
    for order in range(1, 20):
        station = reduce_sets(sets(Truth(circle={order: (1.0, 0.0)}), level(0, 37), settings)).stations[0]
        if abs(station.targets[1].reduced_rad - math.radians(37)) > 0.01 * ARCSEC_RAD:
            survivors.append(order)
    assert survivors == [16] == [plan_calibration((0, 37), settings).surviving_orders[0]]


@pytest.mark.parametrize("count", [16, 18, 24, 37])
def test_a_steady_drift_resembles_no_order(count):
    settings_rad = np.radians(interleaved_settings_deg(count))
    for order in range(1, 7):
        for wave in (np.cos, np.sin):
            assert abs(np.corrcoef(np.arange(count), wave(order * settings_rad))[0, 1]) < 0.15


def test_the_order_of_settings_is_the_one_that_recorded_runs_rely_on():
    assert interleaved_settings_deg(12) == (0, 315, 60, 150, 225, 90, 255, 195, 120, 285, 30, 345)
    assert interleaved_settings_deg(1) == (0,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--settings", 7], "at least 8"),
        (["--angles", "x"], "--angles"),
        (["--angles", "0"], "two or more"),
        (["--want", 0.0001], "more than 720"),
        (["--max-order", 999], "out of range"),
    ],
)
def test_an_impossible_plan_is_refused(cli, arguments, cause):
    outcome = cli("plan", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err
