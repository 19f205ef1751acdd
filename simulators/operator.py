"""A simulated technician, who does what the calibration procedure asks."""

import random
from collections import Counter
from collections.abc import Mapping
from typing import Literal

from trunnion.readings.events import Action
from trunnion.readings.status import CalibrationStatus, Step
from trunnion.simulators.packed_angles import packed
from trunnion.simulators.theodolite import Theodolite

Mistake = Literal["face", "collimator"]

RETAKES = 3
"""Then the pointing is skipped."""
SETTING_ERROR_DEG = 0.5


class Operator:
    """Call `respond` with each status. What is observed depends on the seed, not on when or how often.

    `mistakes` names pointings, counted from 1, that are made wrongly at the first try. After `patience` calls
    with the same status the action is taken to have been lost, and is given again.
    """

    def __init__(
        self,
        theodolite: Theodolite,
        *,
        mistakes: Mapping[int, Mistake] | None = None,
        double_drum: bool = False,
        patience: int = 100,
    ) -> None:
        self._theodolite = theodolite
        self._mistakes = dict(mistakes or {})
        self._double_drum = double_drum
        self._patience = patience
        self._retakes: Counter[Step] = Counter()
        self._answered: CalibrationStatus | None = None
        self._waited = 0

    def respond(self, status: CalibrationStatus) -> Action | None:
        """Turn and point the instrument if that is due, and give the command to send, if any."""
        self._waited = self._waited + 1 if status == self._answered else 0
        self._answered = status
        if self._waited % self._patience or status.step is None:
            return None
        number = status.accepted + status.skipped + 1
        if status.phase == "doubtful":
            self._mistakes.pop(number, None)
            self._retakes[status.step] += 1
            return Action("retake" if self._retakes[status.step] <= RETAKES else "skip")
        if status.phase != "ready":
            return None
        self._point(status.step, self._mistakes.get(number))
        return Action("enter", self._typed()) if status.mode == "typed" else Action("measure")

    def _point(self, step: Step, mistake: Mistake | None) -> None:
        theodolite = self._theodolite
        if step.turn_base:
            chance = random.Random(f"{theodolite.seed}/base/{step.set}")
            theodolite.turn_base(step.setting_deg + chance.uniform(-SETTING_ERROR_DEG, SETTING_ERROR_DEG))
        target, face = step.target, 3 - step.face if mistake == "face" else step.face
        if mistake == "collimator":
            target = next(name for name in theodolite.collimators if name != step.target)
        theodolite.point_at(target, face, f"{step.set}/{target}/{face}")

    def _typed(self) -> str:
        sight = self._theodolite.read()
        if not self._double_drum:
            return f"{_written(sight.hz_rad)}; {_written(sight.v_rad)}"
        # The circle is graduated to even minutes, and each drum reading is half of the rest.
        digits = packed(sight.hz_rad, 1)
        pairs, odd_minute = divmod(int(digits[3:5]), 2)
        tenths = odd_minute * 600 + int(digits[5:])
        return f"{digits[:3]} {2 * pairs:02} {tenths // 2 / 10:.1f} {(tenths + 1) // 2 / 10:.1f}"


def _written(angle_rad: float) -> str:
    digits = packed(angle_rad, 1)
    return f"{int(digits[:3])}-{digits[3:5]}-{digits[5:7]}.{digits[7]}"
