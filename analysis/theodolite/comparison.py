"""Has an instrument changed between two calibrations?"""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.calibration import AXIS_ERRORS, Calibration
from trunnion.analysis.theodolite.estimates import SIGNIFICANCE, Estimate, difference, effective_dof
from trunnion.analysis.theodolite.harmonics import Wave
from trunnion.readings.errors import InputError, UndeterminedError


@dataclass(frozen=True)
class Change:
    """One axis error, or the amplitude of one order, in arcseconds."""

    name: str
    before: Estimate
    after: Estimate
    change: Estimate
    """For an order, the amplitude of the difference of the two waves, so that a shift in phase counts."""
    p_value: float


@dataclass(frozen=True)
class Comparison:
    before: Calibration
    after: Calibration
    changes: tuple[Change, ...]
    uncompared: tuple[str, ...]
    """What only one of the two holds."""

    @property
    def changed(self) -> tuple[Change, ...]:
        """The changes that are significant at 5 % over all the comparisons together (Bonferroni)."""
        return tuple(change for change in self.changes if change.p_value * len(self.changes) < SIGNIFICANCE)


def compare_calibrations(before: Calibration, after: Calibration) -> Comparison:
    """The two must rest on separate observations."""
    if before.instrument.contradicts(after.instrument):
        raise InputError(
            f"the calibrations are of different instruments: {before.instrument} and {after.instrument}",
            "Compare two calibrations of one instrument.",
        )
    old, new = _errors(before), _errors(after)
    changes = tuple(_change(name, old[name], new[name]) for name in old if name in new)
    if not changes:
        raise UndeterminedError(
            "the two calibrations have no error in common", "Compare circle with circle, or axes with axes."
        )
    return Comparison(
        before, after, changes, tuple(name for name in old | new if (name in old) != (name in new))
    )


def _errors(calibration: Calibration) -> dict[str, Estimate | Wave]:
    errors = {name: getattr(calibration, name) for name in AXIS_ERRORS}
    if calibration.circle is not None:
        errors |= {f"order {order}": calibration.circle.wave(order) for order in calibration.circle.orders}
    return {name: error for name, error in errors.items() if error is not None}


def _change(name: str, old: Estimate | Wave, new: Estimate | Wave) -> Change:
    if isinstance(old, Estimate) and isinstance(new, Estimate):
        return Change(name, old, new, change := difference(new, old), change.p_value)
    assert isinstance(old, Wave) and isinstance(new, Wave)
    dof = effective_dof(*((float(np.trace(wave.covariance)), wave.dof) for wave in (old, new)))
    wave = Wave(old.order, new.coefficients - old.coefficients, new.covariance + old.covariance, dof)
    return Change(name, old.amplitude, new.amplitude, wave.amplitude, wave.p_value)
