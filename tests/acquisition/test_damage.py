import os
import random
import sqlite3
from contextlib import closing

import pytest

from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import PAGE_BYTES, Row
from trunnion.acquisition.log.store import Store


def sql(log, statement, *parameters):
    with closing(sqlite3.connect(log)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def samples(outcome):
    return outcome.json["instruments"]["imu"]["samples"]


def flip(log, offset, bit=0):
    data = bytearray(log.read_bytes())
    data[offset] ^= 1 << bit
    log.write_bytes(data)


def test_a_finished_log_is_one_sound_file_and_reading_leaves_it_so(cli, recorded):
    log, outcome = recorded
    before = log.read_bytes()
    found = cli("verify", log, "--json").json
    assert (found["ok"], found["damaged"], found["ending"]) == (True, [], "stopped")
    assert samples(cli("replay", log, "--json")) == outcome.instruments["imu"]["samples"]
    assert list(log.parent.iterdir()) == [log]
    assert log.read_bytes() == before


def test_a_flipped_bit_is_named_and_replay_goes_past_it(cli, log, recorded):
    number, payload = sql(log, "SELECT id, payload FROM records WHERE kind = 'rx' LIMIT 1 OFFSET 9")[0]
    flip(log, log.read_bytes().index(payload[:64]) + 20)
    checked = cli("verify", log, "--json")
    assert checked.status == 1
    assert [(each["first_row"], each["last_row"]) for each in checked.json["damaged"]] == [(number, number)]
    assert f"row {number}:" in cli("verify", log).out

    replayed = cli("replay", log, "--json")
    assert f"row {number}:" in replayed.err
    assert [event["kind"] for event in replayed.json["events"]].count("damaged") == 1
    missing = recorded[1].instruments["imu"]["samples"] - samples(replayed)
    assert 0 < missing <= len(payload) // 18 + 2


def test_no_flipped_bit_changes_a_result_unnoticed(cli, log):
    clean, expected = log.read_bytes(), cli("replay", log, "--json").json
    chance, noticed = random.Random(5), 0
    # Half of the flips go to the start of a page, where SQLite keeps its own structure.
    for trial in range(40):
        log.write_bytes(clean)
        page = chance.randrange(len(clean) // PAGE_BYTES)
        flip(log, page * PAGE_BYTES + chance.randrange(PAGE_BYTES if trial % 2 else 24), chance.randrange(8))
        checked, replayed = cli("verify", log, "--json"), cli("replay", log, "--json")
        noticed += checked.status != 0
        if checked.status == 0:
            assert replayed.json == expected
        elif replayed.status == 0 and replayed.json != expected:
            assert "damaged" in replayed.err or "unfinished" in replayed.err
    assert noticed >= 10


@pytest.mark.parametrize(
    "change", ["time_us = time_us + 1", "source = 'other'", "payload = 7", "kind = x'ff'"]
)
def test_the_checksum_covers_every_column(cli, log, change):
    sql(log, f"UPDATE records SET {change} WHERE id = 20")
    assert [each["first_row"] for each in cli("verify", log, "--json").json["damaged"]] == [20]


def test_deleted_rows_are_missed(cli, log):
    sql(log, "DELETE FROM records WHERE id BETWEEN 20 AND 24")
    (damage,) = cli("verify", log, "--json").json["damaged"]
    assert (damage["first_row"], damage["last_row"]) == (20, 24)


@pytest.mark.parametrize("table", ["records", "header"])
def test_the_setup_survives_the_loss_of_either_copy(cli, log, recorded, table):
    sql(log, f"UPDATE {table} SET crc = crc + 1 WHERE id = 1")
    assert not cli("verify", log, "--json").json["ok"]
    assert samples(cli("replay", log, "--json")) == recorded[1].instruments["imu"]["samples"]


def test_a_wiped_page_costs_only_its_own_rows(cli, log, recorded):
    (payload,) = sql(log, "SELECT payload FROM records WHERE kind = 'rx' LIMIT 1 OFFSET 9")[0]
    data = bytearray(log.read_bytes())
    start = data.index(payload[:64]) // PAGE_BYTES * PAGE_BYTES
    data[start : start + PAGE_BYTES] = bytes(PAGE_BYTES)
    log.write_bytes(data)
    assert cli("verify", log).status == 1
    missing = recorded[1].instruments["imu"]["samples"] - samples(cli("replay", log, "--json"))
    assert 0 < missing < 2000


@pytest.mark.parametrize("cut_bytes", [100, 2 * PAGE_BYTES, 3 * PAGE_BYTES + 777])
def test_a_truncated_log_gives_what_is_left(cli, log, cut_bytes):
    log.write_bytes(log.read_bytes()[:-cut_bytes])
    assert not cli("verify", log, "--json").json["ok"]
    assert samples(cli("replay", log, "--json")) > 1000


@pytest.mark.parametrize("place", ["the schema", "the root"])
def test_records_are_found_without_the_pages_that_lead_to_them(cli, log, place):
    expected, data = cli("replay", log, "--json").json, bytearray(log.read_bytes())
    ((root,),) = sql(log, "SELECT rootpage FROM sqlite_master WHERE name = 'records'")
    start, end = (100, PAGE_BYTES) if place == "the schema" else ((root - 1) * PAGE_BYTES, root * PAGE_BYTES)
    data[start:end] = bytes(end - start)
    log.write_bytes(data)
    assert cli("verify", log).status == 1
    assert cli("replay", log, "--json").json == expected


def test_a_long_log_cut_before_its_inner_pages_gives_all_that_is_left(tmp_path):
    chance, log = random.Random(1), tmp_path / "a.tlog"
    rows = [Row(1, 0, "setup", "", b'{"started": "2026-01-01"}')]
    rows += [
        Row(n, n, "rx", "é", chance.randbytes(chance.choice([0, 9000, 9000, 40_000]))) for n in range(2, 3200)
    ]
    store = Store(log, rows[0], durable=False)
    store.write(("records", row) for row in rows)
    store.close()
    os.truncate(log, kept_bytes := 5_000_000)
    *found, damage = LogReader(log).records()
    assert found == rows[: len(found)] and damage.first_row == len(found) + 1
    assert sum(len(row.payload) for row in found) > 0.6 * kept_bytes


def test_damage_before_a_stretch_is_told_since_it_can_reach_into_it(cli, log, tmp_path):
    sql(log, "DELETE FROM records WHERE time_us BETWEEN 500000 AND 1500000")
    for line in (["export", "--out", tmp_path / "a.csv"], ["replay", "--json"], ["traffic"]):
        assert "missing" in cli(line[0], log, *line[1:], "--from", 1).err


@pytest.mark.parametrize("command", ["verify", "replay", "report", "export", "watch", "traffic"])
def test_a_log_from_a_newer_release_is_refused(cli, log, command):
    sql(log, "PRAGMA user_version = 2")
    refused = cli(command, log)
    assert refused.status == 2
    assert "version 2" in refused.err and "Upgrade" in refused.err


@pytest.mark.parametrize("content", [b"", b"time,x\n1,2\n", b"SQLite format 3\0" + bytes(200)])
def test_what_is_not_a_log_is_refused(cli, tmp_path, content):
    (tmp_path / "x.tlog").write_bytes(content)
    refused = cli("replay", tmp_path / "x.tlog", "--headless")
    assert refused.status == 2
    assert "x.tlog" in refused.err and "trunnion run" in refused.err
