import math
import re

import pytest

from tests.theodolite_drivers.wire import Wire, exchange, new_driver, readings
from trunnion.drivers.base import Acknowledge, Reply
from trunnion.readings.angles import GON_RAD
from trunnion.readings.errors import InstrumentError

ACK = b"\x06006\x03"


def test_published_commands():
    driver = new_driver("topcon", crlf=False)
    sent = [next(conversation()).data for conversation in (driver.measure, driver.start, driver.identify)]
    assert sent == [b"C067\x03", b"Z34093\x03", b"N078\x03"]


@pytest.mark.parametrize(
    "command", [b"Z34093", b"Z10091", b"Z12089", b"Z64088", b"N078", b"J074", b"J+1234530d055"]
)
def test_the_simulator_acknowledges_published_commands_only_with_their_check(command):
    device = Wire("topcon").device
    device.receive(command[:-1] + b"x\x03\r\n" + command + b"\x03\r\n", 0.0)
    assert device.emit(0.0) == ACK + b"\r\n"


def test_a_record_is_acknowledged_and_answers_the_request():
    driver = new_driver("topcon")
    assert exchange(driver, b"C067\x03", ACK) == []
    acknowledge, reading, reply = driver.feed(b"?+00043575m0970930+1317260g+00043530t**+00+00111\x03")
    assert (acknowledge, reply) == (Acknowledge(ACK + b"\r\n"), Reply())
    found = reading.slope_m, reading.v_rad / GON_RAD, reading.hz_rad / GON_RAD
    assert found == pytest.approx((43.575, 97.093, 131.726), abs=1e-9)


def test_the_finer_record_of_the_gts_800():
    record = b"Q+011784812m08520300+12030400d+011745724t15+0000+025000r121\x03"
    (reading,) = readings(new_driver("topcon").feed(record))
    found = reading.slope_m, math.degrees(reading.v_rad), math.degrees(reading.hz_rad)
    assert found == pytest.approx((1178.4812, 85 + 20.5 / 60, 120 + 30 / 60 + 40 / 3600), abs=1e-9)


def test_without_a_prism_there_is_no_reading():
    wire = Wire("topcon")
    wire.theodolite.drive_to(3.0, 1.5)
    with pytest.raises(InstrumentError):
        wire.measure()


def test_real_records(shared):
    dump = (shared / "data/theodolite/tops_topcon_gts_229.dat").read_bytes()
    memory = b"".join(re.findall(rb"\x02(.*?)\d{4}\x03", dump))
    records = re.findall(rb"\?[^_]+", memory)
    found = readings(new_driver("topcon").feed(b"\x03".join([*records, b""])))
    assert len(found) == 53
    for reading, record in zip(found, records, strict=True):
        assert reading.slope_m * math.sin(reading.v_rad) == pytest.approx(
            int(record[27:36]) / 1000, abs=0.0015
        )
