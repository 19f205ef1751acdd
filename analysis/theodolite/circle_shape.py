"""What the lowest orders mean for the circle as a body: eccentricity, tilt and ellipticity."""

import math
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.harmonics import Wave, fourier_columns
from trunnion.analysis.theodolite.least_squares import solve
from trunnion.readings.angles import ARCSEC_RAD, wrap_signed
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import UndeterminedError


@dataclass(frozen=True)
class Eccentricity:
    """In arcseconds, from the readings of two opposite microscopes A and B."""

    wave: Wave
    """The error of microscope A alone. Its amplitude is e/r, the eccentricity over the circle's radius."""
    offset: Estimate
    """e′/r: half of what the microscopes lack of being opposite."""
    readings: int


def fit_eccentricity(a_rad: Floats, b_rad: Floats) -> Eccentricity:
    """B − A = 180° − 2((e/r) sin φ + e′/r) (Taya 1959, equation 13), φ counted from an unknown origin."""
    count = len(a_rad)
    if count < 4:
        raise UndeterminedError(
            f"{count} pairs of microscope readings cannot give 3 unknowns with an uncertainty",
            "Read both microscopes at 4 or more places round the circle.",
        )
    design = np.column_stack([fourier_columns(a_rad, [1]), np.ones(count)])
    fit = solve(design, wrap_signed(a_rad + math.pi - b_rad) / 2 / ARCSEC_RAD)
    if not fit.observes(np.eye(3)):
        raise UndeterminedError(
            "the microscope readings cover too little of the circle", "Spread them all round it."
        )
    covariance = fit.cofactors[:2, :2] * fit.scatter.variance
    return Eccentricity(Wave(1, fit.solution[:2], covariance, fit.dof), fit.estimate(fit.unit(2)), count)


def equivalent_tilt_rad(second_order: Wave) -> Estimate | None:
    """The tilt α of the circle that would give this order 2, whose amplitude is (α/2)².

    The same number is the eccentricity ε of an elliptical circle that would give it (Taya 1959, equations
    6 and 7). None unless the order is significant, for the square root of noise says nothing.
    """
    if not second_order.significant:
        return None
    amplitude = second_order.amplitude
    tilt_rad = 2 * math.sqrt(amplitude.value * ARCSEC_RAD)
    return Estimate(tilt_rad, tilt_rad * amplitude.sigma / (2 * amplitude.value), amplitude.dof)
