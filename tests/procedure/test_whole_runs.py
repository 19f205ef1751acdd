"""Whole calibrations, against the simulator's truth and against Taya's published result."""

import csv
import json
import math
import random
from dataclasses import replace

import pytest

from tests.procedure.bench import Bench, new_plan, replayed
from trunnion.acquisition.procedure.machine import Procedure
from trunnion.readings.events import Action
from trunnion.simulators.operator import Operator
from trunnion.simulators.theodolite import PRACTICE_TRUTH, Collimator

FAULTS = ["busy@4", "late@9:11", "garbled@15", "warning@21", "unsolicited@25", "empty@28", "silence@33:20"]
MISTAKES = {1: "collimator", 3: "face", 8: "collimator"}


def angles(procedure):
    return [(p.set, p.face, p.target, p.hz_rad, p.v_rad) for p in procedure.pointings()]


def misfits(result):
    """Each circle coefficient's error and standard error."""
    for harmonic in result["harmonics"]:
        true = PRACTICE_TRUTH.circle.get(harmonic["order"], (0, 0))
        for part, value in zip(("cos", "sin"), true, strict=True):
            yield harmonic[part] - value, harmonic[f"sigma_{part}"]


@pytest.mark.parametrize(
    ("protocol", "mode"),
    [
        ("geocom", "motorised"),
        ("geocom", "typed"),
        ("gsi", "manual"),
        ("sokkia", "manual"),
        ("topcon", "manual"),
    ],
)
def test_the_truth_comes_back_and_faults_and_mistakes_change_nothing(protocol, mode):
    plan = new_plan(mode=mode)
    troubled = Bench(plan, protocol, faults=FAULTS, mistakes=MISTAKES)
    result = troubled.run().result()
    assert troubled.kinds().count("pointing_retaken") >= len(MISTAKES)
    assert angles(troubled.procedure) == angles(Bench(plan, protocol).run())
    assert (result["complete"], result["accepted"], result["sets"]) == (True, 72, 12)
    assert all(abs(error) < 4 * sigma < 0.6 for error, sigma in misfits(result))
    for name in ("collimation", "trunnion", "index"):
        found = result["axes"][name]
        assert abs(found["value"] - getattr(PRACTICE_TRUTH, name)) < 4 * found["sigma"] < 2
    assert json.loads(json.dumps(result, allow_nan=False))["sets"] == 12


def test_the_motor_brings_each_collimator_into_view():
    bench = Bench(new_plan(mode="motorised", settings=3))
    seen = []
    while step := bench.procedure.status().step:
        bench.obey()
        if not step.turn_base:
            seen.append(
                (bench.theodolite.in_view(), bench.theodolite.read().face) == (step.target, step.face)
            )
        bench.step()
    assert seen == [True] * 15
    assert not any(b",2113," in call[1] for call in bench.wire.calls if call[0] == "sent"), "Hz is never set"


@pytest.mark.parametrize("mode", ["motorised", "manual", "typed"])
def test_killed_at_any_record_and_resumed_it_ends_the_same(mode):
    plan = new_plan(mode=mode, settings=4, max_order=2)
    whole = Bench(plan, mistakes=MISTAKES)
    wanted = angles(whole.run())
    for kept in random.Random(1).sample(range(1, len(whole.calls)), 10):
        bench = Bench(plan, mistakes=MISTAKES)
        while len(bench.calls) < kept:
            bench.step()
        del bench.calls[kept:]
        bench.procedure, bench.events = replayed(plan, bench.calls)
        bench.operator = Operator(bench.theodolite)
        bench.call("link", False)
        bench.call("link", True)
        assert angles(bench.run()) == wanted
        again, events = replayed(plan, bench.calls)
        assert (again.result(), again.status(), events) == (
            bench.procedure.result(),
            bench.procedure.status(),
            bench.events,
        )


def test_level_collimators_a_right_angle_apart_give_no_trunnion_error_and_no_order_4():
    bench = Bench(new_plan([Collimator("A", 0), Collimator("B", 90)], mode="typed", double_drum=True))
    assert "Order 4 will be unobservable" in bench.procedure.status().warnings[0]
    status, result = bench.run().status(), bench.procedure.result()
    assert result["axes"]["trunnion"] is None
    assert [harmonic["order"] for harmonic in result["harmonics"] if not harmonic["observable"]] == [4]
    unknown = [coefficient.name for coefficient in status.coefficients if coefficient.value is None]
    assert unknown == ["order 4 cos", "order 4 sin", "trunnion", "index"]
    assert "unobservable: 4" in status.fit_note


def test_the_wild_t3_typed_in_gives_the_published_result(examples):
    with (examples / "wild_t3_pointings.csv").open(encoding="utf-8") as file:
        rows = {(row["set"], len(row["face"]), row["target"]): row["hz"] for row in csv.DictReader(file)}
    settings = [int(rows[str(number), 1, "1"].split("-")[0]) for number in range(1, 19)]
    collimators = [Collimator("1", 0), Collimator("2", 89.9)]
    procedure = Procedure(new_plan(collimators, mode="typed", settings=settings, double_drum=True))
    while step := procedure.status().step:
        degrees, minutes, seconds = map(float, rows[step.set, step.face, step.target].split("-"))
        drum = (minutes % 2 * 60 + seconds) / 2
        events = procedure.act(
            Action("enter", f"{degrees:.0f} {minutes // 2 * 2:.0f} {drum:.2f} {drum:.2f}"), 0.0
        )
        assert events[0].kind == "pointing"
    result = procedure.result()
    assert result["angles"][0]["angle_deg"] * 3600 == pytest.approx(89 * 3600 + 53 * 60 + 27.3833, abs=1e-3)
    assert result["residual_variance"] == pytest.approx(0.2385, abs=1e-4)
    assert result["band95"] == pytest.approx(0.6702, abs=1e-4)


def test_the_curve_appears_with_enough_sets_and_is_refitted_only_when_one_ends():
    bench, curves = Bench(new_plan(mode="typed", settings=8)), []
    while bench.procedure.status().step:
        bench.step()
        curves.append(bench.procedure.status().curve)
        if len(curves) == 6:
            assert "sets" not in bench.procedure.result()
            assert "at least" in bench.procedure.result()["reason"]
    changes = [at + 1 for at in range(1, len(curves)) if curves[at] is not curves[at - 1]]
    assert changes == [30, 36, 42, 48]
    inside = [
        abs(error - PRACTICE_TRUTH.circle_error(math.radians(at))) < 2 * band
        for at, error, band in curves[-1]
    ]
    assert all(inside)


def test_the_operator_answers_once_then_repeats_and_gives_up_on_a_hopeless_pointing():
    bench = Bench(new_plan(settings=1), truth=replace(PRACTICE_TRUTH, collimation=50), patience=3)
    status = bench.procedure.status()
    assert [bool(bench.operator.respond(status)) for _ in range(5)] == [True, False, False, True, False]
    assert bench.run().status().skipped == 3


def test_a_run_in_which_nobody_fine_points_is_warned_of():
    plan = new_plan(mode="motorised", settings=8, max_order=2)
    assert Bench(plan).run().result()["warnings"] == []
    bench = Bench(plan)
    for _ in range(12):
        bench.obey()
        bench.call("act", Action("measure"))
    bench.obey()
    assert "a motor's own positions" in bench.procedure.status().warnings[0]
    assert bench.procedure.result()["warnings"] == list(bench.procedure.status().warnings[:1])
