"""`calibrate head` on other people's recordings, against figures worked out without our code."""

import numpy as np
import pytest


def column(result, vector, key):
    return np.array([axis[key] for axis in result["axes"] if axis["vector"] == vector])


def test_imu_tk(cli, shared):
    files = [shared / f"data/imu/calibration/imu_tk_xsens_{kind}.txt.gz" for kind in ("gyro", "acc")]
    found = cli("calibrate", "head", *files, "--gravity", 9.81744, "--json").json
    assert column(found, "acceleration", "bias") == pytest.approx([33123.8, 33275.1, 32364.5], abs=0.1)
    assert column(found, "rate", "bias") == pytest.approx([32777.2, 32459.8, 32511.8], abs=0.2)
    # imu_tk writes the inverse response as T · diag(1/s), with T unit upper triangular.
    response = column(found, "acceleration", "direction") * column(found, "acceleration", "scale")[:, None]
    upper = np.linalg.cholesky(np.linalg.inv(response @ response.T)).T
    assert 1 / np.diag(upper) == pytest.approx([414.42, 412.03, 414.62], abs=0.01)
    assert (upper / np.diag(upper))[np.triu_indices(3, 1)] == pytest.approx(
        [-0.0034, -0.0091, -0.0214], abs=2e-4
    )
    residuals = {vector["name"]: vector["residual"] for vector in found["vectors"]}
    assert residuals["acceleration"] == pytest.approx(0.001, abs=1e-4)
    assert residuals["rate"] < 0.5


@pytest.mark.parametrize("with_sections", [True, False])
def test_imucal(cli, shared, with_sections):
    folder = shared / "data/imu/calibration"
    flags = ["--rate", 102.4, "--gravity", 9.81, "--gyro-unit", "deg/s", "--json"]
    flags += ["--sections", folder / "imucal_ferraris_sections.json"] * with_sections
    found = cli("calibrate", "head", folder / "imucal_ferraris.csv", *flags).json
    assert column(found, "acceleration", "bias") == pytest.approx([0.537, -0.616, 0.399], abs=1e-3)
    along = {
        name: column(found, name, "scale") * np.diag(column(found, name, "direction"))
        for name in ("acceleration", "rate")
    }
    assert along["acceleration"] == pytest.approx([0.9966, 1.0024, 1.0233], abs=1e-4)
    assert 360 * along["rate"] == pytest.approx([370.1, 353.7, 359.4], abs=0.15)


def test_quadrotor_gyros_are_determined_and_its_accelerometers_are_not(cli, shared):
    found = cli("calibrate", "head", *sorted((shared / "data/imu/multi").glob("quadrotor*")), "--json").json
    bias = [-1.04, 0.16, 0.30, -0.76, 0.43, 0.02, 2.17, -0.78, 0.21]
    assert column(found, "rate", "bias") == pytest.approx(bias, abs=0.07)
    correction = np.array([0.2, 0.3, 0.5, 0.3, 0.3, 0.7, 0.1, 0.1, 0.7]) / 100
    assert 1 / column(found, "rate", "scale") - 1 == pytest.approx(correction, abs=0.005)
    assert not column(found, "acceleration", "scale").size


def test_copter_at_rest_and_in_level_flight(cli, shared):
    path = shared / "data/imu/multi/copter_3imu.csv"
    assert "varies too little" in cli("calibrate", "head", path, "--span", "35:72").err
    found = cli("calibrate", "head", path, "--span", "84:238", "--json").json
    assert {vector["name"]: vector["calibrated"] for vector in found["vectors"]} == {
        "rate": True,
        "acceleration": False,
    }
