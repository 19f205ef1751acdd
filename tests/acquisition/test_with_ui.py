import os
import signal
import sys

import pytest
from textual.app import App

from tests.acquisition.live import PATIENCE_S, command, instrument_table, running, wait_for
from tests.terminal import run_in_terminal
from trunnion.acquisition.inbox import post
from trunnion.acquisition.log.files import is_being_written
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.verify import verify_log
from trunnion.readings.events import Action
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.xsens import XsensSimulator
from trunnion.tui.app import TrunnionApp

TYPED_BENCH = """
[calibration]
mode = "typed"
collimators = [{name = "A", direction_deg = 0}, {name = "B", direction_deg = 45}]
"""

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


def test_a_run_stops_when_its_terminal_closes(tmp_path):
    import pty

    log, (ours, theirs) = tmp_path / "a.tlog", pty.openpty()
    (tmp_path / "b.toml").write_text(TYPED_BENCH)
    with command("run", tmp_path / "b.toml", "--log", log, stdin=theirs, stdout=theirs, stderr=theirs) as run:
        os.close(theirs)
        shown = b""
        while b"Overview" not in shown:
            shown += os.read(ours, 65536)
        os.close(ours)
        run.send_signal(signal.SIGHUP)
        run.send_signal(signal.SIGCONT)
        run.wait(PATIENCE_S)
    wait_for(lambda: not is_being_written(log))
    assert verify_log(log).ending == "stopped"


def test_the_ui_of_a_run_ends_with_its_duration(tmp_path):
    (tmp_path / "b.toml").write_text(TYPED_BENCH)
    arguments = ["run", tmp_path / "b.toml", "--log", tmp_path / "a.tlog", "--duration", 0.5]
    assert run_in_terminal(arguments, "s recorded", "") == 0


def test_a_recording_outlives_a_ui_that_fails(cli, tmp_path, monkeypatch):
    def fail(app):
        raise RuntimeError("a fault in the UI")

    def headless(app, **options):
        return App.run(app, headless=True, **options)

    log = tmp_path / "a.tlog"
    monkeypatch.setattr("trunnion.cli.session.has_terminal", lambda: True)
    monkeypatch.setattr(TrunnionApp, "on_ready", fail)
    monkeypatch.setattr(TrunnionApp, "run", headless)
    # However slowly the UI starts, the run lasts until the warning has been given.
    monkeypatch.setattr("trunnion.cli.session.warn", lambda message: post(log, Action("stop", message)))
    (tmp_path / "b.toml").write_text(TYPED_BENCH)
    assert cli("run", tmp_path / "b.toml", "--log", log).status == 0
    assert any(b"The recording goes on" in row.payload for row in LogReader(log).records())


def test_a_frozen_and_then_closed_watcher_costs_nothing(tmp_path):
    def freeze(watcher):
        watcher.send_signal(signal.SIGSTOP)
        service.wait_samples("imu", 100)
        watcher.send_signal(signal.SIGCONT)
        watcher.terminate()

    with SimulatedPort(XsensSimulator()) as port:
        with running(instrument_table("imu", "xsens", port.url), tmp_path / "a.tlog") as service:
            assert run_in_terminal(["watch", tmp_path / "a.tlog"], "gyr_x", "", freeze) == 0
            service.wait_samples("imu", 10)
    counts = service.outcome.instruments["imu"]
    assert (counts["lost"], counts["gaps"]) == (0, 0)
