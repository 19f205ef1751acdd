"""Where the scatter of a circle calibration comes from (Taya 1959, equations 28 and 29 and table 2)."""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.circle import CircleFit
from trunnion.analysis.theodolite.estimates import SIGNIFICANCE, Scatter
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import UndeterminedError


@dataclass(frozen=True)
class Micrometer:
    """In arcsec² of angle."""

    coincidence: Scatter
    """Of making one coincidence with the micrometer."""
    setting: Scatter
    """Of setting the circle to a preset drum reading."""


@dataclass(frozen=True)
class Budget:
    """Variances in arcsec². A part is None where the data do not resolve it."""

    angle_variance: float
    """s² = μ² + 2κ², of one angle in both faces."""
    pointing_variance: float
    """μ², of one pointing in one face."""
    graduation_variance: float | None
    """κ², of the irregular graduation errors."""
    graduation_p_value: float
    """The F test of s² against μ²."""
    coincidence_variance: float | None
    sighting_variance: float | None
    """2μ² less the coincidence variance, a pointing being the mean of two sightings and coincidences."""
    setting_variance: float | None


def analyse_micrometer(drum: Floats, coincidences: Floats, arcsec_per_unit: float = 2.0) -> Micrometer:
    """`coincidences` has a row of repeated drum readings for each preset `drum` value, NaN where missing.

    A Wild T3's drum reads half the angle, since a reading is the sum of two.
    """
    means = np.nanmean(coincidences, axis=1)
    dof = int(np.isfinite(coincidences).sum()) - len(drum)
    if dof < 1:
        raise UndeterminedError("no row has two coincidences to compare", "Repeat each coincidence.")
    scale = arcsec_per_unit**2
    return Micrometer(
        Scatter(scale * float(np.nansum((coincidences - means[:, None]) ** 2)), dof),
        Scatter(scale * float(np.sum((means - drum) ** 2)), len(drum)),
    )


def error_budget(fit: CircleFit, micrometer: Micrometer | None = None) -> Budget:
    pointing = fit.pointing.variance
    p_value = Scatter(2 * fit.means.sum_of_squares, fit.means.dof).p_value_above(fit.pointing)
    sighting = 2 * pointing - micrometer.coincidence.variance if micrometer else 0.0
    return Budget(
        angle_variance=fit.residual_variance,
        pointing_variance=pointing,
        graduation_variance=(fit.residual_variance - pointing) / 2 if p_value < SIGNIFICANCE else None,
        graduation_p_value=p_value,
        coincidence_variance=micrometer.coincidence.variance if micrometer else None,
        sighting_variance=sighting if sighting > 0 else None,
        setting_variance=micrometer.setting.variance if micrometer else None,
    )
