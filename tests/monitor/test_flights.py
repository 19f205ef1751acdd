"""Real flights: silent when healthy, and quick to name an added step."""

import numpy as np
import pytest

from tests.monitor.synthetic import (
    Recording,
    copter,
    decisions,
    quadrotor,
    run,
    step_trials,
    turns,
    uncalibrated,
)


@pytest.mark.parametrize("baseline_s", [(35, 55), None])
def test_of_the_copters_gyros_only_the_known_bad_one_is_excluded(shared, baseline_s):
    events = run(*copter(shared), baseline_s)
    assert {decision[1:] for decision in decisions(events)} == {("gyr1_x",)}
    assert next(event for event in events if event.alarm).evidence["fault"] == "noise"


def test_the_same_holds_with_delays_and_errors_of_scale_and_mounting(shared):
    events = run(*uncalibrated(*copter(shared), seed=1), (35, 55))
    assert {decision[1:] for decision in decisions(events)} <= {("gyr1_x",)}


def test_the_copters_accelerometer_anomaly_is_found_and_the_crash_is_not_a_fault(shared):
    events = [event for event in run(*copter(shared, "acc"), (35, 55)) if event.kind != "gap"]
    assert decisions(events) == [("excluded", "acc3_z"), ("restored", "acc3_z")]
    assert 91 < events[0].time < 95


@pytest.mark.parametrize(("onset_s", "axis", "size"), [(98.59, 6, -0.1), (104.63, 3, 0.1)])
def test_an_axis_that_the_noisy_gyro_had_blamed_wrongly_changes_places(shared, onset_s, axis, size):
    head, recording = copter(shared)
    recording.readings[recording.after(onset_s), axis] += size
    rows = recording.after(0, 120)
    events = run(head, Recording(recording.time_s[rows], recording.readings[rows]), (35, 55))
    events = [event for event in events if event.time > onset_s]
    faulty, other = head.axes[axis].name, head.axes[9 - axis].name
    assert decisions(events) == [("excluded", other), ("restored", other), ("excluded", faulty)]
    assert events[-1].time < onset_s + 3


def test_steps_in_the_copters_flight(shared):
    trials = step_trials(*copter(shared), (35, 55), 0.1, np.linspace(161, 236, 12), 1.0)
    assert np.mean([trial.named == (trial.axis,) for trial in trials if trial.axis != "gyr1_x"]) >= 0.95


@pytest.mark.parametrize("sensor", ["gyr", "acc"])
@pytest.mark.parametrize("delays_s", [(0, 0, 0, 0), (0, 0.03, 0.01, 0.02)])
def test_the_quadrotor_is_silent_even_shifted_and_turned(shared, sensor, delays_s):
    flight = quadrotor(shared, sensor, delays_s, turns(3.0 * any(delays_s)))
    assert run(*flight, (0, 10)) == run(*flight) == []


def test_steps_in_the_quadrotors_flight(shared):
    flight = quadrotor(shared, "gyr", (0, 0.03, 0.01, 0.02), turns(3.0))
    trials = step_trials(*flight, (0, 10), 0.2, np.linspace(11, 53, 4), 2.0)
    assert np.mean([trial.named == (trial.axis,) for trial in trials]) >= 0.92
