"""Each method against a simulated truth: the errors must be the size that the uncertainties say."""

import numpy as np
import pytest

from tests.head_tools.synthetic import GRAVITY, TRIAD, handled, sensors, six_faces, wandering, write_csv
from trunnion.analysis.vector.calibrate import CalibrationOptions, calibrate_head
from trunnion.analysis.vector.design import design_head
from trunnion.analysis.vector.head import Head
from trunnion.formats.head_file import load_head
from trunnion.readings.errors import UndeterminedError

OPTIONS = CalibrationOptions(gravity_m_s2=GRAVITY)


def session(turns, random, directions=TRIAD, **timing):
    gyros, accelerometers = (
        sensors("gyr", "rad/s", directions, 0.002, random),
        sensors("acc", "m/s²", directions, 0.02, random),
    )
    time_s, rates, forces = handled(turns, **timing)
    readings = np.c_[gyros.read(rates, random), accelerometers.read(forces, random)]
    return gyros, accelerometers, (Head(gyros.stated + accelerometers.stated), time_s, readings)


def rms(errors):
    return np.sqrt(np.mean(np.vstack(errors) ** 2, axis=0))


@pytest.mark.parametrize("count", [3, 6])
def test_unknown_poses(count):
    random = np.random.default_rng(count)
    gyro_errors, accelerometer_errors = [], []
    for _ in range(4):
        gyros, accelerometers, data = session(random.normal(size=(28, 3)), random, design_head(count))
        found = calibrate_head(*data, OPTIONS)
        assert (found.method, len(found.axes)) == ("poses", 2 * count)
        assert max(axis.sigma_scale for axis in found.axes.values()) < 1e-3
        gyro_errors.append(gyros.errors(found))
        accelerometer_errors.append(accelerometers.errors(found))
    assert rms(accelerometer_errors) == pytest.approx(1, abs=0.5)
    assert (rms(gyro_errors) < 1.5).all()


@pytest.mark.parametrize("count", [3, 5])
def test_six_faces_are_found_unaided(count):
    random = np.random.default_rng(count)
    gyros, accelerometers, data = session(six_faces(), random, design_head(count))
    found = calibrate_head(*data, OPTIONS)
    assert (found.method, len(found.axes)) == ("faces", 2 * count)
    assert np.abs(np.vstack([gyros.errors(found), accelerometers.errors(found)])).max() < 3.5


def test_a_move_with_a_clipped_gyro_is_left_out_and_named():
    random = np.random.default_rng(1)
    turns = random.normal(size=(28, 3))
    turns[9] = [4.0, 5.0, 6.0]
    gyros, _, (head, time_s, readings) = session(turns, random)
    readings[:, :3] = readings[:, :3].clip(-6, 6)
    found = calibrate_head(head, time_s, readings, OPTIONS)
    assert "the moves at 34." in found.vectors[0].notes[0]
    assert np.abs(gyros.errors(found)).max() < 3.5


@pytest.mark.parametrize(
    ("turns", "method", "message"),
    [
        (np.outer(np.ones(20), [0.7, 0, 0]), "auto", "one axis only"),
        (np.random.default_rng(0).normal(scale=0.05, size=(20, 3)), "auto", "too alike|one axis only"),
        (six_faces() * 3, "poses", "too alike"),
        (six_faces()[:4], "auto", "10 are needed"),
        (six_faces()[:5], "faces", "lacks"),
        (six_faces(), "motion", "nothing to be compared"),
    ],
)
def test_poses_that_determine_nothing(turns, method, message):
    *_, data = session(turns, np.random.default_rng(1))
    with pytest.raises(UndeterminedError, match=message):
        calibrate_head(*data, CalibrationOptions(method))


def test_swapped_gyros_are_refused_and_the_accelerometers_kept():
    random = np.random.default_rng(2)
    _, _, (head, time_s, readings) = session(random.normal(size=(20, 3)), random)
    found = calibrate_head(head, time_s, readings[:, [1, 0, 2, 3, 4, 5]], OPTIONS)
    assert "order and signs" in found.vectors[0].refusal
    assert found.head.axes[:3] == head.axes[:3]
    assert len(found.axes) == 3


def test_rounding_that_noise_does_not_stir_counts_as_uncertainty():
    random = np.random.default_rng(6)
    gyros, _, (head, time_s, readings) = session(random.normal(size=(24, 3)), random)
    readings[:, :3] = np.round(readings[:, :3] / 0.02) * 0.02
    assert np.abs(gyros.errors(calibrate_head(head, time_s, readings, OPTIONS))[:, 0]).max() < 3


def test_a_dead_axis_is_named():
    _, _, (head, time_s, readings) = session(six_faces(), np.random.default_rng(7))
    readings[:, 4] = 0.1
    with pytest.raises(UndeterminedError, match="acc_y never changes"):
        calibrate_head(head, time_s, readings)


def in_motion(random, sizes=(1.0, 1.0, 1.0), noise=0.02):
    time_s = np.arange(6000) / 100
    gyros, motion = (
        sensors("gyr", "rad/s", np.vstack([TRIAD, TRIAD]), noise, random, exact=3),
        wandering(time_s, random, sizes),
    )
    readings = np.c_[gyros.read(motion(), random)[:, :3], gyros.read(motion(0.012), random)[:, 3:]]
    return gyros, (Head(gyros.stated), time_s, readings)


def test_motion_gives_relative_errors_and_the_delay():
    random, errors = np.random.default_rng(3), []
    for _ in range(10):
        gyros, data = in_motion(random)
        found = calibrate_head(*data)
        assert found.head.axes[:3] == gyros.stated[:3]
        assert [axis.delay_s for axis in found.axes.values()] == pytest.approx([0.012] * 3, abs=1e-3)
        errors.append(gyros.errors(found))
    assert rms(errors) == pytest.approx(1, abs=0.5)


@pytest.mark.parametrize(("sizes", "message"), [((1, 1, 0), r"along \(.*1.00\)"), ((0, 0, 0), "too little")])
def test_motion_that_determines_too_little(sizes, message):
    with pytest.raises(UndeterminedError, match=message):
        calibrate_head(*in_motion(np.random.default_rng(4), sizes)[1])


def test_the_written_head_serves_the_other_commands(cli, tmp_path):
    random = np.random.default_rng(5)
    gyros, _, (head, time_s, readings) = session(random.normal(size=(20, 3)), random, first_rest_s=20)
    readings[:, :3] *= 4000  # raw counts, in no stated unit
    readings[700] = np.nan
    path = write_csv(tmp_path / "poses.csv", ["time", *(axis.name for axis in head.axes)], time_s, readings)
    out = tmp_path / "head.toml"
    found = cli(
        "calibrate", "head", path, "--gravity", GRAVITY, "--out", out, "--html", tmp_path / "a.html", "--json"
    )
    assert found.json["passed_over"] == 1
    assert [axis.scale for axis in load_head(out).axes[:3]] == pytest.approx(4000 * gyros.scale, rel=2e-3)
    channel = cli("noise", path, "--head", out, "--span", "0:20", "--json").json["channels"][0]
    assert channel["unit"] == "rad/s"
    assert (channel["mean"], channel["standard_deviation"]) == pytest.approx((0, 0.002), abs=2e-4)
    again = cli("calibrate", "head", path, "--gravity", GRAVITY, "--head", out, "--json").json
    assert max(axis["turned_deg"] for axis in again["axes"]) < 1e-3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 50_000, "not valid JSON"),
        ('{"xp": [1, 20]}', "Did you mean 'x_p'"),
        ('{"x_p": {"start": 1}}', "start and end"),
        ('{"x_p": [1, 99999]}', "not in the recording"),
        ('{"x_p": [1, 20]}', "lacks x_a"),
    ],
    ids=range(6),
)
def test_bad_sections(cli, examples, tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    outcome = cli("calibrate", "head", examples / "head_poses.csv", "--sections", tmp_path / "a.json")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
