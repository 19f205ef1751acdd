"""A scene, with the reader's choices of how to see it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from trunnion.acquisition.source import Scene, Traffic
from trunnion.readings.angles import DEGREE_RAD, RADIANS_PER, AngleUnit, format_angle
from trunnion.readings.status import BenchStatus
from trunnion.reports.document import number

STALE_AFTER_S = 3.0


@dataclass(frozen=True)
class View:
    scene: Scene
    traffic: Sequence[Traffic] = ()
    unit: AngleUnit = AngleUnit.DMS

    @property
    def status(self) -> BenchStatus:
        return self.scene.history[-1] if self.scene.history else BenchStatus(self.scene.now_s)

    def stale_s(self, time_s: float | None) -> float | None:
        """The age of a value, if it is too old to pass for the present."""
        if time_s is None or self.scene.now_s - time_s <= STALE_AFTER_S:
            return None
        return self.scene.now_s - time_s

    @property
    def status_stale_s(self) -> float | None:
        return self.stale_s(self.status.time_s)

    def moment(self, time_s: float) -> datetime | None:
        """Local time, or None for a number that is no time."""
        try:
            return (self.scene.started + timedelta(seconds=time_s)).astimezone()
        except (OverflowError, ValueError, OSError):
            return None

    def clock(self, time_s: float, decimals: int = 0) -> str:
        """The local time of day, with the date unless that is the scene's own."""
        moment, now = self.moment(time_s), self.moment(self.scene.now_s)
        if moment is None:
            return "n/a"
        day = "" if now is not None and now.date() == moment.date() else f"{moment:%b %d} "
        return day + f"{moment:%H:%M:%S.%f}"[: 9 + decimals].rstrip(".")

    def angle(self, angle_rad: float) -> str:
        return format_angle(angle_rad, self.unit)

    def round_angle(self, angle_deg: float) -> str:
        """A circle setting or an axis label, which needs no seconds."""
        if not math.isfinite(angle_deg):
            return "n/a"
        if self.unit in (AngleUnit.DMS, AngleUnit.DEG):
            return number(round(angle_deg, 2), "g") + "°"
        return f"{number(round(angle_deg * DEGREE_RAD / RADIANS_PER[self.unit], 2), 'g')} {self.unit}"
