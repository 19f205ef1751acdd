"""Seeded property tests: chunking, noise, cuts and flipped bits."""

import pickle
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.theodolite_drivers.wire import SIMULATORS, Wire, in_chunks, new_driver, readings
from trunnion.simulators.sokkia import SimulatedSokkia

NOISE = st.binary(max_size=300) | st.text(
    "%R1PQN,:0123456789.+-*? \r\n\x03\x06@EWABmd'\"\\/", max_size=300
).map(str.encode)


def frames(protocol):
    device, found = SIMULATORS[protocol](), []
    for target, face in [("A", 1), ("B", 1), ("C", 2), ("B", 2)]:
        device.theodolite.point_at(target, face)
        device.press_key()
        found.append(device.emit(0.0))
    return found


def decoded(protocol, chunks):
    driver = new_driver(protocol)
    outputs = [output for chunk in chunks for output in driver.feed(chunk)]
    return outputs + driver.finish(), driver.counts


@given(noise=st.lists(NOISE, min_size=4, max_size=4), seed=st.integers(), stretch=st.sampled_from([1, 1, 30]))
def test_chunking_changes_nothing(protocol, noise, seed, stretch):
    stream = b"".join(junk * stretch + frame for junk, frame in zip(noise, frames(protocol), strict=True))
    assert decoded(protocol, in_chunks(stream, seed)) == decoded(protocol, [stream])


@given(noise=NOISE)
def test_decoding_resumes_after_noise(protocol, noise):
    clean = b"".join(frames(protocol))
    wanted = readings(decoded(protocol, [clean])[0])
    assert len(wanted) == 4
    assert readings(decoded(protocol, [noise + b"\xff" + clean])[0])[-4:] == wanted


def test_a_frame_cut_anywhere_costs_only_itself(protocol):
    first, second, *_ = frames(protocol)
    both = readings(decoded(protocol, [first + second])[0])
    for length in range(len(first)):
        for stump in (first[:length], first[length:]):
            found = readings(decoded(protocol, [stump + second])[0])
            assert (found[-1].hz_rad, found[-1].v_rad) == (both[1].hz_rad, both[1].v_rad), stump
            assert [reading.hz_rad for reading in found[:-1]] in ([], [both[0].hz_rad]), stump


def test_a_frame_without_its_end_is_counted_as_rejected(protocol):
    stump = frames(protocol)[0][:20]
    outputs, counts = decoded(protocol, [stump])
    assert (outputs, counts.rejected_bytes) == ([], 20)


def flips(data):
    for at in range(len(data)):
        for bit in range(8):
            yield data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :]


def test_decoding_resumes_after_any_flipped_bit(protocol):
    first, second, third, _ = frames(protocol)
    wanted = readings(decoded(protocol, [third])[0])
    for damaged in flips(first):
        assert readings(decoded(protocol, [damaged + second + third])[0])[-1:] == wanted


@pytest.mark.parametrize("protocol", ["geocom", "sokkia", "topcon"])
def test_with_a_checksum_no_flipped_bit_gives_other_angles(protocol):
    options = {} if protocol == "topcon" else {"checksum": True}
    wire = Wire(protocol, SimulatedSokkia(checksum=True) if protocol == "sokkia" else None, **options)
    wire.theodolite.point_at("B", 2)
    true = wire.measure()
    (_, request), (_, reply) = wire.calls[:2]
    for damaged in flips(reply):
        driver = new_driver(protocol, **options)
        driver.sent(request)
        assert readings(driver.feed(damaged)) in ([], [true]), damaged


def test_memory_is_bounded(protocol):
    driver, chance = new_driver(protocol), random.Random(1)
    request = Wire(protocol)
    request.measure()
    for _ in range(600):
        driver.sent(request.calls[0][1])
        driver.feed(bytes(chance.choices(b"0123456789 ,", k=1000)))
        driver.abandon()
    assert len(pickle.dumps(vars(driver))) < 8000
    driver.finish()
    assert driver.counts.rejected_bytes == 600_000


@given(noise=NOISE)
def test_the_simulator_survives_noise_too(protocol, noise):
    wire = Wire(protocol)
    wire.device.receive(noise + b"\x03\r\n", 0.0)
    wire.device.emit(0.0)
    wire.run(wire.driver.start())
    assert wire.measure().v_rad == pytest.approx(wire.theodolite.read().v_rad, abs=5e-6)
