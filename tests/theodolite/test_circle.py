import math
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration_accuracy import run_trials
from tests.theodolite.synthetic import CIRCLE, EXACT, THREE, TRUTH, UNEVEN, at, level, sets, shifted
from trunnion.analysis.theodolite.budget import error_budget
from trunnion.analysis.theodolite.circle import fit_circle
from trunnion.analysis.theodolite.circle_shape import equivalent_tilt_rad, fit_eccentricity
from trunnion.analysis.theodolite.harmonics import Wave
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.simulators.theodolite import Collimator, Truth


def assert_recovers(fit, orders, circle=CIRCLE, within=0.005):
    assert fit.curve.orders == tuple(orders)
    for order in orders:
        assert fit.curve.wave(order).coefficients == pytest.approx(circle.get(order, (0, 0)), abs=within), (
            order
        )


def test_the_wild_t3_gives_the_published_figures(cli, examples):
    tables = (examples / "wild_t3_pointings.csv", "--micrometer", examples / "wild_t3_micrometer.csv")
    result = cli("calibrate", "circle", *tables, "--json").json
    (angle,) = result["angles"]
    assert (result["sets"], result["dof"], angle["from"], angle["to"]) == (18, 11, "1", "2")
    assert angle["angle_deg"] * 3600 == pytest.approx(89 * 3600 + 53 * 60 + 27.3833, abs=0.002)
    assert angle["cos"] == pytest.approx([0.875093, 0.432830, -0.522222], abs=0.002)
    assert angle["sin"] == pytest.approx([0.989918, 0.079324, 0.038490], abs=0.002)
    figures = [result[key] for key in ("residual_variance", "pointing_variance", "band95")]
    assert figures == pytest.approx([0.2385, 0.2638, 0.6702], abs=0.0001)
    second, fourth, sixth = result["harmonics"][1::2]
    keys = ("cos", "sin", "sigma_cos", "sigma_sin")
    assert [second[key] for key in keys] == pytest.approx([-0.438, -0.495, 0.081, 0.081], abs=0.002)
    assert [sixth[key] for key in keys] == pytest.approx([0.261, -0.020, 0.081, 0.081], abs=0.002)
    assert [fourth[key] for key in ("observable", *keys)] == [False, None, None, None, None]
    assert "89.9°" in fourth["reason"]
    budget = result["budget"]
    assert budget["graduation_variance"] is None
    assert [budget["coincidence_variance"], budget["setting_variance"]] == pytest.approx(
        [0.188, 0.499], abs=0.001
    )


def test_intervals_hold_the_truth_and_the_correction_removes_the_error():
    tally = run_trials(range(100))
    assert 0.93 <= np.mean(np.concatenate(list(tally.held.values()))) <= 0.97
    for kind, held in tally.held.items():
        assert np.mean(held) >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / 100), kind
    assert math.sqrt(np.mean(np.square(tally.coefficient_rms))) < 0.06
    assert np.mean(tally.removed) >= 0.95
    assert np.mean(list(tally.warned.values())) < 0.03


@pytest.mark.parametrize("settings", [UNEVEN, [setting / 2 for setting in UNEVEN]], ids=["whole", "half"])
def test_large_axis_errors_on_steep_sights_stay_out_of_the_orders_even_without_v(settings):
    truth = replace(EXACT, collimation=60.0, trunnion=-90.0, tilt=20.0)
    pointings = sets(truth, (*THREE, Collimator("D", 250.0, 125.0)), settings)
    assert_recovers(fit_circle([replace(each, v_rad=None) for each in pointings]), range(1, 7))


def test_missing_pairs_and_a_missing_face_leave_the_result_unbiased():
    gaps = {("2", "A"), ("5", "B"), ("5", "C"), ("9", "C")}
    pointings = [each for each in sets(EXACT) if (each.set, each.target) not in gaps][:-1]
    fit = fit_circle(pointings)
    assert_recovers(fit, range(1, 7))
    assert [(each.set, each.target) for each in fit.unpaired] == [("24", "A")]


def test_any_order_can_be_fitted():
    circle = {1: (1.0, 0.5), 11: (-0.4, 0.2), 12: (0.3, 0.6)}
    pointings = sets(Truth(circle=circle), settings=[137.5 * step for step in range(40)])
    assert_recovers(fit_circle(pointings, 12), range(1, 13), circle)
    assert_recovers(fit_circle(sets(Truth(circle={1: circle[1]})), 1), [1], circle)
    with pytest.raises(InputError, match="out of range"):
        fit_circle(pointings, 0)


@pytest.mark.parametrize(
    ("angle", "seen"), [(90, (1, 2, 3, 5, 6)), (91, (1, 2, 3, 5, 6)), (60, (1, 2, 3, 4, 5)), (180, (1, 3, 5))]
)
def test_a_blind_order_is_named_and_stays_out_of_the_others(angle, seen):
    fit = fit_circle(sets(EXACT, level(0, angle)))
    assert_recovers(fit, seen)
    assert all(f"{angle:.1f}°" in each.reason for each in fit.harmonics if each.order not in seen)


def test_collimators_exactly_square_keep_the_degrees_of_freedom_of_the_angle_fit():
    fit = fit_circle(sets(TRUTH, level(0, 90), range(0, 180, 10)))
    assert fit.means.dof == 11
    assert 0.1**2 < fit.residual_variance < 0.5**2
    assert fit.curve.wave(4) is None


@pytest.mark.parametrize("jitter_deg", [0.0, 0.02, 0.3])
def test_orders_that_the_settings_confuse_are_both_unobservable(jitter_deg):
    settings = [45 * step + jitter_deg * math.sin(3 * step**2) for step in range(16)]
    fit = fit_circle(sets(TRUTH, level(0, 37), settings))
    for order in (2, 6):
        assert re.search(f"from order .*{8 - order}.*aliasing", fit.harmonics[order - 1].reason)
    assert "aliasing" in fit.harmonics[3].reason


def test_an_order_half_seen_is_unobservable_and_spoils_no_other():
    assert_recovers(fit_circle(sets(EXACT, level(0, 37), range(0, 360, 30))), range(1, 6))


def test_an_angle_that_holds_an_aliased_order_has_an_unknown_uncertainty():
    fit = fit_circle(sets(TRUTH, level(0, 37), [60 * step for step in range(12)]))
    assert fit.angles[0].sigma_arcsec is None


def test_an_unfitted_order_is_noticed_in_the_residuals_or_named_as_an_alias():
    truth = replace(TRUTH, circle={**CIRCLE, 8: (1.0, 0.0)})
    assert fit_circle(sets(truth)).unfitted_order == 8
    assert fit_circle(sets(truth), 8).unfitted_order is None
    assert fit_circle(sets(truth, level(0, 37), range(0, 360, 30))).harmonics[3].aliases[0] == 8


@pytest.mark.parametrize(("collimators", "needed"), [(level(0, 45), 8), (THREE, 5)])
def test_too_few_sets_are_refused_with_the_number_needed(collimators, needed):
    with pytest.raises(UndeterminedError, match=f"at least {needed} complete sets"):
        fit_circle(sets(TRUTH, collimators, UNEVEN[: needed - 1]))
    assert fit_circle(sets(TRUTH, collimators, UNEVEN[:needed])).means.dof > 0


@pytest.mark.parametrize(
    ("pointings", "cause"),
    [
        ([], "no sets"),
        (sets(collimators=level(0)), "only target A"),
        (sets(settings=[10.0] * 12), "same circle setting"),
        ([replace(each, station=str(int(each.set) // 13)) for each in sets()], "2 set-ups"),
        ([replace(each, target=each.target + "x" * (each.set == "3")) for each in sets()], "no set connects"),
    ],
)
def test_a_layout_that_is_no_calibration_is_refused(pointings, cause):
    with pytest.raises(UndeterminedError, match=cause):
        fit_circle(pointings)


def test_a_blunder_is_named_and_dropped_only_when_asked():
    pointings = shifted(sets(), hz=at("7", "B", 2, 60.0))
    kept, dropped = fit_circle(pointings), fit_circle(pointings, drop_outliers=True)
    assert {(each.sight.set, each.sight.target, each.dropped) for each in kept.outliers} == {
        ("7", "B", False)
    }
    assert [each.size_arcsec for each in kept.outliers] == pytest.approx([30, -30], abs=1)
    assert kept.residual_variance > 10 > 0.2 > dropped.residual_variance
    assert all(each.dropped for each in dropped.outliers)
    assert_recovers(dropped, range(1, 7), within=0.2)


def test_a_drifting_collimator_is_found_and_can_be_removed():
    pointings = shifted(sets(), hz=lambda each: (each.target == "B") * 4.0 * int(each.set) / 23)
    fit = fit_circle(pointings)
    assert fit.drift.significant
    assert [change.value for change in fit.drift.angles] == pytest.approx([4, 0], abs=0.6)
    assert fit_circle(pointings, remove_drift=True).residual_variance < 0.15 < fit.residual_variance
    assert not fit_circle(sets()).drift.significant


def test_wandering_collimation_does_not_pass_for_odd_orders():
    wander = np.random.default_rng(2).normal(0, 3, 25)
    fit = fit_circle(shifted(sets(), hz=lambda each: wander[int(each.set)] * (3 - 2 * each.face)))
    assert fit.set_offsets
    assert_recovers(fit, range(1, 7), within=0.2)
    assert fit.pointing.sigma == pytest.approx(0.3, abs=0.08)


def test_the_budget_parts_irregular_graduation_errors_from_pointing():
    random = np.random.default_rng(3)
    marks = {(str(number), target): random.normal(0, 0.5) for number in range(101) for target in "ABC"}
    pointings = sets(settings=[137.5 * step for step in range(100)])
    budget = error_budget(fit_circle(shifted(pointings, hz=lambda each: marks[each.set, each.target])))
    assert budget.pointing_variance == pytest.approx(0.3**2, rel=0.25)
    assert budget.graduation_variance == pytest.approx(0.5**2, rel=0.25)


def test_opposite_microscopes_give_the_eccentricity_of_the_exact_geometry():
    radius_mm, centre = 70.0, 0.002 * np.exp(1j * math.radians(130))
    alidade = np.exp(1j * np.radians(np.arange(0.0, 360.0, 20.0)))
    a_rad, b_rad = (np.angle(centre + side * radius_mm * alidade) for side in (1, -1))
    found = fit_eccentricity(a_rad, b_rad - 8 * ARCSEC_RAD)
    assert found.wave.amplitude.value * ARCSEC_RAD == pytest.approx(0.002 / radius_mm, rel=1e-3)
    assert math.degrees(found.wave.peak_rad) == pytest.approx(40, abs=0.1)
    assert found.offset.value == pytest.approx(4, abs=0.01)
    with pytest.raises(UndeterminedError, match="too little"):
        fit_eccentricity(a_rad / 50, a_rad / 50 + math.pi)


def test_order_two_gives_back_the_tilt_of_a_tilted_circle():
    tilt_rad = math.radians(0.2)
    amplitude = (math.atan(1 / math.cos(tilt_rad)) - math.pi / 4) / ARCSEC_RAD
    assert equivalent_tilt_rad(
        Wave(2, np.array([0, amplitude]), np.eye(2) * 1e-4, 10)
    ).value == pytest.approx(tilt_rad, rel=1e-4)
    assert equivalent_tilt_rad(Wave(2, np.array([0, amplitude]), np.eye(2), 10)) is None


def test_what_the_small_angle_model_leaves_of_exact_data_does_not_change_the_model():
    one_direction = (Collimator("A", 0), Collimator("B", 0, 60), Collimator("C", 0, 120))
    fit = fit_circle(sets(replace(EXACT, collimation=200.0), one_direction, range(0, 360, 30)))
    assert not fit.set_offsets
    assert fit.curve.wave(1).coefficients == pytest.approx(CIRCLE[1], abs=0.02)
