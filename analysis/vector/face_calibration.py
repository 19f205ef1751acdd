"""Calibration from six faces and three turns (Ferraris, Grimaldi and Parvis 1995), for any axes."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from trunnion.analysis.vector.calibration import VectorCalibration, calibrated_axes, responses_of
from trunnion.analysis.vector.head import Axis, directions_of
from trunnion.analysis.vector.packing import unit_rows
from trunnion.analysis.vector.stills import StillMeans, Stretch
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import UndeterminedError

FACES = ("x_p", "x_a", "y_p", "y_a", "z_p", "z_a")
"""Each axis parallel to the vertical (reading +g), then antiparallel."""
TURNS = ("x_rot", "y_rot", "z_rot")
_MAX_TILT_DEG = 10.0
_FACE_CURE = "Rest the head squarely on each of its six faces, on a level surface."
_TURN_CURE = "Turn the head once round each axis, from rest to rest against a stop."

Sections = Mapping[str, Stretch]


def faces_of(axes: Sequence[Axis], poses: StillMeans) -> list[str]:
    """The face that each pose rests on, or an empty name for an oblique one."""
    vectors = poses.means @ np.linalg.pinv(responses_of(axes)).T
    # With all six faces there, the middle of the range is the bias, however large that is.
    ups = unit_rows(vectors - (vectors.max(axis=0) + vectors.min(axis=0)) / 2 + 1e-100)
    cosines = np.stack([ups, -ups], axis=2).reshape(-1, 6)
    return [
        FACES[row.argmax()] if row.max() > math.cos(math.radians(_MAX_TILT_DEG)) else "" for row in cosines
    ]


def find_sections(faces: Sequence[str], stills: Sequence[Stretch], time_s: Floats, rates: Floats) -> Sections:
    """The longest rest on each face, and the largest turn that begins and ends on each axis's face.

    `rates` are (n, 3) by the stated directions, in any unit, or (n, 0) without gyros.
    """
    by_length = sorted(zip(faces, stills, strict=True), key=lambda pair: pair[1][1] - pair[1][0])
    sections = {face: still for face, still in by_length if face}
    largest: dict[str, float] = {}
    for (face, before), (next_face, after) in pairwise(zip(faces, stills, strict=True)):
        if face and face == next_face and rates.size:
            axis, move = FACES.index(face) // 2, (before[1] - 1, after[0] + 1)
            angle = abs(_integral(time_s, rates - rates[slice(*before)].mean(axis=0), move)[axis])
            if angle > largest.get(TURNS[axis], 0.0):
                largest[TURNS[axis]], sections[TURNS[axis]] = angle, move
    return sections


def calibrate_on_faces(
    axes: Sequence[Axis], readings: Floats, sections: Sections, gravity: float, max_sigma: float
) -> VectorCalibration:
    """The accelerometers, in the frame of the faces."""
    poses = StillMeans.of(readings, _stretches(sections, FACES, _FACE_CURE))
    up, down = poses.means[::2].T, poses.means[1::2].T
    responses, middles = (up - down) / (2 * gravity), (up + down) / 2
    noise = (poses.variances[::2] + poses.variances[1::2]).T / 4
    # A tilt hardly changes the reading of a vertical axis, so the faces along an axis give its bias.
    along = directions_of(axes) ** 2
    bias = (along * middles).sum(axis=1)
    # On true, level faces all three pairs would have the same middle. Their scatter measures the tilts.
    sensitivity = (responses**2).sum(axis=1, keepdims=True) * gravity**2 * (1 - along)
    excess = ((middles - bias[:, None]) ** 2).sum()
    tilt_variance = float(excess / sensitivity.sum()) if sensitivity.any() else 0.0
    variances = noise + tilt_variance * sensitivity
    diagonals = np.c_[variances / gravity**2, (along**2 * variances).sum(axis=1)]
    found = calibrated_axes(
        axes, np.c_[responses, bias], diagonals[:, None] * np.eye(4), max_sigma, _FACE_CURE
    )
    tilt_deg = math.degrees(math.sqrt(2 * tilt_variance))
    return VectorCalibration(axes[0].vector_name, found, (), len(FACES), tilt_deg, "°")


def calibrate_on_turns(
    axes: Sequence[Axis],
    time_s: Floats,
    readings: Floats,
    sections: Sections,
    turn_rad: float,
    turn_sigma_rad: float,
    max_sigma: float,
) -> VectorCalibration:
    """The gyros, in rad/s. A turn may go either way; the stated directions say which it went."""
    rest = StillMeans.of(readings, _stretches(sections, FACES, _FACE_CURE))
    turns = _stretches(sections, TURNS, _TURN_CURE)
    for name, (start, end) in zip(TURNS, turns, strict=True):
        steps = np.diff(time_s[start:end])
        if steps.max() > max(5 * np.median(steps), 0.1):
            raise UndeterminedError(f"samples are missing in the turn {name}", _TURN_CURE)
    bias, bias_variance = rest.gyro_bias()
    integrals = np.column_stack([_integral(time_s, readings - bias, turn) for turn in turns])
    stated = np.diag(np.linalg.pinv(responses_of(axes)) @ integrals)
    if np.abs(stated).min() <= 0.8 * np.abs(stated).max():
        raise UndeterminedError("the three turns are not of one size", _TURN_CURE)
    responses = integrals * np.sign(stated) / turn_rad
    seconds = np.array([time_s[end - 1] - time_s[start] for start, end in turns])
    samples = np.array([end - start for start, end in turns])
    drift = (rest.noise[:, None] ** 2 / samples + bias_variance[:, None]) * seconds**2
    # Nothing in the data checks a turn: its size and its axis are as good as they are said to be.
    lean = ((responses**2).sum(axis=1, keepdims=True) - responses**2) * turn_sigma_rad**2 / 2
    variances = (drift + (responses * turn_sigma_rad) ** 2) / turn_rad**2 + lean
    covariances = np.c_[variances, bias_variance][:, None] * np.eye(4)
    found = calibrated_axes(axes, np.c_[responses, bias], covariances, max_sigma, _TURN_CURE)
    note = (
        f"Each turn is taken as {math.degrees(turn_rad):g}°, with a standard deviation of "
        f"{math.degrees(turn_sigma_rad):g}° in its size and its axis; the data cannot check that."
    )
    return VectorCalibration(axes[0].vector_name, found, (), len(TURNS), notes=(note,))


def _stretches(sections: Sections, names: Sequence[str], cure: str) -> list[Stretch]:
    if missing := [name for name in names if name not in sections]:
        raise UndeterminedError(f"the recording lacks {', '.join(missing)}", cure)
    return [sections[name] for name in names]


def _integral(time_s: Floats, rates: Floats, stretch: Stretch) -> Floats:
    return np.asarray(np.trapezoid(rates[slice(*stretch)], time_s[slice(*stretch)], axis=0))
