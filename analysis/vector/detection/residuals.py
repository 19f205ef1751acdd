"""Residuals and limits, as screens and reports show them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.findings import Findings
from trunnion.analysis.vector.detection.rows import Rows
from trunnion.analysis.vector.recovery import Estimator
from trunnion.readings.arrays import Bools, Floats

# A fault this many standard deviations beyond the limit fails 80 % of tests, the power Baarda asks for.
_POWER_SIGMAS = 0.84


@dataclass(frozen=True)
class Residuals(Rows):
    """k frames of p axes, in the vector's unit. NaN where an axis could not be tested."""

    time_s: Floats
    residual: Floats
    """What the axis reads beyond what the others say it should."""
    limit: Floats
    detectable: Floats
    """The smallest lasting fault that would be seen."""
    shift: Floats
    """How far a fault of that size moves the vector."""
    decided: Bools
    """(k,) an axis was excluded or restored, or a fault was left unresolved."""


ResidualSink = Callable[[str, Residuals], None]
"""Takes the vector's name and its next frames."""


def residuals_of(time_s: Floats, findings: Findings, limit: float, estimator: Estimator) -> Residuals:
    pull = np.sqrt(np.square(estimator.gain).sum(axis=1))
    detectable = np.where(estimator.used, (limit + _POWER_SIGMAS) * findings.sigma, np.nan)
    decided = np.zeros(len(time_s), bool)
    return Residuals(
        time_s, findings.residual, limit * findings.sigma, detectable, detectable * pull, decided
    )
