import math
from dataclasses import replace

import pytest

from tests.theodolite.synthetic import EXACT, THREE, TRUTH, UNEVEN, at, level, sets, shifted, write_table
from trunnion.analysis.theodolite.axes import fit_axes
from trunnion.readings.errors import UndeterminedError
from trunnion.simulators.theodolite import Collimator, Truth

AXES_ONLY = replace(TRUTH, circle={})


def values(fit):
    return [error and error.value for error in (fit.collimation, fit.trunnion, fit.index)]


@pytest.mark.parametrize("settings", [UNEVEN, range(0, 120, 10)], ids=["all round", "a third"])
def test_the_errors_of_exact_geometry_come_back_without_the_circles_odd_orders(settings):
    fit = fit_axes(sets(EXACT, THREE, settings))
    assert values(fit) == pytest.approx([8, -12, 3], abs=0.01)
    assert fit.odd_orders == (1, 3, 5)


def test_significant_odd_orders_are_fitted_however_much_they_cost():
    fit = fit_axes(sets(TRUTH, level(0, 45), range(0, 90, 5)))
    assert abs(fit.collimation.value - 8) < fit.collimation.half_width95
    assert fit.odd_orders == (1, 3, 5)


def test_an_odd_order_that_cannot_be_parted_from_the_axes_is_warned_of():
    fit = fit_axes(sets(TRUTH, level(0), [0, 72, 144, 216, 288] * 3))
    assert "cannot part order 5" in fit.warnings[0]


def test_a_gently_steep_sight_gives_the_trunnion_error():
    fit = fit_axes(sets(EXACT, (Collimator("A", 0), Collimator("B", 50, 82))))
    assert values(fit) == pytest.approx([8, -12, 3], abs=0.02)


def test_one_setting_is_enough():
    collimators = (Collimator("up", 0, 55), Collimator("down", 0, 120))
    fit = fit_axes(sets(AXES_ONLY, collimators, [200.0] * 6))
    assert values(fit) == pytest.approx([8, -12, 3], abs=0.4)
    assert fit.odd_orders == ()


def test_level_sights_give_no_trunnion_error(cli, tmp_path):
    collimators = (Collimator("A", 0), Collimator("B", 70, 89.5), Collimator("C", 200, 91))
    table = write_table(tmp_path / "level.csv", sets(TRUTH, collimators))
    result = cli("calibrate", "axes", table, "--json").json
    assert result["trunnion"] is None
    assert [result[name]["value"] for name in ("collimation", "index")] == pytest.approx([8, 3], abs=0.15)
    assert "trunnion error unobservable" in " ".join(cli("calibrate", "axes", table).out.split())


def test_nearly_level_sights_say_how_much_trunnion_error_the_collimation_holds():
    fit = fit_axes(sets(replace(EXACT, circle={}), [Collimator("A", 0, 85)], [0, 0]))
    assert "+0.087 times" in fit.warnings[0]
    assert fit.collimation.value == pytest.approx(8 - 12 * 0.087, abs=0.01)


def test_one_steep_elevation_gives_neither_collimation_nor_trunnion_error():
    fit = fit_axes(sets(TRUTH, [Collimator("A", 0, 60), Collimator("B", 90, 61)]))
    assert values(fit) == [None, None, pytest.approx(3, abs=0.2)]


def test_without_v_the_sights_are_said_to_be_taken_as_level():
    fit = fit_axes([replace(each, v_rad=None) for each in sets(TRUTH, level(0, 45))])
    assert values(fit) == [pytest.approx(8, abs=0.15), None, None]
    assert "taken as level" in fit.warnings[0]


def test_targets_that_disagree_widen_the_uncertainty():
    fit = fit_axes([replace(each, v_rad=None) for each in sets(TRUTH, THREE)])
    assert "disagree between targets" in fit.warnings[1]
    assert abs(fit.collimation.value - 8) < fit.collimation.half_width95


def test_too_few_pairs_are_refused_with_the_number_needed():
    with pytest.raises(UndeterminedError, match="at least 3 are needed"):
        fit_axes(sets(TRUTH, THREE[1:], [0]))


def test_blunders_are_dropped_only_when_asked():
    pointings = shifted(sets(), hz=at("3", "C", 1, 40.0), v=at("9", "A", 2, -50.0))
    kept, dropped = fit_axes(pointings), fit_axes(pointings, drop_outliers=True)
    assert [(each.sight.set, each.quantity) for each in kept.outliers] == [
        ("3", "face difference"),
        ("9", "index"),
    ]
    assert kept.index.sigma > 5 * dropped.index.sigma
    assert values(dropped) == pytest.approx([8, -12, 3], abs=0.25)


@pytest.mark.parametrize("hand", [1, -1])
def test_the_compensator_gives_the_tilt_whatever_its_zero_error_and_cross_sign(hand):
    pointings = sets(Truth(tilt=9.0, tilt_direction_deg=70.0), settings=[20, 110, 250])
    pointings = [
        replace(
            each,
            cross_tilt_rad=hand * each.cross_tilt_rad + 1e-4,
            length_tilt_rad=each.length_tilt_rad - 2e-4,
        )
        for each in pointings
    ]
    tilt = fit_axes(pointings).tilts[0]
    assert (tilt.source, tilt.frame) == ("compensator", "room")
    assert (tilt.lean.amplitude.value, math.degrees(tilt.lean.peak_rad)) == pytest.approx((9, 90), abs=0.01)


def without_compensator(pointings):
    """What the instrument reads when the tilt is neither reported nor corrected."""
    return [
        replace(each, v_rad=each.v_rad - each.length_tilt_rad, cross_tilt_rad=None, length_tilt_rad=None)
        for each in pointings
    ]


def test_level_targets_round_the_horizon_give_the_tilt_only_when_declared_level():
    truth = Truth(index=5.0, tilt=9.0, tilt_direction_deg=200.0)
    pointings = without_compensator(sets(truth, level(0, 90, 180, 270), [0]))
    assert fit_axes(pointings).tilts == ()
    (tilt,) = fit_axes(pointings, level_targets=True).tilts
    assert (tilt.lean.amplitude.value, math.degrees(tilt.lean.peak_rad)) == pytest.approx((9, 200), abs=0.01)


def test_a_tilt_that_turns_with_the_base_shows_in_the_zenith_angles():
    pointings = [
        replace(each, set=str(setting))
        for setting in range(0, 360, 60)
        for each in without_compensator(
            sets(Truth(tilt=6.0, tilt_direction_deg=30.0 - setting), THREE, [setting])
        )
    ]
    (tilt,) = fit_axes(pointings).tilts
    assert tilt.frame == "base"
    assert (tilt.lean.amplitude.value, math.degrees(tilt.lean.peak_rad)) == pytest.approx((6, 30), abs=0.01)


def test_a_tilt_fixed_to_the_room_is_not_reported_as_none_from_zenith_angles():
    assert fit_axes(without_compensator(sets(replace(TRUTH, tilt=20.0)))).tilts == ()
