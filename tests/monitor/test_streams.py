"""Block sizes, several streams, and the recovery itself."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.monitor.synthetic import (
    DODECAHEDRON,
    FAULTS,
    Recording,
    cone,
    decisions,
    head_of,
    motion,
    run,
    simulate,
    triad_head,
    triads,
    vector_error,
)
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.outcome import monitor_readings
from trunnion.analysis.vector.recovery import recover
from trunnion.analysis.vector.trace import ResidualTrace
from trunnion.readings.errors import InputError


def joined(blocks):
    return np.concatenate(
        [np.column_stack([b.time_s, b.estimates.vector, b.estimates.sigma]) for b in blocks]
    )


@pytest.fixture(scope="module")
def eventful():
    recording = simulate(cone(9), 20, rate_hz=100)
    for axis, (kind, time_s) in enumerate([("spikes", 3), ("stuck", 8), ("noise", 9), ("silent", 10)]):
        FAULTS[kind].inject(recording, 2 * axis, time_s)
    recording.readings[recording.after(6.5, 7.5), 1] += 0.2
    recording.time_s[1500:] += 2
    blocks = []
    return (
        recording,
        run(head_of(cone(9), None), recording, (0.5, 2.9), on_vectors=blocks.append),
        joined(blocks),
    )


@pytest.mark.parametrize("block", [3, 64, 1001])
def test_events_and_vectors_are_the_same_for_any_block_size(eventful, block):
    recording, events, vectors = eventful
    assert {event.kind for event in events} == {"spike", "excluded", "restored", "gap"}
    blocks = []
    assert run(head_of(cone(9), None), recording, (0.5, 2.9), block, on_vectors=blocks.append) == events
    np.testing.assert_allclose(joined(blocks), vectors, atol=1e-11)
    np.testing.assert_array_equal(vectors[:, 0], recording.time_s)


@given(st.integers(4, 12), st.integers(0, 99))
def test_recovery_equals_weighted_least_squares(axes, seed):
    random = np.random.default_rng(seed)
    noise, readings = random.uniform(0.5, 3, axes), random.normal(size=(2, axes))
    readings[1, 0] = np.nan
    vectors = recover(readings, cone(axes), noise)
    for row, first in enumerate((0, 1)):
        design = (cone(axes) / noise[:, None])[first:]
        expected = np.linalg.lstsq(design, (readings[row] / noise)[first:])[0]
        np.testing.assert_allclose(vectors.vector[row], expected, atol=1e-7)
        np.testing.assert_allclose(vectors.covariance[row], np.linalg.inv(design.T @ design), atol=1e-6)


def test_precision_and_mounting_error_are_kimuras():
    readings = np.tile(DODECAHEDRON @ [0, 3, 4], (3, 1))
    readings[1, :1] = readings[2, :2] = np.nan
    assert recover(readings, DODECAHEDRON, 1).precision == pytest.approx([2, 1.5874, 1.1696], abs=1e-4)
    assert recover(readings[0], DODECAHEDRON, 1, mounting_error=0.2).precision == pytest.approx(
        [2 / (1 + 25 * 0.04)]
    )


def test_the_vector_is_neither_delayed_nor_smoothed():
    recording, blocks = simulate(DODECAHEDRON, 8, noise=0), []
    recording.truth[1000:] += np.random.default_rng(0).normal(size=(600, 3))
    recording.readings = recording.truth @ DODECAHEDRON.T
    assert run(head_of(DODECAHEDRON), recording, on_vectors=blocks.append) == []
    assert vector_error(blocks, recording, 0) < 1e-8


def test_unequal_noise_is_learnt_and_weighted():
    noise = np.array([0.001, 0.001, 0.002, 0.002, 0.01, 0.01])
    recording, blocks = simulate(DODECAHEDRON, 20, noise=noise), []
    outcome = monitor_readings(
        head_of(DODECAHEDRON, None), recording.time_s, recording.readings, None, blocks.append
    )
    assert outcome.events == ()
    assert [axis.noise for axis in outcome.vectors[0].axes] == pytest.approx(noise, rel=0.15)
    best = np.trace(np.linalg.inv(DODECAHEDRON.T / noise**2 @ DODECAHEDRON)) ** 0.5
    assert vector_error(blocks, recording, 2) == pytest.approx(best, rel=0.05)


def test_a_stated_noise_that_the_residuals_belie_is_not_believed():
    recording = simulate(DODECAHEDRON, 10, noise=0.01)
    (vector,) = monitor_readings(head_of(DODECAHEDRON, 0.002), recording.time_s, recording.readings).vectors
    assert vector.sigma == pytest.approx([0.01 / 2**0.5] * 3, rel=0.1)


def test_each_axis_has_its_own_calibration():
    recording, blocks = simulate(DODECAHEDRON, 3), []
    recording.readings = recording.readings * -400 + 32768
    assert run(head_of(DODECAHEDRON, bias=32768, scale=-400), recording, on_vectors=blocks.append) == []
    assert vector_error(blocks, recording, 0) < 0.0027


def test_delays_within_one_file_are_estimated_and_taken_out_of_the_vector():
    recording, blocks = simulate(triads(3), 30, amplitude=0), []
    moving, delays_s = motion(amplitude=1.0), [-0.015, 0, 0.015]
    recording.readings += np.hstack([moving(recording.time_s - delay_s) for delay_s in delays_s])
    recording.readings[recording.after(20), 6:] = np.nan
    recording.truth = moving(recording.time_s)
    outcome = monitor_readings(head_of(triads(3)), recording.time_s, recording.readings, None, blocks.append)
    assert [axis.delay_s for axis in outcome.vectors[0].axes] == pytest.approx(
        np.repeat(delays_s, 3), abs=0.002
    )
    assert vector_error(blocks, recording, 21) < 0.004


def separate_streams(block, spoil=lambda name, recording: recording):
    """Three triads at their own rates, with ragged starts and ends."""
    head, moving, blocks = triad_head(3), motion(), []
    monitor = HeadMonitor(
        head,
        None,
        blocks.append,
        streams={n: head.axes[3 * i : 3 * i + 3] for i, n in enumerate(head.instruments)},
    )
    pieces = []
    for seed, (name, rate_hz, span_s) in enumerate(
        [("imu1", 100, (0.7, 16)), ("imu2", 200, (0.3, 15)), ("imu3", 61, (0, 15.5))]
    ):
        time_s = np.arange(*span_s, 1 / rate_hz)
        own = spoil(
            name,
            Recording(
                time_s, moving(time_s) + np.random.default_rng(seed).normal(0, 0.002, (len(time_s), 3))
            ),
        )
        pieces += [
            (own.time_s[at], name, own.time_s[at : at + block], own.readings[at : at + block])
            for at in range(0, len(own.time_s), block)
        ]
    events = [
        event
        for _, name, *piece in sorted(pieces, key=lambda p: p[:2])
        for event in monitor.push(*piece, stream=name)
    ]
    return events + monitor.finish(), joined(blocks)


def test_streams_at_their_own_rates_are_aligned():
    events, vectors = separate_streams(500)
    assert events == []
    assert np.diff(vectors[:, 0]) == pytest.approx(0.005)
    assert np.std(vectors[:, 1:4] - motion()(vectors[:, 0])) < 0.0012


@pytest.mark.parametrize("block", [23, 411])
def test_a_lost_triad_is_one_event_for_any_block_size(block):
    def spoil(name, recording):
        kept = ~recording.after(5, 7) if name == "imu2" else recording.after(0)
        return Recording(recording.time_s[kept], recording.readings[kept])

    events, vectors = separate_streams(block, spoil)
    triad = ("imu2_x", "imu2_y", "imu2_z")
    assert decisions(events) == [("excluded", *triad), ("restored", *triad)]
    assert events[0].cause == "silent: nothing from imu2"
    whole_events, whole_vectors = separate_streams(10_000, spoil)
    assert events == whole_events
    np.testing.assert_allclose(vectors, whole_vectors, atol=1e-11)


def test_a_gap_in_every_stream_is_a_gap_however_long():
    def spoil(name, recording):
        return dataclasses.replace(recording, time_s=recording.time_s + 1e7 * recording.after(8))

    events, vectors = separate_streams(300, spoil)
    assert [event.kind for event in events] == ["gap"]
    assert len(vectors) < 3300


@pytest.mark.parametrize("count", [1, 2, 9, 30, 150])
def test_a_very_short_recording_gives_all_its_vectors(count):
    recording, blocks = simulate(DODECAHEDRON, count / 200), []
    outcome = monitor_readings(
        head_of(DODECAHEDRON, None), recording.time_s, recording.readings, None, blocks.append
    )
    assert outcome.samples == len(joined(blocks)) == count
    assert "too short" in outcome.warnings[0]


@pytest.mark.parametrize(("time_s", "shape"), [([0, 1], (2, 5)), ([1, 0], (2, 6)), ([0, np.nan], (2, 6))])
def test_bad_arrays_are_refused(time_s, shape):
    with pytest.raises(InputError):
        monitor_readings(head_of(DODECAHEDRON), time_s, np.zeros(shape))


def test_the_trace_is_bounded_and_keeps_the_worst_residual():
    recording, trace = simulate(DODECAHEDRON, 250, rate_hz=20, top_hz=0.3), ResidualTrace()
    recording.readings[recording.after(100, 102), 0] += 0.3
    HeadMonitor(head_of(DODECAHEDRON), on_residuals=trace).push(recording.time_s, recording.readings)
    overview = trace.vectors["rate"].overview()
    assert len(overview) < 700
    assert np.nanmax(overview.residual[:, 0]) == pytest.approx(0.3, abs=0.01)
    assert [round(clip.time_s) for clip in trace.vectors["rate"].clips] == [100, 108]
