import math

import pytest

from tests.theodolite_drivers.wire import Wire, exchange, facts, new_driver, only, readings
from trunnion.drivers.base import Reply
from trunnion.readings.errors import InstrumentError
from trunnion.simulators.sokkia import SimulatedSokkia

RECORD = b"0012345 0901530 1234530 \r\n"


@pytest.mark.parametrize(("checksum", "frames"), [(b"A4", 1), (b"A5", 0), (b"", 0)])
def test_the_manuals_checksum(checksum, frames):
    driver = new_driver("sokkia", checksum=True)
    outputs = driver.feed(b"1234567 1234567 1234567 " + checksum + b"\r\n")
    assert driver.counts.frames == frames
    assert not readings(outputs), "67 seconds are no angle"


def test_a_standard_record():
    (reading,) = readings(new_driver("sokkia", assume_degrees=True).feed(RECORD))
    assert math.degrees(reading.v_rad) == pytest.approx(90 + 15.5 / 60)
    assert math.degrees(reading.hz_rad) == pytest.approx(123 + 45.5 / 60)
    assert (reading.slope_m, reading.warning) == (12.345, "")


def test_angles_are_doubtful_until_the_unit_is_known():
    driver = new_driver("sokkia")
    assert "assume_degrees" in readings(driver.feed(RECORD))[0].warning
    found = facts(driver.feed(b"B 0, 0, 0, -30, 0, 0, 0, 0, 2, 0, 0\r\n"))
    assert found == {"compensator": "on", "standing_axis": "off"}
    assert not readings(driver.feed(RECORD))[0].warning


@pytest.mark.parametrize(
    ("settings", "cure"), [(b"0,0,0,0,1,0,0,0,0,0,0", "degrees"), (b"0,0,0,0,0,0,1,0,0,0,0", "zenith")]
)
def test_other_units_are_refused(settings, cure):
    driver = new_driver("sokkia")
    start = driver.start()
    request = start.send(exchange(driver, next(start).data, b"A SET300,012345,4100,2506\r\n")[-1])
    with pytest.raises(InstrumentError, match=cure):
        start.send(exchange(driver, request.data, b"B " + settings + b"\r\n")[-1])
    assert not readings(driver.feed(RECORD))


def test_a_failed_distance_leaves_the_angles_but_a_failed_angle_nothing():
    driver = new_driver("sokkia")
    assert readings(exchange(driver, b"\x11", b"E200 0901530 1234530 \r\n"))[0].slope_m is None
    outputs = exchange(driver, b"\x00", b"0000000 E115 1234530 \r\n")
    assert not readings(outputs)
    assert "E115" in only(Reply, outputs)[0].problem


def test_a_finer_record_is_not_misread():
    assert not new_driver("sokkia").feed(b"00012345 09015305 12345305 \r\n")


def test_every_message_with_checksums_and_set_hz():
    wire = Wire("sokkia", SimulatedSokkia(checksum=True), checksum=True)
    wire.device.receive(b"/Dc 123.4530\r\n", 0.0)
    assert wire.device.emit(0.0) == b"\x06"
    assert facts(wire.run(wire.driver.start()))["firmware"] == "4100"
    assert math.degrees(wire.measure().hz_rad) == pytest.approx(123 + 45.5 / 60)


def test_the_kolida_command():
    assert next(new_driver("sokkia", angle_command=0x13).measure()).data == b"\x13\r\n"
