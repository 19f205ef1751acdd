"""`decode`, `simulate` and `ports`, as a user runs them."""

import gzip
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import serial
import witmotion
from pytest import approx
from serial.tools.list_ports import comports

from tests.acquisition.live import wait_for
from tests.imu_drivers.rig import CASES, decode, make_driver
from trunnion.acquisition import probe as probing
from trunnion.formats import capture_file
from trunnion.formats.bench_file import parse_bench
from trunnion.readings.errors import InstrumentError
from trunnion.simulators.catalogue import IMUS, THEODOLITES, inject_fault, make_simulator
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.port import SimulatedPort

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
LOOPBACK = ("127.0.0.1", 0)
RATES = dict.fromkeys(IMUS, 100) | {"stim300": 250, "openshoe": 250}


@pytest.fixture
def capture(tmp_path):
    def write(data):
        (path := tmp_path / "capture.bin").write_bytes(data)
        return path

    return write


def test_decode_writes_samples_with_losses_and_flags(cli, capture, tmp_path, monkeypatch):
    monkeypatch.setattr(capture_file, "CHUNK_BYTES", 5000)
    simulator = CASES["kvh"].simulator([Fault("silence", "", 0.2, None, 0.25), Fault("status", "acc_y", 0.9)])
    path, out = capture(gzip.compress(simulator.emit(1))), tmp_path / "out.csv"
    result = cli("decode", path, "--protocol", "kvh", "--out", out, "--json").json
    table = np.genfromtxt(out, delimiter=",", names=True)
    assert (result["frames"], result["samples"], result["lost"], result["rejected_bytes"]) == (
        950,
        950,
        50,
        0,
    )
    assert table["gyr_z"] == approx(simulator.model.truth(table["time"])[:, 2], abs=1e-6)
    assert (table["lost_before"][200], table["fault"].tolist()) == (50, [0] * 850 + [16] * 100)
    acc_y = result["channels"][4]
    assert (acc_y["mean"], acc_y["sd"]) == approx((table["acc_y"].mean(), table["acc_y"].std(ddof=1)))
    assert (acc_y["flagged"], result["duration_s"]) == (100, approx(0.999))
    assert "assuming 1000 Hz" in cli("decode", path).out


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("ascii", "\r"), ("ascii", "\r\r\n")])
def test_decode_reads_sentences_as_terminals_save_them(cli, capture, encoding, ending):
    text = CASES["vectornav-ascii"].simulator().emit(0.2).decode()
    clean = cli("decode", capture(text.encode()), "--json").json
    saved = cli("decode", capture(text.replace("\r\n", ending).encode(encoding)), "--json").json
    assert (saved["samples"], saved["channels"]) == (20, [approx(channel) for channel in clean["channels"]])


def test_decode_takes_options_and_a_rate(cli, capture):
    path = capture(CASES["witmotion-factory"].simulator().emit(1))
    plain = cli("decode", path, "--json").json
    halved = cli("decode", path, "--option", "range_g=8", "--rate", 100, "--json").json
    assert halved["channels"][5]["mean"] == approx(plain["channels"][5]["mean"] / 2)
    assert (plain["duration_s"], halved["duration_s"]) == (None, approx(0.99))


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        (b"", ["--protocol", "xsens"], "empty"),
        (CASES["kvh"].simulator().emit(0.1), ["--protocol", "xsens"], "Use the protocol kvh"),
        (
            CASES["kvh"].simulator().emit(0.1) + b"UQ\0\0\0\0\0\0\0\0\xa6",
            ["--protocol", "witmotion"],
            "are kvh",
        ),
        (random.Random(0).randbytes(9000), ["--protocol", "openshoe"], "baud rate"),
        (random.Random(0).randbytes(9000), [], "Name it with --protocol"),
        (b"x", ["--protocol", "xsense"], "Did you mean 'xsens'"),
        (b"x", ["--protocol", "geocom"], "theodolite"),
        (b"x", ["--protocol", "kvh", "--option", "rate=5"], "rate_hz"),
        (b"x", ["--protocol", "kvh", "--option", "rate_hz"], "KEY=VALUE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_decode_refuses_with_a_cure_and_writes_nothing(cli, capture, tmp_path, data, arguments, words):
    outcome = cli("decode", capture(data), *arguments, "--out", tmp_path / "out.csv")
    assert outcome.status == 2
    assert words in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["capture.bin"]


@pytest.mark.parametrize("protocol", IMUS)
def test_simulate_writes_a_capture_that_its_seed_decides(cli, tmp_path, protocol):
    paths = [tmp_path / name for name in "abc"]
    for path, seed in zip(paths, (1, 1, 2), strict=True):
        assert (
            cli(
                "simulate",
                protocol,
                "--seed",
                seed,
                "--duration",
                1.5,
                "--rate",
                RATES[protocol],
                "--out",
                path,
            ).status
            == 0
        )
    assert paths[0].read_bytes() == paths[1].read_bytes() != paths[2].read_bytes()
    result = cli("decode", paths[0], "--json").json
    assert result["protocol"] == protocol
    assert result["samples"] == 1.5 * RATES[protocol] - (protocol == "delimited")


@pytest.mark.parametrize(
    "arguments",
    [
        "nothing",
        "xsens --listen 7001x",
        "xsens --fault step,axis=gyr_w",
        "xsens --rate 33",
        "xsens --mounting 4/3",
        "xsens --duration 0",
        "xsens --variant binary",
        "xsens --out x.bin",
        "xsens --listen 127.0.0.1:0 --baud 9600",
        "geocom --rate 5",
        "geocom --fault step",
    ],
)
def test_simulate_refuses_bad_settings(cli, arguments):
    outcome = cli("simulate", *arguments.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 2)


@needs_pty
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_simulate_serves_without_standard_input_until_told_to_stop(tmp_path, stop):
    link = tmp_path / "imu"
    command = [sys.executable, "-m", "trunnion", "simulate", "xsens", "--link", link, "--duration", "120"]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout.readline() == f"{link}\n"
            with serial.Serial(str(link), timeout=30) as port:
                assert len(decode(make_driver("xsens"), port.read(1080)).values) >= 19
        finally:
            process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 0
    assert not link.is_symlink()


def test_a_typed_fault_counts_from_now():
    device = make_simulator("xsens")
    assert inject_fault(device, "step,axis=gyr_x,at=1,for=2\n", 10) == "Scripted: step at 11.00 s."
    assert device.model.faults == [Fault("step", "gyr_x", 11, None, 13)]
    assert "no axis" in inject_fault(device, "step,axis=x", 10)


def test_mountings_of_one_seed_move_as_one_head():
    first = make_simulator("xsens", mounting="1/2", ahead_s=1.8e9).model
    second = make_simulator("xsens", mounting="2/2", ahead_s=1.8e9 + 5).model
    rate = second.truth(np.array([1.0]))[0, :3] @ second.mountings[0]
    assert rate == approx(first.truth(np.array([6.0]))[0, :3], abs=1e-5)
    assert first.bias.tolist() != second.bias.tolist()


@needs_pty
def test_the_witmotion_package_reads_and_configures_our_simulator():
    simulator = make_simulator("witmotion", still=True, mounting="2/3")
    with SimulatedPort(simulator) as port:
        # Its reading thread starts before the rest of it exists, and dies if a frame comes that early.
        with port.locked():
            peer = witmotion.IMU(port.url)
        try:
            peer.set_update_rate(50)
            wait_for(
                lambda: simulator.rate_hz == 50 and peer.get_acceleration() and peer.get_angular_velocity()
            )
        finally:
            peer.close()
            peer.ser.close()
    assert peer.get_acceleration() == approx(simulator.model.truth(np.zeros(1))[0, 3:], abs=0.12)
    assert peer.get_angular_velocity() == approx((0, 0, 0), abs=0.7)
    assert peer.last_temp_celsius == 25


def test_ports_lists_what_pyserial_finds(cli):
    assert {port["port"] for port in cli("ports", "--json").json["ports"]} == {p.device for p in comports()}


def found_on(simulated, listen=LOOPBACK, baud=None, **narrowing):
    device = make_simulator(simulated)
    with SimulatedPort(device, listen, baud=baud, tick_s=0.05) as port:
        return probing.probe(port.url, **narrowing), device


def test_every_protocol_is_found_with_nothing_changed(monkeypatch):
    monkeypatch.setattr(probing, "REPLY_S", 1.5)  # For a loaded machine.
    protocols = [*IMUS, *THEODOLITES]
    with ThreadPoolExecutor(len(protocols)) as pool:
        results = list(pool.map(found_on, protocols))
    assert [finding.protocol for finding, _ in results] == protocols
    assert all(device.streaming and not device.flash_writes for _, device in results[: len(IMUS)])


@needs_pty
def test_ports_finds_the_baud_rate_and_prints_an_entry_that_loads(cli):
    with SimulatedPort(make_simulator("kvh", rate_hz=500), baud=57600) as port:
        outcome = cli("ports", port.url, "--name", "left wing")
    instrument = parse_bench(outcome.out, "bench.toml").instruments["left wing"]
    assert (instrument.connection.protocol, instrument.connection.port) == ("kvh", port.url)
    assert (instrument.line.baud, instrument.options.rate_hz, instrument.options.rotation) == (
        57600,
        500,
        "delta",
    )


@needs_pty
def test_an_instrument_that_must_be_asked_is_found_at_its_baud_rate(monkeypatch):
    monkeypatch.setattr(probing, "LISTEN_S", 0.1)
    monkeypatch.setattr(probing, "REPLY_S", 1.5)
    finding, _ = found_on("geocom", None, 19200, protocol="geocom")
    assert (finding.line.baud, finding.answered, finding.heard) == (19200, True, False)


def test_listen_only_sends_nothing(monkeypatch):
    monkeypatch.setattr(probing, "LISTEN_S", 0.1)
    device, received = make_simulator("geocom"), []
    device.receive = lambda data, now_s: received.append(data)
    with SimulatedPort(device, LOOPBACK) as port, pytest.raises(InstrumentError, match="nothing is sent"):
        probing.probe(port.url, listen_only=True)
    assert not received
