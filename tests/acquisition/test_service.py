import json
import socket
import sys
import urllib.request
from contextlib import ExitStack

import pytest

from tests.acquisition.live import instrument_table, running, wait_for
from tests.acquisition.servers import LOOPBACK, sending_once
from trunnion.acquisition.live_source import LiveSource
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.replay import replay_log
from trunnion.readings.errors import TrunnionError
from trunnion.readings.events import Action
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator
from trunnion.simulators.xsens import XsensSimulator


class Mute:
    def receive(self, data, now_s):
        pass

    def emit(self, now_s):
        return b""


def free_port():
    with socket.create_server(LOOPBACK) as server:
        return server.getsockname()[1]


def assert_replay_agrees(log, outcome):
    again = replay_log(log)
    assert (again.instruments, again.events) == (outcome.instruments, outcome.events)


@pytest.mark.parametrize("listen", [None, LOOPBACK], ids=["pty", "socket"])
def test_an_unplugged_instrument_comes_back_and_the_other_never_stops(tmp_path, listen):
    log = tmp_path / "a.tlog"
    with SimulatedPort(XsensSimulator(), listen) as loose, SimulatedPort(XsensSimulator()) as firm:
        bench = instrument_table("loose", "xsens", loose.url) + instrument_table("firm", "xsens", firm.url)
        with running(bench, log) as service:
            service.wait_samples("loose", 20)
            loose.unplug()
            assert service.wait_event("disconnected").alarm
            service.wait_samples("firm", 60)
            loose.replug()
            assert service.wait_event("reconnected").evidence["gap_s"] > 0.3
            service.wait_samples("loose", 20)
    counts = service.outcome.instruments
    assert (counts["loose"]["gaps"], counts["firm"]["gaps"], counts["firm"]["lost"]) == (1, 0, 0)
    assert service.outcome.problems == ()
    assert_replay_agrees(log, service.outcome)


def test_silence_raises_one_alarm_and_the_gap_is_recorded(tmp_path):
    with SimulatedPort(XsensSimulator(model := ImuModel(1))) as port:
        bench = instrument_table("imu", "xsens", port.url, "silence_s = 0.4\nlisten_only = true")
        with running(bench, tmp_path / "a.tlog") as service:
            service.wait_samples("imu", 10)
            with port.locked():
                model.add_fault(Fault("silence", start_s=port.now_s, end_s=port.now_s + 1.5))
            assert "nothing comes from" in service.wait_event("silent").cause
            assert service.wait_event("reconnected").evidence["gap_s"] > 1
    assert {row.kind for row in LogReader(tmp_path / "a.tlog").traffic(1e9, 10_000)} == {"rx"}
    assert_replay_agrees(tmp_path / "a.tlog", service.outcome)


def test_a_device_that_resets_is_started_again(tmp_path):
    with SimulatedPort(XsensSimulator(model := ImuModel(1))) as port:
        with running(instrument_table("imu", "xsens", port.url), tmp_path / "a.tlog") as service:
            service.wait_samples("imu", 10)
            with port.locked():
                model.add_fault(Fault("reset", start_s=port.now_s))
            reset = service.wait_event("reset")
            service.wait_samples("imu", 50)
    sent = [row for row in LogReader(tmp_path / "a.tlog").traffic(1e9, 10_000) if row.kind == "tx"]
    assert any(row.time_s >= reset.time for row in sent)


def test_a_late_reply_is_not_taken_for_the_next(tmp_path):
    device = SimulatedGeoCom(faults=["late@2:0.8"])
    with SimulatedPort(device) as port:
        bench = instrument_table("t", "geocom", port.url, "poll_s = 0.1\ntimeout_s = 0.5")
        with running(bench, tmp_path / "a.tlog") as service:
            service.wait_event("late_reply")
            service.wait_samples("t", 3)
    asked = sum(b"%R1Q,2003" in row.payload for row in LogReader(tmp_path / "a.tlog").traffic(1e9, 10_000))
    late = sum(event.kind == "late_reply" for event in service.outcome.events)
    assert 0 < service.outcome.instruments["t"]["samples"] <= asked - late
    assert_replay_agrees(tmp_path / "a.tlog", service.outcome)


def test_missing_ports_are_told_together_and_leave_no_log(cli, tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text(
        instrument_table("a", "xsens", tmp_path / "ttyGone")
        + instrument_table("b", "geocom", f"socket://127.0.0.1:{free_port()}")
    )
    failed = cli("run", bench, "--headless", "--log", tmp_path / "a.tlog")
    assert failed.status == 1
    first, second = failed.err.splitlines()
    assert "ttyGone" in first and "trunnion ports" in first
    assert "refused" in second and "simulator is running" in second
    assert list(tmp_path.iterdir()) == [bench]


@pytest.mark.parametrize("protocol", ["xsens", "geocom"])
def test_a_silent_instrument_fails_the_run_but_not_its_neighbour(cli, tmp_path, protocol):
    with SimulatedPort(Mute()) as mute, SimulatedPort(Stim300Simulator()) as sound:
        bench = tmp_path / "bench.toml"
        bench.write_text(
            instrument_table("mute", protocol, mute.url) + instrument_table("imu", "stim300", sound.url)
        )
        failed = cli("run", bench, "--duration", 1, "--log", tmp_path / "a.tlog", "--json")
    assert failed.status == 1
    assert "mute gave no readings: nothing comes from" in failed.err and "Check the power" in failed.err
    assert failed.json["instruments"]["imu"]["samples"] > 0


def test_bytes_of_another_protocol_get_a_hint(tmp_path):
    with SimulatedPort(Stim300Simulator()) as port:
        bench = instrument_table("imu", "kvh", port.url, "silence_s = 0.5\nlisten_only = true")
        with running(bench, tmp_path / "a.tlog") as service:
            assert "stim300" in service.wait_event("silent").cause.lower()
    assert service.outcome.instruments["imu"]["rejected_bytes"] > 1000


def test_every_byte_of_a_real_capture_reaches_the_log(tmp_path, shared):
    capture = (shared / "data/imu/raw/xsens_float32.bin").read_bytes()
    with (
        sending_once(capture) as url,
        running(instrument_table("imu", "xsens", url, "listen_only = true"), tmp_path / "a.tlog") as service,
    ):
        service.wait_event("disconnected")
    assert service.outcome.instruments["imu"]["samples"] == 96
    assert b"".join(row.payload for row in LogReader(tmp_path / "a.tlog").traffic(1e9, 1000)) == capture


@pytest.mark.parametrize("listen", [None, LOOPBACK], ids=["pty", "socket"])
def test_a_second_writer_on_a_log_or_a_port_is_refused(tmp_path, listen):
    with SimulatedPort(XsensSimulator(), listen) as port:
        bench = instrument_table("imu", "xsens", port.url)
        with running(bench, tmp_path / "a.tlog") as service:
            for log, refusal in (("a.tlog", "another process is writing"), ("b.tlog", "in use")):
                with pytest.raises(TrunnionError, match=refusal):
                    ExitStack().enter_context(running(bench, tmp_path / log, resume=True))
            service.wait_samples("imu", 10)
    assert [file.name for file in tmp_path.iterdir()] == ["a.tlog"]


def test_an_existing_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "a.tlog").write_text("precious")
    refused = cli("demo", "--headless", "--log", tmp_path / "a.tlog")
    assert refused.status == 2 and "never overwritten" in refused.err
    assert (tmp_path / "a.tlog").read_text() == "precious"


@pytest.mark.parametrize("rule", ["rotate_mb = 0.2", "rotate_hours = 0.0002"])
def test_a_rotated_log_replays_and_copies_as_one(cli, tmp_path, rule):
    log = tmp_path / "a.tlog"
    with SimulatedPort(Stim300Simulator()) as port:
        with running(instrument_table("imu", "stim300", port.url) + f"[log]\n{rule}", log) as service:
            wait_for((tmp_path / "a.part0003.tlog").exists)
            service.wait_samples("imu", 200)
            assert len(cli("copy", log, tmp_path / "live.tlog", "--json").json["files"]) >= 3
    assert_replay_agrees(log, service.outcome)
    assert cli("verify", tmp_path / "live.tlog", "--json").json["ok"]
    whole = service.outcome.instruments["imu"]["samples"]
    assert 0 < replay_log(tmp_path / "live.tlog").instruments["imu"]["samples"] <= whole
    assert 0 < replay_log(tmp_path / "a.part0002.tlog").instruments["imu"]["samples"] < whole
    (tmp_path / "a.part0002.tlog").unlink()
    assert len(cli("verify", log, "--json").json["damaged"]) == 1


def test_a_watcher_sends_commands_and_alarms_stay_until_acknowledged(tmp_path):
    log = tmp_path / "a.tlog"
    with SimulatedPort(XsensSimulator()) as port:
        with running(instrument_table("imu", "xsens", port.url), log) as service:
            watcher = LiveSource(log)
            service.wait_samples("imu", 5)
            port.unplug()
            service.wait_event("disconnected")
            port.replug()
            service.wait_event("reconnected")
            watcher.send(Action("note", "cable [bold]kicked\x1b[2J"))
            wait_for(
                lambda: any(event.cause == "cable [bold]kicked\x1b[2J" for event in watcher.scene().events)
            )
            assert [alarm.kind for alarm in watcher.scene().history[-1].alarms] == ["disconnected"]
            watcher.send(Action("acknowledge"))
            wait_for(lambda: not watcher.scene().history[-1].alarms)
            assert watcher.scene().recording
    assert not watcher.scene().recording
    with pytest.raises(TrunnionError, match="nothing is recording"):
        watcher.send(Action("note", "too late"))


def test_an_alarm_runs_the_command_without_a_shell_and_shows_in_the_metrics(tmp_path):
    told, address = tmp_path / "told; $HOME.json", f"127.0.0.1:{free_port()}"
    script = "import sys, pathlib; pathlib.Path(sys.argv[1]).write_bytes(sys.stdin.buffer.read())"
    service_table = f"[service]\non_alarm = {json.dumps([sys.executable, '-c', script, str(told)])}\n"

    def metrics():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{address}/metrics") as page:
            return page.read().decode()

    with SimulatedPort(XsensSimulator()) as port:
        bench = instrument_table("imu", "xsens", port.url) + service_table
        with running(bench, tmp_path / "a.tlog", metrics=address.split(":")[1]):
            wait_for(lambda: 'trunnion_link_up{instrument="imu"} 1.0' in metrics())
            port.unplug()
            wait_for(lambda: "trunnion_alarms 1.0" in metrics())
            wait_for(lambda: told.exists() and told.read_text())
    assert json.loads(told.read_text())["kind"] == "disconnected"


def test_an_alarm_command_that_fails_is_reported(tmp_path):
    bench = instrument_table("imu", "xsens", tmp_path / "gone") + "[service]\non_alarm = ['no-such-program']"
    with running(bench, tmp_path / "a.tlog", wait=True) as service:
        assert "no-such-program" in service.wait_event("alarm_command_failed").cause
