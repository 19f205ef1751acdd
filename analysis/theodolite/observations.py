"""Pointings with what is known of their making, whatever file they came from."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from trunnion.analysis.theodolite.calibration import Calibration, Instrument
from trunnion.analysis.theodolite.estimates import SIGNIFICANCE
from trunnion.analysis.theodolite.sets import reduce_sets
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import Pointing

_STATIONS_NAMED = 12


@dataclass(frozen=True)
class Observations:
    pointings: tuple[Pointing, ...]
    instrument: Instrument = field(default_factory=Instrument)
    date: datetime.date | None = None
    """The day the observing began."""
    conditions: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    """What a reader of any result should know about these pointings."""

    def of_serial(self, serial: str) -> "Observations":
        """Name the instrument, unless the file names another."""
        instrument = replace(self.instrument, serial=serial.strip() or self.instrument.serial)
        if instrument.contradicts(self.instrument):
            raise InputError(
                f"the readings are from {self.instrument}, not no. {serial}", "Leave out --serial."
            )
        return replace(self, instrument=instrument)

    def at_station(self, name: str) -> "Observations":
        pointings = tuple(pointing for pointing in self.pointings if pointing.station == name)
        if not pointings:
            names = list(dict.fromkeys(filter(None, (pointing.station for pointing in self.pointings))))
            more = ", ..." if len(names) > _STATIONS_NAMED else "."
            cure = (
                f"There are {', '.join(names[:_STATIONS_NAMED])}{more}" if names else "Leave out --station."
            )
            raise InputError(f"there is no station {name!r}", cure)
        return replace(self, pointings=pointings)

    def corrected(self, calibration: Calibration, hz_offset_rad: float = 0.0) -> "Observations":
        """With the calibration's errors taken off. Another instrument's calibration is refused."""
        calibration.check_instrument(self.instrument)
        note = (
            f"The readings were corrected with the calibration of {calibration.instrument}, of "
            f"{calibration.date}."
        )
        if not self.instrument.serial:
            note += " They do not say which instrument made them; --serial has that checked."
        warnings = [*self.warnings, note, *calibration.changed_switches(self.conditions)]
        pointings = tuple(calibration.correct(pointing, hz_offset_rad) for pointing in self.pointings)
        before, after = reduce_sets(self.pointings).hz, reduce_sets(pointings).hz
        if after.p_value_above(before) < SIGNIFICANCE:
            warnings.append(
                f"The calibration makes the directions scatter more, {after.sigma:.2f}″ against "
                f"{before.sigma:.2f}″. If Hz has been set since it was made, it no longer fits."
            )
        return replace(self, pointings=pointings, warnings=tuple(warnings))
