"""The tilt of the standing axis, from the compensator or from zenith angles round the horizon.

An axis leaning by α towards θ₀ leans α cos(θ₀ − θ) along a sight at θ and α sin(θ₀ − θ) to its right,
and makes the zenith angle smaller by the former in both faces (Taya 1959, equation 5).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trunnion.analysis.theodolite.directions import adjust_bundle
from trunnion.analysis.theodolite.estimates import WARNING_LEVEL
from trunnion.analysis.theodolite.faces import FacePair
from trunnion.analysis.theodolite.harmonics import Wave, fourier_columns
from trunnion.analysis.theodolite.least_squares import LinearFit, solve
from trunnion.readings.angles import ARCSEC_RAD, DEGREE_RAD
from trunnion.readings.arrays import Floats

Source = Literal["compensator", "level targets", "zenith angles"]
Frame = Literal["room", "base"]

_LEVEL_TARGET_RAD = DEGREE_RAD / 10


@dataclass(frozen=True)
class Tilt:
    station: str
    source: Source
    frame: Frame
    """What the tilt stayed fixed to when the instrument was turned on its base."""
    lean: Wave
    """Its amplitude is the tilt, and its peak the Hz towards which the top of the axis leans."""


def fit_tilts(pairs: Sequence[FacePair], *, level_targets: bool) -> list[Tilt]:
    """What each source of one set-up can give. `level_targets` takes nearly level targets as exactly so."""
    tilts = [_from_compensator(pairs), _from_level_targets(pairs) if level_targets else _from_turning(pairs)]
    return [tilt for tilt in tilts if tilt is not None]


def _from_compensator(pairs: Sequence[FacePair]) -> Tilt | None:
    readings = np.array(
        [[(each.length_tilt_rad, each.cross_tilt_rad) for each in (pair.one, pair.two)] for pair in pairs],
        dtype=np.float64,
    )
    # The half-difference of the faces is free of the sensor's zero error.
    leans = (readings[:, 0] - readings[:, 1]) / 2 / ARCSEC_RAD
    known = np.isfinite(leans).all(axis=1)
    if not known.any():
        return None
    pairs = [pairs[place] for place in np.flatnonzero(known).tolist()]
    fits = []
    for frame, hz_rad in _frames(pairs):
        design = np.vstack([fourier_columns(hz_rad, [1]), fourier_columns(hz_rad + math.pi / 2, [1])])
        # Makers differ in the sign of the cross tilt, and the data show which is meant.
        fits += [(frame, solve(design, (leans[known] * [1, hand]).T.ravel())) for hand in (1, -1)]
    return _best(pairs, "compensator", fits)


def _from_level_targets(pairs: Sequence[FacePair]) -> Tilt | None:
    pairs = [
        pair for pair in pairs if pair.zenith_rad and abs(pair.zenith_rad - math.pi / 2) < _LEVEL_TARGET_RAD
    ]
    if not pairs:
        return None
    fits = [
        (frame, solve(fourier_columns(hz_rad, [1]), _elevations_arcsec(pairs)))
        for frame, hz_rad in _frames(pairs)
    ]
    return _best(pairs, "level targets", fits)


def _from_turning(pairs: Sequence[FacePair]) -> Tilt | None:
    """With unknown elevations, only a tilt that turns with the base changes a target's zenith angle.

    To find none is therefore not to find the axis upright, and only a significant tilt is given.
    """
    pairs = [pair for pair in pairs if pair.zenith_rad is not None]
    if not pairs:
        return None
    bundle = adjust_bundle(pairs)
    fit = solve(fourier_columns(bundle.reading_rad, [1]), _elevations_arcsec(pairs), bundle.target_of)
    tilt = _best(pairs, "zenith angles", [("base", fit)])
    return tilt if tilt is not None and tilt.lean.p_value < WARNING_LEVEL else None


def _elevations_arcsec(pairs: Sequence[FacePair]) -> Floats:
    return (math.pi / 2 - np.array([pair.zenith_rad for pair in pairs], dtype=np.float64)) / ARCSEC_RAD


def _frames(pairs: Sequence[FacePair]) -> list[tuple[Frame, Floats]]:
    """Each pair's Hz as the first set reads it, and as its own set does."""
    bundle = adjust_bundle(pairs)
    room: tuple[Frame, Floats] = ("room", bundle.direction_rad[bundle.target_of])
    return [room, ("base", bundle.reading_rad)] if bundle.turned else [room]


def _best(pairs: Sequence[FacePair], source: Source, fits: Sequence[tuple[Frame, LinearFit]]) -> Tilt | None:
    frame, fit = min(fits, key=lambda candidate: round(candidate[1].scatter.sum_of_squares, 6))
    if fit.dof < 1 or not fit.observes(np.eye(2)):
        return None
    return Tilt(
        pairs[0].one.station,
        source,
        frame,
        Wave(1, fit.solution, fit.cofactors * fit.scatter.variance, fit.dof),
    )
