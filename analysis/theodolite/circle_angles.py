"""The angle between two collimators as the circle reads it (Taya 1959, equation 27):

Z = ζ + Σ_j (A_j cos 2jθ + B_j sin 2jθ), θ being the reading to the first collimator.
"""

import math
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.theodolite.circle_model import HalfFit
from trunnion.analysis.theodolite.estimates import Estimate, t95
from trunnion.analysis.theodolite.harmonics import fourier_columns
from trunnion.readings.angles import ARCSEC_RAD, wrap_turn
from trunnion.readings.arrays import Floats


@dataclass(frozen=True, eq=False)
class AngleFit:
    start: str
    end: str
    angle_rad: float
    sigma_arcsec: float | None
    """None when the settings leave an order of the circle inside the angle."""
    cos: tuple[Estimate | None, ...]
    """A_1, A_2, ... in arcseconds; None where the settings cannot determine one."""
    sin: tuple[Estimate | None, ...]
    band95_arcsec: float
    """The 95 % half-width of the fitted Z, as the root mean square over the settings observed."""
    setting_rad: Floats
    """θ in each set that has both collimators."""
    observed_arcsec: Floats
    """Z − ζ in those sets."""
    _terms: Floats
    _covariance: Floats
    _dof: int

    def curve(self, reading_rad: Floats) -> tuple[Floats, Floats]:
        """The fitted Z − ζ and the half-width of the fitted Z's 95 % interval, in arcseconds."""
        columns = _curve_columns(reading_rad, len(self.cos))
        variances = np.sum((columns @ self._covariance) * columns, axis=1)
        return columns[:, 1:] @ self._terms[1:], t95(self._dof) * np.sqrt(np.maximum(variances, 0.0))


def fit_angle(even: HalfFit, target: int) -> AngleFit:
    """The angle from the first target to another, from the fit of all face means."""
    bundle, fit = even.bundle, even.fit
    rough_rad = float(bundle.direction_rad[target] - bundle.direction_rad[0])
    rows = [even.target_function(target) - even.target_function(0)]
    for order in even.orders:
        cos, sin = math.cos(order * rough_rad), math.sin(order * rough_rad)
        rows += list(np.array([[cos - 1, sin], [-sin, cos - 1]]) @ even.coefficient_functions(order))
    functions = np.array(rows)
    angle, *terms = [fit.estimate(row) if fit.determines(row) else None for row in functions]
    values = functions @ fit.solution
    covariance = functions @ fit.cofactors @ functions.T * fit.scatter.variance

    _, at_start, at_end = np.intersect1d(
        bundle.set_of[bundle.target_of == 0], bundle.set_of[bundle.target_of == target], return_indices=True
    )
    at_start, at_end = (
        np.flatnonzero(bundle.target_of == 0)[at_start],
        np.flatnonzero(bundle.target_of == target)[at_end],
    )
    columns = _curve_columns(bundle.orientation_rad + bundle.direction_rad[0], len(even.orders))
    mean_variance = np.mean(np.sum((columns @ covariance) * columns, axis=1))
    return AngleFit(
        start=bundle.targets[0],
        end=bundle.targets[target],
        angle_rad=wrap_turn(rough_rad + float(values[0]) * ARCSEC_RAD),
        sigma_arcsec=None if angle is None else angle.sigma,
        cos=tuple(terms[0::2]),
        sin=tuple(terms[1::2]),
        band95_arcsec=t95(fit.dof) * math.sqrt(max(mean_variance, 0.0)),
        setting_rad=bundle.reading_rad[at_start],
        observed_arcsec=bundle.fit.residuals[at_end] - bundle.fit.residuals[at_start] - values[0],
        _terms=values,
        _covariance=covariance,
        _dof=fit.dof,
    )


def _curve_columns(reading_rad: Floats, terms: int) -> Floats:
    return np.column_stack(
        [np.ones(len(reading_rad)), fourier_columns(reading_rad, range(2, 2 * terms + 1, 2))]
    )
