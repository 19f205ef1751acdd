import shutil

import pytest

from tests.acquisition.live import instrument_table, running
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A finished log of one fast IMU, some dozens of pages long, and its outcome."""
    log = tmp_path_factory.mktemp("recorded") / "bench.tlog"
    with (
        SimulatedPort(Stim300Simulator()) as port,
        running(instrument_table("imu", "stim300", port.url), log) as service,
    ):
        service.wait_samples("imu", 6000)
    return log, service.outcome


@pytest.fixture
def log(recorded, tmp_path):
    """A copy of it to spoil."""
    return shutil.copy(recorded[0], tmp_path / "bench.tlog")
