import csv
import json
import math

import numpy as np
import pytest
from mcap.reader import make_reader

from tests.acquisition.live import command, wait_for
from trunnion.acquisition.player import LogPlayer
from trunnion.acquisition.rerun import read_samples


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with command("demo", "--headless", "--seed", 7, "--log", "demo.tlog", "--json", cwd=folder) as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    return folder / "demo.tlog", json.loads(out)


def excluded(result):
    return [event["axes"] for event in result["events"] if event["kind"] == "excluded"]


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_demo_finds_what_the_simulators_know(demo):
    result = demo[1]
    assert excluded(result) == [[result["truth"]["broken_axis"]]]
    assert result["calibration"]["complete"]
    misses = [
        (found[term] - true[term]) / found[f"sigma_{term}"]
        for found, true in zip(result["calibration"]["harmonics"], result["truth"]["harmonics"], strict=True)
        for term in ("cos", "sin")
    ]
    assert len(misses) == 12 and max(map(abs, misses)) < 3


def test_its_replay_is_identical(cli, demo):
    replayed = cli("replay", demo[0], "--headless", "--speed", "max", "--json").json
    for key in ("instruments", "events", "calibration"):
        assert replayed[key] == demo[1][key]


def test_a_stretch_replays_at_a_speed(cli, demo):
    replayed = cli("replay", demo[0], "--speed", 20, "--from", 6, "--to", 10, "--json")
    assert "excluded" in replayed.err
    assert all(5 < event["time"] <= 10 for event in replayed.json["events"])
    assert cli("replay", demo[0], "--from", 500).status == 2


def test_replay_takes_another_head(cli, demo, tmp_path):
    sound = next(name for name in ("imu1", "imu2") if not demo[1]["truth"]["broken_axis"].startswith(name))
    (tmp_path / "head.toml").write_text(f"[[head.triads]]\ninstrument = '{sound}'\nchannel = 'gyr'\n")
    replayed = cli("replay", demo[0], "--head", tmp_path / "head.toml", "--json").json
    assert excluded(replayed) == []
    assert [len(vector["axes"]) for vector in replayed["vectors"]] == [3]


def test_a_calibration_is_applied_to_its_own_instrument_only(cli, demo, tmp_path):
    file = tmp_path / "t.json"
    assert cli("calibrate", "circle", demo[0], "--save", file).status == 0
    raw = demo[1]["instruments"]["theodolite"]["last_reading"]
    last = cli("replay", demo[0], "--calibration", file, "--json").json["instruments"]["theodolite"][
        "last_reading"
    ]
    assert last["corrected"] and 0 < abs(last["hz_deg"] - raw["hz_deg"]) < 0.01
    file.write_text(file.read_text().replace(demo[1]["instruments"]["theodolite"]["facts"]["serial"], "999"))
    for name in ("replay", "export"):
        refused = cli(name, demo[0], "--calibration", file)
        assert refused.status == 2 and "999" in refused.err


def test_export_has_every_sample_and_pointings_that_calibrate_again(cli, demo, tmp_path):
    log, result = demo
    assert cli("export", log, "--out", tmp_path / "all.csv").status == 0
    for name, counts in result["instruments"].items():
        assert len(table(tmp_path / f"all-{name}.csv")) == counts["samples"]
    assert len(table(tmp_path / "all-events.csv")) == len(result["events"])
    rows, samples = table(tmp_path / "all-imu2.csv"), read_samples(log)["imu2"]
    assert [float(row["acc_z"]) for row in rows] == samples.values[
        :, samples.channels.index("acc_z")
    ].tolist()
    assert np.median(np.diff(samples.time_s)) == pytest.approx(0.01, rel=0.01)
    again = cli("calibrate", "circle", tmp_path / "all-pointings.csv", "--json").json
    for exported, live in zip(again["harmonics"], result["calibration"]["harmonics"], strict=True):
        assert exported["cos"] == pytest.approx(live["cos"], abs=1e-3)


def test_export_of_a_stretch_is_the_same_in_csv_and_mcap(cli, demo, tmp_path):
    for name in ("part.csv", "part.mcap"):
        cli("export", demo[0], "--table", "imu1", "--from", 2, "--to", 4, "--out", tmp_path / name)
    rows = table(tmp_path / "part.csv")
    assert abs(len(rows) - 200) <= 3 and all(2 <= float(row["time"]) <= 4 for row in rows)
    with (tmp_path / "part.mcap").open("rb") as file:
        messages = [json.loads(message.data) for _, _, message in make_reader(file).iter_messages("/imu1")]
    assert [message["gyr_x"] for message in messages] == [float(row["gyr_x"]) for row in rows]
    assert cli("export", demo[0], "--out", demo[0]).status == 2


def test_the_report_holds_the_fault_the_certificate_and_the_checksum(cli, demo, tmp_path):
    shown = cli("report", demo[0], "--html", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert demo[1]["truth"]["broken_axis"] in shown.out.split("\n\n")[0]
    assert page.count("<img") >= 3 and "SHA-256" in page and "ollimation" in page


def test_traffic_shows_both_directions(cli, demo):
    lines = cli("traffic", demo[0], "--instrument", "theodolite", "--to", 3).out
    assert "> %R1Q," in lines and "< %R1P," in lines and "imu" not in lines


def test_the_player_seeks_steps_and_jumps(demo):
    log, result = demo
    fault_s = next(event["time"] for event in result["events"] if event["kind"] == "excluded")

    def states():
        return {axis.name: axis.state for axis in player.scene().history[-1].vectors[0].axes}

    with LogPlayer(log, math.inf) as player:
        wait_for(lambda: player.scene().now_s == player.scene().span_s[1] and not player.scene().remark)
        player.set_paused(True)
        player.seek(fault_s + 1.5)
        assert states()[result["truth"]["broken_axis"]] == "excluded"
        player.seek(5)
        assert "excluded" not in states().values()
        player.step(+1)
        assert 5 < (stepped_s := player.scene().now_s) < 5.6
        player.jump_to_event(+1)
        assert stepped_s < player.scene().now_s <= fault_s + 1.5
        assert all(row.time_s <= player.scene().now_s for row in player.traffic(5, "imu1"))
