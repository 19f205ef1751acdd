"""The true motion of a simulated head, and ways to mount triads on it."""

import math

import numpy as np

from trunnion.readings.arrays import Floats
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2

TONES = 3


class Motion:
    """Smooth swaying, exact at any instant: each Euler angle and each acceleration is a sum of sines.

    Rates reach about `rate_rad_s` and accelerations about `acceleration_m_s2`; with both 0 the head rests,
    z up. Until `rest_s` it rests in any case, and then eases into motion. `ahead_s` starts the swaying so
    far in, which lets simulators that were started at different moments move as one.
    """

    def __init__(
        self,
        seed: int = 0,
        rate_rad_s: float = 0.5,
        acceleration_m_s2: float = 1.0,
        rest_s: float = 0.0,
        ahead_s: float = 0.0,
    ) -> None:
        random = np.random.default_rng([seed, 0])
        self._rest_s = rest_s
        self._frequencies_rad_s = 2 * math.pi * random.uniform(0.05, 0.4, (6, TONES))
        self._phases = random.uniform(0, 2 * math.pi, (6, TONES)) + self._frequencies_rad_s * ahead_s
        self._amplitudes = random.uniform(0.6, 1.4, (6, TONES)) / TONES
        self._amplitudes[:3] *= rate_rad_s / self._frequencies_rad_s[:3]
        self._amplitudes[3:] *= acceleration_m_s2

    def angles(self, times_s: Floats) -> Floats:
        """(n, 3) roll, pitch and yaw in radians."""
        return self._signals(times_s)[0][:3].T

    def truth(self, times_s: Floats) -> Floats:
        """(n, 6) angular rate in rad/s and specific force in m/s², in the head's axes.

        Titterton and Weston, Strapdown Inertial Navigation Technology, section 3.6.3.
        """
        signals, slopes = self._signals(times_s)
        (sin_roll, sin_pitch, _), (cos_roll, cos_pitch, _) = np.sin(signals[:3]), np.cos(signals[:3])
        roll_rate, pitch_rate, yaw_rate = slopes[:3]
        up = np.array([-sin_pitch, sin_roll * cos_pitch, cos_roll * cos_pitch])
        rate = yaw_rate * up + np.array([roll_rate, pitch_rate * cos_roll, -pitch_rate * sin_roll])
        return np.vstack((rate, STANDARD_GRAVITY_M_S2 * up + signals[3:])).T

    def _signals(self, times_s: Floats) -> tuple[Floats, Floats]:
        """(6, n) angles and accelerations, and their time derivatives."""
        arguments = self._frequencies_rad_s[..., None] * times_s + self._phases[..., None]
        signals = np.einsum("ij,ijn->in", self._amplitudes, np.sin(arguments))
        slopes = np.einsum("ij,ijn->in", self._amplitudes * self._frequencies_rad_s, np.cos(arguments))
        if not self._rest_s:
            return signals, slopes
        ease_s = 2.0
        share = np.clip((times_s - self._rest_s) / ease_s, 0, 1)
        envelope, envelope_slope = share**2 * (3 - 2 * share), 6 * share * (1 - share) / ease_s
        return signals * envelope, slopes * envelope + signals * envelope_slope


def skewed_mountings(count: int) -> Floats:
    """(count, 3, 3) mountings whose axes lie evenly on one cone, so that any three of them span space.

    Row i of a mounting is the direction of that triad's axis i. The first mounting is the head's own axes.
    """
    cross = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]) / math.sqrt(3)
    angles = (2 * math.pi / 3 * np.arange(count) / count)[:, None, None]
    mountings: Floats = np.eye(3) + np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross)
    return mountings
