"""Moving a plane figure as a whole. Positions are complex numbers, so a turn and a scale are one factor."""

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trunnion.analysis.network.model import Settings
from trunnion.readings.arrays import Floats

Complexes = NDArray[np.complex128]


def as_complex(xy: Floats) -> Complexes:
    """x + iy, from the first two columns."""
    return np.asarray(xy[..., 0] + 1j * xy[..., 1])


def as_xy(positions: Complexes) -> Floats:
    return np.stack([positions.real, positions.imag], axis=-1)


def to_plane(xy: Floats, settings: Settings) -> Complexes:
    """From the file's axes to north + i·across, in which a line's argument is its azimuth."""
    positions = as_complex(xy)
    return (positions if settings.sense > 0 else positions.conj()) * cmath.exp(1j * settings.x_azimuth_rad)


def from_plane(positions: Complexes, settings: Settings) -> Complexes:
    """Back to x + iy in the file's axes."""
    turned = positions * cmath.exp(-1j * settings.x_azimuth_rad)
    return turned if settings.sense > 0 else turned.conj()


@dataclass(frozen=True)
class Motion:
    """Turns and scales about `source` by `factor`, and takes `source` to `target`."""

    source: complex
    target: complex
    factor: complex

    def __call__(self, positions: Complexes) -> Complexes:
        return self.target + (positions - self.source) * self.factor


@dataclass(frozen=True)
class Freedom:
    """The ways in which a figure may move."""

    turn: bool
    scale: bool = False
    pivot: complex | None = None
    """The place that stays; with none, the figure may also shift."""

    def best_motion(self, source: Complexes, target: Complexes, weights: Floats | None = None) -> Motion:
        """The motion that brings `source` nearest to `target` (Mori and Machida 1991, equations 49 to 52)."""
        weights = np.ones(len(source)) if weights is None else weights
        start, end = (
            complex(np.average(side, weights=weights)) if self.pivot is None else self.pivot
            for side in (source, target)
        )
        overlap = complex(np.sum(weights * (source - start) * (target - end).conj()))
        factor = cmath.exp(-1j * cmath.phase(overlap)) if self.turn else 1.0
        if self.scale:
            factor *= float(np.sum(weights * np.abs(target - end) ** 2)) / (overlap * factor).real
        return Motion(start, end, factor)

    def movements(self, positions: Complexes) -> Floats:
        """(2n, defect) how each x and y changes under each small free motion."""
        arms = positions - (positions.mean() if self.pivot is None else self.pivot)
        shifts = [np.ones_like(arms), 1j * np.ones_like(arms)] if self.pivot is None else []
        motions = np.array(shifts + [1j * arms] * self.turn + [arms] * self.scale)
        return as_xy(motions).reshape(-1, 2 * len(positions)).T


def in_datum(rows: Floats, movements: Floats, defining: NDArray[np.bool_]) -> Floats:
    """S times `rows`, Baarda's S-transformation: less the motion that best fits the defining coordinates."""
    return np.asarray(rows - movements @ np.linalg.lstsq(movements[defining], rows[defining])[0])
