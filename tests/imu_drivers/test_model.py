"""The physical model behind the simulators."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from tests.imu_drivers.rig import cases
from trunnion.readings.errors import InputError
from trunnion.simulators.imu_faults import Fault, parse_fault
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.motion import Motion, skewed_mountings

NO_LIMITS = np.full(6, np.inf)
TIMES = np.arange(1000) / 100


def test_rates_and_gravity_follow_from_the_attitude():
    motion = Motion(4, acceleration_m_s2=0, rest_s=2)
    before, now, after = (
        Rotation.from_euler("ZYX", motion.angles(TIMES + dt)[:, ::-1]) for dt in (-1e-7, 0, 1e-7)
    )
    truth = motion.truth(TIMES)
    assert truth[:, :3] == approx((before.inv() * after).as_rotvec() / 2e-7, abs=1e-6)
    assert truth[:, 3:] == approx(now.inv().apply([0, 0, 9.80665]))
    assert not truth[:200, :3].any()
    assert np.abs(truth[:, :3]).max() > 0.2


def test_a_motion_started_later_can_join_in():
    assert Motion(1, ahead_s=7.5).truth(TIMES) == approx(Motion(1).truth(TIMES + 7.5))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_any_three_skewed_axes_span_space(count):
    mountings = skewed_mountings(count)
    assert np.linalg.det(mountings) == approx(1)
    assert min(abs(np.linalg.det(axes)) for axes in combinations(mountings.reshape(-1, 3), 3)) > 0.04


def test_noise_and_bias_are_as_stated():
    model = ImuModel(gyro_noise=0.01, accelerometer_noise=0.1, gyro_bias=1, accelerometer_bias=1)
    errors = (model.sense(0, 1000, 100, NO_LIMITS).values - model.truth(TIMES) - model.bias) / model.noise
    assert errors.mean(axis=0) == approx(0, abs=4 / 1000**0.5)
    assert errors.std(axis=0) == approx(1, abs=4 / 2000**0.5)


@pytest.mark.parametrize("kind", ["step", "drift", "scale", "noise", "spike", "stuck", "clipped"])
def test_a_fault_changes_its_axis_in_its_time_only(kind):
    healthy = ImuModel().sense(0, 1000, 100, NO_LIMITS).values
    faulty = ImuModel(faults=[Fault(kind, "acc_z", 2, 0.5, 8)]).sense(0, 1000, 100, NO_LIMITS).values
    was, now = healthy[200:800, 5], faulty[200:800, 5].copy()
    faulty[200:800, 5] = was
    assert faulty.tolist() == healthy.tolist()
    if kind == "noise":
        assert np.std(now - was) == approx(0.5, rel=0.1)
        return
    expected = {
        "step": was + 0.5,
        "drift": was + 0.5 * TIMES[:600],
        "scale": was * 1.5,
        "spike": was + 0.5 * (TIMES[:600] == 0),
        "stuck": was[0],
        "clipped": 0.5,
    }
    assert now == approx(expected[kind])


@cases()
def test_the_bytes_do_not_depend_on_how_often_they_are_fetched(case):
    axis = case.simulator().model.channels[1]
    faults = [Fault("stuck", axis, 0.3), Fault("drop", size=0.1), Fault("reset", start_s=0.7)]
    often, once = case.simulator(faults, 0.01), case.simulator(faults, 0.01)
    assert b"".join(often.emit(now_s) for now_s in np.linspace(0, 1.5, 38)) == once.emit(1.5)


def test_faults_as_typed():
    assert parse_fault("drift, axis=gyr_y, at=10, for=5, size=-2e-3") == Fault(
        "drift", "gyr_y", 10, -2e-3, 15
    )


@pytest.mark.parametrize(
    "text",
    ["", "melt", "step", "reset,axis=gyr_x", "drop,size=2", "silence,at=nan", "silence,for=0", "drop,x=1"],
)
def test_a_bad_fault_is_refused(text):
    with pytest.raises(InputError):
        parse_fault(text)
