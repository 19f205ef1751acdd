"""Relative calibration: each axis against three reference axes, from whatever motion they shared.

Motion cannot tell the true vector, so the reference is taken as it is stated.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trunnion.analysis.vector.calibration import VectorCalibration, calibrated_axes, responses_of
from trunnion.analysis.vector.head import Axis, directions_of
from trunnion.readings.arrays import Bools, Floats
from trunnion.readings.errors import InputError, UndeterminedError

_SMOOTHING_S = 0.04
"""The standard deviation of the Gaussian that takes out vibration, which sensors do not share."""
_SPACING = 2.5
_PARTS = 16
_MIN_POINTS = 5 * _PARTS
_MIN_EXCITATION = 4.0
_OUTLIER_SIGMAS = 8.0
_CURE = "Move the head well along or about all three axes, for longer; leave out shocks with --span."


def choose_reference(axes: Sequence[Axis], named: Sequence[str] = ()) -> list[int]:
    """The named axes or instrument; else the first three that are far from one plane."""
    if named:
        chosen = [index for index, axis in enumerate(axes) if axis.name in named or axis.instrument in named]
        if len(chosen) != 3 or abs(np.linalg.det(directions_of(axes)[chosen])) < 0.05:
            cause = (
                f"the reference has {len(chosen)} axes of {axes[0].vector_name}, and needs 3 not in one plane"
            )
            raise InputError(cause, "Give --reference an instrument, or three axes for each vector.")
        return chosen
    rest, chosen = directions_of(axes), []
    for _ in range(3):
        lengths = np.linalg.norm(rest, axis=1)
        chosen.append(int(np.argmax(lengths >= 0.9 * lengths.max())))
        rest = rest - np.outer(rest @ rest[chosen[-1]], rest[chosen[-1]]) / lengths[chosen[-1]] ** 2
    return sorted(chosen)


def calibrate_on_motion(
    axes: Sequence[Axis], time_s: Floats, readings: Floats, reference: Sequence[int], max_sigma: float
) -> VectorCalibration:
    """Fit reading = response · v + bias − delay × d(reading)/dt for every axis but the reference."""
    if len(axes) == 3:
        raise UndeterminedError(
            "three axes have nothing to be compared with", "Calibrate them from still poses."
        )
    others = [index for index in range(len(axes)) if index not in reference]
    references, subjects = [axes[index] for index in reference], [axes[index] for index in others]
    values, slopes, nearby = _smoothed(time_s, readings)
    recovery, offset = np.linalg.inv(responses_of(references)).T, np.array([axis.bias for axis in references])
    vectors, instruments = ((series[:, reference] - offset) @ recovery for series in (values, nearby))
    # The mean of the two slopes is right to second order in the delay; either alone would shrink the scale.
    changes = (slopes[:, reference] @ recovery @ responses_of(subjects).T + slopes[:, others]) / 2
    ones = np.ones(len(values))
    estimates, covariances, misfits, kept = [], [], [], np.ones(len(values), dtype=bool)
    for change, index in zip(changes.T, others, strict=True):
        terms = np.c_[vectors, ones, -change]
        usual = _without_outliers(terms, values[:, index])
        estimate, covariance = _fitted(
            terms[usual], np.c_[instruments, ones, -change][usual], values[usual, index]
        )
        estimates.append(estimate)
        covariances.append(covariance)
        misfits.append(np.std((values[:, index] - terms @ estimate)[usual]) / abs(axes[index].scale))
        kept &= usual
    _check_excitation(vectors[kept], float(np.median(misfits)))
    found = calibrated_axes(
        subjects, np.array(estimates)[:, :4], np.array(covariances)[:, :4, :4], max_sigma, _CURE
    )
    timed = []
    for axis, estimate, covariance in zip(found, estimates, covariances, strict=True):
        stated = (axis.before.scale + axis.after.scale) / (2 * axis.after.scale)
        timed.append(
            replace(axis, delay_s=estimate[4] * stated, sigma_delay_s=math.sqrt(covariance[4, 4]) * stated)
        )
    note = f"{1 - kept.mean():.1%} of the time was left out for some axis, which disagreed grossly there."
    return VectorCalibration(
        axes[0].vector_name,
        tuple(timed),
        tuple(axis.name for axis in references),
        len(values),
        float(np.sqrt(np.mean(np.square(misfits)))),
        axes[0].unit,
        () if kept.all() else (note,),
    )


def _smoothed(time_s: Floats, readings: Floats) -> tuple[Floats, Floats, Floats]:
    """Thinned, smooth readings; their rates of change; and the mean of their neighbours on either side."""
    from scipy.ndimage import gaussian_filter1d

    steps = np.diff(time_s)
    interval_s = float(steps[steps <= 5 * steps.mean()].mean())
    width = max(1.0, _SMOOTHING_S / interval_s)
    spacing = round(_SPACING * width)
    rows = np.arange(4 * spacing, len(time_s) - 4 * spacing, spacing)
    unbroken = time_s[rows + 4 * spacing] - time_s[rows - 4 * spacing] < 1.2 * 8 * spacing * interval_s
    rows = rows[unbroken]
    if len(rows) < _MIN_POINTS:
        needed_s = (_MIN_POINTS + 8) * spacing * interval_s
        raise UndeterminedError(f"the recording has less than {needed_s:.0f} s without gaps", _CURE)
    smooth = gaussian_filter1d(readings, width, axis=0)
    slopes = (smooth[rows + 1] - smooth[rows - 1]) / (2 * interval_s)
    return smooth[rows], slopes, (smooth[rows - spacing] + smooth[rows + spacing]) / 2


def _without_outliers(terms: Floats, values: Floats) -> Bools:
    """Leaves out shocks and clipping. The limit grows with the signal, so that lively motion stays in."""
    size = np.linalg.norm(terms[:, :3] - np.median(terms[:, :3], axis=0), axis=1)
    usual = size <= 3 * np.quantile(size, 0.97)
    for _ in range(4):
        coefficients = np.linalg.lstsq(terms[usual], values[usual])[0]
        misfit = np.abs(values - terms @ coefficients)
        spread = np.quantile(misfit, 0.9) / 1.645
        usual = misfit <= _OUTLIER_SIGMAS * spread + 0.01 * np.linalg.norm(coefficients[:3]) * size
    return np.asarray(usual)


def _fitted(terms: Floats, instruments: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Instrumental variables, with a jackknife over whole stretches (Künsch 1989) for the covariance.

    The reference's own noise would shrink a least-squares scale; its neighbours in time share the motion but
    little of the noise. Drift and vibration make the errors far from independent, hence the jackknife.
    """
    parts = np.array_split(np.arange(len(values)), _PARTS)
    normals = np.array([instruments[part].T @ terms[part] for part in parts])
    sides = np.array([instruments[part].T @ values[part] for part in parts])
    estimate = np.linalg.pinv(normals.sum(axis=0)) @ sides.sum(axis=0)
    without = (np.linalg.pinv(normals.sum(axis=0) - normals) @ (sides.sum(axis=0) - sides)[..., None])[..., 0]
    return estimate, (_PARTS - 1) * np.cov(without.T, bias=True)


def _check_excitation(vectors: Floats, disagreement: float) -> None:
    variances, directions = np.linalg.eigh(np.cov(vectors.T))
    # The bias is extrapolated to a zero vector, which from gravity is a long way.
    lever = max(math.sqrt(max(variances[0], 0.0)), float(np.linalg.norm(vectors.mean(axis=0))))
    if variances[0] <= max(_MIN_EXCITATION * disagreement * lever, 1e-6 * variances[2]):
        weakest = directions[:, 0] * np.sign(directions[np.abs(directions[:, 0]).argmax(), 0])
        along = ", ".join(f"{cosine + 0.0:.2f}" for cosine in weakest.round(2))
        raise UndeterminedError(f"the vector varies too little along ({along})", _CURE)
