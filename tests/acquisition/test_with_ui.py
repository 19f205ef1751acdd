import signal
import sys

import pytest

from tests.acquisition.live import instrument_table, running, wait_for
from tests.terminal import run_in_terminal
from trunnion.acquisition.log.files import is_being_written
from trunnion.acquisition.log.verify import verify_log
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.xsens import XsensSimulator

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_a_run_stops_cleanly_however_its_ui_ends(tmp_path, ending):
    log, bench = tmp_path / "a.tlog", tmp_path / "bench.toml"
    with SimulatedPort(XsensSimulator()) as port:
        bench.write_text(instrument_table("imu", "xsens", port.url))
        arguments = ["run", bench, "--log", log]
        status = run_in_terminal(arguments, "gyr_x", "", lambda ui: ui.send_signal(getattr(signal, ending)))
        wait_for(lambda: not is_being_written(log))
    assert status == (0 if ending == "SIGTERM" else -signal.SIGKILL)
    assert verify_log(log).ending == "stopped"


def test_a_frozen_and_then_closed_watcher_costs_nothing(tmp_path):
    def freeze(watcher):
        watcher.send_signal(signal.SIGSTOP)
        service.wait_samples("imu", 100)
        watcher.send_signal(signal.SIGCONT)

    with SimulatedPort(XsensSimulator()) as port:
        with running(instrument_table("imu", "xsens", port.url), tmp_path / "a.tlog") as service:
            assert run_in_terminal(["watch", tmp_path / "a.tlog"], "gyr_x", "q", freeze) == 0
            service.wait_samples("imu", 10)
    counts = service.outcome.instruments["imu"]
    assert (counts["lost"], counts["gaps"]) == (0, 0)
