"""The delays between clocks, from the learnt errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.error_model import DELAY_TERMS, ErrorModel
from trunnion.analysis.vector.head import Axis, directions_of
from trunnion.readings.arrays import Floats

_LEAST_STRENGTH = 0.01


@dataclass(frozen=True)
class Delays:
    """How late each axis's samples are stamped, against the mean of all."""

    delay_s: Floats
    sigma_s: Floats


def estimate_delays(axes: Sequence[Axis], model: ErrorModel, prior_s: float) -> Delays:
    """An axis late by τ errs by −τ f·dv/dt, of which the fitted vector hides a part A·dv/dt common to all.

    An instrument's axes share one delay. Where no instruments are named, each axis has its own.
    """
    directions = directions_of(axes)
    several = len({axis.instrument for axis in axes}) > 1
    _, clock = np.unique([axis.instrument if several else axis.name for axis in axes], return_inverse=True)
    membership = np.eye(clock.max() + 1)[clock]
    clocks = membership.shape[1]
    design = np.concatenate(
        [-directions[:, :, None] * membership[:, None, :], np.kron(directions[:, None, :], np.eye(3))], axis=2
    )
    weighted = design.transpose(0, 2, 1) @ np.linalg.pinv(model.covariance[:, DELAY_TERMS, DELAY_TERMS])
    prior = np.diag(np.repeat([1 / (2 * prior_s) ** 2, 1 / (20 * prior_s) ** 2], [clocks, 9]))
    covariance = np.linalg.inv((weighted @ design).sum(axis=0) + prior)[:clocks]
    delays_s = covariance @ (weighted @ model.coefficients[:, DELAY_TERMS, None]).sum(axis=0)[:, 0]
    centred = membership @ _observable(directions, membership)
    variance = np.einsum("ac,cd,ad->a", centred, covariance[:, :clocks], centred)
    variance[np.abs(centred).max(axis=1) < 1e-6] = np.inf
    return Delays(centred @ delays_s, np.sqrt(np.maximum(variance, 0.0)))


def _observable(directions: Floats, membership: Floats) -> Floats:
    """The projector onto the delays that leave a residual. One that all parallel axes share leaves none."""
    parity = np.eye(len(directions)) - directions @ np.linalg.pinv(directions)
    strengths, patterns = np.linalg.eigh(membership.T @ (parity * (directions @ directions.T)) @ membership)
    seen = patterns[:, strengths > _LEAST_STRENGTH]
    return np.asarray(seen @ seen.T)
