"""The result of a whole recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from trunnion.readings.events import Event
from trunnion.readings.pointings import Pointing
from trunnion.readings.status import BenchStatus, CalibrationStatus


@dataclass(frozen=True)
class Outcome:
    """`instruments`, `events` and `calibration` are the same from a run and from its replay."""

    log: str
    instruments: Mapping[str, Mapping[str, Any]]
    events: tuple[Event, ...]
    calibration: Mapping[str, Any] | None
    status: BenchStatus
    """The last one."""
    calibration_status: CalibrationStatus | None
    pointings: tuple[Pointing, ...]
    """Those that the calibration accepted, as read."""
    problems: tuple[str, ...] = ()
    """What makes the recording a failure in whole or part, each with its cure."""
    calibration_refusal: str = ""
    """Why a calibration file was not applied, if so. It is among the problems too."""
    whole: bool = True
    """False if it leaves out earlier sessions or the oldest events, which a replay would give."""
