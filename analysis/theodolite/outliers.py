"""Finding blunders among the residuals of a fit, and leaving them out when asked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trunnion.analysis.theodolite.estimates import WARNING_LEVEL, f_p_value
from trunnion.analysis.theodolite.faces import FacePair
from trunnion.analysis.theodolite.least_squares import LinearFit
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.arrays import Floats
from trunnion.readings.pointings import Pointing

Quantity = Literal["hz", "v", "face mean", "face difference", "index"]

_MOST_OUTLIERS = 100
_UNCHECKED_REDUNDANCY = 1e-6
_INSEPARABLE_CORRELATION = 0.99
# Display steps in arcseconds, among them 1, 0.5 and 0.1 mgon.
_STEPS_ARCSEC = (10.0, 5.0, 3.24, 1.62, 1.0, 0.5, 0.324, 0.1)
_FINEST_STEP_ARCSEC = 0.03


@dataclass(frozen=True)
class Sight:
    """One reading, or both readings of a pair when `face` is None."""

    station: str
    set: str
    target: str
    face: int | None
    origin: str

    @classmethod
    def of(cls, source: Pointing | FacePair) -> "Sight":
        if isinstance(source, FacePair):
            return cls(source.one.station, source.set, source.target, None, source.origin)
        return cls(source.station, source.set, source.target, source.face, source.origin)


@dataclass(frozen=True)
class Outlier:
    sight: Sight
    quantity: Quantity
    size_arcsec: float
    """The value minus what the other observations make of it."""
    statistic: float
    """The size over its standard error, both taken without the outliers."""
    alternatives: tuple[Sight, ...] = ()
    """Other sights that would explain the misfit as well."""
    dropped: bool = False


def find_outliers(
    fit: LinearFit, sources: Sequence[Pointing | FacePair], quantity: Quantity, step_arcsec: float
) -> list[Outlier]:
    """Externally studentised residuals, at 1 % over all of the fit's observations.

    The worst are set aside one after another, and the last significant step decides how many are
    outliers, so that one blunder cannot hide another (Rosner 1983, Technometrics 25, 165-172).
    """
    least_variance = step_arcsec**2 / 12
    rows, rivals = _suspects(fit, least_variance)
    while rows:
        weights = np.linalg.inv(np.array([_residual_cofactors(fit, row)[rows] for row in rows]))
        sizes = weights @ fit.residuals[rows]
        dof = fit.dof - len(rows)
        variance = max((fit.scatter.sum_of_squares - sizes @ fit.residuals[rows]) / dof, least_variance)
        statistics = sizes / np.sqrt(variance * np.diag(weights))
        weakest = int(np.argmin(np.abs(statistics)))
        if _is_significant(statistics[weakest], dof, len(sources)):
            return [
                Outlier(
                    Sight.of(sources[row]),
                    quantity,
                    float(size),
                    float(statistic),
                    tuple(Sight.of(sources[rival]) for rival in rivals[row]),
                )
                for row, size, statistic in zip(rows, sizes, statistics, strict=True)
            ]
        del rows[weakest]
    return []


def without_outliers(pairs: Sequence[FacePair], outliers: Sequence[Outlier]) -> list[FacePair]:
    """The pairs left without the outliers and their alternatives. A blunder in V costs a pair its V alone."""
    bad_hz: set[tuple[str, str, str]] = set()
    bad_v: set[tuple[str, str, str]] = set()
    for outlier in outliers:
        bad = bad_v if outlier.quantity in ("v", "index") else bad_hz
        bad.update(
            (sight.station, sight.set, sight.target) for sight in (outlier.sight, *outlier.alternatives)
        )
    kept = []
    for pair in pairs:
        key = (pair.one.station, pair.set, pair.target)
        if key not in bad_hz:
            kept.append(
                FacePair(replace(pair.one, v_rad=None), replace(pair.two, v_rad=None))
                if key in bad_v
                else pair
            )
    return kept


def marked_dropped(outliers: Sequence[Outlier]) -> tuple[Outlier, ...]:
    return tuple(replace(outlier, dropped=True) for outlier in outliers)


def display_step_arcsec(pairs: Sequence[FacePair]) -> float:
    """The last digit of the readings. Readings that repeat exactly are no more precise than that."""
    readings = np.array([(pair.one.hz_rad, pair.two.hz_rad) for pair in pairs]) / ARCSEC_RAD
    for step in _STEPS_ARCSEC:
        if np.all(np.abs(readings / step - np.round(readings / step)) < 1e-4):
            return step
    return _FINEST_STEP_ARCSEC


def _suspects(fit: LinearFit, least_variance: float) -> tuple[list[int], dict[int, list[int]]]:
    """The rows set aside up to the last significant step, and the rows each cannot be told from."""
    residuals, redundancies = fit.residuals.copy(), fit.redundancies()
    removed = np.empty((0, len(residuals)))
    rivals: dict[int, list[int]] = {}
    count = 0
    for step in range(1, min(max(fit.dof // 4, 1), fit.dof - 1, _MOST_OUTLIERS) + 1):
        checked = redundancies > _UNCHECKED_REDUNDANCY
        scales = np.sqrt(np.where(checked, redundancies, np.inf))
        # Rounded, so that of equal suspects the first is named on every machine.
        row = int(np.argmax(np.round(np.abs(residuals) / scales, 6)))
        if not checked[row]:
            break
        direction = (_residual_cofactors(fit, row) - removed[:, row] @ removed) / scales[row]
        twins = np.flatnonzero(np.abs(direction) / scales > _INSEPARABLE_CORRELATION)
        rivals[row] = [int(twin) for twin in twins if twin != row]
        normalised = residuals[row] / scales[row]
        residuals -= normalised * direction
        redundancies -= direction**2
        removed = np.vstack([removed, direction])
        variance = max(float(residuals @ residuals) / (fit.dof - step), least_variance)
        if _is_significant(normalised / math.sqrt(variance), fit.dof - step, len(residuals)):
            count = step
    return list(rivals)[:count], rivals


def _residual_cofactors(fit: LinearFit, row: int) -> Floats:
    return fit.unexplained(np.eye(1, len(fit.residuals), row)[0])


def _is_significant(statistic: float, dof: int, tests: int) -> bool:
    return f_p_value(statistic**2, 1, 1.0, dof) * tests < WARNING_LEVEL
