"""The state of a bench at one moment, as screens and reports show it. Unknown numbers are None."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trunnion.readings.events import Event
from trunnion.readings.pointings import AngleReading

LinkState = Literal["connecting", "up", "silent", "down", "closed"]
AxisState = Literal["learning", "ok", "suspect", "excluded", "manual"]
Triple = tuple[float, float, float]


@dataclass(frozen=True)
class InstrumentStatus:
    name: str
    protocol: str
    port: str
    link: LinkState
    problem: str = ""
    samples: int = 0
    lost: int = 0
    rejected_bytes: int = 0
    rate_hz: float | None = None
    last_reading_s: float | None = None
    """When the last reading came, on the log's axis."""
    last_angles: AngleReading | None = None
    last_values: tuple[tuple[str, float | None, str], ...] = ()
    """Channel, value and unit of the last sample."""
    facts: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class AxisStatus:
    name: str
    state: AxisState
    reason: str = ""
    residual: float | None = None
    limit: float | None = None
    """The residual beyond which the axis is suspected, in the vector's unit."""
    detectable: float | None = None
    """The smallest fault on this axis that would be seen."""
    undetected_shift: float | None = None
    """How far a fault just below `detectable` would move the vector."""


@dataclass(frozen=True)
class VectorStatus:
    """One vector of a head: its gyros, say, or its accelerometers."""

    name: str
    unit: str
    time_s: float | None
    vector: Triple | None
    """None while fewer than three independent axes are left."""
    sigma: Triple | None
    precision: float | None
    redundancy: int
    axes: tuple[AxisStatus, ...]


@dataclass(frozen=True)
class BenchStatus:
    time_s: float
    instruments: tuple[InstrumentStatus, ...] = ()
    vectors: tuple[VectorStatus, ...] = ()
    alarms: tuple[Event, ...] = ()
    """The newest of the alarms not yet acknowledged, oldest first."""
    alarm_count: int = 0


@dataclass(frozen=True)
class Step:
    """The pointing that the procedure wants next."""

    set: str
    setting_deg: float
    target: str
    face: int
    turn_base: bool
    """Whether the instrument (or its circle) must first be turned to a new setting."""


@dataclass(frozen=True)
class Coefficient:
    """One fitted number in arcseconds; None when the data so far cannot determine it."""

    name: str
    value: float | None
    sigma: float | None
    remark: str = ""


@dataclass(frozen=True)
class CalibrationStatus:
    instrument: str
    mode: Literal["motorised", "manual", "typed"]
    phase: Literal["ready", "turning", "measuring", "doubtful", "offline", "done"]
    """`doubtful`: the last pointing failed a check and waits for retake, accept or skip."""
    instruction: str
    step: Step | None
    accepted: int
    skipped: int
    planned: int
    message: str = ""
    """What became of the last action."""
    entry_hint: str = ""
    """How to type a reading, in typed mode."""
    warnings: tuple[str, ...] = ()
    coefficients: tuple[Coefficient, ...] = ()
    curve: tuple[Triple, ...] = ()
    """Circle reading in degrees, fitted error and 95 % half-width in arcseconds."""
    residuals: tuple[tuple[float, float], ...] = ()
    """Circle reading in degrees and residual in arcseconds."""
    fit_note: str = ""
    """Why there is no curve yet, or what it leaves out."""
