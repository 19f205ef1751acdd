"""What is learnt of a healthy head, and when: its biases, its errors in a new motion, and its noise."""

import numpy as np
import pytest

from tests.monitor.synthetic import (
    DODECAHEDRON,
    FAULTS,
    cone,
    decisions,
    head_of,
    run,
    simulate,
    theoretical_error,
    triads,
    vector_error,
)
from trunnion.analysis.vector.outcome import monitor_readings


def test_a_bias_that_the_baseline_shows_is_no_fault_before_the_baseline_either():
    recording = simulate(DODECAHEDRON, 22)
    recording.readings += [0.05, -0.1, 0.0, 0.4, 0.02, -0.03]
    FAULTS["step"].inject(recording, 1, 18)
    assert decisions(run(head_of(DODECAHEDRON), recording, (5, 12))) == [("excluded", "g2")]


@pytest.mark.parametrize("seed", range(3))
def test_a_step_is_named_at_once_a_few_seconds_into_the_first_motion(seed):
    recording = simulate(DODECAHEDRON, 32, seed=seed, amplitude=0.8, top_hz=0.5)
    at_rest = np.clip(23 - recording.time_s, 0, 1)[:, None]
    recording.readings -= at_rest * recording.truth @ DODECAHEDRON.T
    FAULTS["step"].inject(recording, seed, 27)
    events = run(head_of(DODECAHEDRON), recording, (0, 8))
    assert decisions(events) == [("excluded", f"g{seed + 1}")]
    assert events[0].time < 28


@pytest.mark.parametrize("noise", [0.002, None])
@pytest.mark.parametrize("kind", ["step", "scale", "noise"])
def test_the_stated_sigma_is_right_as_soon_as_the_faulty_axis_is_out(kind, noise):
    recording, blocks = simulate(DODECAHEDRON, 16, amplitude=1.5), []
    FAULTS[kind].inject(recording, 2, 11.9)
    (event,) = run(head_of(DODECAHEDRON, noise), recording, on_vectors=blocks.append)
    sigma = np.concatenate([block.estimates.sigma for block in blocks])[recording.after(event.time)]
    theory = theoretical_error(np.delete(DODECAHEDRON, 2, axis=0), 0.002)
    assert np.linalg.norm(sigma, axis=1) == pytest.approx(theory, rel=0.15)


def test_brisk_motion_does_not_pass_for_noise_in_the_weights():
    recording, blocks = simulate(DODECAHEDRON, 20, 100), []
    swing = 2 * np.sin(20 * recording.time_s)[:, None] * [1, 0, 0]
    recording.truth += swing
    recording.readings += swing @ DODECAHEDRON.T
    assert run(head_of(DODECAHEDRON, None), recording, on_vectors=blocks.append) == []
    assert vector_error(blocks, recording, 3) == pytest.approx(
        theoretical_error(DODECAHEDRON, 0.002), rel=0.1
    )


def test_an_axis_that_sticks_early_teaches_the_others_no_offset():
    recording = simulate(DODECAHEDRON, 10, seed=1, amplitude=0.6, top_hz=0.15)
    FAULTS["stuck"].inject(recording, 2, 2.0)
    outcome = monitor_readings(head_of(DODECAHEDRON), recording.time_s, recording.readings)
    assert decisions(outcome.events) == [("excluded", "g3")]
    assert max(abs(axis.offset) for axis in outcome.vectors[0].axes if axis.name != "g3") < 0.0003


def warnings_of(directions, biases, baseline_s=None):
    recording = simulate(directions, 8)
    return monitor_readings(
        head_of(directions), recording.time_s, recording.readings + biases, baseline_s
    ).warnings


def test_an_axis_that_alone_is_off_from_the_start_is_pointed_out():
    biases = 0.05 * np.eye(6)[3]
    (warning,) = warnings_of(DODECAHEDRON, biases)
    assert warning.startswith("g4: it alone was +0.05 rad/s off")
    assert warnings_of(DODECAHEDRON, biases, (0, 5)) == ()


@pytest.mark.parametrize(("directions", "named"), [(cone(4), "g1, g2, g3, g4"), (triads(2), "g1, g4")])
def test_a_large_disagreement_from_the_start_is_pointed_out_with_its_candidates(directions, named):
    (warning,) = warnings_of(directions, 0.2 * np.eye(len(directions))[0])
    assert warning.startswith(f"{named}: up to 0.2 rad/s off")


@pytest.mark.parametrize(
    ("directions", "biases"),
    [
        (DODECAHEDRON, [0.03, -0.02, 0.04, 0.01, -0.04, 0.02]),
        (DODECAHEDRON, [0.01, 0, 0, 0, 0, 0]),
        (cone(4), [0.05, 0, 0, 0]),
        (triads(2), [0.05, 0, 0, 0, 0, 0]),
    ],
)
def test_no_axis_is_pointed_out_for_usual_biases_or_on_a_guess(directions, biases):
    assert warnings_of(directions, biases) == ()
