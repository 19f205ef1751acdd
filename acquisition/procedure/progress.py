"""How far a plan has got."""

import math

from trunnion.acquisition.procedure.schedule import Task, schedule
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.readings.pointings import AngleReading, Pointing


class Progress:
    def __init__(self, plan: CalibrationPlan) -> None:
        self.tasks = schedule(plan)
        self.made: list[Pointing | None] = []
        """One for each task that is over, in order; None if it was skipped."""
        self.overruled: dict[int, str] = {}
        """The doubts in spite of which a pointing was accepted, by its place in `made`."""
        self._set_size = plan.faces * len(plan.collimators)

    @property
    def complete(self) -> bool:
        return len(self.made) == len(self.tasks)

    @property
    def task(self) -> Task:
        return self.tasks[len(self.made)]

    @property
    def accepted(self) -> tuple[Pointing, ...]:
        return tuple(filter(None, self.made))

    @property
    def skipped(self) -> int:
        return sum(pointing is None for pointing in self.made)

    @property
    def in_finished_sets(self) -> tuple[Pointing, ...]:
        return tuple(filter(None, self.made[: self._set_start]))

    @property
    def left_in_set(self) -> int:
        return self._set_start + self._set_size - len(self.made)

    @property
    def needs_new_setting(self) -> bool:
        return not any(self.made[self._set_start :])

    @property
    def expected_hz_rad(self) -> float:
        """The planned reading, shifted by however far the set's first pointing was from its own."""
        shifts_rad = (
            pointing.hz_rad - task.hz_rad
            for pointing, task in zip(
                self.made[self._set_start :], self.tasks[self._set_start :], strict=False
            )
            if pointing
        )
        return (self.task.hz_rad + next(shifts_rad, 0.0)) % math.tau

    def undo(self) -> None:
        self.made.pop()
        self.overruled.pop(len(self.made), None)

    def labelled(self, reading: AngleReading, time_s: float) -> Pointing:
        """A reading, taken as the pointing that is due."""
        return Pointing(
            self.task.set,
            self.task.face,
            self.task.collimator.name,
            reading.hz_rad,
            reading.v_rad,
            time_s,
            slope_m=reading.slope_m,
            cross_tilt_rad=reading.cross_tilt_rad,
            length_tilt_rad=reading.length_tilt_rad,
            origin=f"pointing {len(self.made) + 1}",
        )

    @property
    def _set_start(self) -> int:
        return len(self.made) - len(self.made) % self._set_size
