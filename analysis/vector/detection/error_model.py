"""The errors of healthy axes, learnt as the head moves.

To first order an axis reads f·v + θ·x with x = (1, v, dv/dt): its bias, its scale and direction errors, and
its delay. Each θ is a Bayesian linear regression (Bishop, Pattern Recognition and Machine Learning, 3.3),
so a motion that has not been seen yet widens the test by itself, and one that has been seen does not.
"""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.rows import Rows
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.arrays import Bools, Floats

TERMS = 7
SCALE_TERMS, DELAY_TERMS = slice(1, 4), slice(4, 7)

_CALIBRATED, _NEARLY_CALIBRATED = 1 / 16, 1 / 4
_DECISIVE_LOG_ODDS = 3.0
# Real errors are not quite linear, so a fit to little motion extrapolates worse than it claims.
_MISTRUST = 1.5
_SCATTER_MARGIN = 1.2
_MOST_SCATTER = 3.0
_SCATTER_PRIOR_FRAMES = 10
_LEAST_FRAMES_FOR_NOISE = 5


@dataclass(frozen=True)
class Lessons(Rows):
    """What k frames have to teach."""

    motion: Floats
    """(k, 7) x"""
    error: Floats
    """(k, p) each axis's departure from the vector"""
    weight: Floats
    """(k, p) 0 for an axis that cannot be learnt from"""
    surprise: Floats
    """(k, p) the squared normalised residual that the error budget alone would give"""
    power: Floats
    doubtful: Bools
    """(k,) a fault may be starting"""
    novel: Bools
    """(k,) what is yet to be learnt of this motion makes up most of the limit"""


class ErrorModel:
    def __init__(
        self, axes: int, thresholds: Thresholds, bias: float, *, trusted: bool, one_clock: bool
    ) -> None:
        """A `trusted` model learns from a stretch known to be healthy, so that no scatter is too large."""
        self._prior = np.repeat([bias, thresholds.scale_error, thresholds.delay_error_s], [1, 3, 3])
        self._largest = (thresholds.limit + 1) * self._prior
        self._largest[0] = np.inf
        self._most_scatter = np.inf if trusted else _MOST_SCATTER
        self._normal = np.zeros((axes, TERMS, TERMS))
        self._moment = np.zeros((axes, TERMS))
        self._surprise = np.zeros(axes)
        self._count = np.zeros(axes)
        self._baseline_sums = np.zeros((axes, TERMS))
        self._baseline_powers: list[Floats] = []
        self.coefficients = np.zeros((axes, TERMS))
        self.covariance = np.tile(np.diag(self._prior**2), (axes, 1, 1))
        self.scatter = np.ones(axes)
        """By how much each axis's variance is widened, its residuals having been larger than budgeted."""
        self.offset = np.full(axes, np.nan)
        """Each axis's mean error over the baseline; NaN until that is over."""
        self.known_offset = np.zeros(axes)
        """The same, with 0 for NaN."""
        self.normal_power = np.full(axes, np.nan)
        """Each axis's noise and vibration over the baseline."""
        self._baseline_motion = np.zeros(TERMS)
        self.settled = False
        self.trusted = trusted
        self._one_clock = one_clock
        self.narrowing = np.ones(TERMS)
        """For each term, the share of its prior that the head has been found to need."""

    def predict(self, motion: Floats) -> tuple[Floats, Floats]:
        """Each axis's expected error, and the variance of that expectation."""
        products = (motion[:, :, None] * motion[:, None, :]).reshape(len(motion), -1)
        variance = products @ self.covariance.reshape(len(self.covariance), -1).T
        unlearnt = np.square(motion) @ np.square(self._prior * self.narrowing)[:, None]
        return motion @ self.coefficients.T, np.clip(_MISTRUST**2 * variance, 0.0, unlearnt)

    def departure_variance(self, motion: Floats) -> Floats:
        """(k, 1) how far the error may be from `offset` with nothing else taken as learnt."""
        return np.asarray(
            np.square((motion - self._baseline_motion)[:, 1:]) @ np.square(self._prior[1:, None])
        )

    def learn(self, lessons: Lessons, kept: float) -> None:
        """`kept` is the share of what is known that each frame leaves unforgotten."""
        taught = lessons.weight > 0
        fading = kept ** taught.sum(axis=0)
        weighted = lessons.weight.T[:, :, None] * lessons.motion
        self._normal = fading[:, None, None] * self._normal + lessons.motion.T @ weighted
        self._moment = fading[:, None] * self._moment + (lessons.error.T[:, None, :] @ weighted)[:, 0]
        self._surprise = fading * self._surprise + lessons.surprise.sum(axis=0)
        self._count = fading * self._count + taught.sum(axis=0)
        # A head with no redundancy teaches nothing, and never settles.
        if not self.settled and taught.any():
            self._baseline_sums += taught.T @ lessons.motion
            self._baseline_powers.append(np.where(taught, lessons.power, np.nan))
            if not self.trusted:
                self._note_normal_power()
        self._solve()

    def forget_delays(self) -> None:
        """Keep what is known of the other terms whatever the delays are, as after a clock has moved."""
        coupling = self._normal[:, :, DELAY_TERMS]
        ridge = np.diag(1e-6 / self._prior[DELAY_TERMS] ** 2)
        explained = coupling @ np.linalg.inv(coupling[:, DELAY_TERMS] * (1 + 1e-9 * np.eye(3)) + ridge)
        self._moment -= (explained @ self._moment[:, DELAY_TERMS, None])[:, :, 0]
        self._normal -= explained @ coupling.transpose(0, 2, 1)
        self._normal[:, DELAY_TERMS] = self._normal[:, :, DELAY_TERMS] = self._moment[:, DELAY_TERMS] = 0
        self._solve()

    @property
    def baseline_frames(self) -> int:
        return int(self._baseline_sums[:, 0].max())

    def settle(self) -> None:
        """End the baseline."""
        self.settled = True
        counts = self._baseline_sums[:, 0]
        self._most_scatter = max(_MOST_SCATTER, float(np.sqrt(self.scatter.max())))
        if counts.any():
            self._baseline_motion = self._baseline_sums[counts.argmax()] / counts.max()
            self._baseline_motion[DELAY_TERMS] = 0
            self.offset = np.where(counts > 0, self.coefficients @ self._baseline_motion, np.nan)
            self.known_offset = np.nan_to_num(self.offset)
            self._note_normal_power()
        self._baseline_powers.clear()

    def review_prior(self) -> None:
        """A head that proves calibrated in the motions seen so far is taken to be so in the others too.

        The evidence for each width of prior decides (MacKay, Bayesian interpolation, 1992), and it must be
        decisive: a head with errors of a few tenths of a per cent keeps the wide prior.
        """
        shares = np.array([1, _NEARLY_CALIBRATED, _CALIBRATED])
        grid = np.ones((3, 3, TERMS))
        grid[:, :, SCALE_TERMS], grid[:, :, DELAY_TERMS] = shares[:, None, None], shares[:, None]
        prior = (grid * self._prior)[:, :, None, :]
        root = np.linalg.cholesky(self._information(prior))
        fit = np.linalg.solve(root, (self._moment * prior)[..., None])[..., 0]
        evidence = (np.square(fit) / 2 - np.log(root.diagonal(axis1=-2, axis2=-1))).sum(axis=(2, 3))
        self.narrowing = np.ones(TERMS)
        if _decisive(evidence.max(axis=1)):
            self.narrowing[SCALE_TERMS] = _CALIBRATED
            if self._one_clock and _decisive(evidence[-1]):
                self.narrowing[DELAY_TERMS] = _CALIBRATED
        self._solve()

    def _note_normal_power(self) -> None:
        heard = self._baseline_sums[:, 0] >= _LEAST_FRAMES_FOR_NOISE
        if heard.any():
            self.normal_power[heard] = np.nanmedian(np.concatenate(self._baseline_powers)[:, heard], axis=0)

    def _information(self, prior: Floats) -> Floats:
        """The posterior's information matrix, with each term in units of its prior."""
        scaled = self._normal * prior[..., :, None] * prior[..., None, :]
        # The nudge keeps the matrix positive when rounding swamps the prior.
        return np.asarray(scaled * (1 + 1e-12 * np.eye(TERMS)) + np.eye(TERMS))

    def _solve(self) -> None:
        mean_surprise = self._surprise / (self._count + _SCATTER_PRIOR_FRAMES)
        self.scatter = np.clip(_SCATTER_MARGIN**2 * mean_surprise, 1.0, self._most_scatter**2)
        prior = self._prior * self.narrowing
        self.covariance = np.linalg.inv(self._information(prior)) * np.outer(prior, prior)
        # An error far beyond its prior is a fault, and must not be learnt away.
        solution = (self.covariance @ self._moment[:, :, None])[:, :, 0]
        self.coefficients = np.clip(solution, -self._largest, self._largest)


def _decisive(log_evidence: Floats) -> bool:
    """Whether the last, narrowest prior beats the others."""
    return bool(log_evidence[-1] > log_evidence[:-1].max() + _DECISIVE_LOG_ODDS)
