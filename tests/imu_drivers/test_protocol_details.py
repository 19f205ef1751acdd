"""What is particular to one protocol: wraps, units, odd layouts."""

import struct
from binascii import crc_hqx

import numpy as np
import pytest
from pytest import approx

from tests.imu_drivers.rig import CASES, Case, Heard, Rig, decode, make_driver
from trunnion.drivers.base import Reply
from trunnion.drivers.checksums import crc32_mpeg2
from trunnion.drivers.xbus import message
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import AxisFlag
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.xsens import FACTORY_ITEMS


def mtdata2(counter, ticks, item=0x4020):
    return message(
        0x36, struct.pack(">HBHHBIHB3f", 0x1020, 2, counter, 0x1060, 4, ticks, item, 12, 0, 0, 9.5)
    )


def vn_packet(body):
    return b"\xfa" + body + crc_hqx(body, 0).to_bytes(2)


def error_of(rig):
    heard = Heard(rig.outputs)
    return np.abs(heard.values[:, :6] - rig.simulator.model.truth(heard.times)).max()


@pytest.mark.parametrize("wrap", [864_000_000, 2**32])
def test_xsens_clock_and_counter_wrap(wrap):
    frames = [mtdata2((65534 + n) % 2**16, (wrap - 150 + 100 * n) % wrap) for n in (0, 1, 3, 4)]
    heard = decode(make_driver("xsens"), b"".join(frames))
    assert np.diff(heard.times) == approx([0.01, 0.02, 0.01])
    assert (heard.lost.tolist(), heard.notices) == ([0, 0, 1, 0], [])


def test_xsens_loss_before_a_frame_without_samples_is_kept():
    frames = mtdata2(1, 100), mtdata2(4, 0, item=0x4030), mtdata2(5, 400)
    assert decode(make_driver("xsens"), b"".join(frames), [len(frames[0]) * 2]).lost.tolist() == [0, 2]


def test_xsens_extended_length():
    payload = mtdata2(1, 100)[4:-1] + (b"\x70\x20\xc8" + bytes(200)) * 2
    body = b"\xff\x36\xff" + len(payload).to_bytes(2) + payload
    assert decode(make_driver("xsens"), b"\xfa" + body + bytes([-sum(body) % 256])).values[0, 5] == 9.5


def test_xsens_high_rate_items_are_offered_and_read():
    driver = make_driver("xsens")
    decode(driver, mtdata2(1, 100, item=0x4040))
    assert "high_rate = true" in driver.diagnosis()
    assert decode(make_driver("xsens", high_rate=True), mtdata2(1, 100, item=0x4040)).values[0, 5] == 9.5


def test_a_factory_xsens_is_configured_only_with_save():
    case = Case("xsens", {"items": FACTORY_ITEMS})
    rig = Rig(case.driver(), case.simulator())
    assert not rig.start().blocks
    assert "save = true" in rig.driver.diagnosis()
    rig.driver = case.driver(save=True, temperature=True)
    assert rig.start().values[-1, 6] == 25
    assert error_of(rig) < 1e-5


def test_an_xsens_that_refuses_its_output_still_measures():
    rig = Rig(make_driver("xsens", save=True, rate_hz=33), CASES["xsens"].simulator())
    (notice,) = rig.start().notices
    assert notice.alarm
    assert "invalid parameter" in notice.text
    assert rig.simulator.streaming


def test_a_false_start_does_not_hide_replies_for_good():
    driver, request, reply = make_driver("xsens"), message(0x30), message(0x31)
    driver.sent(request)
    assert driver.feed(b"\xfa\xff\x36\xf0" + reply) == []
    driver.abandon()
    driver.sent(request)
    assert driver.feed(b"") == [], "the reply that was held up answers nothing"
    assert driver.feed(reply) == [Reply((b"",))]


@pytest.mark.parametrize("content", range(8))
@pytest.mark.parametrize("range_g", [5, 10, 30, 80])
@pytest.mark.parametrize("increments", [False, True])
def test_stim300_units_come_from_its_configuration(content, range_g, increments):
    case = Case("stim300", {"content": content, "range_g": range_g, "increments": increments, "rate_hz": 250})
    rig = Rig(case.driver(inclinometers=True), case.simulator())
    heard = rig.start(0.05)
    truth = rig.simulator.model.truth(heard.times)
    expected = np.hstack((truth[:, :3], *(truth[:, 3:] * (1 if content & bit else np.nan) for bit in (1, 2))))
    np.testing.assert_allclose(heard.values, expected, atol=3e-4)
    assert (heard.times[0], heard.notices) == (0, []), "frames ahead of the answer wait for it"


def test_stim300_options_stand_in_for_the_configuration():
    options = {
        "rate_hz": 2000,
        "range_g": 30,
        "gyro_output": "increment",
        "accelerometer_output": "increment",
    }
    case = Case("stim300", {"range_g": 30, "increments": True}, options)
    rig = Rig(case.driver(), case.simulator())
    assert Heard(rig.run(0.1)).notices == []
    assert error_of(rig) < 1e-3
    with pytest.raises(ValueError, match="only with rate_hz"):
        make_driver("stim300", gyro_output="increment")


def test_stim300_owns_up_to_a_wrong_assumption_and_flags_start_up():
    simulator = Case("stim300", {"range_g": 30}).simulator([Fault("reset", start_s=0.1)])
    heard = decode(make_driver("stim300"), simulator.emit(1))
    assert heard.kinds == ["assumed", "configuration", "reset"]
    assert "wrongly scaled" in heard.notices[1].text
    assert (heard.flags == AxisFlag.STARTING).all(axis=1).sum() == 1000


def test_stim300_integrals_are_left_blank():
    simulator = CASES["stim300"].simulator()
    simulator.receive(b"C\r", 0)
    body = bytearray(simulator.emit(0)[:-4])
    body[5] |= 3
    heard = decode(
        make_driver("stim300"), body + crc32_mpeg2(bytes(body) + bytes(2)).to_bytes(4) + simulator.emit(0.1)
    )
    assert np.isnan(heard.values).all(axis=0).tolist() == [True] * 3 + [False] * 3
    assert heard.notices[0].alarm


def test_kvh_units_come_from_its_answers():
    case = Case("kvh", {"rate_hz": 250})
    rig = Rig(case.driver(temperature=True), case.simulator())
    rig.simulator.settings |= {"ROTFMT": "RATE", "ROTUNITS": "DEG", "TEMPUNITS": "F"}
    heard = rig.start()
    assert error_of(rig) < 1e-5
    assert (heard.times[0], heard.values[0, 6], heard.notices) == (0, 25, [])


@pytest.mark.parametrize("numbers", [(0.1, 0.2, -9.8, 0.5, 0.25, 1), (0.5, 0.25, 1, 0.1, 0.2, -9.8)])
def test_vectornav_imu_field_is_told_apart_by_gravity(numbers):
    heard = decode(make_driver("vectornav"), vn_packet(struct.pack("<BH6f", 1, 1 << 9, *numbers)))
    assert heard.values[0] == approx([0.5, 0.25, 1, 0.1, 0.2, -9.8])
    assert heard.kinds == ["assumed"]


def test_vectornav_crc_sentences_with_appended_fields():
    body = b"VNGYR,+0.5,-0.25,+1.0,T0000000042,S0000"
    heard = decode(make_driver("vectornav"), b"$%s*%04X\r\n" % (body, crc_hqx(body, 0)))
    np.testing.assert_array_equal(heard.values, [[0.5, -0.25, 1, np.nan, np.nan, np.nan]])


def test_vectornav_mixed_outputs_are_told():
    data = CASES["vectornav"].simulator().emit(0.1) + CASES["vectornav-ascii"].simulator().emit(0.1)
    heard = decode(make_driver("vectornav"), data)
    assert np.isnan(heard.times).tolist() == [False] * 10 + [True] * 10
    assert any("mixed" in notice.text for notice in heard.notices)


def test_vectornav_is_put_back_when_it_refuses_a_setting():
    simulator = CASES["vectornav-ascii"].simulator()
    before = dict(simulator.registers)
    simulator._can_take = lambda register, values: register != 75
    with pytest.raises(InstrumentError, match=r"register 75 .*: bad parameter"):
        Rig(make_driver("vectornav"), simulator).start()
    assert simulator.registers == before


def test_witmotion_order_shows_lost_frames():
    frames = np.frombuffer(CASES["witmotion-factory"].simulator().emit(0.05), np.uint8).reshape(-1, 11)
    heard = decode(make_driver("witmotion"), np.delete(frames, [4, 5, 9, 12, 17, 18, 19], axis=0).tobytes())
    assert heard.lost.tolist() == [0, 1, 0, 0]
    assert np.isnan(heard.values[:, [0, 3]]).tolist() == [[0, 0], [1, 0], [0, 1], [1, 0]]


def test_openshoe_positions_and_missing_chips():
    rig = Rig(make_driver("openshoe", imus=[1, 7]), CASES["openshoe"].simulator())
    rig.converse(rig.driver.start())
    block = Heard(rig.run(0.1)).blocks[0]
    assert block.channels[::6] == ("gyr1_x", "gyr7_x")
    assert block.values[:, :6] == approx(rig.simulator.model.truth(block.device_time_s)[:, 6:12], abs=3e-3)
    assert np.isnan(block.values[:, 6:]).all()
    assert (block.flags[:, 6:] == AxisFlag.FAULT).all()


def test_openshoe_combined_output_across_the_clock_wrap():
    rig = Rig(make_driver("openshoe", output="combined", divider=6), CASES["openshoe"].simulator())
    heard = rig.start(70)
    assert heard.times[-1] > 70
    assert np.abs(heard.values - rig.simulator.model.motion.truth(heard.times)).max() < 1e-5


@pytest.mark.parametrize(
    ("values", "channels", "last"),
    [
        (struct.pack(">12h", *(127, 2, -2138, 1, -22, 9), *(9, -156, 2048, -11, -16, -5)), 12, 9.80665),
        (struct.pack(">6f", 0.5, 0.025, -9.25, -0.004, -0.009, -0.005), 6, -9.25),
        (struct.pack(">6f", 0, 0, 9.75, 0, 0, 0), 6, 9.75),
    ],
    ids=["two raw", "combined", "combined at rest"],
)
def test_openshoe_tells_two_raw_imus_from_combined_output(values, channels, last):
    body = struct.pack(">BHBI", 0xAA, 1, 28, 64_000) + values
    heard = decode(make_driver("openshoe"), body + sum(body).to_bytes(2))
    assert (heard.values.shape, heard.values[0, -1]) == ((1, channels), approx(last))
