"""Axes that no other can check: a lone triad, or the part of a head that has no redundancy."""

import pickle

import numpy as np
import pytest

from tests.monitor.synthetic import FAULTS, decisions, head_of, minutes, run, simulate, triads
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.outcome import monitor_readings

TRIAD = triads(1)
SPARE_X = TRIAD[[0, 0, 1, 2]]


def faulty(directions, kind, until_s):
    """The last axis fails at 10 s."""
    recording = simulate(directions, 30)
    sound = recording.readings.copy()
    FAULTS[kind].inject(recording, len(directions) - 1, 10)
    recording.readings[recording.after(until_s)] = sound[recording.after(until_s)]
    return recording


@pytest.mark.parametrize("directions", [TRIAD, SPARE_X])
@pytest.mark.parametrize("kind", ["stuck", "noise", "spikes"])
def test_an_axis_returns_once_its_own_symptom_has_gone(directions, kind):
    events = run(head_of(directions), faulty(directions, kind, until_s=15))
    events = [event for event in events if event.kind != "spike"]
    assert [event.kind for event in events] == ["excluded", "invalid", "restored", "valid"]
    assert 19 < events[2].time < 21
    assert "no other axis can check it" in events[2].cause


@pytest.mark.parametrize("kind", ["stuck", "noise", "spikes"])
def test_it_stays_out_while_the_symptom_lasts(kind):
    assert decisions(run(head_of(TRIAD), faulty(TRIAD, kind, until_s=99))) == [("excluded", "g3")]


def test_a_lone_triad_is_unchecked_and_not_for_ever_learning():
    recording = simulate(TRIAD, 10)
    axes = monitor_readings(head_of(TRIAD), recording.time_s, recording.readings).vectors[0].axes
    assert {(axis.state, axis.reason) for axis in axes} == {("ok", "not checked by the other axes")}


@pytest.mark.parametrize("baseline_s", [None, (0, 5)])
def test_unchecked_axes_are_named_whatever_the_baseline(baseline_s):
    recording = simulate(SPARE_X, 20)
    outcome = monitor_readings(head_of(SPARE_X), recording.time_s, recording.readings, baseline_s)
    assert [warning[:28] for warning in outcome.warnings] == ["g3, g4: no other axis checks"]
    assert np.isnan([axis.detectable for axis in outcome.vectors[0].axes]).tolist() == [0, 0, 1, 1]


def test_a_lone_triad_is_monitored_in_constant_memory():
    monitor, sizes = HeadMonitor(head_of(TRIAD)), []
    for minute in minutes(TRIAD, 8, 100):
        monitor.push(minute.time_s, minute.readings)
        sizes.append(len(pickle.dumps(monitor.vectors[0].stages.detector.model)))
    assert sizes[-1] == sizes[1]
