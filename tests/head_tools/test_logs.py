"""`noise` and `calibrate head` on a log that the service really recorded."""

import pytest

from tests.acquisition.live import instrument_table, running
from trunnion.acquisition.rerun import read_samples
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "bench.tlog"
    with (
        SimulatedPort(Stim300Simulator()) as port,
        running(instrument_table("imu", "stim300", port.url), path) as service,
    ):
        service.wait_samples("imu", 2000)
    return path


def test_noise_reads_a_channel_by_name_and_through_a_head(cli, log, tmp_path):
    samples = read_samples(log)["imu"]
    spread = samples.values[samples.flags[:, 1] == 0, 1].std(ddof=1)
    (plain,) = cli("noise", log, "--columns", "gyr_y", "--json").json["channels"]
    assert (plain["name"], plain["unit"]) == ("imu_gyr_y", "rad/s")
    assert plain["standard_deviation"] == pytest.approx(spread)
    head = tmp_path / "head.toml"
    head.write_text(
        '[[head.triads]]\ninstrument = "imu"\nchannel = "gyr"\nunit = "mrad/s"\nscale = [1, 2, 1]'
    )
    mapped = cli("noise", log, "--head", head, "--json").json["channels"][1]
    assert mapped["standard_deviation"] == pytest.approx(spread * 1000 / 2)


def test_a_moment_of_one_pose_calibrates_nothing(cli, log):
    outcome = cli("calibrate", "head", log)
    assert (outcome.status, "acceleration, by poses" in outcome.err) == (2, True), outcome.err
