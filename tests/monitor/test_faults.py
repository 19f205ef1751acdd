"""Each kind of fault on a simulated moving head, against the simulator's truth."""

import dataclasses

import numpy as np
import pytest

from tests.monitor.synthetic import (
    DODECAHEDRON,
    FAULTS,
    cone,
    decisions,
    head_of,
    motion,
    run,
    simulate,
    theoretical_error,
    triads,
    vector_error,
)
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.samples import AxisFlag

ONSET_S = 8.03


@pytest.mark.parametrize(("noise", "baseline_s"), [(0.002, (0, 6)), (None, None)])
@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_names_its_axis_alone_in_time(kind, noise, baseline_s):
    fault, axis = FAULTS[kind], list(FAULTS).index(kind) % 6
    recording, blocks = simulate(DODECAHEDRON, 18, seed=axis), []
    fault.inject(recording, axis, ONSET_S)
    events = run(head_of(DODECAHEDRON, noise), recording, baseline_s, on_vectors=blocks.append)
    assert decisions(events) == [("excluded", f"g{axis + 1}")]
    event = next(event for event in events if event.kind == "excluded")
    assert 0 < event.time - ONSET_S <= fault.within_s
    assert event.alarm
    assert event.evidence["fault"] == kind
    expected = theoretical_error(np.delete(DODECAHEDRON, axis, axis=0), 0.002)
    assert vector_error(blocks, recording, event.time) == pytest.approx(expected, rel=0.1)
    assert np.linalg.norm(blocks[-1].estimates.sigma[-1]) == pytest.approx(expected, rel=0.1)


def test_the_evidence_gives_a_steps_size_and_onset():
    recording = simulate(DODECAHEDRON, 10)
    recording.readings[recording.after(ONSET_S), 1] -= 0.08
    (event,) = run(head_of(DODECAHEDRON), recording)
    assert event.evidence["size"] == pytest.approx(-0.08, abs=0.003)
    assert event.evidence["onset_s"] == pytest.approx(ONSET_S, abs=0.15)
    assert event.evidence["score"] > event.evidence["limit"]


@pytest.mark.parametrize("top_hz", [0.1, 3.0])
def test_a_step_is_found_early_in_slow_and_fast_motion(top_hz):
    recording = simulate(DODECAHEDRON, 7, amplitude=1.0, top_hz=top_hz)
    FAULTS["step"].inject(recording, 0, 6)
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g1")]


def test_a_drift_slow_enough_to_be_learnt_is_still_caught():
    recording = simulate(DODECAHEDRON, 600, rate_hz=10, top_hz=0.3)
    recording.readings[:, 4] += 2.5e-4 * np.maximum(recording.time_s - 5, 0)
    (event,) = run(dataclasses.replace(head_of(DODECAHEDRON), thresholds=Thresholds(memory_s=20)), recording)
    assert (event.kind, event.axes, event.evidence["fault"]) == ("excluded", ("g5",), "drift")
    assert "from its baseline" in event.cause


def test_a_gross_fault_present_from_the_start_is_not_learnt():
    recording = simulate(DODECAHEDRON, 8)
    recording.readings[:, 3] += 0.6
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g4")]


def test_an_axis_far_noisier_than_stated_from_the_start():
    recording = simulate(DODECAHEDRON, 4)
    FAULTS["noise"].inject(recording, 3, 0)
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g4")]


def test_a_named_baseline_makes_any_bias_healthy():
    recording = simulate(DODECAHEDRON, 16)
    recording.readings += [0.5, -1, 0, 0.2, 0, 2]
    FAULTS["step"].inject(recording, 1, 12)
    assert decisions(run(head_of(DODECAHEDRON), recording, (0, 10))) == [("excluded", "g2")]


@pytest.mark.parametrize("seed", range(3))
def test_an_uncalibrated_head_with_unnamed_delays_stays_silent(seed):
    random = np.random.default_rng(seed)
    recording, moving = simulate(DODECAHEDRON, 40, amplitude=0, seed=seed), motion(seed, 1.5, 2.0)
    for axis, direction in enumerate(DODECAHEDRON + random.normal(0, 0.025, (6, 3))):
        late_s = random.uniform(0, 0.03)
        recording.readings[:, axis] += np.clip(recording.time_s - late_s - 12, 0, 1) * (
            moving(recording.time_s - late_s) @ direction
        ) + random.normal(0, 0.02)
    assert run(head_of(DODECAHEDRON), recording, (0, 10)) == []
    assert run(head_of(DODECAHEDRON, None), recording) == []


def test_faults_in_turn_until_the_geometry_runs_out():
    recording = simulate(DODECAHEDRON, 20)
    for axis, time_s in enumerate((6, 10, 14)):
        recording.readings[recording.after(time_s), axis] += 0.3
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [
        ("excluded", "g1"),
        ("excluded", "g2"),
        ("unresolved", "g3", "g4", "g5", "g6"),
    ]


@pytest.mark.parametrize(
    ("directions", "steps"),
    [
        (DODECAHEDRON, {0: 0.6, 3: -0.25}),
        (cone(9), {0: 0.2, 4: 0.2}),
        (triads(3), {0: 0.1, 4: 0.1}),
        (triads(3), {3: 0.1, 4: -0.2, 5: 0.15}),
    ],
)
def test_faults_at_once(directions, steps):
    recording = simulate(directions, 11)
    for axis, size in steps.items():
        recording.readings[recording.after(ONSET_S), axis] += size
    found = decisions(run(head_of(directions), recording))
    assert sorted(found) == [("excluded", f"g{axis + 1}") for axis in steps]


def test_two_equal_faults_that_six_axes_cannot_separate_blame_no_healthy_axis():
    recording = simulate(DODECAHEDRON, 11)
    recording.readings[recording.after(ONSET_S), :2] += 0.3
    ((kind, *candidates),) = decisions(run(head_of(DODECAHEDRON), recording))
    assert kind == "unresolved"
    assert {"g1", "g2"} < set(candidates)


@pytest.mark.parametrize(
    ("directions", "candidates"), [(cone(4), ("g1", "g2", "g3", "g4")), (triads(2), ("g2", "g5"))]
)
def test_a_geometry_that_cannot_isolate_does_not_guess(directions, candidates):
    recording, blocks = simulate(directions, 20), []
    recording.readings[recording.after(ONSET_S, 12), 1] += 0.1
    unresolved, cleared = run(head_of(directions), recording, on_vectors=blocks.append)
    assert (unresolved.kind, unresolved.axes, unresolved.alarm) == ("unresolved", candidates, True)
    assert unresolved.time < ONSET_S + 1
    assert (cleared.kind, cleared.axes) == ("cleared", candidates)
    assert {block.unresolved for block in blocks if 9.5 < block.time_s[0] < 12} == {True}


@pytest.mark.parametrize("kind", ["stuck", "noise", "silent"])
def test_four_axes_suffice_for_a_fault_that_shows_by_itself(kind):
    recording = simulate(cone(4), 11)
    FAULTS[kind].inject(recording, 2, ONSET_S)
    assert decisions(run(head_of(cone(4)), recording)) == [("excluded", "g3")]


def test_with_fewer_than_three_independent_axes_the_vector_is_invalid():
    recording, blocks = simulate(triads(2), 12), []
    recording.readings[np.ix_(recording.after(5, 8), [0, 3])] = np.nan
    events = run(head_of(triads(2)), recording, on_vectors=blocks.append)
    assert [event.kind for event in events] == ["excluded", "invalid", "restored", "valid"]
    vectors = np.concatenate([block.estimates.vector for block in blocks])
    assert np.isnan(vectors[recording.after(5, 8)]).all()
    assert np.isfinite(vectors[~recording.after(5, 8.3)]).all()


def test_a_healed_axis_is_readmitted_more_slowly_each_time():
    recording = simulate(DODECAHEDRON, 36)
    recording.readings[recording.after(6, 8) | recording.after(18, 20), 0] += 0.1
    events = run(head_of(DODECAHEDRON), recording)
    assert decisions(events) == [("excluded", "g1"), ("restored", "g1")] * 2
    assert [event.time for event in events[1::2]] == pytest.approx([13.5, 30.5], abs=0.5)


@pytest.mark.parametrize("kind", ["stuck", "noise", "silent", "spikes"])
def test_every_fault_can_heal(kind):
    recording = simulate(DODECAHEDRON, 18)
    healthy = recording.readings.copy()
    FAULTS[kind].inject(recording, 5, 6)
    recording.readings[recording.after(10)] = healthy[recording.after(10)]
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g6"), ("restored", "g6")]


def test_a_noisy_axis_still_settles_a_dispute_between_two_others():
    recording = simulate(triads(3), 13)
    FAULTS["noise"].inject(recording, 0, 6)
    recording.readings[recording.after(11), 3] += 0.1
    assert decisions(run(head_of(triads(3)), recording)) == [("excluded", "g1"), ("excluded", "g4")]


def test_a_whole_triad_that_grows_noisy():
    recording = simulate(triads(3), 10)
    for axis in range(3):
        FAULTS["noise"].inject(recording, axis, ONSET_S)
    assert {name for _, *names in decisions(run(head_of(triads(3)), recording)) for name in names} == {
        "g1",
        "g2",
        "g3",
    }


def test_a_step_on_a_constant_reading_is_not_taken_for_its_quantum():
    recording = simulate(DODECAHEDRON, 10, noise=0, amplitude=0)
    FAULTS["step"].inject(recording, 0, ONSET_S)
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g1")]


def test_one_spike_is_left_out_of_the_vector_and_excludes_nothing():
    recording, blocks = simulate(DODECAHEDRON, 8), []
    recording.readings[1019, 2] += 30
    (event,) = run(head_of(DODECAHEDRON), recording, on_vectors=blocks.append)
    assert (event.kind, event.axes) == ("spike", ("g3",))
    assert vector_error(blocks, recording, 0) < 0.003


def test_a_shock_or_vibration_that_all_axes_feel_is_no_fault():
    recording = simulate(DODECAHEDRON, 14)
    recording.readings[1200] += DODECAHEDRON @ [3, 0, 0]
    shaken = recording.after(9)
    recording.readings[shaken] += np.sin(300 * recording.time_s[shaken, None]) * DODECAHEDRON[:, 2]
    assert run(head_of(DODECAHEDRON), recording) == []


def test_scattered_missing_values_cost_nothing_else():
    recording = simulate(DODECAHEDRON, 10, amplitude=1.5)
    recording.readings[np.random.default_rng(0).random(recording.readings.shape) < 0.05] = np.nan
    recording.readings[500, 0] = np.inf
    FAULTS["step"].inject(recording, 1, ONSET_S)
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g2")]


@pytest.mark.parametrize(("flag", "kind"), [(AxisFlag.FAULT, "status"), (AxisFlag.CLIPPED, "clipped")])
def test_a_devices_own_status_bits(flag, kind):
    recording = simulate(DODECAHEDRON, 4)
    flags = np.zeros(recording.readings.shape, np.uint8)
    flags[recording.after(2), 4] = flag
    (event,) = run(head_of(DODECAHEDRON), recording, flags=flags)
    assert (event.axes, event.evidence["fault"]) == (("g5",), kind)
    assert event.time < 2.2


@pytest.mark.parametrize("top_hz", [0.3, 2.0])
def test_clipping_is_recognised_without_a_stated_range(top_hz):
    recording = simulate(DODECAHEDRON, 16, noise=0, top_hz=top_hz)
    recording.readings *= np.clip(recording.time_s[:, None] - 6, 0.2, 3)
    recording.readings += simulate(DODECAHEDRON, 16, amplitude=0).readings
    recording.readings[:, 0] = recording.readings[:, 0].clip(-0.3, 0.3)
    event = run(head_of(DODECAHEDRON), recording)[0]
    assert (event.kind, event.axes) == ("excluded", ("g1",))
    assert "clipped" in event.cause


def test_readings_at_a_stated_range_never_reach_the_vector():
    recording, blocks = simulate(DODECAHEDRON, 10), []
    recording.readings[:, 0] = recording.readings[:, 0].clip(-0.3, 0.3)
    head = head_of(DODECAHEDRON)
    head = dataclasses.replace(head, axes=(dataclasses.replace(head.axes[0], range=0.3), *head.axes[1:]))
    events = run(head, recording, on_vectors=blocks.append)
    assert (events[0].axes, events[0].evidence["fault"]) == (("g1",), "clipped")
    assert vector_error(blocks, recording, 0) < 0.0032


@pytest.mark.parametrize(
    ("noise", "quantum", "stated"),
    [(0.002, 1e-9, None), (0, 0.001, 0.002), (0.0004, 0.004, None), (0.002, 0.02, 0.002)],
)
def test_rest_is_not_stuck_however_it_is_quantised(noise, quantum, stated):
    recording = simulate(DODECAHEDRON, 30, noise=noise, amplitude=0)
    moving = recording.after(8, 16)
    swell = np.sin(np.pi * (recording.time_s[moving, None] - 8) / 8)
    recording.readings[moving] += swell * motion()(recording.time_s[moving]) @ DODECAHEDRON.T
    biased = recording.readings + np.linspace(-0.01, 0.01, 6)
    recording.readings = np.round(biased / quantum) * quantum
    assert run(head_of(DODECAHEDRON, stated), recording) == []


def test_an_axis_that_freezes_at_rest_is_stuck():
    recording = simulate(DODECAHEDRON, 8, amplitude=0)
    FAULTS["stuck"].inject(recording, 1, 6)
    assert decisions(run(head_of(DODECAHEDRON), recording)) == [("excluded", "g2")]


@pytest.mark.parametrize(
    ("unit", "factor"), [("deg/s", 57.3), ("m/s²", 25), ("g", 2.5), ("µT", 1e4), ("", 1e-5)]
)
def test_defaults_follow_the_unit(unit, factor):
    recording = simulate(DODECAHEDRON, 10)
    FAULTS["step"].inject(recording, 0, ONSET_S)
    recording.readings *= factor
    assert decisions(run(head_of(DODECAHEDRON, None, unit), recording)) == [("excluded", "g1")]


@pytest.mark.parametrize(("axes", "rate_hz"), [(5, 10), (7, 2000), (96, 50)])
def test_any_size_and_rate(axes, rate_hz):
    recording = simulate(cone(axes), 11, rate_hz, top_hz=0.3)
    recording.readings[recording.after(ONSET_S), 3] += 0.2
    assert decisions(run(head_of(cone(axes)), recording)) == [("excluded", "g4")]


def test_a_threshold_can_be_changed():
    recording = simulate(DODECAHEDRON, 10)
    recording.readings[recording.after(ONSET_S), 0] += 0.01
    head = head_of(DODECAHEDRON)
    assert run(head, recording) == []
    keen = dataclasses.replace(head, thresholds=Thresholds(floor=0.0005))
    assert decisions(run(keen, recording)) == [("excluded", "g1")]


@pytest.mark.parametrize(("share", "found"), [(1.05, True), (0.7, False)])
def test_the_smallest_detectable_fault_is_what_it_says(share, found):
    recording, blocks = simulate(DODECAHEDRON, 14), []
    monitor = HeadMonitor(head_of(DODECAHEDRON), on_vectors=blocks.append)
    monitor.push(recording.time_s[:2400], recording.readings[:2400])
    axis = monitor.status()[0].axes[0]
    recording.readings[2400:, 0] += share * axis.detectable
    assert bool(monitor.push(recording.time_s[2400:], recording.readings[2400:]) + monitor.finish()) == found
    if not found:
        errors = np.concatenate([block.estimates.vector for block in blocks]) - recording.truth
        assert np.linalg.norm(errors[2400:].mean(axis=0)) == pytest.approx(
            share * axis.undetected_shift, rel=0.05
        )


def test_manual_exclusion_lasts_and_manual_restoring_does_not_hide_a_fault():
    recording = simulate(DODECAHEDRON, 20)
    FAULTS["step"].inject(recording, 1, 5)
    monitor = HeadMonitor(head_of(DODECAHEDRON))
    events = monitor.exclude("g1", 0) + monitor.exclude("g1", 0)
    events += monitor.push(recording.time_s[:3000], recording.readings[:3000])
    assert [axis.state for axis in monitor.status()[0].axes[:3]] == ["manual", "excluded", "ok"]
    events += monitor.restore("g1", 15) + monitor.restore("g2", 15) + monitor.restore("g3", 15)
    events += monitor.push(recording.time_s[3000:], recording.readings[3000:])
    assert [(event.kind, *event.axes, event.alarm) for event in events] == [
        ("excluded", "g1", False),
        ("excluded", "g2", True),
        ("restored", "g1", False),
        ("restored", "g2", False),
        ("excluded", "g2", True),
    ]
    with pytest.raises(InputError, match="no axis 'g9'"):
        monitor.exclude("g9", 20)


def test_axes_in_one_plane_are_refused():
    with pytest.raises(UndeterminedError, match="one plane"):
        HeadMonitor(head_of(triads(2)[[0, 1, 3, 4]]))
