"""The overlapping Allan deviation of one channel at rest, and the noise terms it determines.

The terms and their slopes are those of IEEE Std 952-1997, annex C.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trunnion.readings.arrays import Bools, Floats, Ints
from trunnion.readings.errors import UndeterminedError

FLICKER_FLOOR = math.sqrt(2 * math.log(2) / math.pi)
"""The Allan deviation of a bias instability of 1."""
MIN_SAMPLES = 16
_MIN_CLUSTERS = 9
"""Points that rest on fewer averages are shown, but no term is read from them."""
_MIN_SHARE_PRESENT = 0.9
_POWERS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])  # of τ: quantisation, white, flicker, rate walk, ramp
_WHITE, _RATE_WALK = 1, 3
_MODEL_ERROR = 0.03
"""No sensor follows the power laws better than this share of the variance, however long the record."""
_OCTAVE_CORRELATION = 0.6


@dataclass(frozen=True)
class NoiseTerm:
    """A value with its standard deviation, or None with the reason."""

    value: float | None = None
    sigma: float | None = None
    reason: str = ""
    at_most: float | None = None
    """A 95 % upper bound, where only that can be given."""


@dataclass(frozen=True, eq=False)
class AllanCurve:
    tau_s: Floats
    deviation: Floats
    dof: Floats
    """Equivalent degrees of freedom of each point."""

    def interval(self, confidence: float = 0.95) -> tuple[Floats, Floats]:
        from scipy.special import chdtri

        low, high = (
            self.deviation * np.sqrt(self.dof / chdtri(self.dof, (1 + side * confidence) / 2))
            for side in (-1, 1)
        )
        return low, high


@dataclass(frozen=True, eq=False)
class ChannelNoise:
    mean: float
    standard_deviation: float
    missing: int
    curve: AllanCurve
    at_rest: bool
    random_walk: NoiseTerm
    """The white noise: the channel's unit × √s."""
    bias_instability: NoiseTerm
    """The curve's floor / 0.664, in the channel's unit."""
    rate_random_walk: NoiseTerm
    """The channel's unit / √s."""
    floor_tau_s: float | None = None


def allan_deviation(values: ArrayLike, interval_s: float) -> AllanCurve:
    """At τ = 1, 2, 4, … samples. NaN is a missing sample; an average needs nine tenths of its own."""
    samples = np.asarray(values, dtype=float)
    present = np.isfinite(samples)
    if present.sum() < MIN_SAMPLES:
        raise UndeterminedError(f"fewer than {MIN_SAMPLES} samples", "Record for longer, at rest.")
    # Without its offset the running sum keeps its digits.
    sums = np.r_[0.0, np.cumsum(np.where(present, samples - np.median(samples[present]), 0.0))]
    counts = None if present.all() else np.r_[0, np.cumsum(present)]
    points = []
    for size in (2**octave for octave in range(int(math.log2(len(samples) / 3)) + 1)):
        averages = (sums[size:] - sums[:-size]) / _window_counts(counts, size)
        steps = averages[size:] - averages[:-size]
        steps = steps if counts is None else steps[np.isfinite(steps)]
        if len(steps) > size:
            points.append((size, steps @ steps / (2 * len(steps)), len(steps)))
    if not points:
        raise UndeterminedError("no two samples follow one another", "Give this channel a file of its own.")
    sizes, variances, terms = np.array(points).T
    return AllanCurve(sizes * interval_s, np.sqrt(variances), _dof(sizes, terms + 2 * sizes))


def channel_noise(values: ArrayLike, interval_s: float) -> ChannelNoise:
    """The Allan deviation of evenly spaced samples, with random walk and bias instability."""
    samples = np.asarray(values, dtype=float)
    curve = allan_deviation(samples, interval_s)
    present = samples[np.isfinite(samples)]
    common = float(present.mean()), float(present.std(ddof=1)), len(samples) - len(present), curve
    usable = curve.tau_s * _MIN_CLUSTERS <= len(present) * interval_s
    at_rest = _is_steady(present)
    if not at_rest or not curve.deviation.all() or usable.sum() < 3:
        reason = "the channel is constant" if not curve.deviation.all() else "the record is too short"
        nothing = NoiseTerm(reason=reason if at_rest else "the sensor was not at rest throughout")
        return ChannelNoise(*common, at_rest, nothing, nothing, nothing)
    fit = _PowerLawFit.of(curve, usable)
    instability, floor_tau_s = _bias_instability(curve, fit)
    white = fit.term(_WHITE, 1.0, "no part of the curve falls as 1/√τ")
    rate_walk = fit.term(_RATE_WALK, 3.0, "no part of the curve rises as √τ")
    return ChannelNoise(*common, at_rest, white, instability, rate_walk, floor_tau_s)


def _window_counts(counts: Ints | None, size: int) -> Floats | float:
    if counts is None:
        return float(size)
    present = counts[size:] - counts[:-size]
    return np.where(present >= _MIN_SHARE_PRESENT * size, present, np.nan)


def _dof(m: Floats, n: Floats) -> Floats:
    """The least of those for white, flicker and random-walk noise (Howe, Allan and Barnes 1981)."""
    white = (3 * (n - 1) / (2 * m) - 2 * (n - 2) / n) * 4 * m**2 / (4 * m**2 + 5)
    flicker = np.where(m == 1, 2 * (n - 2) ** 2 / (2.3 * n - 4.9), 5 * n**2 / (4 * m * (n + 3 * m)))
    walk = (n - 2) / m * ((n - 1) ** 2 - 3 * m * (n - 1) + 4 * m**2) / np.maximum(n - 3, 1) ** 2
    return np.asarray(np.maximum(1.0, np.minimum.reduce([white, flicker, walk])))


def _is_steady(samples: Floats) -> bool:
    """Handling shows as stretches that scatter far more than the quieter ones."""
    count = min(50, len(samples) // 50)
    if count < 2:
        return True
    # Each stretch is judged in short pieces, within which a wandering bias has no time to show.
    pieces = min(8, len(samples) // (50 * count))
    stretches = samples[: len(samples) - len(samples) % (count * pieces)].reshape(count, pieces, -1)
    scatter = np.sqrt(stretches.var(axis=2).mean(axis=1))
    # A coarsely quantised channel can sit on one value for a whole stretch.
    steps = np.abs(np.diff(samples))
    resolution = steps[steps > 0].min() if steps.any() else 0.0
    return bool(scatter.max() <= 5 * max(np.quantile(scatter, 0.05), resolution / 2))


@dataclass(frozen=True, eq=False)
class _PowerLawFit:
    """The Allan variance as a sum of powers of τ with coefficients of at least zero."""

    points: Ints
    coefficients: Floats
    sigmas: Floats
    shares: Floats
    """(points, powers) each term's share of the variance."""
    fits: bool

    @classmethod
    def of(cls, curve: AllanCurve, usable: Bools) -> "_PowerLawFit":
        """A sensor's own filter bends the curve at short τ, so points are left out there until it fits."""
        points = np.flatnonzero(usable)
        filtered = 2 * (curve.deviation[1] / curve.deviation[0]) ** 2 > 1.05 + 3 * math.sqrt(2 / curve.dof[1])
        fits = [cls._over(curve, points[first:], filtered) for first in range(max(1, len(points) - 3))]
        good = [fit for fit in fits if fit.fits]
        # The flat top of a filtered curve can also pass for flicker noise, and then hides the white part.
        return next((fit for fit in good if fit.dominates(_WHITE)), (good or fits)[0])

    @classmethod
    def _over(cls, curve: AllanCurve, points: Ints, filtered: bool) -> "_PowerLawFit":
        from scipy.optimize import nnls

        variance = curve.deviation[points] ** 2
        relative = np.hypot(np.sqrt(2 / curve.dof[points]), _MODEL_ERROR)
        powers = curve.tau_s[points, None] ** _POWERS
        if filtered:
            # Filtered white noise nears its 1/τ line from below, short of it by a term in 1/τ².
            powers[:, 0] *= -1
        model = variance
        for _ in range(8):  # weights from the measured points would favour those that came out low
            design = powers / (model * relative)[:, None]
            norms = np.linalg.norm(design, axis=0)
            coefficients = nnls(design / norms, variance / (model * relative), maxiter=200)[0] / norms
            model = np.sqrt(model * np.maximum(powers @ coefficients, variance / 10))
        misfit = (variance / model - 1) / relative
        # Flicker noise always counts as unknown: it is what the other terms are most easily taken for.
        free = (coefficients > 0) | (_POWERS == 0)
        gain = np.linalg.pinv((design / norms)[:, free]) / norms[free, None]
        correlation = _OCTAVE_CORRELATION ** np.abs(np.subtract.outer(points, points))
        sigmas = np.full(len(_POWERS), np.inf)
        sigmas[free] = np.sqrt(np.diag(gain @ correlation @ gain.T))
        shares = powers * coefficients / model[:, None]
        fits = bool(np.abs(misfit).max() < 3.5 and np.mean(misfit**2) < 2 and shares.min() > -0.5)
        return cls(points, coefficients, sigmas, shares, fits)

    def dominates(self, power: int) -> bool:
        return bool((self.shares[:, power] > 0.6).sum() >= 2)

    def term(self, power: int, factor: float, reason: str) -> NoiseTerm:
        """The term whose Allan variance is value² τ^power / factor."""
        coefficient, sigma = self.coefficients[power], self.sigmas[power]
        if not (self.fits and self.dominates(power)):
            return NoiseTerm(reason=reason)
        if coefficient < 2 * sigma:
            return NoiseTerm(reason="the record is too short")
        value = math.sqrt(factor * coefficient)
        return NoiseTerm(value, float(value * sigma / (2 * coefficient)))


def _bias_instability(curve: AllanCurve, fit: _PowerLawFit) -> tuple[NoiseTerm, float | None]:
    """The floor counts only if the curve is seen to stop falling. The lowest point is just a bound."""
    upper = curve.interval(0.9)[1][fit.points] / FLICKER_FLOOR
    lowest = int(upper.argmin())
    point = fit.points[lowest]
    slopes = fit.shares @ _POWERS / 2
    # Were it falling on as 1/√τ from an octave or more earlier, the last points would lie far lower.
    white = curve.deviation[fit.points] * np.sqrt(curve.tau_s[fit.points])
    lower = curve.interval(0.998)[0][fit.points] * np.sqrt(curve.tau_s[fit.points])
    has_turned = (lower[lowest:] > 1.3 * white[: lowest + 1].min()).any()
    if lowest == 0 and slopes[1] > 0.1:
        return NoiseTerm(reason="the curve rises from the start", at_most=float(upper[0])), None
    if slopes[-1] < -0.125 or not has_turned:
        return NoiseTerm(
            reason="the curve has not levelled off; record for longer", at_most=float(upper[lowest])
        ), None
    value = float(curve.deviation[point] / FLICKER_FLOOR)
    return NoiseTerm(value, value / math.sqrt(2 * curve.dof[point])), float(curve.tau_s[point])
