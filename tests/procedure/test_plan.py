import re

import pytest

from tests.procedure.bench import new_plan
from trunnion.acquisition.procedure.machine import Procedure
from trunnion.acquisition.procedure.schedule import schedule
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.formats.toml_file import load_toml, validated
from trunnion.readings.errors import InputError

COLLIMATORS = 'collimators = [{name = "A", direction_deg = 0}, {name = "B", direction_deg = 45}]\n'
NAMED = f'instrument = "ts"\n{COLLIMATORS}'


def settings(plan):
    return list({task.set: task.setting_deg for task in schedule(plan)}.values())


@pytest.mark.parametrize(
    ("count", "wanted"),
    [
        (8, [0, 45, 202.5, 90, 247.5, 135, 292.5, 337.5]),
        (12, [0, 315, 60, 150, 225, 90, 255, 195, 120, 285, 30, 345]),
        (18, [0, 140, 230, 190, 330, 100, 40, 290, 270, 80, 60, 310, 250, 20, 160, 120, 210, 350]),
    ],
)
def test_the_order_of_settings_that_stored_logs_depend_on(count, wanted):
    assert settings(new_plan(settings=count)) == wanted


def test_faces_alternate_and_each_set_goes_out_and_back():
    tasks = schedule(new_plan(settings=2))
    assert (
        " ".join(f"{task.collimator.name}{task.face}" for task in tasks)
        == "A1 B1 C1 C2 B2 A2 A2 B2 C2 C1 B1 A1"
    )


def test_a_repeat_runs_through_the_settings_backwards_as_new_sets():
    assert settings(new_plan(settings=[10, 250, 70], repeats=2)) == [10, 250, 70, 70, 250, 10]


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"settings": 3}, "at least"),
        ({"settings": [0, 120, 240], "repeats": 3}, "Order 6 will be unobservable"),
        ({"settings": list(range(0, 360, 25))}, "rising order"),
        ({"faces": 1}, "one face"),
    ],
)
def test_a_weak_plan_is_warned_of_before_the_first_pointing(keys, warning):
    assert warning in " ".join(Procedure(new_plan(**keys)).status().warnings)


def test_a_sound_plan_has_no_warning():
    assert Procedure(new_plan()).status().warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAMED + "setings = 12", "Did you mean 'settings'"),
        (NAMED + "settings = 0", "1 to 360 settings"),
        (NAMED + "settings = 12.5", "whole number"),
        (NAMED + "settings = [0, nan]", "below 360"),
        (NAMED + "faces = 3", "faces"),
        (NAMED + "switches = {compensater = true}", "compensator"),
        (NAMED + "tolerances = {face = 10}", "face_arcsec"),
        (NAMED + "double_drum = true", 'need mode = "typed"'),
        (COLLIMATORS, "name the instrument"),
        (COLLIMATORS + 'mode = "typed"\nswitches = {compensator = true}', "cannot be set in typed mode"),
        (NAMED.replace('"B"', '"A"'), "two collimators are named"),
        (NAMED.replace('"B"', '""'), "name"),
        (NAMED.replace("45", "359"), "too close"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        validated(load_toml(text, "bench.toml"), CalibrationPlan, text, "bench.toml")
