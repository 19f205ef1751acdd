"""What a file of theodolite observations holds, whatever its format."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

from trunnion.analysis.theodolite.calibration import Instrument
from trunnion.readings.pointings import Pointing


@dataclass(frozen=True)
class Observations:
    pointings: tuple[Pointing, ...]
    instrument: Instrument = field(default_factory=Instrument)
    date: datetime.date | None = None
    """The day the observing began."""
    conditions: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    """What the user should know about the reading of the file."""
