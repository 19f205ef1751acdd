"""Finding the points that have kept their places relative to one another.

The global congruence test and the successive removal of the worst point are H. Pelzer's, Zur Analyse
geodätischer Deformationsmessungen, 1971.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, fdtri

from trunnion.analysis.network.deformation.epochs import Differences
from trunnion.analysis.network.similarity import in_datum
from trunnion.readings.arrays import Bools, Floats

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class FTest:
    """A quadratic form over its rank, against Fisher's distribution."""

    statistic: float
    rank: int
    freedom: float
    level: float
    """The chance of a false alarm."""

    @property
    def critical(self) -> float:
        return float(fdtri(self.rank, self.freedom, 1 - self.level))

    @property
    def log_chance(self) -> float:
        """Orders tests of different ranks; the second term does so where the chance itself underflows."""
        chance = float(fdtrc(self.rank, self.freedom, self.statistic))
        return math.log(chance) if chance > 1e-300 else -700 - self.statistic * self.rank

    @property
    def significant(self) -> bool:
        return self.statistic > self.critical


def quadratic_test(
    vector: Floats, covariance: Floats, scale: float, freedom: float, level: float
) -> FTest | None:
    """vᵀC⁺v. Variances that are negligible beside `scale` count as zero; None if all are."""
    variances, axes = np.linalg.eigh(covariance)
    real = variances > _NEGLIGIBLE * scale
    if not real.any():
        return None
    return FTest(
        float(np.mean((vector @ axes[:, real]) ** 2 / variances[real])), int(real.sum()), freedom, level
    )


def _datum_free_weights(differences: Differences) -> Floats:
    """The pseudo-inverse of the covariance of least trace."""
    covariance, along = differences.covariance, differences.movements @ differences.movements.T
    across, size = np.eye(len(covariance)) - along, np.trace(covariance) / len(covariance)
    return np.asarray(across @ np.linalg.inv(across @ covariance @ across + size * along) @ across)


def relative_to_reference(differences: Differences, reference: Bools) -> tuple[Floats, Floats]:
    """Shifts and their covariance, given that the `reference` coordinates have not moved.

    What those show is then error, and the share of it that neighbouring points have is taken off theirs.
    The covariances between the two groups are not given.
    """
    value, movements = differences.value, differences.movements
    shifts = in_datum(value, movements, reference)
    covariance = in_datum(in_datum(differences.covariance, movements, reference).T, movements, reference)
    weights, others = _datum_free_weights(differences)[~reference], np.ix_(~reference, ~reference)
    covariance[others] = np.linalg.inv(weights[:, ~reference])
    shifts[~reference] = covariance[others] @ weights @ value
    return shifts, covariance


class Congruence:
    """A group of points under test. Its weights are blind to the datum and to the points released from it."""

    def __init__(self, differences: Differences) -> None:
        self._differences = differences
        self.members: Bools = np.ones(len(differences.names), bool)
        self.rank = len(differences.value) - differences.movements.shape[1]
        self._weights = _datum_free_weights(differences)
        self._scales = np.bincount(differences.point, np.diag(self._weights))

    @property
    def holds_datum(self) -> bool:
        movements = self._differences.movements
        return bool(
            np.linalg.matrix_rank(movements[self.members[self._differences.point]], 1e-7)
            == movements.shape[1]
        )

    def test(self, level: float) -> FTest | None:
        """Whether the group as a whole has changed its shape."""
        if self.rank <= 0:
            return None
        value = self._differences.value * self.members[self._differences.point]
        return FTest(
            max(float(value @ self._weights @ value), 0) / self.rank,
            self.rank,
            self._differences.freedom,
            level,
        )

    def release(self, point: int) -> None:
        rows = self._differences.point == point
        weights, axes = np.linalg.eigh(self._weights[np.ix_(rows, rows)])
        real = weights > _NEGLIGIBLE * self._scales[point]
        coupling = self._weights[:, rows] @ (axes[:, real] / np.sqrt(weights[real]))
        self._weights -= coupling @ coupling.T
        self.rank -= int(real.sum())
        self.members[point] = False

    def release_movers(self, level: float) -> None:
        """Keep releasing the worst point, while it is significant and the rest can still be tested."""
        while tests := self._point_tests(level):
            worst = min(tests, key=lambda point: tests[point].log_chance)
            test = tests[worst]
            needed_for_datum = test.rank < np.count_nonzero(self._differences.point == worst)
            if not test.significant or needed_for_datum or self.rank <= test.rank:
                return
            self.release(worst)

    def _point_tests(self, level: float) -> dict[int, FTest]:
        differences, tests = self._differences, {}
        pulls = self._weights @ (differences.value * self.members[differences.point])
        for point in np.flatnonzero(self.members).tolist():
            rows = np.flatnonzero(differences.point == point)
            block = self._weights[np.ix_(rows, rows)]
            if test := quadratic_test(pulls[rows], block, self._scales[point], differences.freedom, level):
                tests[point] = test
        return tests
