import math

import pytest

from tests.theodolite_drivers.wire import (
    Wire,
    exchange,
    facts,
    in_chunks,
    new_driver,
    notices,
    only,
    readings,
)
from trunnion.drivers.base import Reply
from trunnion.readings.angles import GON_RAD, MIL_RAD

GET_ANGLES = b"GET/I/WI21/WI22\r\n"
ANGLES = b"21.102+17920860 22.102+07567500 \r\n"
OTHER_ANGLES = b"21.102+03496940 22.102+09364360 \r"
PUSHED = b"110001+00000001 21.322+03496940 22.322+09364360 31..00+00030485\r\n"


@pytest.fixture
def driver():
    return new_driver("gsi")


def test_published_replies(driver):
    (reading,) = readings(exchange(driver, GET_ANGLES, ANGLES))
    assert (reading.hz_rad / GON_RAD, reading.v_rad / GON_RAD) == pytest.approx((179.2086, 75.675), abs=1e-9)
    assert facts(exchange(driver, b"GET/I/WI12\r\n", b"12....+00640054 \r\n")) == {"serial": "640054"}
    assert facts(exchange(driver, b"GET/I/WI13\r\n", b"13....+00TCR305 \r\n")) == {"model": "TCR305"}
    assert exchange(driver, b"CONF/137\r\n", b"0137/0001\r\n") == [Reply((1,))]
    assert exchange(driver, b"PUT/21...4+12345300 \r\n", b"?\r\n") == [Reply()]


def test_published_lines(driver):
    gsi16 = b"*110002+0000000000000009 21.324+0000000035959561 22.324+0000000009325006\r\n"
    outputs = driver.feed(PUSHED + gsi16)
    short, long = readings(outputs)
    assert (short.hz_rad / GON_RAD, short.slope_m) == pytest.approx((34.9694, 30.485), abs=1e-9)
    assert math.degrees(long.hz_rad) == pytest.approx(359 + 59 / 60 + 56.1 / 3600, abs=1e-9)
    assert facts(outputs) == {"compensator": "on", "hz_correction": "on"}


@pytest.mark.parametrize("line", [b"@W100", b"@W127", b"@E139", b"@W139", b"@E158", b"@W158", b"@E999"])
def test_a_warning_or_error_is_no_reading(driver, line):
    (reply,) = exchange(driver, GET_ANGLES, line + b"\r\n")
    assert line.decode() in reply.problem


def test_a_line_from_the_record_key_does_not_answer_a_request(driver):
    outputs = exchange(driver, GET_ANGLES, PUSHED)
    assert readings(outputs)
    assert not only(Reply, outputs)
    assert only(Reply, driver.feed(ANGLES))


@pytest.mark.parametrize("late", [OTHER_ANGLES, b"@E158\r\n", b"@W100\r\n" + OTHER_ANGLES])
def test_a_late_reply_of_any_sort_is_not_the_next_ones(driver, late):
    driver.sent(GET_ANGLES)
    driver.abandon()
    outputs = exchange(driver, GET_ANGLES, late)
    assert notices(outputs)[-1] == "late_reply"
    assert not readings(outputs) + only(Reply, outputs)
    assert readings(driver.feed(ANGLES))[0].hz_rad == pytest.approx(179.2086 * GON_RAD)


def test_a_reply_that_lost_its_v_is_refused(driver):
    outputs = exchange(driver, GET_ANGLES, ANGLES[:16] + b"\r\n")
    assert not readings(outputs)
    assert only(Reply, outputs)[0].problem


def test_a_direction_that_was_typed_in_is_doubtful(driver):
    (reading,) = readings(driver.feed(b"110001+00000001 21.312+03496940 22.302+09364360 \r\n"))
    assert "typed" in reading.warning


def test_the_simulator_sets_hz_and_word_length():
    wire = Wire("gsi")
    wire.device.receive(b"PUT/21...4+12345300 \r\nSET/137/1\r\nGET/I/WI21\r\nNONSENSE\r\n", 0.0)
    assert wire.device.emit(0.0) == b"?\r\n?\r\n*21.324+0000000012345300 \r\n@W127\r\n"
    assert math.degrees(wire.measure().hz_rad) == pytest.approx(123 + 45.5 / 60)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("geodepy_gsisample", 142),
        ("geoeasy_network", 1400),
        ("geocompy_tps_data", 7),
        ("tops_rilievo", 23),
        ("tops_gsi8_ertola", 694),
    ],
)
def test_real_files_decode_as_pushed_lines(driver, shared, name, count):
    data = (shared / f"data/theodolite/{name}.gsi").read_bytes() + b"\r\n"
    assert sum(len(readings(driver.feed(chunk))) for chunk in in_chunks(data, 0)) == count
    assert driver.counts.rejected_bytes == 0


def test_real_lines_in_all_four_units(driver, shared):
    found = readings(driver.feed((shared / "data/theodolite/geocompy_tps_data.gsi").read_bytes()))
    dms = math.radians(249 + 43 / 60 + 3 / 3600)
    wanted = [dms, 277.46405 * GON_RAD, 4439.4205 * MIL_RAD, math.radians(249.71751)]
    assert [reading.hz_rad for reading in found[:4]] == pytest.approx(wanted, abs=1e-12)
    assert [reading.slope_m for reading in found[:2]] == pytest.approx([7.3493, 24.1118 * 0.3048])
