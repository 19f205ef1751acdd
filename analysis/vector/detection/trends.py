"""What the last second says about each axis: its filtered value, slope, vibration and liveliness."""

from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.frames import Frames
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.arrays import Bools, Floats

_MOTION_BAND = 1.2
"""In radians a frame: about 2 Hz."""
_LEAST_CHANGES = 3
_MOST_QUANTUM_FLOORS = 10.0
_PEAK_SHARE = 0.9999
_LIVELY_SHARE = 0.7
_LIVELY_FRAMES = 5
_LEAST_STUCK_SAMPLES = 16


@dataclass(frozen=True)
class Trends(Frames):
    level: Floats
    """The means through a half-sine window; NaN while it holds an unusable frame."""
    slope: Floats
    """The rate of change of `level`, a second."""
    vibration: Floats
    """`power` over the same window."""
    quantum: Floats
    """The smallest change yet seen, or 0."""
    at_peak: Bools
    """The mean is as large as any yet seen, as it is when the axis saturates."""
    frozen: Bools
    """Noisy and then suddenly constant, while the other axes go on as before."""

    def rounding_step(self, floor: float) -> Floats:
        """`quantum`, but for a change so large that it can only have been motion."""
        return np.minimum(self.quantum, _MOST_QUANTUM_FLOORS * floor)


class TrendFilter:
    """The filters are finite, so that a fault, however gross, is forgotten one window after it ends."""

    def __init__(self, axes: int, frame_s: float, frame_length: int, thresholds: Thresholds) -> None:
        self.window = max(3, round(thresholds.window_s / frame_s) - 1)
        taper = np.sin(np.pi * np.arange(1, self.window + 1) / (self.window + 1))
        self._level = taper / taper.sum()
        self._slope = _differentiator(self._level) / frame_s
        self._spread = taper**2 / (taper @ taper)
        self.noise_gain = float(self._level @ self._level) / frame_length
        """The share of white noise's variance that passes."""
        self._stuck = max(round(thresholds.stuck_s / frame_s), -(-_LEAST_STUCK_SAMPLES // frame_length))
        self._depth = max(self.window - 1, self._stuck + _LIVELY_FRAMES)
        self._mean = self._changing = np.full((self._depth, axes), np.nan)
        self._power = np.zeros((self._depth, axes))
        self._step = np.full((1, axes), np.inf)
        self._changes = np.zeros((1, axes), np.int64)
        self._peak = np.zeros((1, axes))

    def push(self, frames: Frames) -> Trends:
        self._mean = np.concatenate([self._mean[-self._depth :], frames.mean])
        self._power = np.concatenate([self._power[-self._depth :], frames.power])
        self._changing = np.concatenate([self._changing[-self._depth :], frames.changing])
        self._step = np.minimum(self._step[-1], np.minimum.accumulate(frames.step))
        self._peak = np.fmax(self._peak[-1], np.fmax.accumulate(np.abs(frames.mean)))
        self._changes = self._changes[-1] + np.cumsum(frames.step < np.inf, axis=0)
        # The first change of a constant reading may as well be a fault.
        quantum = np.where(self._changes >= _LEAST_CHANGES, self._step, 0.0)
        windows = np.arange(self._depth, len(self._mean))[:, None] + np.arange(1 - self.window, 1)
        means = self._mean[windows]
        return Trends(
            **vars(frames),
            level=self._level @ means,
            slope=self._slope @ means,
            vibration=self._spread @ self._power[windows],
            quantum=quantum,
            at_peak=np.abs(frames.mean) >= _PEAK_SHARE * self._peak,
            frozen=self._frozen(quantum),
        )

    def _frozen(self, quantum: Floats) -> Bools:
        frozen = np.zeros(quantum.shape, bool)
        constant = self._changing == 0
        if not constant[self._depth :].any():
            return frozen
        ends = np.arange(self._depth, len(constant))[:, None]
        during = ends - np.arange(self._stuck)
        # The frame in which it stopped belongs to neither stretch.
        before = ends - self._stuck - np.arange(1, _LIVELY_FRAMES + 1)
        power_before = np.median(self._power[before], axis=1)
        # Quantising a smooth motion changes every sample too, but leaves a power of only quantum² / 12.
        lively = (self._changing[before].mean(axis=1) >= _LIVELY_SHARE) & (power_before > quantum**2 / 2)
        stopped = constant[during].all(axis=1)
        unchanged = lively & ~stopped & (self._power[during].mean(axis=1) > power_before / 4)
        others_go_on = 2 * unchanged.sum(axis=1) >= np.maximum(1, (lively & ~stopped).sum(axis=1))
        frozen |= lively & stopped & others_go_on[:, None]
        return frozen


def _differentiator(taps: Floats) -> Floats:
    """The taps, as many, whose output is nearest to the rate of change of these taps' output, a frame."""
    turn = np.pi * np.linspace(0.01, 1, 100)
    waves = np.exp(1j * turn[:, None] * np.arange(len(taps)))
    weight = 1 / (turn * (1 + (turn / _MOTION_BAND) ** 2))
    design, wanted = waves * weight[:, None], 1j * turn * (waves @ taps) * weight
    parts = np.concatenate([design.real, design.imag]), np.concatenate([wanted.real, wanted.imag])
    slope = np.linalg.lstsq(*parts)[0]
    return np.asarray(slope - slope.mean())
