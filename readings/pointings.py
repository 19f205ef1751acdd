"""What theodolites produce."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AngleReading:
    """One reading as the instrument sent it. `v_rad` is a zenith angle, above 180° in face II."""

    hz_rad: float
    v_rad: float | None = None
    slope_m: float | None = None
    cross_tilt_rad: float | None = None
    length_tilt_rad: float | None = None
    code: int = 0
    """The instrument's own return code."""
    warning: str = ""
    """Why the angles are doubtful or not fully corrected; empty when they are sound."""


@dataclass(frozen=True)
class Pointing:
    """A reading with what it was of: one target, in one face (1 or 2), in one set."""

    set: str
    face: int
    target: str
    hz_rad: float
    v_rad: float | None = None
    time_s: float | None = None
    station: str = ""
    slope_m: float | None = None
    instrument_height_m: float | None = None
    target_height_m: float | None = None
    cross_tilt_rad: float | None = None
    length_tilt_rad: float | None = None
    origin: str = ""
    """Where to find it again, such as 'line 12' or 'block 110153'."""
