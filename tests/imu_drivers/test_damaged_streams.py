"""Seeded properties of every decoder: any chunking, noise, cuts and bit flips."""

import gc
import random
import sys
from functools import cache
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.imu_drivers.rig import CASES, Case, decode, feed_all, sample_by_sample
from trunnion.simulators.imu_faults import Fault

NAMES = pytest.mark.parametrize("name", CASES)
SYNC_BYTES = b"\xfa\xff\x36\x55\x51\x52\xaa\xa0\xa7\xbc\xfe\x81$VN*\r\n,0"


@cache
def samples_of(name, faults=()):
    """The bytes of each of 150 samples."""
    simulator = CASES[name].simulator(faults, noise=0.05)
    return [simulator.emit((index + 1) / simulator.rate_hz) for index in range(150)]


def damage(data, chance):
    """One burst of noise, cut or flipped bit."""
    at, kind = chance.randrange(len(data)), chance.randrange(4)
    if kind == 0:
        return data[:at] + chance.randbytes(chance.randrange(1, 80)) + data[at:]
    if kind == 1:
        return data[:at] + bytes(chance.choices(SYNC_BYTES, k=chance.randrange(1, 30))) + data[at:]
    if kind == 2:
        return data[:at] + data[at + chance.randrange(1, 80) :]
    return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]


@NAMES
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32), injuries=st.integers(0, 12), cuts=st.integers(1, 25))
def test_results_do_not_depend_on_chunking(name, seed, injuries, cuts):
    chance, data = random.Random(seed), b"".join(samples_of(name, (Fault("drop", size=0.05),)))
    data += data[: len(data) // 4]  # The clock steps back, as after a restart.
    for _ in range(injuries):
        data = damage(data, chance)
    byte_by_byte = range(start := chance.randrange(len(data)), min(start + 120, len(data)))
    whole, cut = CASES[name].driver(), CASES[name].driver()
    outputs = feed_all(cut, data, [*chance.sample(range(len(data)), cuts), *byte_by_byte])
    assert sample_by_sample(outputs) == sample_by_sample(feed_all(whole, data))
    assert cut.counts == whole.counts


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), injuries=st.integers(0, 8))
def test_mixed_layouts_decode_in_bulk_as_they_do_in_small_pieces(seed, injuries):
    chance, layouts = random.Random(seed), [samples_of(name) for name in CASES if name.startswith("xsens")]
    # The same length as the first layout, with its two vectors the other way round.
    swapped = Case("xsens", {"items": (0x1020, 0x1060, 0x8020, 0x4020, 0xE020)}).simulator()
    frames = [chance.choice(layouts)[index % 150] for index in range(600)]
    frames[chance.randrange(600)] = swapped.emit(1 / swapped.rate_hz)
    data = b"".join(frames)
    for _ in range(injuries):
        data = damage(data, chance)
    whole, cut = CASES["xsens"].driver(), CASES["xsens"].driver()
    outputs = feed_all(cut, data, range(0, len(data), 2000))
    assert sample_by_sample(outputs) == sample_by_sample(feed_all(whole, data))
    assert cut.counts == whole.counts


@NAMES
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_decoding_resumes_at_the_next_good_frame(name, seed):
    chance, samples = random.Random(seed), list(samples_of(name))
    clean = decode(CASES[name].driver(), b"\n" + b"".join(samples)).values
    hurt = set(chance.sample(range(1, 149), 10))
    for index in hurt:
        samples[index] = damage(samples[index], chance)
    if name == "delimited":  # With no marker of its own, a line is good only after the end of another.
        hurt |= {index + 1 for index in hurt if not samples[index].endswith(b"\n")}
    found = decode(CASES[name].driver(), b"\n" + b"".join(samples)).values
    assert {row.tobytes() for row in np.delete(clean, list(hurt), axis=0)} <= {row.tobytes() for row in found}


@pytest.mark.parametrize("name", [name for name in CASES if name != "delimited"])
def test_a_flipped_bit_never_gives_a_wrong_number(name):
    samples, chance = samples_of(name), random.Random(1)
    clean = decode(CASES[name].driver(), b"".join(samples)).values
    flipped = bytearray()
    for sample, bit in zip(samples, cycle(range(8))):
        flipped += sample
        flipped[-1 - chance.randrange(len(sample))] ^= 1 << bit
    driver = CASES[name].driver()
    found = decode(driver, bytes(flipped)).values
    assert driver.counts.rejected_bytes >= len(samples)
    for column in range(found.shape[1]):
        assert np.isin(found[:, column][~np.isnan(found[:, column])], clean[:, column]).all()


@pytest.mark.parametrize("name", ["xsens", "witmotion"])
def test_a_cut_frame_that_passes_its_sum_does_not_swallow_the_next(name):
    first, second, third = (sample if name == "xsens" else sample[11:22] for sample in samples_of(name)[:3])
    stump = bytearray(second[:-3])
    excess = sum(stump[1:] + third[:3]) if name == "xsens" else sum(stump + third[:2]) - third[2]
    stump[-1] = (stump[-1] - excess) % 256
    driver = CASES[name].driver()
    found = decode(driver, first + stump + third).values
    np.testing.assert_array_equal(found, decode(CASES[name].driver(), first + third).values)
    assert driver.counts.rejected_bytes == len(stump)


def bytes_held(root):
    seen, waiting, total = set(), [root], 0
    while waiting:
        if id(thing := waiting.pop()) not in seen and not callable(thing):
            seen.add(id(thing))
            total += sys.getsizeof(thing)
            waiting += gc.get_referents(thing)
    return total


@pytest.mark.parametrize(
    "name", ["xsens", "vectornav", "stim300", "witmotion", "kvh", "openshoe", "delimited"]
)
def test_endless_noise_is_rejected_and_not_kept(name):
    chance, driver = random.Random(2), CASES[name].driver()
    before = bytes_held(driver)
    for pattern in (
        b"\xfa\xff\x36\xff\x08\x00",
        b"$VN" + b"7" * 500,
        b"DR,1",
        b"\xaa\0\0\x84",
        b"\x55",
        b"1",
    ):
        for _ in range(4):
            driver.feed(pattern * (3000 // len(pattern)))
            assert bytes_held(driver) < before + 6000
    for _ in range(10):
        driver.feed(chance.randbytes(4000))
        assert bytes_held(driver) < before + 6000
    driver.finish()
    assert driver.counts.samples == 0
    assert driver.counts.rejected_bytes > 105_000
