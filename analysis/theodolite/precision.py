"""Testing a measured precision against a stated one, at 95 %."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy import special

from trunnion.analysis.theodolite.estimates import SIGNIFICANCE, Scatter


@dataclass(frozen=True)
class PrecisionTest:
    """Passed when `measured_arcsec` lies from `lowest_arcsec` to `highest_arcsec`."""

    kind: Literal["chi-square", "F"]
    measured_arcsec: float
    stated_arcsec: float
    dof: int
    lowest_arcsec: float
    highest_arcsec: float
    p_value: float

    @property
    def passed(self) -> bool:
        return self.p_value >= SIGNIFICANCE


def precision_tests(
    scatter: Scatter, stated_arcsec: float | None, stated_dof: int | None = None
) -> list[PrecisionTest]:
    """Is the scatter no worse than stated (chi-square, one-sided)?

    With `stated_dof` the stated value is itself a measurement, and an F test (two-sided) asks too whether
    the two are the same. Without a stated value or redundancy there is nothing to test.
    """
    if stated_arcsec is None or scatter.sigma is None:
        return []
    dof, ratio = scatter.dof, scatter.variance / stated_arcsec**2
    highest = stated_arcsec * math.sqrt(special.chdtri(dof, SIGNIFICANCE) / dof)
    p_value = float(special.chdtrc(dof, dof * ratio))
    tests = [PrecisionTest("chi-square", scatter.sigma, stated_arcsec, dof, 0.0, highest, p_value)]
    if stated_dof is not None:
        lowest, highest = (
            stated_arcsec * math.sqrt(special.fdtri(dof, stated_dof, p))
            for p in (SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2)
        )
        above = float(special.fdtrc(dof, stated_dof, ratio))
        tests.append(
            PrecisionTest("F", scatter.sigma, stated_arcsec, dof, lowest, highest, 2 * min(above, 1 - above))
        )
    return tests
