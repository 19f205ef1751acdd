"""Calibration from still poses that are not known (Tedaldi, Pretto and Menegatti 2014), for any axes.

Gravity has the same size in every pose, which calibrates the accelerometers. The gyros must then carry
its direction from each pose to the next.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trunnion.analysis.vector.calibration import VectorCalibration, calibrated_axes, responses_of
from trunnion.analysis.vector.design import nearest_turn
from trunnion.analysis.vector.head import Axis, directions_of
from trunnion.analysis.vector.packing import unit_rows
from trunnion.analysis.vector.stills import StillMeans, Stretch
from trunnion.readings.arrays import Bools, Floats
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.text import counted

MIN_POSES = 10
"""One more than a triad's nine unknowns."""
_MIN_MOVES = 7
_MAX_MOVE_S = 60.0
_STEP_S = 0.01  # a hand's turns commute within this, so faster samples are added up first
_MAX_STEP_S = 0.2
_MIN_SPREAD = 0.01
_POSE_CURE = "Rest the head in 20 or more poses spread over all directions, oblique ones too."
_MOVE_CURE = "Between poses, turn the head about each of its axes while that axis is not vertical."


def calibrate_on_gravity(
    axes: Sequence[Axis], poses: StillMeans, gravity: float, max_sigma: float
) -> tuple[VectorCalibration, Floats]:
    """The accelerometers, and the (poses, 3) unit vectors of what they measured.

    Gravity cannot fix a turn of the whole head, so the result is turned to fit the stated directions best.
    """
    if len(poses.means) < MIN_POSES:
        raise UndeterminedError(
            f"{counted(len(poses.means), 'still pose')} found; {MIN_POSES} are needed", _POSE_CURE
        )
    estimates, ups = _ellipsoid_start(axes, poses.means)
    sigmas = np.sqrt(np.median(poses.variances, axis=0))
    nominal = directions_of(axes) * np.sign([[axis.scale] for axis in axes])
    estimates, ups, cofactors = _adjusted(estimates, ups, poses.means, sigmas, nominal)
    _check_spread(ups)
    residuals = poses.means - np.c_[ups, np.ones(len(ups))] @ estimates.T
    dof = residuals.size - (4 * len(axes) + 2 * len(ups) - 3)
    variance_factor = max(1.0, float(((residuals / sigmas) ** 2).sum()) / dof)
    in_units = np.array([1 / gravity] * 3 + [1.0])
    found = calibrated_axes(
        axes,
        estimates * in_units,
        variance_factor * cofactors * np.outer(in_units, in_units),
        max_sigma,
        _POSE_CURE,
    )
    calibrated = residuals / np.array([axis.after.scale for axis in found])
    rms = math.sqrt((calibrated**2).sum() / (residuals.size - 2 * len(ups)))
    notes = (f"Only {counted(dof, 'observation')} to spare: a bad pose could go unseen.",) if dof < 5 else ()
    return VectorCalibration(axes[0].vector_name, found, (), len(ups), rms, axes[0].unit, notes), ups


def _ellipsoid_start(axes: Sequence[Axis], means: Floats) -> tuple[Floats, Floats]:
    """The means lie on an ellipsoid in three of their p dimensions; a linear fit finds it."""
    scales = np.array([axis.scale for axis in axes])
    middle = means.mean(axis=0)
    left, singular, _ = np.linalg.svd((means - middle) / scales, full_matrices=False)
    if singular[2] <= 0.1 * singular[0]:
        raise UndeterminedError("the poses differ by turns about one axis only", _POSE_CURE)
    points = left[:, :3] * math.sqrt(len(means))
    _, fitted, right = np.linalg.svd(_quadric_terms(points))
    xx, yy, zz, xy, xz, yz, *linear, constant = right[-1]
    shape = np.array([[xx, xy / 2, xz / 2], [xy / 2, yy, yz / 2], [xz / 2, yz / 2, zz]])
    centre = -np.linalg.lstsq(shape, np.array(linear) / 2)[0]
    sizes, frame = np.linalg.eigh(shape * np.sign(centre @ shape @ centre - constant))
    if sizes[0] <= 0 or fitted[-2] < _MIN_SPREAD * math.sqrt(len(means)):
        raise UndeterminedError("the poses are too alike to part scale from direction", _POSE_CURE)
    ups = unit_rows((points - centre) @ frame * np.sqrt(sizes))
    estimates = np.linalg.lstsq(np.c_[ups, np.ones(len(ups))], means)[0].T
    turn = nearest_turn(unit_rows(estimates[:, :3] / scales[:, None] + 1e-300), directions_of(axes))
    return np.c_[estimates[:, :3] @ turn, estimates[:, 3]], ups @ turn


def _quadric_terms(points: Floats) -> Floats:
    x, y, z = points.T
    return np.column_stack([x * x, y * y, z * z, x * y, x * z, y * z, x, y, z, np.ones(len(x))])


def _check_spread(ups: Floats) -> None:
    """Noise makes any poses look as if they fixed all nine unknowns, so the geometry is checked by itself."""
    if np.linalg.svd(_quadric_terms(ups)[:, :9], compute_uv=False)[-1] < _MIN_SPREAD * math.sqrt(len(ups)):
        raise UndeterminedError("the poses are too alike to part scale from direction", _POSE_CURE)


def _adjusted(
    estimates: Floats, ups: Floats, means: Floats, sigmas: Floats, nominal: Floats
) -> tuple[Floats, Floats, Floats]:
    """Gauss-Newton, with each pose's two angles eliminated. Also gives the (p, 4, 4) cofactors."""
    count = len(estimates)
    for _ in range(100):
        terms = np.c_[ups, np.ones(len(ups))]
        misfits = (means - terms @ estimates.T) / sigmas
        tangents = np.linalg.svd(ups[:, None, :]).Vh[:, 1:].transpose(0, 2, 1)
        by_pose = (estimates[:, :3] / sigmas[:, None]) @ tangents
        pose_gain = np.linalg.pinv(by_pose)
        left_over = np.eye(count) - by_pose @ pose_gain
        normal = np.einsum("kij,ka,kb->iajb", left_over, terms, terms, optimize=True).reshape(4 * count, -1)
        right_side = np.einsum("kij,kj,ka->ia", left_over, misfits, terms, optimize=True).ravel()
        # The datum: no net turn of the directions away from the stated ones.
        lengths = np.linalg.norm(estimates[:, :3], axis=1) / sigmas
        datum = np.zeros((3, count, 4))
        datum[:, :, :3] = np.cross(np.eye(3)[:, None], nominal) / lengths[:, None]
        datum = unit_rows(datum.reshape(3, -1))
        inverse = np.linalg.pinv(np.block([[normal, datum.T], [datum, np.zeros((3, 3))]]), hermitian=True)[
            :-3, :-3
        ]
        step = (inverse @ right_side).reshape(count, 4)
        ups = unit_rows(ups + (tangents @ pose_gain @ (misfits - terms @ step.T)[..., None])[..., 0])
        estimates = estimates + step * sigmas[:, None]
        turn = nearest_turn(unit_rows(estimates[:, :3]), nominal)
        estimates, ups = np.c_[estimates[:, :3] @ turn, estimates[:, 3]], ups @ turn
        if np.abs(step).max() < 1e-3:
            return (
                estimates,
                ups,
                np.einsum("iaib->iab", inverse.reshape(count, 4, count, 4)) * sigmas[:, None, None] ** 2,
            )
    raise UndeterminedError("the fit to the poses does not settle", _POSE_CURE)


def calibrate_on_moves(
    axes: Sequence[Axis],
    time_s: Floats,
    readings: Floats,
    stills: Sequence[Stretch],
    ups: Floats,
    frame_sigma_rad: float,
    max_sigma: float,
) -> VectorCalibration:
    """The gyros, in rad/s. `frame_sigma_rad` is the uncertainty of the accelerometers' directions."""
    rest = StillMeans.of(readings, stills)
    moves = [(number, before[1] - 1, after[0] + 1) for number, (before, after) in enumerate(pairwise(stills))]
    moves = [(number, start, end) for number, start, end in moves if _is_whole(time_s[start:end])]
    if len(moves) < _MIN_MOVES:
        raise UndeterminedError(
            f"{counted(len(moves), 'move')} between poses; {_MIN_MOVES} are needed", _MOVE_CURE
        )
    numbers = np.array([number for number, _, _ in moves])
    # The bias drifts and feels gravity, so each move takes it from the poses at its two ends.
    pieces = [
        (readings[start:end] - rest.means[number : number + 2].mean(axis=0), time_s[start:end])
        for number, start, end in moves
    ]
    increments = [(rates[1:] + rates[:-1]) / 2 * np.diff(times)[:, None] for rates, times in pieces]
    joined = max(1, round(_STEP_S / np.median(np.diff(time_s)).clip(1e-5)))
    increments = [np.add.reduceat(move, np.arange(0, len(move), joined)) for move in increments]
    recovery = np.linalg.pinv(responses_of(axes))
    steps = [increment @ recovery.T for increment in increments]
    correction, covariance, used, rms_rad = _fit_moves(steps, ups[numbers], ups[numbers + 1])
    # Each axis against the stated combination of all, which the moves have now calibrated.
    on_combination, regression_covariance = _regression(np.vstack(steps), np.vstack(increments))
    inverse = np.linalg.inv(correction)
    responses = on_combination @ inverse
    by_correction = -np.einsum("ia,bj->ijab", responses, inverse).reshape(len(axes), 3, 9)
    covariances = np.zeros((len(axes), 4, 4))
    covariances[:, :3, :3] = by_correction @ covariance @ by_correction.transpose(0, 2, 1)
    covariances[:, :3, :3] += inverse.T @ regression_covariance @ inverse
    across = (responses**2).sum(axis=1)[:, None, None] * np.eye(3) - responses[:, :, None] * responses[
        :, None
    ]
    covariances[:, :3, :3] += frame_sigma_rad**2 / 2 * across
    bias, covariances[:, 3, 3] = rest.gyro_bias()
    found = calibrated_axes(axes, np.c_[responses, bias], covariances, max_sigma, _MOVE_CURE)
    left_out = [
        f"{time_s[stills[number][1] - 1]:.1f} s"
        for number in range(len(stills) - 1)
        if number not in numbers[used]
    ]
    notes = (
        (f"Left out as broken, too long or far off: the moves at {', '.join(left_out)}.",) if left_out else ()
    )
    return VectorCalibration(
        axes[0].vector_name, found, (), int(used.sum()), math.degrees(rms_rad), "°", notes
    )


def _is_whole(time_s: Floats) -> bool:
    return bool(
        time_s[-1] - time_s[0] <= _MAX_MOVE_S
        and np.diff(time_s).max() <= max(_MAX_STEP_S, 1.5 * np.median(np.diff(time_s)))
    )


def _regression(regressors: Floats, values: Floats) -> tuple[Floats, Floats]:
    """(p, 3) coefficients and their (p, 3, 3) covariance."""
    coefficients = np.linalg.lstsq(regressors, values)[0]
    variances = ((values - regressors @ coefficients) ** 2).mean(axis=0)
    return np.asarray(coefficients.T, dtype=float), variances[:, None, None] * np.linalg.pinv(
        regressors.T @ regressors
    )


def _fit_moves(steps: Sequence[Floats], starts: Floats, ends: Floats) -> tuple[Floats, Floats, Bools, float]:
    """The 3 × 3 matrix that makes `steps` true, its covariance, the moves used, and their misfit."""
    from scipy.optimize import least_squares

    path = np.median([np.linalg.norm(move, axis=1).sum() for move in steps])
    if path == 0:
        raise UndeterminedError("the gyros show no turn between the poses", "Check that they work.")
    padded = np.zeros((len(steps), 1 << (max(map(len, steps)) - 1).bit_length(), 3))
    for row, move in zip(padded, steps, strict=True):
        row[: len(move)] = move / path

    def misfits(correction: Floats, used: Bools | slice = slice(None)) -> Floats:
        return np.asarray(
            _carried(starts[used], padded[used] @ correction.reshape(3, 3).T) - ends[used]
        ).ravel()

    def sizes(correction: Floats) -> Floats:
        return np.asarray(np.linalg.norm(misfits(correction).reshape(-1, 3), axis=1))

    # Raw counts need no nominal scale: the usual move is between a few degrees and a few turns.
    start = min(
        (np.eye(3).ravel() * path_rad for path_rad in np.geomspace(0.1, 30, 48)),
        key=lambda start: sizes(start).mean(),
    )
    rough = least_squares(misfits, start, loss="soft_l1", f_scale=0.01, max_nfev=40).x
    used = sizes(rough) <= max(5 * np.median(sizes(rough)), 1e-3)
    fit = least_squares(misfits, rough, args=(used,), max_nfev=40)
    rms_rad = math.sqrt(2 * fit.cost / used.sum())
    if used.sum() < _MIN_MOVES or rms_rad > math.radians(5):
        cure = (
            "Check the order and signs of the gyros against the accelerometers, and that they did not clip."
        )
        raise UndeterminedError("the gyros do not carry gravity from one pose to the next", cure)
    _, singular, right = np.linalg.svd(fit.jac, full_matrices=False)
    if singular[-1] < _MIN_SPREAD * singular[0]:
        raise UndeterminedError("the moves do not turn the head about all three axes", _MOVE_CURE)
    covariance = 2 * fit.cost / (2 * used.sum() - 9) * (right.T / singular**2) @ right
    return fit.x.reshape(3, 3) / path, covariance / path**2, used, rms_rad


def _carried(vectors: Floats, steps: Floats) -> Floats:
    """Vectors fixed in space, as the body sees them after its (moves, 2ᵏ, 3) small rotations."""
    angles = np.linalg.norm(steps, axis=-1, keepdims=True)
    real, imaginary = np.cos(angles / 2), steps * np.sinc(angles / math.tau) / 2
    while real.shape[1] > 1:  # quaternions multiplied in pairs, so that the loop is over log n levels
        a, b, u, v = real[:, ::2], real[:, 1::2], imaginary[:, ::2], imaginary[:, 1::2]
        real, imaginary = a * b - (u * v).sum(axis=-1, keepdims=True), a * v + b * u + np.cross(u, v)
    twice = 2 * np.cross(vectors, imaginary[:, 0])
    return np.asarray(vectors + real[:, 0] * twice + np.cross(twice, imaginary[:, 0]))
