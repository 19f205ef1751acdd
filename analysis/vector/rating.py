"""How good a head's geometry is: whole, and after any one or two faults (Kimura 1978, sections 6, 9, 10)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trunnion.analysis.vector.packing import unit_rows
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

COPLANAR_DEG = 2.0
"""Axes this near to one plane count as in it: no real fault can be told apart by so little."""
_NONCENTRALITY = 4.13  # Baarda (1968): 0.1 % false alarms, 80 % power
_NOTHING = 1e-12


@dataclass(frozen=True, eq=False)
class HeadRating:
    """Precisions are h = det(Σ)^(−1/3), and 0 where the vector is lost."""

    names: tuple[str, ...]
    directions: Floats
    noise: Floats
    """(p,) each axis's standard deviation, with the mounting error's share."""
    covariance: Floats
    precision: float
    efficiency: float
    """h / (p × the cost of one sensor)"""
    one_lost: Floats
    """(p,)"""
    two_lost: Floats
    """(p, p), with `one_lost` on the diagonal."""
    redundancy: Floats
    """(p,) the share of an axis's error that shows in its own residual."""
    correlation: Floats
    """(p, p) of the residuals, in magnitude, with a zero diagonal. At 1, two faults look the same."""
    critical_losses: int
    """The fewest axes whose loss leaves the rest in one plane."""

    @property
    def optimum(self) -> float:
        """The precision of an optimal head of the same sensors."""
        return float((self.noise**-2).sum() / 3)

    @property
    def is_optimal(self) -> bool:
        return self.precision >= self.optimum * (1 - 1e-6)

    @property
    def worst_precision(self) -> tuple[float, float]:
        return float(self.one_lost.min()), float(self.two_lost.min())

    @property
    def smallest_detectable(self) -> Floats:
        """(p,) the bias that the parity test finds in one sample; infinite where nothing checks the axis."""
        with np.errstate(divide="ignore"):
            return np.asarray(_NONCENTRALITY * self.noise / np.sqrt(self.redundancy))

    # The readings form a code of minimum distance `critical_losses`, and these follow as for any code.
    @property
    def detects_at_once(self) -> int:
        return max(0, self.critical_losses - 1)

    @property
    def isolates_in_turn(self) -> int:
        return max(0, self.critical_losses - 2)

    @property
    def isolates_at_once(self) -> int:
        return self.detects_at_once // 2


def rate_head(
    directions: ArrayLike,
    noise: ArrayLike = 1.0,
    *,
    names: Sequence[str] = (),
    mounting_error: float = 0.0,
    magnitude: float = 0.0,
    cost: float = 1.0,
) -> HeadRating:
    """Rate (p, 3) directions, with one noise for all or one each.

    `mounting_error` is the standard deviation of a direction cosine; it adds to the noise in proportion to
    the `magnitude` of the vector measured (eq. 10.10).
    """
    axes = np.asarray(directions, dtype=float)
    if axes.ndim != 2 or axes.shape[1] != 3 or not (np.isfinite(axes).all() and axes.any(axis=1).all()):
        raise InputError("each direction must be three finite numbers, not all zero")
    axes = unit_rows(axes)
    sigmas = np.hypot(np.broadcast_to(np.asarray(noise, dtype=float), len(axes)), mounting_error * magnitude)
    if not (np.isfinite(sigmas).all() and sigmas.min() > 0 and 0 < cost < math.inf):
        raise InputError("the noise and the cost must be positive numbers")
    left, singular, right = np.linalg.svd(axes / sigmas[:, None], full_matrices=False)
    spans = len(singular) == 3 and singular[2] > 1e-9 * singular[0]
    precision = float(np.prod(singular ** (2 / 3))) if spans else 0.0
    residual = np.eye(len(axes)) - left @ left.T if spans else np.zeros((len(axes), len(axes)))
    redundancy = _cleaned(np.diag(residual))
    # Losing some axes multiplies det(FᵀWF) by the determinant of their block of the residual projector.
    products = np.outer(redundancy, redundancy)
    kept = _cleaned(products - residual**2) + np.diag(redundancy)
    correlation = np.divide(
        np.abs(residual), np.sqrt(products), out=np.zeros_like(products), where=products > 0
    )
    np.fill_diagonal(correlation, 0.0)
    return HeadRating(
        names=tuple(names) or tuple(f"g{number + 1}" for number in range(len(axes))),
        directions=axes,
        noise=sigmas,
        covariance=right.T / singular**2 @ right if spans else np.full((3, 3), np.nan),
        precision=precision,
        efficiency=precision / (len(axes) * cost),
        one_lost=precision * np.cbrt(redundancy),
        two_lost=precision * np.cbrt(kept),
        redundancy=redundancy,
        correlation=np.minimum(correlation, 1.0),
        critical_losses=len(axes) - _most_in_one_plane(axes),
    )


def _cleaned(shares: Floats) -> Floats:
    """A cube root would turn rounding error into a precision of 10⁻⁵."""
    return np.where(shares > _NOTHING, shares, 0.0)


def _most_in_one_plane(directions: Floats) -> int:
    tolerance = math.sin(math.radians(COPLANAR_DEG))
    normals = np.cross(directions[:, None], directions).reshape(-1, 3)
    normals = normals[np.linalg.norm(normals, axis=1) > tolerance]
    in_plane = np.abs(unit_rows(normals) @ directions.T) <= tolerance
    return int(in_plane.sum(axis=1).max()) if len(normals) else len(directions)
