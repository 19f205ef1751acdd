"""A calibration as it is kept: whose it is, what was found, and how it corrects a reading."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import numpy as np

from trunnion.analysis.theodolite.axes import AxesFit
from trunnion.analysis.theodolite.circle import CircleFit
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.harmonics import ErrorCurve
from trunnion.readings.angles import ARCSEC_RAD, wrap_turn
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import AngleReading, Pointing

AXIS_ERRORS = ("collimation", "trunnion", "index")
# Within a degree of the zenith the small-angle formula fails, and Hz means little.
_LEAST_SINE = math.sin(math.radians(1))

Reading = TypeVar("Reading", Pointing, AngleReading)


@dataclass(frozen=True)
class Instrument:
    """Empty where unknown."""

    model: str = ""
    serial: str = ""

    def __str__(self) -> str:
        return (
            " ".join(filter(None, (self.model, self.serial and f"no. {self.serial}")))
            or "an unnamed instrument"
        )

    def contradicts(self, other: "Instrument") -> bool:
        """Whether the serial numbers differ. Models do not count: each protocol spells them its own way."""
        serials = {each.serial.strip().casefold().lstrip("0") for each in (self, other) if each.serial}
        return len(serials) > 1


@dataclass(frozen=True)
class Calibration:
    """Errors in arcseconds, as reading minus truth in face I. What is None is not corrected."""

    instrument: Instrument
    date: date
    conditions: Mapping[str, str] = field(default_factory=dict)
    """Temperature, correction switches and whatever else was noted."""
    circle: ErrorCurve | None = None
    unobservable_orders: tuple[int, ...] = ()
    collimation: Estimate | None = None
    trunnion: Estimate | None = None
    index: Estimate | None = None
    axes_covariance: float = 0.0
    """Of collimation and trunnion error, in arcsec²."""

    def with_circle(self, fit: CircleFit) -> "Calibration":
        unobservable = tuple(harmonic.order for harmonic in fit.harmonics if harmonic.wave is None)
        return replace(self, circle=fit.curve, unobservable_orders=unobservable)

    def with_axes(self, fit: AxesFit) -> "Calibration":
        return replace(
            self,
            collimation=fit.collimation,
            trunnion=fit.trunnion,
            index=fit.index,
            axes_covariance=fit.covariance,
        )

    def check_instrument(self, instrument: Instrument) -> None:
        """Refuse to be applied to another instrument."""
        if self.instrument.contradicts(instrument):
            raise InputError(
                f"this calibration is of {self.instrument}, and the readings are from {instrument}",
                "Use that instrument's own calibration file.",
            )

    def changed_switches(self, conditions: Mapping[str, str]) -> list[str]:
        """Sentences on the switches that now stand otherwise, which changes the errors left in a reading."""
        return [
            f"The calibration was made with {name} {value}, and it is now {conditions[name]}."
            for name, value in self.conditions.items()
            if value in ("on", "off") and conditions.get(name, value) != value
        ]

    def correct(self, reading: Reading, hz_offset_rad: float = 0.0) -> Reading:
        """The reading without the known errors. Without V the axis errors cannot be, and are not, removed.

        `hz_offset_rad` is what has been added to every Hz by setting the orientation since the calibration.
        """
        error_arcsec = 0.0
        if self.circle is not None:
            error_arcsec = float(self.circle.error_arcsec(np.array([reading.hz_rad - hz_offset_rad]))[0])
        v_rad = reading.v_rad
        if v_rad is not None:
            v_rad = wrap_turn(v_rad - _value(self.index) * ARCSEC_RAD)
            if abs(math.sin(v_rad)) > _LEAST_SINE:
                # The sine is negative in face II, which turns the sign as it must.
                error_arcsec += (
                    _value(self.collimation) + _value(self.trunnion) * math.cos(v_rad)
                ) / math.sin(v_rad)
        return replace(reading, hz_rad=wrap_turn(reading.hz_rad - error_arcsec * ARCSEC_RAD), v_rad=v_rad)


def _value(error: Estimate | None) -> float:
    return 0.0 if error is None else error.value
