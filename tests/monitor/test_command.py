"""`trunnion monitor` on users' files."""

import struct

import numpy as np
import pytest

from tests.acquisition.live import instrument_table, running
from tests.monitor.synthetic import DODECAHEDRON, FAULTS, motion, simulate, triads
from tests.tables.forms import FORMS, rewrite
from trunnion.formats.head_file import load_head
from trunnion.formats.head_recording import monitor_files
from trunnion.reports.faults import fault_data
from trunnion.reports.strict_json import plain_data
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator

TRIAD = '[[head.triads]]\nname = "{0}"\ninstrument = "{0}"\nchannels = ["x", "y", "z"]\n'


def decided(result):
    assert result.status == 0, result.err
    return [(event["kind"], *event["axes"]) for event in result.json["events"]]


def write_csv(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return path


@pytest.fixture
def example(examples):
    return examples / "six_gyros.csv", "--head", examples / "six_gyros.toml"


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    recording = simulate(DODECAHEDRON, 3, rate_hz=20)
    recording.readings[:, 1] += 2
    path = tmp_path_factory.mktemp("short") / "short.csv"
    return write_csv(path, "time,g1,g2,g3,g4,g5,g6", recording.time_s, recording.readings)


@pytest.fixture(scope="module")
def clean_result(short, examples):
    return plain_data(fault_data(monitor_files([short], load_head(examples / "six_gyros.toml"))))


def test_the_example_as_json_text_and_page(cli, example, tmp_path):
    result = cli("monitor", *example, "--json")
    assert decided(result) == [("excluded", "g3"), ("restored", "g3"), ("excluded", "g5")]
    assert result.json["samples"] == 1200
    assert result.json["events"][0].keys() >= {"time", "kind", "axes", "cause", "evidence"}
    assert 0.02 < result.json["vectors"]["rate"]["axes"][0]["detectable"] < 0.05
    text = cli("monitor", *example, "--baseline", "0:7", "--html", tmp_path / "page.html").out
    assert text.startswith("2 axes failed: g3, g5. Still out at the end: g5.")
    assert (tmp_path / "page.html").read_text("utf-8").count("data:image/svg") == 4


def test_vectors_are_written_for_every_sample(cli, example, tmp_path):
    assert cli("monitor", *example, "--vectors", tmp_path / "v.csv").status == 0
    table = np.genfromtxt(tmp_path / "v.csv", delimiter=",", names=True)
    assert table.dtype.names[:4] == ("time", "x", "y", "z")
    assert table["time"] == pytest.approx(np.arange(1200) / 50)
    assert set(table["axes_used"]) == {5, 6}
    assert np.median(np.abs(table["y"] - motion(3, top_hz=0.5)(table["time"])[:, 1])) < 0.005


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same(cli, example, short, clean_result, form, tmp_path):
    result = cli("monitor", rewrite(short, form, tmp_path), *example[1:], "--json")
    assert decided(result) == [("excluded", "g2")]
    assert result.json == clean_result


def test_one_file_a_sensor_with_units_wraps_and_a_known_delay(cli, tmp_path):
    head = (
        '[head]\nunit = "rad/s"\ncolumn_unit = "deg/s"\ntime = "tick"\ntime_unit = "ms"\ntime_wrap = 4096\n'
    )
    head += '[head.sources.b]\ndelay_s = 0.5\n[head.sources.c]\nfile = "third*"\n'
    for name, rate_hz, late_s in (("a", 100, 0), ("b", 50, 0.5), ("third_c", 80, 0)):
        recording = simulate(triads(1), 10, rate_hz)
        if name == "b":
            FAULTS["step"].inject(recording, 2, 8)
        ticks = (recording.time_s + late_s) * 1000 % 4096
        write_csv(tmp_path / f"{name}.csv", "tick,x,y,z", ticks, np.degrees(recording.readings))
        head += TRIAD.format(name[-1])
    (tmp_path / "head.toml").write_text(head, "utf-8")
    result = cli(
        "monitor", tmp_path / "a.csv", tmp_path / "b.csv", "--head", tmp_path / "head.toml", "--json"
    )
    assert decided(result) == [("excluded", "b_z")]
    assert result.json["events"][0]["evidence"]["size"] == pytest.approx(0.05, abs=0.005)


def test_the_real_quadrotor_files_with_gyros_and_accelerometers(cli, shared, tmp_path):
    head = '[head]\ntime = "SampleTimeFine"\ntime_unit = "us"\n'
    for dot in (1, 2, 4, 7):
        for sensor, unit in (("Gyr", "deg/s"), ("Acc", "m/s2")):
            head += f'[[head.triads]]\nname = "{sensor}{dot}"\ninstrument = "dot{dot}"\nunit = "{unit}"\n'
            head += f'channels = ["{sensor}_X", "{sensor}_Y", "{sensor}_Z"]\n'
    (tmp_path / "head.toml").write_text(head, "utf-8")
    files = sorted((shared / "data/imu/multi").glob("quadrotor_*.csv"))
    options = "--baseline", "468:478", "--vectors", tmp_path / "v.csv", "--json"
    result = cli("monitor", *files, "--head", tmp_path / "head.toml", *options)
    assert decided(result) == []
    offsets = [axis["offset"] for axis in result.json["vectors"]["rate"]["axes"]]
    assert np.subtract(offsets[9:], offsets[:3]) == pytest.approx([2.17, -0.78, 0.21], abs=0.1)
    forces = np.genfromtxt(tmp_path / "v.acceleration.csv", delimiter=",", names=True)
    assert forces["z"][50:].mean() == pytest.approx(9.8, abs=0.5)


def test_a_log_has_its_own_head_and_may_be_given_another(cli, tmp_path):
    triad, log = '[[head.triads]]\ninstrument = "imu"\nchannel = "{}"\n', tmp_path / "bench.tlog"
    with (
        SimulatedPort(Stim300Simulator()) as port,
        running(instrument_table("imu", "stim300", port.url) + triad.format("gyr"), log) as service,
    ):
        service.wait_samples("imu", 1500)
    own = cli("monitor", log, "--json").json
    assert (list(own["vectors"]), own["samples"] > 1000) == (["rate"], True)
    (tmp_path / "head.toml").write_text(triad.format("acc"), "utf-8")
    assert cli("monitor", log, "--head", tmp_path / "head.toml", "--vectors", tmp_path / "v.csv").status == 0
    forces = np.loadtxt(tmp_path / "v.csv", delimiter=",", skiprows=1)[:, 1:4]
    assert np.nanmedian(np.linalg.norm(forces, axis=1)) == pytest.approx(9.8, abs=1)


def write_ulog(path, recording, clipped):
    """Three instances of sensor_gyro, in the ULog format as PX4 documents it."""

    def message(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    layout = b"sensor_gyro:uint64_t timestamp;uint64_t timestamp_sample;"
    layout += b"float x;float y;float z;uint8_t[3] clip_counter;"
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), message("B", bytes(40)), message("F", layout)]
    parts += [message("A", struct.pack("<BH", imu, imu) + b"sensor_gyro") for imu in range(3)]
    for time_s, row, clips in zip(recording.time_s, recording.readings, clipped, strict=True):
        for imu in range(3):
            stamp, own = round((time_s + 100) * 1e6), slice(3 * imu, 3 * imu + 3)
            parts.append(
                message("D", struct.pack("<HQQ3f3B", imu, stamp + 9000 * imu, stamp, *row[own], *clips[own]))
            )
    path.write_bytes(b"".join(parts))
    return path


def test_a_px4_log_needs_no_head(cli, tmp_path):
    recording = simulate(triads(3), 10, 100)
    FAULTS["step"].inject(recording, 4, 7)
    clipped = np.zeros(recording.readings.shape, int)
    clipped[recording.after(9), 8] = 2
    log = write_ulog(tmp_path / "flight.ulg", recording, clipped)
    result = cli("monitor", log, "--json")
    assert decided(result) == [("excluded", "gyro1_y"), ("excluded", "gyro2_z")]
    assert [round(event["time"]) for event in result.json["events"]] == [108, 109]
    (tmp_path / "head.toml").write_text(
        '[head.sources.a]\ntopic = "sensor_gyro"\ninstance = 5\n' + TRIAD.format("a"), "utf-8"
    )
    assert "no instance 5" in cli("monitor", log, "--head", tmp_path / "head.toml").err
    log.write_bytes(log.read_bytes()[:70])
    assert cli("monitor", log).status == 2


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda lines: [*lines[:9], lines[3], *lines[9:]], "line 10: time runs backwards"),
        (lambda lines: [*lines[:9], ",1,2,3,4,5,6"], "line 10: the time is missing"),
        (lambda lines: [*lines[:9], "9,1,2,x,4,5,6"], "line 10"),
        (lambda lines: [lines[0].replace("g4", "g7"), *lines[1:]], "g4"),
        (lambda lines: lines[:1], "no rows"),
    ],
)
def test_a_bad_recording_is_refused_and_writes_nothing(cli, example, short, tmp_path, spoil, words):
    (tmp_path / "bad.csv").write_text("\n".join(spoil(short.read_text("utf-8").splitlines())), "utf-8")
    result = cli("monitor", tmp_path / "bad.csv", *example[1:], "--vectors", tmp_path / "v.csv")
    assert (result.status, result.out) == (2, "")
    assert words in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["bad.csv"]


def test_bad_usage(cli, example, short):
    for arguments, words in [
        ((*example, "--baseline", "9:3"), "FROM:TO"),
        ((*example, "--baseline", "100:110"), "from 0.00 to 23.98 s"),
        ((*example, "--vectors", example[0]), "replace an input"),
        ((short, *example), "which axis is in which"),
        ((short,), "--head"),
        ((short.with_name("none.csv"), *example[1:]), "none.csv"),
    ]:
        result = cli("monitor", *arguments)
        assert (result.status, words in result.err) == (2, True), result.err


def test_names_stay_text(cli, example, short, tmp_path):
    name = "<script>$x$\x1b[1m"
    head = (
        example[2].read_text("utf-8").replace('name = "g2"', 'name = "<script>$x$\\u001b[1m"\nchannel = "g2"')
    )
    (tmp_path / "head.toml").write_text(head, "utf-8")
    result = cli("monitor", short, "--head", tmp_path / "head.toml", "--html", tmp_path / "page.html")
    assert name.replace("\x1b", "\\x1b") in result.out
    assert "<script>" not in (tmp_path / "page.html").read_text("utf-8")
