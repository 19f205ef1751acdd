"""The optimal head that is best after two faults.

An optimal head that loses two axes θ apart keeps h ∝ ((1 − 3/p)² − (3/p)² cos²θ)^⅓ (Kimura 1978, section 9).
So the best one is the unit-norm tight frame whose nearest two lines are farthest apart. Up to six axes
that is known in closed form; beyond, we search from fixed starting points.
"""

import math
from functools import cache

import numpy as np

from trunnion.analysis.vector.families import dodecahedron, largest_cosine, single_cone
from trunnion.readings.arrays import Floats

# How sharply the smooth maximum picks out the nearest pair, per axis, and how many starts go on to it.
_STAGES = ((40.0, 32), (300.0, 8), (3e3, 3), (3e4, 1))
_GENTLE_STAGES = (1.5, 8.0)
_STEPS_A_STAGE = 110


def best_after_two_faults(count: int) -> Floats:
    """(count, 3) directions. The same count always gives the same head."""
    if count == 3:
        return np.eye(3)
    if count <= 6:
        return dodecahedron() if count == 6 else single_cone(count)
    return _searched(count).copy()


def unit_rows(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


@cache
def _searched(count: int) -> Floats:
    from threadpoolctl import threadpool_limits

    random = np.random.default_rng(count)
    # Among many axes the local optima are nearly equal, and each costs more to find.
    share = min(1.0, 14 / count)
    heads = list(unit_rows(random.normal(size=(math.ceil(_STAGES[0][1] * share), count, 3))))
    with threadpool_limits(1):
        # Spreading gently first suits many axes, but leads a few always to the same, not the best, place.
        for sharpness in _GENTLE_STAGES:
            heads[::2] = [_spread(head, sharpness * count) for head in heads[::2]]
        for sharpness, kept in _STAGES:
            heads = [_spread(head, sharpness * count) for head in heads[: math.ceil(kept * share)]]
            heads.sort(key=largest_cosine)
    return _upright(heads[0])


def _spread(start: Floats, sharpness: float) -> Floats:
    from scipy.optimize import minimize

    options = {"maxiter": _STEPS_A_STAGE, "ftol": 1e-10, "gtol": 1e-8}
    found = minimize(_crowding, start.ravel(), (sharpness,), "L-BFGS-B", jac=True, options=options)
    return _made_optimal(found.x.reshape(-1, 3))


def _crowding(flat: Floats, sharpness: float) -> tuple[float, Floats]:
    """A smooth maximum of cos²θ plus a penalty for not being optimal, and the gradient."""
    vectors = flat.reshape(-1, 3)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    directions = vectors / lengths
    count = len(directions)
    cosines = directions @ directions.T
    np.fill_diagonal(cosines, 0.0)
    squares = cosines * cosines
    largest = squares.max()
    weights = np.exp(np.maximum(sharpness * (squares - largest), -50.0))
    total = weights.sum()
    excess = directions.T @ directions - count / 3 * np.eye(3)
    stiffness = sharpness / count**2
    value = largest + math.log(total) / sharpness + stiffness * (excess * excess).sum()
    gradient = 4 / total * (weights * cosines) @ directions + 4 * stiffness * directions @ excess
    gradient -= directions * (gradient * directions).sum(axis=1, keepdims=True)
    return value, (gradient / lengths).ravel()


def _made_optimal(vectors: Floats) -> Floats:
    """A nearby head with FᵀF = (p/3) I, by alternating projection (Tropp et al. 2005)."""
    directions = unit_rows(vectors)
    for _ in range(200):
        left, singular, right = np.linalg.svd(directions, full_matrices=False)
        if singular[0] - singular[2] < 1e-14 * singular[0]:
            break
        directions = unit_rows(left @ right)
    return directions


def _upright(directions: Floats) -> Floats:
    """Turned so that one axis is z and another lies in the xz plane; all point upwards, the highest first."""
    basis = np.linalg.qr(directions[:3].T).Q
    turned = directions @ basis[:, [1, 2, 0]]
    turned *= np.where(turned[:, 2:] < 0, -1.0, 1.0)
    return np.asarray(turned[np.argsort(-turned[:, 2].round(6), kind="stable")].round(15) + 0.0)
