import json
import signal
import sys
import time
from contextlib import ExitStack

import pytest

from tests.acquisition.live import command, instrument_table, running, wait_for
from tests.acquisition.servers import LOOPBACK, flooding, sending_and_staying, sending_once
from trunnion.acquisition.live_source import LiveSource
from trunnion.acquisition.log.files import live_folder
from trunnion.acquisition.replay import replay_log
from trunnion.readings.events import Action
from trunnion.simulators.kvh import KvhSimulator
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator
from trunnion.simulators.xsens import XsensSimulator

LISTEN = "listen_only = true\n"


def frames(device, count=20):
    return b"".join(device.emit(1 + step / 100) for step in range(count))


def wait_for_lines(process, words, count):
    for _ in range(count):
        assert any(words in line for line in process.stderr)


def test_a_flood_of_bytes_does_not_keep_a_run_from_ending(tmp_path):
    with (
        flooding(frames(Stim300Simulator())) as url,
        running(instrument_table("imu", "stim300", url, LISTEN), tmp_path / "a.tlog", duration_s=0.3) as run,
    ):
        wait_for(lambda: run.outcome, "the end of the run")
    assert run.outcome.instruments["imu"]["samples"] > 10_000


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_stall_of_the_service_is_told_and_is_no_silence_of_the_instruments(tmp_path):
    log, bench = tmp_path / "a.tlog", tmp_path / "bench.toml"
    with ExitStack() as ports:
        urls = [ports.enter_context(SimulatedPort(Stim300Simulator(), LOOPBACK)).url for _ in range(3)]
        keys = LISTEN + "silence_s = 2"
        bench.write_text(
            "".join(instrument_table(f"imu{n}", "stim300", url, keys) for n, url in enumerate(urls))
        )
        with command("run", bench, "--log", log, "--json") as service:
            wait_for_lines(service, "connected", len(urls))
            service.send_signal(signal.SIGSTOP)
            time.sleep(2.2)
            service.send_signal(signal.SIGCONT)
            wait_for_lines(service, "ALARM stalled", len(urls))
            service.terminate()
            result = json.loads(service.communicate()[0])
    assert {event["kind"] for event in result["events"] if event["alarm"]} == {"stalled"}
    assert [each["gaps"] for each in result["instruments"].values()] == [0, 0, 0]


def test_samples_held_back_until_the_link_went_count_as_readings(tmp_path):
    with (
        sending_once(frames(KvhSimulator(), 3)) as url,
        running(instrument_table("imu", "kvh", url), tmp_path / "a.tlog") as service,
    ):
        service.wait_event("disconnected")
    assert service.outcome.instruments["imu"]["samples"] > 0
    assert service.outcome.problems == ()


def test_the_wrong_protocol_is_named_though_the_server_has_hung_up(tmp_path):
    with (
        sending_once(frames(Stim300Simulator())) as url,
        running(instrument_table("imu", "kvh", url, LISTEN), tmp_path / "a.tlog") as service,
    ):
        service.wait_event("disconnected")
    assert "stim300" in service.outcome.problems[0].lower()


def test_a_theodolite_that_is_only_listened_to_gets_a_hint_for_noise_and_none_for_silence(tmp_path):
    with (
        sending_and_staying(bytes(range(128, 256)) * 20 + b"\r\n") as noisy,
        sending_and_staying(b"") as quiet,
    ):
        bench = "".join(
            instrument_table(name, "gsi", url, LISTEN + "silence_s = 0.2")
            for name, url in (("noisy", noisy), ("quiet", quiet))
        )
        with running(bench, tmp_path / "a.tlog") as service:
            assert "baud" in service.wait_event("undecoded").cause
    assert [problem.split()[0] for problem in service.outcome.problems] == ["noisy"]


def test_a_gap_that_lasts_to_the_end_is_counted(tmp_path):
    with (
        sending_once(frames(XsensSimulator())) as url,
        running(instrument_table("imu", "xsens", url, LISTEN), tmp_path / "a.tlog") as service,
    ):
        gone_s = service.wait_event("disconnected").time
    totals = service.outcome.instruments["imu"]
    assert totals["gaps"] == 1 and totals["gap_s"] >= service.outcome.status.time_s - gone_s
    assert replay_log(tmp_path / "a.tlog").instruments["imu"] == totals


def test_a_baud_rate_beyond_all_ports_is_refused_in_a_line(cli, tmp_path):
    with SimulatedPort(XsensSimulator()) as port:
        if port.url.startswith("socket"):
            pytest.skip("needs a pseudo-terminal")
        (tmp_path / "b.toml").write_text(instrument_table("imu", "xsens", port.url, f"baud = {10**14}"))
        failed = cli("run", tmp_path / "b.toml", "--log", tmp_path / "a.tlog")
    assert failed.status == 1 and "settings it supports" in failed.err


def test_an_unreadable_command_does_not_block_the_later_ones(tmp_path):
    log = tmp_path / "a.tlog"
    with running(instrument_table("imu", "xsens", tmp_path / "gone"), log, wait=True) as service:
        (live_folder(log) / "0.action").mkdir()
        LiveSource(log).send(Action("note", "heard"))
        assert service.wait_event("note").cause == "heard"
