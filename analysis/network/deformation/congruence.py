"""Finding the points that have kept their places relative to one another.

The global congruence test and the successive removal of the worst point are H. Pelzer's, Zur Analyse
geodätischer Deformationsmessungen, 1971.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, fdtri

from trunnion.analysis.network.deformation.epochs import Differences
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


class Congruence:
    """A group of points under test. Its weights are blind to the datum and to the points released from it."""

    def __init__(self, differences: Differences) -> None:
        self._differences = differences
        self.members: Bools = np.ones(len(differences.names), bool)
        movements, covariance = differences.movements, differences.covariance
        self.rank = len(covariance) - movements.shape[1]
        along = movements @ movements.T
        across, size = np.eye(len(covariance)) - along, np.trace(covariance) / len(covariance)
        self._weights = across @ np.linalg.inv(across @ covariance @ across + size * along) @ across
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
            if not tests[worst].significant or self.rank <= tests[worst].rank:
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
