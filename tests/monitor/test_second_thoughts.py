"""A decision is changed by evidence, and by nothing less."""

import numpy as np
import pytest

from tests.monitor.synthetic import DODECAHEDRON, FAULTS, cone, decisions, head_of, run, simulate, triads


@pytest.mark.parametrize("directions", [triads(2), cone(4)])
def test_vibration_does_not_clear_an_unresolved_fault(directions):
    recording = simulate(directions, 33)
    recording.readings[recording.after(8, 24), 0] += 0.06
    shaken = recording.after(12, 21)
    recording.readings[shaken] += (
        0.3 * np.sin(400 * recording.time_s[shaken, None]) * directions.sum(axis=1).clip(1)
    )
    events = run(head_of(directions, None), recording)
    assert [event.kind for event in events] == ["unresolved", "cleared"]
    assert 29 < events[1].time < 31


def test_two_axes_that_fail_alike_in_turn_do_not_outvote_the_sound_one():
    recording = simulate(triads(3), 20)
    FAULTS["step"].inject(recording, 0, 8)
    FAULTS["step"].inject(recording, 3, 10)
    assert decisions(run(head_of(triads(3)), recording)) == [("excluded", "g1"), ("unresolved", "g4", "g7")]


@pytest.mark.parametrize("healed", [False, True])
def test_rest_does_not_readmit_an_axis_with_a_scale_error(healed):
    recording = simulate(DODECAHEDRON, 28, amplitude=1.0, top_hz=0.5)
    moving = np.clip(np.abs(recording.time_s - 17) - 5, 0, 1)[:, None]
    recording.readings -= (1 - moving) * recording.truth @ DODECAHEDRON.T
    recording.readings[recording.after(8, 15 if healed else 28), 2] *= 1.3
    events = run(head_of(DODECAHEDRON), recording)
    assert events[0].evidence["fault"] == "scale"
    assert decisions(events) == [("excluded", "g3"), ("restored", "g3")][: 1 + healed]
    assert not healed or 22 < events[1].time < 25
