import os
import shutil
import sqlite3
import sys
from pathlib import Path

import pytest

from tests.acquisition.live import instrument_table, running, wait_for
from trunnion.acquisition.log import writer
from trunnion.acquisition.log.files import WriterLock, is_being_written, live_folder, split_part
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Row, json_payload
from trunnion.acquisition.log.store import Store
from trunnion.acquisition.log.verify import verify_log
from trunnion.acquisition.log.writer import LogWriter, Rotation
from trunnion.acquisition.rerun import read_samples
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.witmotion import WitMotionSimulator
from trunnion.simulators.xsens import XsensSimulator

SETUP = Row(1, 0, "setup", "", json_payload(started="2026-01-01T00:00:00+00:00"))


def received(number, size=100):
    return Row(number, number * 1000, "rx", "imu", bytes([number % 256]) * size)


def ids(log):
    return [row.id for row in LogReader(log).records() if isinstance(row, Row)]


def kinds(notices):
    return [notice.kind for notice in notices]


def test_a_part_that_cannot_be_opened_does_not_stand_in_the_way_of_the_next_try(tmp_path, monkeypatch):
    def no_room_for_the_wal(path, durable):
        raise sqlite3.OperationalError("disk I/O error")

    with monkeypatch.context() as patch, pytest.raises(sqlite3.Error):
        patch.setattr("trunnion.acquisition.log.store._connect", no_room_for_the_wal)
        Store(tmp_path / "a.tlog", SETUP)
    Store(tmp_path / "a.tlog", SETUP, opens_session=True).close()
    assert ids(tmp_path / "a.tlog") == [1]


def test_a_log_has_its_first_record_from_the_moment_it_exists(tmp_path):
    log = LogWriter(tmp_path / "a.tlog", 1, SETUP, Rotation(), print)
    shutil.copy(tmp_path / "a.tlog", tmp_path / "killed.tlog")
    log.close()
    assert verify_log(tmp_path / "killed.tlog").rows == 1


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be moved there")
def test_moving_the_file_being_written_raises_an_alarm_and_loses_nothing(tmp_path):
    path, notices = tmp_path / "a.tlog", []
    log = LogWriter(path, 1, SETUP, Rotation(), notices.append)
    log.put("records", received(2))
    wait_for(lambda: ids(path) == [1, 2])
    watcher = LogReader(path)
    path.rename(tmp_path / "moved")
    log.put("records", received(3))
    wait_for(lambda: notices)
    assert log.close() == ""
    assert kinds(notices) == ["log_moved"] and notices[0].alarm
    watcher.last_record()
    assert not path.exists(), "a reader made the file anew"
    (tmp_path / "moved").rename(path)
    assert ids(path) == [1, 2, 3] and verify_log(path).ok


def test_an_overflow_of_the_memory_is_told_at_once_and_the_end_is_still_written(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_HELD_BYTES_LIMIT", 1000)
    path, notices = tmp_path / "a.tlog", []
    log = LogWriter(path, 1, SETUP, Rotation(duration_s=1e-6), notices.append)
    obstacle = tmp_path / "a.part0002.tlog"
    obstacle.mkdir()
    log.put("records", received(2, 2000))
    log.put("records", received(3))
    log.put("records", Row(4, 4000, "end", "", b""))
    wait_for(lambda: len(notices) == 2)
    obstacle.rmdir()
    wait_for(lambda: len(notices) == 3)
    assert "1 rows were lost" in log.close()
    assert kinds(notices) == ["log_failed", "log_overflow", "log_recovered"]
    found = verify_log(path)
    assert ([each.first_row for each in found.damaged], found.ending) == ([3], "stopped")


@pytest.fixture
def crashed(tmp_path):
    """A log and its WAL, without the index that SQLite keeps beside them."""
    store = Store(tmp_path / "live.tlog", SETUP, opens_session=True)
    store.write([("records", received(2))])
    for ending in ("", "-wal"):
        shutil.copy(tmp_path / f"live.tlog{ending}", tmp_path / f"a.tlog{ending}")
    store.close()
    return tmp_path / "a.tlog"


def test_a_crashed_log_is_read_on_media_that_cannot_be_written(crashed, monkeypatch):
    # Permissions would not stop a test that runs as root, so it checks that nothing is created.
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    before = {file: file.read_bytes() for file in crashed.parent.iterdir()}
    assert ids(crashed) == [1, 2]
    assert {file: file.read_bytes() for file in crashed.parent.iterdir()} == before


def test_looking_for_a_writer_changes_nothing(tmp_path):
    log = tmp_path / "a.tlog"
    lock = WriterLock(log)
    assert is_being_written(log)
    lock.release()
    assert not is_being_written(log) and not list(tmp_path.iterdir())
    live_folder(log).mkdir()
    (live_folder(log) / "lock").touch(0o444 if sys.platform != "win32" else 0o666)
    assert not is_being_written(log)


def test_the_wal_of_a_crashed_log_that_was_moved_is_kept(crashed):
    moved = crashed.rename(crashed.with_name("moved.tlog"))
    Store(crashed, SETUP, opens_session=True).close()
    assert ids(crashed) == [1]
    crashed.with_name("a.tlog-wal.orphan").rename(crashed.with_name("moved.tlog-wal"))
    assert ids(moved) == [1, 2]


@pytest.mark.parametrize("name", ["a #%41 [x].tlog", "a.part0001.tlog", "bare", ":memory:", "file:a?b"])
def test_a_log_may_have_any_name(tmp_path, monkeypatch, name):
    if ":" in name and sys.platform == "win32":
        pytest.skip("no name on Windows")
    monkeypatch.chdir(tmp_path)
    log = LogWriter(Path(name), 1, SETUP, Rotation(duration_s=0.003), print)
    for number in (2, 3):
        log.put("records", received(number))
        wait_for(lambda number=number: ids(Path(name))[-1] == number)
    assert log.close() == ""
    assert {split_part(file)[0].name for file in LogReader(Path(name)).files} == {name}
    assert len(LogReader(Path(name)).files) == 2
    assert ids(Path(name)) == [1, 2, 3]


def test_the_bench_may_change_before_a_resumption(cli, tmp_path):
    log, head = tmp_path / "a.tlog", "[[head.triads]]\nchannel = 'gyr'\n[monitor]\nbaseline = [-5, 0.001]\n"
    with running(instrument_table("old", "xsens", tmp_path / "gone"), log, wait=True) as service:
        service.wait_event("disconnected")
    with SimulatedPort(XsensSimulator()) as port:
        with running(instrument_table("new", "xsens", port.url) + head, log, resume=True) as service:
            service.wait_event("connected")
            wait_for(lambda: service.source.scene().history[-1].instruments[-1].samples > 60)
    assert service.outcome.problems == ()
    assert cli("export", log, "--table", "new", "--out", tmp_path / "new.csv").status == 0
    assert "new <" in cli("traffic", log, "--instrument", "new").out
    report = cli("report", log).out
    assert "Fault report" in report and "No fault report" not in report


def test_samples_without_a_clock_are_timed_afresh_after_a_reconnection(tmp_path):
    log = tmp_path / "a.tlog"
    with SimulatedPort(WitMotionSimulator(rate_hz=100), ("127.0.0.1", 0)) as port:
        with running(instrument_table("imu", "witmotion", port.url, "listen_only = true"), log) as service:
            service.wait_samples("imu", 20)
            port.unplug()
            gone_s = service.wait_event("disconnected").time
            port.replug()
            back_s = service.wait_event("reconnected").time
            service.wait_samples("imu", 20)
    time_s = read_samples(log)["imu"].time_s
    opened_s = max(row.time_s for row in LogReader(log).records() if b'"opened"' in row.payload)
    assert gone_s < opened_s <= back_s
    assert not any((time_s > gone_s + 0.02) & (time_s < gone_s + (opened_s - gone_s) / 2))
