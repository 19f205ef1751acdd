"""Files of format version 1, which every later release must read alike. Never make them again."""

import json
import math
import tomllib
from pathlib import Path

import pytest

from tests.acquisition.live import running
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.replay import replay_log
from trunnion.acquisition.rerun import logged_pointings, read_samples
from trunnion.acquisition.setup import Setup
from trunnion.formats.bench_file import parse_bench

DATA = Path(__file__).parent / "data"
EXPECTED = json.loads((DATA / "short_run.expected.json").read_text(encoding="utf-8"))


@pytest.fixture
def stored(examples):
    """Recorded from simulators: two IMUs, of which imu2's gyr_y steps at 5 s, and four sets of pointings."""
    return examples / "short_run.tlog"


def assert_pointings_are_the_same(log):
    pointings = logged_pointings(log).pointings
    assert [[each.set, each.face, each.target] for each in pointings] == [
        row[:3] for row in EXPECTED["pointings"]
    ]
    for each, row in zip(pointings, EXPECTED["pointings"], strict=True):
        assert [math.degrees(each.hz_rad), math.degrees(each.v_rad)] == pytest.approx(row[3:], abs=1e-8)


def test_the_log_verifies_and_gives_the_same_samples(cli, stored):
    found = cli("verify", stored, "--json").json
    assert (found["ok"], found["ending"]) == (True, "stopped")
    samples = read_samples(str(stored))
    assert samples.keys() == EXPECTED["samples"].keys()
    for name, expected in EXPECTED["samples"].items():
        values = samples[name].values
        assert (len(values), list(samples[name].channels)) == (expected["count"], expected["channels"])
        assert values[0].tolist() == expected["first"]
        assert values.sum(axis=0) == pytest.approx(expected["sums"], abs=1e-9)


def test_the_log_gives_the_same_pointings_fault_and_note(stored):
    assert_pointings_are_the_same(str(stored))
    events = {event.kind: event for event in replay_log(str(stored)).events}
    assert events["excluded"].axes == ("imu2_gyr_y",) and 4.9 < events["excluded"].time < 6
    assert events["note"].cause == "a sample of format version 1"


def test_a_planner_that_orders_the_settings_otherwise_relabels_nothing(stored, tmp_path, monkeypatch):
    def rising(count, max_order):
        return [360 * step / count for step in range(count)]

    monkeypatch.setattr("trunnion.acquisition.procedure.schedule.interleaved_settings_deg", rising)
    assert_pointings_are_the_same(stored)

    log, typed = tmp_path / "a.tlog", (DATA / "typed_bench_v1.toml").read_text(encoding="utf-8")
    for _ in range(2):
        with running(typed[typed.index("[calibration]") :], log, resume=True):
            monkeypatch.undo()
    plans = [Setup.from_snapshot(row.fields).plan for row in LogReader(log).setups]
    assert [list(plan.settings) for plan in plans] == [rising(8, 6)] * 2


def assert_holds(parsed, written):
    """Every value written in the file is there after parsing."""
    if isinstance(written, dict):
        for key, value in written.items():
            assert_holds(parsed[key], value)
    elif isinstance(written, list):
        for found, value in zip(parsed, written, strict=True):
            assert_holds(found, value)
    else:
        assert parsed == written


@pytest.mark.parametrize("name", ["bench_v1.toml", "typed_bench_v1.toml"])
def test_every_key_of_a_bench_file_is_read(name):
    text = (DATA / name).read_text(encoding="utf-8")
    bench, written = parse_bench(text, DATA / name), tomllib.loads(text)
    assert bench.has_own_head == (written.pop("head", None) is not None)
    parsed = {
        "version": 1,
        "instruments": {
            name: each.connection.model_dump() | each.options.model_dump()
            for name, each in bench.instruments.items()
        },
        "calibration": bench.plan.model_dump(mode="json"),
        **{table: getattr(bench, table).model_dump() for table in ("monitor", "log", "service")},
    }
    assert_holds(parsed, written)
