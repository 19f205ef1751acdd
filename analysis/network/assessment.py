"""Testing an estimate, whatever method made it: the global test and Baarda's (1968) data snooping."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from trunnion.analysis.network.result import Adjustment, GlobalTest, Reliability, Suspect
from trunnion.analysis.network.selection import PART_OF_AXIS, Selection
from trunnion.readings.arrays import Floats

POWER = 0.8
UNCHECKED_REDUNDANCY = 1e-6


@dataclass(frozen=True, eq=False)
class Residuals:
    """For the observations used, with a-priori variances. P is the inverse of their covariance matrix."""

    value: Floats
    """v, adjusted less observed."""
    adjusted_variance: Floats
    redundancy: Floats
    """diag(Qvv P)"""
    weighted: Floats
    """Pv"""
    weighted_variance: Floats
    """diag(P Qvv P)"""

    @classmethod
    def uncorrelated(cls, value: Floats, sigma: Floats, adjusted_variance: Floats) -> "Residuals":
        redundancy = np.clip(1 - adjusted_variance / sigma**2, 0, 1)
        return cls(value, adjusted_variance, redundancy, value / sigma**2, redundancy / sigma**2)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A least-squares solution with its a-priori covariances, in m²."""

    xyz: Floats
    covariance: Floats
    """(n, 3, 3)"""
    orientation_variances: Floats
    """In rad², of the sets in use by their numbers."""
    residuals: Residuals
    unknowns: int
    defect: int
    iterations: int
    datum: str
    converged: bool = True
    warnings: tuple[str, ...] = ()
    whole_covariance: Floats | None = None
    """Of the adjusted coordinates, point by point, if asked for."""


def assess(selection: Selection, estimate: Estimate, planned: bool = False) -> Adjustment:
    settings, residuals = selection.network.settings, estimate.residuals
    freedom = len(residuals.value) - estimate.unknowns + estimate.defect
    chi_square = 0.0 if planned else max(float(residuals.value @ residuals.weighted), 0.0)
    tested = freedom > 0 and not planned
    aposteriori = tested and settings.sigma_used == "aposteriori"
    variance_factor = chi_square / freedom if aposteriori else 1.0
    reliability, suspects = _snoop(selection, residuals, variance_factor, planned)
    warnings = (*estimate.warnings, *selection.warnings)
    if freedom <= 0:
        warnings += (
            "There is no redundancy: nothing checks these results, and only a-priori precision is known.",
        )
    whole = estimate.whole_covariance
    return Adjustment(
        network=selection.network,
        xyz=np.where(selection.active[:, PART_OF_AXIS], estimate.xyz, np.nan),
        adjusted=selection.adjusted,
        covariance=estimate.covariance * variance_factor,
        orientation_sigmas=np.sqrt(np.maximum(estimate.orientation_variances, 0) * variance_factor),
        used=selection.used.copy(),
        reliability=reliability,
        unknowns=estimate.unknowns,
        defect=estimate.defect,
        chi_square=chi_square,
        sigma_used="aposteriori" if aposteriori else "apriori",
        global_test=_global_test(chi_square, freedom, settings.confidence) if tested else None,
        iterations=estimate.iterations,
        converged=estimate.converged,
        planned=planned,
        suspects=suspects,
        omitted_observations=dict(sorted(selection.omitted_observations.items())),
        omitted_points=tuple(selection.omitted_points),
        datum=estimate.datum,
        warnings=warnings,
        cofactors=None if whole is None else whole * (1000 / settings.sigma_apriori) ** 2,
    )


def _global_test(chi_square: float, freedom: int, confidence: float) -> GlobalTest:
    limits = (chdtri(freedom, (1 + confidence) / 2), chdtri(freedom, (1 - confidence) / 2))
    return GlobalTest(*(math.sqrt(value / freedom) for value in (chi_square, *limits)))


def _snoop(
    selection: Selection, residuals: Residuals, variance_factor: float, planned: bool
) -> tuple[Reliability, tuple[Suspect, ...]]:
    rows, sigma = np.flatnonzero(selection.used), selection.network.observations.sigma

    def for_all(values: Floats) -> Floats:
        spread = np.full(len(sigma), np.nan)
        spread[rows] = values
        return spread

    checked = residuals.weighted_variance * sigma[rows] ** 2 > UNCHECKED_REDUNDANCY
    blunder_sigma = for_all(np.where(checked, residuals.weighted_variance, np.nan) ** -0.5)
    unobserved = np.nan if planned else 0.0
    normalised = for_all(residuals.weighted + unobserved) * blunder_sigma
    # Šidák's level: a sound network of any size shows a suspect with a probability of at most 1 - confidence.
    level = -math.expm1(math.log(selection.network.settings.confidence) / max(int(checked.sum()), 1))
    critical = float(-ndtri(level / 2))
    reliability = Reliability(
        residual=for_all(residuals.value + unobserved),
        adjusted_sigma=for_all(np.sqrt(np.maximum(residuals.adjusted_variance, 0) * variance_factor)),
        redundancy=for_all(np.where(checked, residuals.redundancy, 0.0)),
        normalised=normalised,
        detectable=(critical + ndtri(POWER)) * blunder_sigma,
        critical=critical,
    )
    beyond = np.flatnonzero(np.abs(normalised) > critical)
    ranked = beyond[np.argsort(-np.abs(normalised[beyond]), kind="stable")]
    columns = (ranked, normalised[ranked], -(normalised * blunder_sigma)[ranked], blunder_sigma[ranked])
    return reliability, tuple(map(Suspect, *(column.tolist() for column in columns)))
