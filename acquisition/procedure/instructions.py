"""What the operator is told."""

import math
from collections.abc import Sequence
from typing import Literal

from trunnion.acquisition.procedure.checks import Doubt, face_name
from trunnion.acquisition.procedure.progress import Progress
from trunnion.acquisition.procedure.schedule import Task

Phase = Literal["ready", "turning", "measuring", "doubtful", "offline", "done"]

WHY_NOT: dict[Phase, str] = {
    "ready": "no pointing is in doubt (undo takes back the last one)",
    "turning": "the instrument is still turning",
    "measuring": "a measurement is under way",
    "doubtful": "the last pointing is in doubt and waits for retake, accept or skip",
    "offline": "the instrument is not connected",
    "done": "all pointings are made",
}


def label(task: Task) -> str:
    return f"set {task.set}, {_sight(task)}"


def joined(doubts: Sequence[Doubt]) -> str:
    return "; ".join(doubt.text for doubt in doubts)


def instruction(phase: Phase, progress: Progress, doubts: Sequence[Doubt], mode: str) -> str:
    """`mode` is "manual" too where the motor has failed to turn."""
    match phase:
        case "ready":
            return _how_to_point(progress.task, progress.needs_new_setting, mode)
        case "doubtful":
            accept = "accept, " if all(doubt.acceptable for doubt in doubts) else ""
            return f"In doubt: {joined(doubts)}. Retake, {accept}skip, or undo the pointing before."
        case "turning":
            return f"Turning to {_sight(progress.task)}. Keep clear."
        case "measuring":
            return "Measuring. Leave the instrument still."
        case "offline":
            return f"Waiting for the instrument. Next is {label(progress.task)}."
        case "done":
            return "The calibration is complete."


def _sight(task: Task) -> str:
    return f"{task.collimator.name} in {face_name(task.face)}"


def _how_to_point(task: Task, new_setting: bool, mode: str) -> str:
    finish = "type the reading" if mode == "typed" else "measure"
    sight = _sight(task)
    if not new_setting:
        return f"{'Fine-point' if mode == 'motorised' else 'Point'} at {sight}, and {finish}."
    opening = f"Set {task.set}, setting {task.setting_deg:.4g}°:"
    if mode == "motorised":
        return f"{opening} turn the instrument on its base until you see {sight}. Fine-point, and {finish}."
    what = "the circle" if mode == "typed" else "the instrument on its base (do not set Hz)"
    reading_deg = round(math.degrees(task.hz_rad)) % 360
    return f"{opening} turn {what} until {sight} reads about {reading_deg}°. Point at it, and {finish}."
