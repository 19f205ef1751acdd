"""The observation equations (Ghilani, Adjustment Computations, chapters 12 to 17 and 23)."""

import math
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.network.model import Kind, Observations, Settings
from trunnion.readings.angles import wrap_signed
from trunnion.readings.arrays import Floats, Ints

SLOTS = 6
_SHORTEST_M = 1e-9


@dataclass(frozen=True, eq=False)
class Prediction:
    """What the coordinates say each observation should be, with every set's orientation taken as zero."""

    value: Floats
    derivatives: Floats
    """(m, 6) by the station's x and y, the target's x and y, and then the station's and target's z,
    or an angle's backsight x and y."""
    lever_m: Floats
    """What turns an error in the observation into metres: the sight's length for angles, else 1."""


def predict(observations: Observations, xyz: Floats, settings: Settings) -> Prediction:
    """Coordinates that an observation does not depend on may be NaN."""
    count = len(observations)
    prediction = Prediction(np.zeros(count), np.zeros((count, SLOTS)), np.ones(count))
    for kind in map(Kind, np.flatnonzero(np.bincount(observations.kind)).tolist()):
        rows = np.flatnonzero(observations.kind == kind)
        station = xyz.take(observations.station[rows], axis=0)
        step = xyz.take(observations.target[rows], axis=0) - station
        if kind <= Kind.AZIMUTH:
            value, by_target, lever = _azimuth(step, station, xyz, settings)
        elif kind <= Kind.SLOPE_DISTANCE:
            step[:, 2] += observations.height_offset[rows]
            value, by_target, lever = _sight(kind, step, station, xyz, settings)
        else:
            axis = 2 if kind is Kind.HEIGHT_DIFFERENCE else (kind - Kind.DX) % 3
            value, lever = (station if kind >= Kind.X else step)[:, axis], np.ones(len(rows))
            by_target = np.zeros_like(step)
            by_target[:, axis] = 1
        derivatives = by_target[:, [0, 1, 0, 1, 2, 2]] * (
            [0, 0, 1, 1, 0, 1] if kind >= Kind.X else [-1, -1, 1, 1, -1, 1]
        )
        if kind is Kind.ANGLE:
            back, by_back, back_lever = _azimuth(
                xyz[observations.backsight[rows]] - station, station, xyz, settings
            )
            value, lever = value - back, np.minimum(lever, back_lever)
            derivatives[:, :2] += by_back[:, :2]
            derivatives[:, 4:] = -by_back[:, :2]
        elif kind is Kind.ZENITH:
            second_face = observations.value[rows] > math.pi
            value[second_face] = math.tau - value[second_face]
            derivatives[second_face] *= -1
        prediction.value[rows], prediction.derivatives[rows], prediction.lever_m[rows] = (
            value,
            derivatives,
            lever,
        )
    return prediction


def slot_columns(observations: Observations, column: Ints) -> Ints:
    """(m, 6) the unknown behind each derivative, from each coordinate's `column`; -1 for none."""
    station, target = column[observations.station], column[observations.target]
    columns = np.column_stack([station[:, :2], target[:, :2], station[:, 2], target[:, 2]])
    columns[observations.of_kind(Kind.HEIGHT_DIFFERENCE, Kind.DZ, Kind.Z), :4] = -1
    columns[
        ~observations.of_kind(Kind.ZENITH, Kind.SLOPE_DISTANCE, Kind.HEIGHT_DIFFERENCE, Kind.DZ, Kind.Z), 4:
    ] = -1
    columns[np.flatnonzero(observations.kind >= Kind.X)[:, None], [0, 1, 4]] = -1
    angles = observations.kind == Kind.ANGLE
    columns[angles, 4:] = column[observations.backsight[angles], :2]
    return columns


def misclosures(observations: Observations, computed: Floats) -> Floats:
    """Observed less computed, angles by the short way round."""
    difference = observations.value - computed
    return np.where(observations.kind <= Kind.ZENITH, wrap_signed(difference), difference)


def median_orientations(sets: Ints, offsets_rad: Floats) -> Floats:
    """For sets numbered from 0 without gaps, the median of computed less observed: no blunder pulls it."""
    mean = np.arctan2(np.bincount(sets, np.sin(offsets_rad)), np.bincount(sets, np.cos(offsets_rad)))
    about_mean = wrap_signed(offsets_rad - mean[sets])
    sizes = np.bincount(sets)
    ranked = np.argsort(sets * 8.0 + about_mean)
    median: Floats = mean + about_mean[ranked[np.cumsum(sizes) - (sizes + 1) // 2]]
    return median


def _azimuth(step: Floats, station: Floats, xyz: Floats, settings: Settings) -> tuple[Floats, Floats, Floats]:
    dx, dy = step[:, 0], step[:, 1]
    squared = np.maximum(dx * dx + dy * dy, _SHORTEST_M**2)
    turned = np.arctan2(dy, dx)
    if settings.earth_radius_m is not None:
        tilt = _plumb_line_tilt(station, xyz, settings.earth_radius_m)
        turned += np.nan_to_num(step[:, 2] * (tilt[:, 0] * dy - tilt[:, 1] * dx) / squared)
    by_target = np.column_stack([-dy, dx, np.zeros_like(dx)]) * (settings.sense / squared)[:, None]
    return settings.x_azimuth_rad + settings.sense * turned, by_target, np.sqrt(squared)


def _sight(
    kind: Kind, step: Floats, station: Floats, xyz: Floats, settings: Settings
) -> tuple[Floats, Floats, Floats]:
    if kind is Kind.DISTANCE:
        step[:, 2] = 0
    length = np.maximum(np.sqrt(np.einsum("ij,ij->i", step, step)), _SHORTEST_M)
    if kind is not Kind.ZENITH:
        return length, step / length[:, None], np.ones(len(step))
    level = np.maximum(np.hypot(step[:, 0], step[:, 1]), _SHORTEST_M)
    heading, rise = step[:, :2] / level[:, None], step[:, 2]
    zenith = np.arctan2(level, rise)
    if settings.earth_radius_m is not None:
        zenith -= (_plumb_line_tilt(station, xyz, settings.earth_radius_m) * heading).sum(axis=1)
    return zenith, np.column_stack([heading * rise[:, None], -level]) / length[:, None] ** 2, length


def _plumb_line_tilt(station: Floats, xyz: Floats, radius_m: float) -> Floats:
    """How far each station's zenith leans away from the network's centre, in radians along x and y.

    It acts as a deflection of the vertical (Torge and Müller, Geodesy, section 6.2.2).
    """
    tilt: Floats = (station[:, :2] - np.nanmean(xyz[:, :2], axis=0)) / radius_m
    return tilt
