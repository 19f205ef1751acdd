import math

import pytest

from tests.theodolite_drivers.wire import Wire, exchange, facts, new_driver, notices, only, readings
from trunnion.drivers.base import Reply
from trunnion.drivers.geocom_messages import parse_message, request_bytes
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import InstrumentError
from trunnion.simulators.geocom import SimulatedGeoCom


@pytest.fixture
def driver():
    return new_driver("geocom")


def test_published_checksums(driver):
    assert request_bytes(0, 11, (), True) == b"%R1Q,0,11,28925:\r\n"
    assert request_bytes(2107, 1, (1,), True) == b"%R1Q,2107,1,51959:1\r\n"
    assert exchange(driver, b"%R1Q,0,11,28925:\r\n", b"%R1P,0,11,22896:0\r\n") == [Reply()]
    device = SimulatedGeoCom()
    device.receive(b"%R1Q,0,11,28925:\r\n%R1Q,0,11,28926:\r\n", 0.0)
    good, refused = device.emit(0.0).split()
    assert good == b"%R1P,0,11,22896:0"
    assert refused.startswith(b"%R1P,3101,11,")


@pytest.mark.parametrize(("reply", "code"), [(b"%R1P,0,11,22897:0\r\n", 3102), (b"%R1P,0,11:0\r\n", 3110)])
def test_a_wrong_or_missing_checksum_is_refused(driver, reply, code):
    (answer,) = exchange(driver, b"%R1Q,0,11,28925:\r\n", reply)
    assert answer.code == code


def test_the_manuals_date(driver):
    outputs = exchange(driver, b"%R1Q,5008:\r\n", b"%R1P,0,0:0,1996,'07','19','10','13','2f'\r\n")
    assert facts(outputs) == {"clock": "1996-07-25 16:19:47"}


def test_every_type_of_value():
    message = parse_message(r"""%R1P,0,3:0,-7,0x1F,0X1f,'2F',1.5,1.0e-3,"a,b \"c\" \%\~\\ \xE9",""" + '""')
    assert message.values == (0, -7, 31, 31, 47, 1.5, 0.001, 'a,b "c" %~\\ é', "")


@pytest.mark.parametrize("body", ["0,", "0,,1", "0, 1", "0,nan", "0,1e999", '0,"open', "0,1.2.3"])
def test_bad_values_are_no_message(body):
    assert parse_message(f"%R1P,0,3:{body}") is None


def test_real_exchanges(driver, shared):
    lines = (shared / "data/theodolite/geocom_2108_exchanges.log").read_bytes().splitlines()
    # The log lost the first reply's % sign.
    wire = [b"%" + line.split(b": ")[-1].lstrip(b"%") + b"\r\n" for line in lines]
    (reading,) = readings(exchange(driver, *wire[:2]))
    assert (reading.hz_rad, reading.v_rad) == (4.913837499905999, 4.844871857781991)
    assert reading.slope_m == 13.593880965615844
    (empty,) = exchange(driver, *wire[2:])
    assert "lacks the values" in empty.problem
    assert readings(new_driver("geocom").feed(b"".join(wire))) == [reading]
    assert readings(new_driver("geocom").feed(b"".join(wire[1::2]))) == [reading]


@pytest.mark.parametrize(
    ("code", "sound", "slope_m"),
    [
        (0, True, 9.5),
        (1283, False, 9.5),
        (1284, False, 9.5),
        (1285, True, None),
        (1288, False, None),
        (1289, False, None),
    ],
)
def test_warning_codes_come_with_angles(driver, code, sound, slope_m):
    outputs = exchange(driver, b"%R1Q,2108,4:1000,1\r\n", b"%%R1P,0,4:%d,1.25,1.5,9.5\r\n" % code)
    (reading,) = readings(outputs)
    assert (reading.code, not reading.warning, reading.slope_m) == (code, sound, slope_m)
    assert not only(Reply, outputs)[0].problem


@pytest.mark.parametrize("code", [2, 1290, 1291, 1292, 1293, 9999])
def test_other_codes_give_no_angles(driver, code):
    (reply,) = exchange(driver, b"%R1Q,2108,4:1000,1\r\n", b"%%R1P,0,4:%d,1.25,1.5,9.5\r\n" % code)
    assert f"(code {code})" in reply.problem


@pytest.mark.parametrize("values", [b"", b",1.25", b",1.25,1.5,3", b",7.5,1.5", b',"1",1.5'])
def test_success_with_the_wrong_values_is_a_failure(driver, values):
    (reply,) = exchange(driver, b"%R1Q,2107,4:1\r\n", b"%R1P,0,4:0" + values + b"\r\n")
    assert reply.problem


def test_the_sign_on_line_answers_nothing(driver):
    assert notices(exchange(driver, b"%R1Q,0:\r\n", b"%N1,0,255,,0%T0,0,0,:%R1P,0,0:0\r\n")) == [
        "notification"
    ]
    assert driver.feed(b"%R1P,0,0:0\r\n") == [Reply()]


@pytest.mark.parametrize(
    "values", [b"1,5,0", b"0.0000157,0.0000157", b"7.5,7.5", b"1.5,2.5,3.5,9,1.5,2.5,3.5,9"]
)
def test_overheard_versions_tolerances_and_coordinates_are_not_angles(driver, values):
    assert driver.feed(b"%R1P,0,0:0," + values + b"\r\n") == []


def test_an_overheard_request_says_what_its_reply_is(driver):
    assert driver.feed(b"%R1Q,9008,5:\r\n%R1P,0,5:0,1.25,1.5\r\n") == []


def test_transaction_ids_wrap_and_are_never_zero():
    wire = Wire("geocom", max_transaction_id=7)
    for _ in range(9):
        wire.run(wire.driver.ping())
    sent = [parse_message(call[1].decode().strip()) for call in wire.calls if call[0] == "sent"]
    assert [message.transaction for message in sent] == [1, 2, 3, 4, 5, 6, 7, 1, 2]


def test_busy_is_retried_and_then_reported():
    wire = Wire("geocom", SimulatedGeoCom(faults=["busy"] * 2 + ["busy@4", "busy@5", "busy@6"]))
    assert wire.measure().code == 0
    with pytest.raises(InstrumentError, match=r"busy \(code 1293\)"):
        wire.measure()


@pytest.mark.parametrize("checksum", [False, True])
def test_the_motor_reaches_the_readings_asked_for(checksum):
    wire = Wire("geocom", SimulatedGeoCom(motor_deg_s=20), checksum=checksum)
    wire.run(wire.driver.turn_to(math.radians(200), math.radians(280)))
    assert wire.now_s == pytest.approx(8, abs=0.3)
    reading = wire.measure()
    assert (reading.hz_rad, reading.v_rad) == pytest.approx((math.radians(200), math.radians(280)), abs=1e-9)


def test_a_refused_turn_names_its_code(driver):
    turn = driver.turn_to(1.0, 1.5)
    (reply,) = exchange(driver, next(turn).data, b"%R1P,0,1:27\r\n")
    with pytest.raises(InstrumentError, match="licence"):
        turn.send(reply)


def test_switches_are_set_one_by_one_and_read_back():
    wire = Wire("geocom")
    reading = wire.measure()
    assert math.hypot(reading.cross_tilt_rad, reading.length_tilt_rad) == pytest.approx(8 * ARCSEC_RAD)
    found = facts(wire.run(wire.driver.set_switches({"compensator": False, "collimation": False})))
    assert [name for name, on in wire.theodolite.switches.items() if not on] == ["compensator", "collimation"]
    assert found == {name: "on" if on else "off" for name, on in wire.theodolite.switches.items()}
    assert wire.measure().cross_tilt_rad is None


class StubbornInstrument(SimulatedGeoCom):
    def _results(self, rpc, numbers):
        return {2016: [0], 5035: None, 5011: [5]}.get(rpc, super()._results(rpc, []))


def test_optional_calls_may_fail_but_a_switch_must_take():
    wire = Wire("geocom", StubbornInstrument())
    found = facts(wire.run(wire.driver.start()) + wire.run(wire.driver.conditions()))
    assert found["serial"] == "424242"
    assert not found.keys() & {"motorised", "temperature_c"}
    with pytest.raises(InstrumentError, match="did not confirm the switch for tilting_axis"):
        wire.run(wire.driver.set_switches({"tilting_axis": False}))
