"""One pointing at a time: the checks, the operator's commands and the link."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.procedure.bench import new_plan, reading, replayed
from trunnion.acquisition.procedure.machine import Order, Procedure
from trunnion.readings.events import Action

SECOND = 1 / 3600
FIRST_SET = [(0, 90), (45, 90), (115, 60), (295, 300), (225, 270), (180, 270)]


def started(*pushed, **keys):
    procedure = Procedure(new_plan(**{"settings": [0, 200, 40], **keys}))
    procedure.link(True, 0.0)
    for angles in pushed:
        procedure.reading(reading(*angles), 1.0)
    assert procedure.status().accepted == len(pushed)
    return procedure


def do(procedure, verb, text=""):
    return [event.kind for event in procedure.act(Action(verb, text), 2.0)]


@pytest.mark.parametrize(
    ("before", "angles", "doubt", "acceptable"),
    [
        (FIRST_SET[:1], (225, 270), "wrong face", False),
        (FIRST_SET[:1], (225,), "wrong face", False),
        (FIRST_SET[:1], (115, 60), "reads as C, not B", False),
        (FIRST_SET[:1], (0, 90), "reads as A, not B", False),
        (FIRST_SET[:1], (47, 90), "direction is +2.0°", True),
        (FIRST_SET[:1], (45, 85), "zenith angle is -5.0°", True),
        (FIRST_SET[:1], (math.nan, 90), "not numbers", False),
        (FIRST_SET[:4], (225 + 61 * SECOND, 270), "differ in Hz by -61.0″", True),
        (FIRST_SET[:4], (225, 270 + 61 * SECOND), "differ in V by +61.0″", True),
        (FIRST_SET[:4], (235, 270), "if the base was turned or Hz was set", False),
        (FIRST_SET, (180, 270), "from the setting of 200°", True),
        ([*FIRST_SET, (21, 270)], (66 + 40 * SECOND, 270), "from earlier sets by +40.0″", True),
    ],
)
def test_a_bad_pointing_is_caught_at_once(before, angles, doubt, acceptable):
    procedure = started(*before)
    (event,) = procedure.reading(reading(*angles), 1.0)
    assert (event.kind, procedure.status().phase) == ("pointing_doubtful", "doubtful")
    assert doubt in event.cause
    assert doubt in procedure.status().instruction
    assert len(procedure.pointings()) == len(before)
    assert do(procedure, "accept") == ["pointing_overruled"] * acceptable
    assert len(procedure.pointings()) == len(before) + acceptable


def test_the_circle_position_comes_from_the_readings_across_zero():
    procedure = started(*[((hz - 2.5) % 360, v) for hz, v in FIRST_SET])
    assert math.degrees(procedure.pointings()[0].hz_rad) == pytest.approx(357.5)
    assert procedure.status().step.turn_base


def test_an_overruled_warning_stays_in_the_result_until_undone():
    procedure = started()
    procedure.reading(reading(0, 90, code=1284, warning="accuracy not guaranteed"), 1.0)
    do(procedure, "accept")
    assert "accuracy not guaranteed" in procedure.result()["overruled"][0]
    do(procedure, "undo")
    assert procedure.result()["overruled"] == []


def test_retake_skip_and_undo():
    procedure = started(*FIRST_SET[:1])
    procedure.reading(reading(100, 90), 1.0)
    assert procedure.reading(reading(45, 90), 1.0)[0].kind == "reading_unused"
    assert do(procedure, "retake") == ["pointing_retaken"]
    assert do(procedure, "skip") == ["pointing_skipped"]
    assert (procedure.status().step.target, procedure.status().skipped) == ("C", 1)
    assert do(procedure, "undo") + do(procedure, "undo") == ["pointing_undone"] * 2
    assert procedure.pointings() == ()
    assert procedure.status().step.turn_base
    assert do(procedure, "undo") == []


def test_skipping_a_set_and_undoing_the_end():
    procedure = started(*FIRST_SET[:2])
    assert do(procedure, "skip", "set") == ["pointing_skipped"] * 4
    do(procedure, "skip", "set")
    assert do(procedure, "skip", "set")[-1] == "calibration_complete"
    assert (procedure.status().phase, procedure.status().step) == ("done", None)
    assert "both faces" in procedure.result()["reason"]
    do(procedure, "undo")
    assert procedure.status().phase == "ready"
    assert "undo the whole set" in procedure.status().message


def test_a_skipped_first_pointing_leaves_the_base_to_be_turned():
    procedure = started()
    do(procedure, "skip")
    assert procedure.status().step.turn_base
    assert "until B in face I reads about 45°" in procedure.status().instruction


@pytest.mark.parametrize("verb", ["accept", "retake", "undo", "enter"])
def test_a_refused_action_changes_only_the_message(verb):
    procedure = started()
    before = procedure.status()
    assert do(procedure, verb, "0-00-00") == procedure.take_orders() == []
    assert procedure.status().message.startswith(f"Cannot {verb}")
    assert replace(procedure.status(), message=before.message) == before


def test_the_status_is_the_same_object_until_it_changes():
    procedure = started()
    before = procedure.status()
    do(procedure, "note", "tea")
    procedure.link(True, 3.0)
    procedure.finished("measure", "", 3.0)
    assert procedure.status() is before


def test_one_order_gives_at_most_one_pointing():
    procedure = started()
    do(procedure, "measure")
    do(procedure, "measure")
    assert procedure.take_orders() == [Order("measure")]
    assert procedure.take_orders() == []
    procedure.reading(reading(0, 90), 3.0)
    assert procedure.reading(reading(45, 90), 3.0)[0].kind == "reading_unused"
    procedure.finished("measure", "", 3.0)
    assert (procedure.status().phase, procedure.status().accepted) == ("ready", 1)


def test_a_failed_measurement_is_asked_for_again():
    procedure = started()
    do(procedure, "measure")
    assert procedure.finished("measure", "no answer", 3.0)[0].kind == "pointing_failed"
    assert (procedure.status().phase, procedure.status().step.target) == ("ready", "A")


def test_a_lost_link_voids_what_was_in_flight():
    procedure = started()
    do(procedure, "measure")
    assert procedure.link(False, 3.0)[0].kind == "pointing_failed"
    assert (procedure.status().phase, procedure.take_orders()) == ("offline", [])
    procedure.reading(reading(0, 90), 3.0)
    procedure.link(True, 4.0)
    assert (procedure.status().phase, procedure.pointings()) == ("ready", ())


def test_a_motor_that_fails_leaves_the_turn_to_the_operator():
    procedure = started(mode="motorised")
    assert procedure.take_orders() == [Order("turn", 0.0, math.pi / 2)]
    assert procedure.finished("turn", "no licence", 1.0)[0].kind == "turn_failed"
    assert "reads about 0°" in procedure.status().instruction
    procedure.reading(reading(2, 90), 2.0)
    assert math.degrees(procedure.take_orders()[0].hz_rad) == pytest.approx(47)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("0-01-15.0", {}),
        ("0°01′15″ ; 90 00 00", {}),
        ("0.0115", {"unit": "dms"}),
        ("0 00 37.4 37.6", {}),
        ("0-00 37,4 + 37,6", {"double_drum": True}),
        ("０ ００ ３７.４ ３７.６", {"double_drum": True}),
    ],
)
def test_typed_readings(text, keys):
    procedure = started(mode="typed", **keys)
    assert do(procedure, "enter", text) == ["pointing"]
    assert math.degrees(procedure.pointings()[0].hz_rad) == pytest.approx(75 * SECOND)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("", {}, "missing"),
        ("0.0115", {}, "may be degrees, gon"),
        ("0-74-00", {}, "74 minutes"),
        ("361-00-00", {}, "not on the circle"),
        ("0-00-00;", {}, "missing"),
        ("0 00 37.4", {"double_drum": True}, "two drum readings"),
        ("0 00 73.4 73.4", {"double_drum": True}, "not on the circle and drum"),
    ],
)
def test_bad_typing_is_refused(text, keys, cause):
    procedure = started(mode="typed", **keys)
    assert do(procedure, "enter", text) == []
    assert cause in procedure.status().message


def test_drum_readings_that_disagree_are_doubtful():
    procedure = started(mode="typed", double_drum=True)
    assert do(procedure, "enter", "0 00 37.4 34.7") == ["pointing_doubtful"]
    assert "differ by 2.7" in procedure.status().instruction


CALLS = st.one_of(
    st.tuples(st.just("link"), st.sampled_from([True, True, False])),
    st.tuples(st.just("finished"), st.sampled_from(["turn", "measure"]), st.sampled_from(["", "failed"])),
    st.tuples(st.just("reading"), st.sampled_from([reading(*angles) for angles in FIRST_SET])),
    st.tuples(
        st.just("act"),
        st.builds(
            Action,
            st.sampled_from(["measure", "enter", "accept", "retake", "skip", "undo"]),
            st.sampled_from(["", "set", "0-00-00", "45-00-00"]) | st.text(max_size=12),
        ),
    ),
)


@pytest.mark.parametrize("mode", ["motorised", "manual", "typed"])
@given(calls=st.lists(CALLS, min_size=30, max_size=80))
def test_any_calls_keep_each_pointing_once_however_often_the_status_is_read(mode, calls):
    plan, calls = new_plan(mode=mode, settings=[0, 1]), [(*call, float(at)) for at, call in enumerate(calls)]
    watched = Procedure(plan)
    for name, *arguments in calls:
        getattr(watched, name)(*arguments)
        assert len(watched.take_orders()) <= 1
        watched.status()
    labels = [(pointing.set, pointing.face, pointing.target) for pointing in watched.pointings()]
    assert len(labels) == len(set(labels)) == watched.status().accepted
    assert replayed(plan, calls)[0].status() == watched.status()
