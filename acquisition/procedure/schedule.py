"""The order of a plan's pointings.

A log holds readings and no labels, so replay depends on this order: it must never change for a given plan.
"""

import math
from dataclasses import dataclass

from trunnion.analysis.theodolite.planner import interleaved_settings_deg
from trunnion.formats.calibration_plan import CalibrationPlan, PlannedCollimator


@dataclass(frozen=True)
class Task:
    """One planned pointing. At `setting_deg` the first collimator reads that much in face I."""

    set: str
    setting_deg: float
    collimator: PlannedCollimator
    face: int
    hz_rad: float
    v_rad: float
    """What it should read, roughly."""


def schedule(plan: CalibrationPlan) -> tuple[Task, ...]:
    """Each set goes out in one face and back in the other, and sets begin in alternate faces."""
    settings = settings_deg(plan)
    passes = [settings[:: -1 if repeat % 2 else 1] for repeat in range(plan.repeats)]
    tasks = []
    for number, setting_deg in enumerate((setting for one in passes for setting in one), start=1):
        for face, collimators in _rounds(plan, is_odd=number % 2 == 1):
            tasks += [_task(plan, str(number), setting_deg, collimator, face) for collimator in collimators]
    return tuple(tasks)


def settings_deg(plan: CalibrationPlan) -> list[float]:
    """In the order of observing. A list in the plan is followed as it stands."""
    if isinstance(plan.settings, int):
        return list(interleaved_settings_deg(plan.settings, plan.max_order))
    return list(plan.settings)


def _rounds(plan: CalibrationPlan, is_odd: bool) -> list[tuple[int, tuple[PlannedCollimator, ...]]]:
    out, back = plan.collimators, plan.collimators[::-1]
    if plan.faces == 1:
        return [(1, out if is_odd else back)]
    return [(1, out), (2, back)] if is_odd else [(2, out), (1, back)]


def _task(
    plan: CalibrationPlan, set_name: str, setting_deg: float, collimator: PlannedCollimator, face: int
) -> Task:
    hz_deg = setting_deg + collimator.direction_deg - plan.collimators[0].direction_deg + 180 * (face - 1)
    v_deg = collimator.zenith_deg if face == 1 else 360 - collimator.zenith_deg
    return Task(set_name, setting_deg, collimator, face, math.radians(hz_deg % 360), math.radians(v_deg))
