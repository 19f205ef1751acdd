"""Finding the points that can move against the rest without changing any observation."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from trunnion.analysis.network.datum import Datum, FreePart, LooseError
from trunnion.analysis.network.sparse.cholesky import Factor
from trunnion.analysis.network.system import Linearised, System, scale_rows
from trunnion.readings.arrays import Floats

_SINGULAR_PIVOT = 1e-10
_MOVES = 1e-4
_TRIALS = 24


def require_rigid(system: System, equations: Linearised, datum: Datum) -> None:
    """Raise LooseError for such points. Observations count alike here, so that weights cannot mislead."""
    design = scale_rows(equations.design, equations.lever_m)
    hold = np.zeros(system.size)
    hold[datum.held] = 1
    normal = csr_array(design.T @ design + diags_array(hold))
    factor = Factor(system.fronts, normal, np.ones(system.size), _SINGULAR_PIVOT)
    if not factor.held:
        return
    random = np.random.default_rng(0)
    push = np.zeros(system.size)
    push[factor.held] = random.uniform(1, 2, len(factor.held))
    movement = factor.solve(push)
    for part in datum.parts:
        movement[part.unknowns] = _against_largest_body(system, part, normal, movement[part.unknowns], random)
    loose = system.parts_of(np.abs(movement) > _MOVES * min(1.0, np.abs(movement).max()))
    if loose.any():
        raise LooseError(loose, "the observations do not determine it")


def _against_largest_body(
    system: System, part: FreePart, normal: csr_array, movement: Floats, random: np.random.Generator
) -> Floats:
    """In a free part, take out the datum movement that leaves the most unknowns at rest."""
    points, best = system.point[part.unknowns], movement
    for seed in random.choice(part.unknowns, _TRIALS):
        around = system.point[normal.indices[normal.indptr[seed] : normal.indptr[seed + 1]]]
        rows = points == system.point[seed]
        for neighbour in random.permutation(np.unique(around)):
            if np.linalg.matrix_rank(part.movements[rows], 1e-9) == part.movements.shape[1]:
                break
            rows |= points == neighbour
        left = movement - part.movements @ np.linalg.lstsq(part.movements[rows], movement[rows])[0]
        if (np.abs(left) > _MOVES).sum() < (np.abs(best) > _MOVES).sum():
            best = left
    return best
