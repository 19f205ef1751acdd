import json
import os
import signal
import sys

import pytest

from benchmarks.kills import kill_once
from tests.acquisition.live import command, instrument_table, running, wait_for
from trunnion.acquisition.live_source import LiveSource
from trunnion.acquisition.log.verify import verify_log
from trunnion.acquisition.replay import replay_log
from trunnion.acquisition.rerun import logged_pointings
from trunnion.readings.events import Action
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.operator import Operator
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator

PLAN = """
[calibration]
instrument = "t"
mode = "motorised"
settings = 6
max_order = 2
collimators = [{name = "A", direction_deg = 0}, {name = "B", direction_deg = 45}]
switches = {collimation = false}
"""


def watcher_of(log):
    wait_for(log.exists, "the log")
    return LiveSource(log)


def samples_seen(watcher):
    history = watcher.scene().history
    return history[-1].instruments[0].samples if history else 0


@pytest.mark.parametrize(("after_s", "rotate"), [(0.13, False), (0.71, True)])
def test_a_log_killed_mid_stream_verifies_and_holds_only_what_was_sent(tmp_path, after_s, rotate):
    assert kill_once(tmp_path, after_s, rotate).sound


def test_the_last_bytes_reach_the_disk_without_more_coming(tmp_path):
    kill = kill_once(tmp_path, 0.3, hush_s=2)
    assert kill.sound and kill.logged_bytes > 0 and kill.missing_s == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_cleanly(tmp_path, stop):
    log, bench = tmp_path / "a.tlog", tmp_path / "bench.toml"
    with SimulatedPort(Stim300Simulator()) as port:
        bench.write_text(instrument_table("imu", "stim300", port.url))
        with command("run", bench, "--log", log, "--json") as service:
            watcher = watcher_of(log)
            wait_for(lambda: samples_seen(watcher))
            service.send_signal(stop)
            out, err = service.communicate()
    assert service.returncode == 0, err
    assert verify_log(log).ending == "stopped"
    assert json.loads(out)["instruments"] == replay_log(log).instruments


def calibrate(watcher, port, operator, until):
    def advance():
        status = watcher.scene().calibration
        if status is not None and not until(status):
            with port.locked():
                action = operator.respond(status)
            if action:
                watcher.send(action)
        return status is not None and until(status)

    wait_for(advance, "the calibration")


def test_a_procedure_killed_half_way_resumes_and_ends_as_its_replay(cli, tmp_path):
    log, bench, device = tmp_path / "a.tlog", tmp_path / "bench.toml", SimulatedGeoCom(seed=4)
    operator = Operator(device.theodolite, patience=25)
    with SimulatedPort(device) as port:
        bench.write_text(instrument_table("t", "geocom", port.url) + PLAN)
        with command("run", bench, "--log", log, "--headless"):
            watcher = watcher_of(log)
            calibrate(watcher, port, operator, lambda status: status.accepted == 11)
            watcher.send(Action("measure"))
        assert device.theodolite.switches["collimation"] is False
        with command("run", bench, "--log", log, "--resume", "--json") as service:
            wait_for(lambda: any(event.kind == "resumed" for event in watcher.scene().events))
            calibrate(watcher, port, operator, lambda status: status.phase == "done")
            out, err = service.communicate()
    assert service.returncode == 0, err
    assert device.theodolite.switches["collimation"] is True
    ran, replayed = json.loads(out), cli("replay", log, "--json").json
    assert all(ran[key] == replayed[key] for key in ("instruments", "events", "calibration"))
    # What the resumed service itself showed at the end, which is not a replay's doing.
    assert watcher.scene().calibration == replay_log(log).calibration_status
    logged = logged_pointings(log)
    assert (
        len(logged.pointings) == len({(each.set, each.face, each.target) for each in logged.pointings}) == 24
    )
    assert (logged.facts["collimation"], logged.facts["compensator"]) == ("off", "on")
    assert float(logged.facts["temperature_c"]) == pytest.approx(device.theodolite.temperature_c, abs=0.5)
    found = ran["calibration"]["axes"]["collimation"]
    assert abs(found["value"] - device.theodolite.truth.collimation) < 4 * found["sigma"]


def test_a_pulled_cable_costs_no_pointing_and_another_plan_cannot_resume(cli, tmp_path):
    log, device = tmp_path / "a.tlog", SimulatedGeoCom(seed=4)
    operator = Operator(device.theodolite, patience=25)
    with SimulatedPort(device) as port:
        bench = instrument_table("t", "geocom", port.url) + PLAN
        with running(bench, log) as service:
            calibrate(service.source, port, operator, lambda status: status.accepted == 5)
            port.unplug()
            wait_for(lambda: service.source.scene().calibration.phase == "offline")
            port.replug()
            calibrate(service.source, port, operator, lambda status: status.accepted == 9)
    assert service.outcome.pointings == replay_log(log).pointings
    assert len(service.outcome.pointings) == 9
    assert device.theodolite.switches["collimation"] is True
    (tmp_path / "other.toml").write_text(bench.replace("settings = 6", "settings = 8"))
    refused = cli("run", tmp_path / "other.toml", "--log", log, "--resume")
    assert refused.status == 2 and "plan is not the one" in refused.err


@pytest.mark.skipif(sys.platform != "linux", reason="needs to change another process's limit on file size")
@pytest.mark.parametrize("freed", [True, False], ids=["space is freed", "stopped while full"])
def test_a_full_disk_is_loud_and_loses_nothing(tmp_path, freed):
    import resource

    def limit(size):
        resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    log, bench = tmp_path / "a.tlog", tmp_path / "bench.toml"
    with SimulatedPort(Stim300Simulator()) as port:
        bench.write_text(instrument_table("imu", "stim300", port.url))
        with command(
            "run", bench, "--log", log, "--json", env=os.environ | {"TMPDIR": str(tmp_path)}
        ) as service:
            watcher = watcher_of(log)
            wait_for(lambda: samples_seen(watcher) > 8000)
            # Less than the log has written, and more than the few rows that a rescue must hold.
            limit(300_000)
            assert any("ALARM log_failed" in line for line in service.stderr)
            assert verify_log(log).ok
            if freed:
                limit(resource.RLIM_INFINITY)
                assert any("log_recovered" in line for line in service.stderr)
            service.terminate()
            out, err = service.communicate()
    assert service.returncode == (0 if freed else 1)
    if not freed:
        (rescued,) = tmp_path.glob("trunnion-rescue-*/a.part0002.tlog")
        assert str(rescued) in err
        rescued.rename(tmp_path / rescued.name)
    assert verify_log(log).ok
    assert replay_log(log).instruments == json.loads(out)["instruments"]
