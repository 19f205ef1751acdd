"""Testing filtered residuals against an error budget.

There are two tests. The sharp one takes the learnt errors off, and follows them as they wander. The anchored
one compares with the baseline alone and is much wider; it catches a drift slow enough to be followed.
"""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.error_model import ErrorModel, Lessons
from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.detection.rows import Rows
from trunnion.analysis.vector.detection.tolerances import Tolerances
from trunnion.analysis.vector.detection.trends import Trends
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.arrays import Bools, Floats

SHARP, ANCHORED = 0, 1

_DOUBT_SHARE = 0.7
_FLOOR_SHARE_IN_LESSONS = 0.1


@dataclass(frozen=True)
class Findings(Rows):
    """k frames of p axes. Arrays of shape (k, 2, p) hold both tests."""

    values: Floats
    """(k, 2, p) filtered readings less their expected errors"""
    variance: Floats
    """(k, 2, p)"""
    score: Floats
    """(k, 2, p) the size of the normalised residual; 0 where there is no test"""
    fitted: Bools
    residual: Floats
    """What the axis reads beyond what the others say it should; NaN where there is no test."""
    sigma: Floats
    baseline_residual: Floats
    """As `residual`, in the anchored test."""


class Examiner:
    def __init__(
        self,
        geometry: Geometry,
        thresholds: Thresholds,
        tolerances: Tolerances,
        noise_gain: float,
        window: int,
    ) -> None:
        self._geometry = geometry
        self._thresholds = thresholds
        self._tolerances = tolerances
        self._vibration_gain = max(noise_gain, tolerances.vibration**2)
        self._window = window
        self._unlearnable = np.repeat([0, thresholds.nonlinearity, thresholds.jitter_s], [1, 3, 3])

    def examine(self, trends: Trends, witnesses: Bools, model: ErrorModel) -> tuple[Findings, Lessons]:
        """Fit the `witnesses`, and test every axis against that fit."""
        floor = self._tolerances.floor
        fitted = witnesses & ~np.isnan(trends.level)
        fitted &= self._geometry.spans(fitted)[:, None]
        random = self._vibration_gain * trends.vibration + trends.rounding_step(floor) ** 2 / 12
        motion = self._motion(trends, fitted, floor**2 + random)
        random += np.square(motion) @ np.square(self._unlearnable * model.narrowing[1:].max())[:, None]
        expected, doubt = model.predict(motion)
        sharp = (floor**2 + random) * model.scatter + doubt
        anchored = sharp + self._tolerances.drift**2 + model.departure_variance(motion)
        # An axis with no baseline yet has only the sharp test.
        offset = np.where(np.isnan(model.offset), expected, model.offset)
        values = np.stack([trends.level - expected, trends.level - offset], axis=1)
        variance = np.stack([sharp, anchored], axis=1)
        axes = len(witnesses)
        parity = self._geometry.parity(
            values.reshape(-1, axes), variance.reshape(-1, axes), np.repeat(fitted, 2, axis=0)
        )
        tested = np.where(np.repeat(fitted.any(axis=1), 2)[:, None], parity.residual, np.nan)
        score = np.fmax(np.abs(tested) / parity.sigma, 0.0).reshape(-1, 2, axes)
        share = np.where(np.isnan(parity.sigma + tested), np.nan, parity.redundancy)
        fault = tested / share
        findings = Findings(
            values=values,
            variance=variance,
            score=score,
            fitted=fitted,
            residual=fault[SHARP::2],
            sigma=(parity.sigma / share)[SHARP::2],
            baseline_residual=fault[ANCHORED::2],
        )
        taught = fitted & ~np.isnan(findings.residual)
        scores = score[:, SHARP] * fitted
        # Neighbouring frames share most of their window, so that together they count about once.
        lesson_variance = (_FLOOR_SHARE_IN_LESSONS * floor**2 + random) * model.scatter * self._window / 2
        lessons = Lessons(
            motion=motion,
            error=np.where(taught, expected + parity.residual[SHARP::2], 0.0),
            weight=taught / lesson_variance,
            surprise=np.square(scores) * sharp / (floor**2 + random + doubt),
            power=trends.power,
            doubtful=scores.max(axis=1) > _DOUBT_SHARE * self._thresholds.limit,
            novel=(taught * doubt / sharp).max(axis=1) > 0.5,
        )
        return findings, lessons

    def _motion(self, trends: Trends, fitted: Bools, variance: Floats) -> Floats:
        readings = np.where(fitted[:, None], np.stack([trends.level, trends.slope], axis=1), 0.0)
        vectors = readings @ self._geometry.gain(fitted / variance).transpose(0, 2, 1)
        return np.concatenate([np.ones((len(fitted), 1)), vectors.reshape(-1, 6)], axis=1)
