"""Fitting a free network to old control."""

import cmath
import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.conditions.synthetic import Field, near_pairs, scattered
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.fitting import fit_to_control
from trunnion.analysis.network.survey import Mark


def write(path, text):
    path.write_text(text, "utf-8")
    return path


@pytest.mark.parametrize("method", ["coordinates", "conditions"])
def test_mori_and_machidas_table_14(cli, examples, tmp_path, method):
    """The example square is 100 m wide, so the table's unit is 100 m."""
    old = write(tmp_path / "old.csv", "point,x,y\n1,-49.5,-50.5\n2,52.5,-48.5\n3,48.5,51.5\n4,-51.5,47.5\n")
    found = cli(
        "adjust", examples / "braced_square.gkf", "--method", method, "--fit", old, "--cofactors", "--json"
    ).json
    assert math.radians(found["fit"]["rotation_deg"]) == pytest.approx(0.029991, abs=1e-6)
    landed = [(point["x"] / 100, point["y"] / 100) for point in found["points"].values()]
    np.testing.assert_allclose(
        landed, [(-0.485, -0.515), (0.515, -0.485), (0.485, 0.515), (-0.515, 0.485)], atol=5e-4
    )
    variances = [(point["sx_mm"] ** 2, point["sy_mm"] ** 2) for point in found["points"].values()]
    np.testing.assert_allclose(np.sum(variances, axis=1), 36 / 64)
    np.testing.assert_allclose(np.diag(found["cofactors"]), np.ravel(variances))
    assert variances[0][0] == pytest.approx((18 - 2 * math.sin(2 * 0.029991)) / 64, abs=1e-6)


def measured(seed, given=True):
    rng = np.random.default_rng(seed)
    field = Field(scattered(rng, 9), rng)
    for pair in near_pairs(field.places, 8):
        field.distance(*pair)
    field.declare(datum=field.places if given else ())
    return field, adjust(field.network())


def test_a_weighted_fit_is_the_minimum_that_a_general_solver_finds():
    field, free = measured(0)
    sigmas = np.array([0.005, 0.05, 0.01, 0.2])
    new = free.xyz[:4, :2] @ [1, 1j]
    old = (new - new[0]) * cmath.rect(1, 2.5) + 300j + sigmas * ([1, 1j] @ field.rng.normal(size=(2, 4)))
    control = [Mark(f"P{n}", (place.real, place.imag), sigma_m=sigmas[n]) for n, place in enumerate(old)]

    def gaps(motion):
        return (new - new[0]) * cmath.rect(1, motion[0]) + complex(*motion[1:]) - old

    best = least_squares(lambda motion: (gaps(motion) / sigmas).view(float), [2.4, 0, 300], xtol=1e-14).x
    fit = fit_to_control(free, control, weighted=True)
    np.testing.assert_allclose(fit.gaps[:, :2] @ [1, 1j], gaps(best), atol=1e-6)
    assert np.abs(fit_to_control(free, control).gaps - fit.gaps)[:, :2].max() > 0.005


def test_the_stated_sigma_of_the_turn_is_its_real_scatter():
    field, free = measured(1)
    fits = [
        fit_to_control(free, [Mark(name, field.xy(name, 0.1)) for name in field.places]).plan
        for _ in range(200)
    ]
    assert np.std([fit.rotation_rad for fit in fits]) == pytest.approx(
        np.mean([fit.sigma_rotation_rad for fit in fits]), rel=0.15
    )
    assert np.std([fit.scale for fit in fits]) == pytest.approx(
        np.mean([fit.sigma_scale for fit in fits]), rel=0.15
    )


@pytest.mark.parametrize("order", [1, -1])
def test_control_settles_which_mirror_image_a_figure_of_distances_is(order):
    field, free = measured(2, given=False)
    assert any("mirror" in warning for warning in free.warnings)
    fit = fit_to_control(free, [Mark(name, field.xy(name)[::order]) for name in ("P0", "P2", "P7")])
    np.testing.assert_allclose(
        fit.adjustment.xyz[:, :2], [field.xy(name)[::order] for name in field.places], rtol=0, atol=0.02
    )
    assert not any("mirror" in warning or "local" in warning for warning in fit.adjustment.warnings)


def test_raw_readings_land_on_the_control_in_plan_and_height(cli, examples):
    found = cli("adjust", examples / "weir_sets.gsi", "--fit", examples / "weir_control.csv", "--json").json
    assert [found["points"]["K3"][axis] for axis in "xyz"] == pytest.approx(
        [1198.250, 2248.867, 61.462], abs=0.01
    )
    assert found["fit"]["unused_control"] == ["K4"]
    assert not [warning for warning in found["warnings"] if "local" in warning]


def test_a_chain_without_scale_takes_the_controls_and_its_stepwise_result_follows(cli, examples):
    arguments = ("--method", "conditions", "--fit", examples / "chain6_points.csv")
    found = cli("adjust", examples / "chain6_angles.csv", *arguments, "--json").json
    assert found["fit"]["scaled"]
    for points in (found["points"], found["stepwise"]["points"]):
        assert (points["P2"]["x"], points["P2"]["y"]) == pytest.approx((5828.549, 3502.398), abs=0.05)
    assert (
        "applied, as the network has no scale"
        in cli("adjust", examples / "chain6_angles.csv", *arguments).out
    )


@pytest.mark.parametrize(
    ("control", "flags", "message"),
    [
        ("point,north,east\nK1,1000,2000\n", (), "one control point cannot turn"),
        ("point,north,east\nZ,1000,2000\n", (), "no control point is in the network"),
        ("point,east,north\nK1,1000,2000\nK2,1012.4,2231.7\nK3,1198.3,2248.9\n", (), "mirror image"),
        ("point,x,y\nK1,1000,2000\nK2,1012.4,2231.7\n", (), "--axes"),
        (
            "point,n,e,sigma\nK1,1000,2000,5\nK2,1012.4,2231.7,\n",
            ("--fit-weighted",),
            "line 3: control point K2 has no",
        ),
    ],
)
def test_control_that_cannot_serve(cli, examples, tmp_path, control, flags, message):
    outcome = cli(
        "adjust", examples / "weir_spring.csv", "--fit", write(tmp_path / "old.csv", control), *flags
    )
    assert outcome.status == 2 and "old.csv" in outcome.err and message in outcome.err
