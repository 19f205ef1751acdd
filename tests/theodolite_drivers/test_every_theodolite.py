"""What holds for all four protocols, each against its simulator."""

import math
import random

import pytest

from tests.theodolite_drivers.wire import STEP_ARCSEC, Wire, facts, new_driver, notices, readings
from trunnion.readings.angles import ARCSEC_RAD, wrap_signed
from trunnion.readings.errors import InstrumentError


@pytest.fixture
def wire(protocol):
    wire = Wire(protocol)
    wire.run(wire.driver.start())
    wire.theodolite.point_at("B", 1)
    return wire


def assert_is_present_pointing(reading, wire, protocol):
    sight = wire.theodolite.read()
    limit_rad = STEP_ARCSEC[protocol] * ARCSEC_RAD * 0.501
    assert abs(wrap_signed(reading.hz_rad - sight.hz_rad)) < limit_rad
    assert abs(reading.v_rad - sight.v_rad) < limit_rad


def try_to_measure(wire):
    try:
        return wire.measure()
    except InstrumentError:
        return None


@pytest.mark.parametrize("setting_deg", [0.0, 123.456, 314.9999])
@pytest.mark.parametrize(("target", "face"), [("A", 1), ("B", 1), ("C", 2)])
def test_angles_arrive_to_the_protocols_resolution(wire, protocol, setting_deg, target, face):
    wire.theodolite.turn_base(setting_deg)
    wire.theodolite.point_at(target, face)
    reading = wire.measure()
    assert_is_present_pointing(reading, wire, protocol)
    assert not reading.warning
    assert (wire.driver.counts.samples, wire.driver.counts.rejected_bytes) == (1, 0)


def test_only_measuring_gives_a_reading_and_nothing_changes_the_instrument(wire):
    before = wire.theodolite.read(), dict(wire.theodolite.switches)
    for conversation in (wire.driver.identify, wire.driver.ping, wire.driver.conditions, wire.driver.stop):
        wire.run(conversation())
    assert not readings(wire.outputs)
    assert (wire.theodolite.read(), wire.theodolite.switches) == before


@pytest.mark.parametrize("protocol", ["geocom", "gsi", "sokkia"])
def test_identity_and_compensator_are_reported(wire):
    for state in ("on", "off"):
        wire.theodolite.switches["compensator"] = state == "on"
        wire.run(wire.driver.conditions())
        assert (
            facts(wire.outputs).items() >= {"model": "SIM1", "serial": "424242", "compensator": state}.items()
        )


@pytest.mark.parametrize("protocol", ["geocom", "gsi", "sokkia"])
def test_distance_on_request(protocol):
    wire = Wire(protocol, distance=True)
    wire.run(wire.driver.start())
    assert wire.measure().slope_m == pytest.approx(5.25)


@pytest.mark.parametrize("delay_s", [3.5, 6.5, 9.5, 10.5, 12, 14, 17, 20, 26, 40])
def test_a_late_reply_is_never_taken_for_the_next(wire, protocol, delay_s):
    """The instrument moves on while its reply is delayed, so stale angles would show."""
    wire.device.inject(f"late:{delay_s}")
    good = 0
    for target in "ABCABCABCABC":
        wire.theodolite.point_at(target, 1)
        if reading := try_to_measure(wire):
            assert_is_present_pointing(reading, wire, protocol)
            good += 1
    assert reading
    assert not readings(wire.idle(60))
    assert wire.driver.counts.samples == good


def test_nor_when_delays_and_losses_pile_up(wire, protocol):
    chance, good = random.Random(6), 0
    for _ in range(150):
        for kind in chance.choices(
            ["late", "late", "silence", "garbled", "busy"], k=chance.choice([0, 0, 1, 2])
        ):
            wire.device.inject(f"{kind}:{chance.uniform(2, 16):.2f}")
        wire.theodolite.turn_base(chance.uniform(0, 360))
        wire.theodolite.point_at("A", 1)
        if reading := try_to_measure(wire):
            assert_is_present_pointing(reading, wire, protocol)
            good += 1
        assert not readings(wire.idle(chance.choice([0, 0, 4])))
    assert good > 75


def test_a_late_reply_is_reported(wire):
    wire.device.inject("late:11")
    try_to_measure(wire)
    wire.idle(20)
    assert "late_reply" in notices(wire.outputs)


def test_a_reply_to_the_connection_before_is_no_reading(wire, protocol):
    wire.device.inject("late:60")
    assert not try_to_measure(wire)
    wire.driver, wire.now_s = new_driver(protocol), wire.now_s + 60
    assert not readings(wire.run(wire.driver.start()))


@pytest.mark.parametrize("fault", ["garbled", "unsolicited", "silence:2"])
def test_a_fault_of_the_line_is_overcome_within_one_measurement(wire, protocol, fault):
    wire.device.inject(fault)
    assert_is_present_pointing(wire.measure(), wire, protocol)
    assert wire.device.measurements == (1 if fault == "unsolicited" else 2)


@pytest.mark.parametrize("fault", ["busy", "warning", "empty", "silence:25"])
def test_no_fault_gives_a_wrong_reading_or_lasts(wire, protocol, fault):
    wire.device.inject(fault)
    if first := try_to_measure(wire):
        assert_is_present_pointing(first, wire, protocol)
        assert first.warning or wire.device.measurements > 1
    wire.idle(30)
    wire.theodolite.point_at("C", 2)
    assert_is_present_pointing(wire.measure(), wire, protocol)


def test_a_dead_instrument_is_an_error_with_a_cure(wire):
    wire.device.inject("silence:9999")
    with pytest.raises(InstrumentError, match=r"no answer.*\n.*cable"):
        wire.measure()
    with pytest.raises(InstrumentError, match="no answer"):
        wire.run(wire.driver.ping())


def test_pushed_readings_decode_with_nothing_sent(protocol):
    wire = Wire(protocol)
    wire.theodolite.point_at("C", 2)
    wire.device.press_key()
    (reading,) = readings(wire.driver.feed(wire.device.emit(0.0)))
    assert_is_present_pointing(reading, wire, protocol)


def test_another_computers_replies_are_overheard(wire, protocol):
    wanted = [
        wire.measure(),
        wire.theodolite.point_at("C", 2),
        wire.run(wire.driver.conditions()),
        wire.measure(),
    ]
    heard = new_driver(protocol).feed(b"".join(call[1] for call in wire.calls if call[0] == "feed"))
    assert readings(heard) == [wanted[0], wanted[3]]


def test_the_calls_alone_reproduce_the_outputs(wire, protocol):
    for fault in ("late:11", "garbled", "busy", "unsolicited", "silence:4", "warning", "empty"):
        wire.device.inject(fault)
        try_to_measure(wire)
    driver, outputs = new_driver(protocol), []
    for name, *arguments in wire.calls:
        if name == "feed":
            outputs += [output for byte in arguments[0] for output in driver.feed(bytes([byte]))]
        else:
            getattr(driver, name)(*arguments)
    assert outputs == wire.outputs
    assert driver.counts == wire.driver.counts


@pytest.mark.parametrize("protocol", ["gsi", "sokkia", "topcon"])
def test_a_manual_instrument_refuses_to_turn(wire):
    with pytest.raises(InstrumentError, match="manual"):
        wire.run(wire.driver.turn_to(0.0, math.pi / 2))
