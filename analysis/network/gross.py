"""Telling gross errors in the observations from poor starting coordinates."""

import numpy as np

from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.solver import Solver
from trunnion.readings.arrays import Floats

# Within so many sigmas nothing is gross. On a long sight an ordinary slip in an angle comes to metres,
# and is better shown as a suspect.
_LENGTH_SIGMAS, _ANGLE_SIGMAS = 6, 50
_MOST_STEPS = 50


def gross_misclosures(solver: Solver, gradually: bool = False) -> dict[int, float]:
    """The observations that miss by more than the network's limit, each with its miss in metres.

    If any miss the starting coordinates, those are first improved by reweighted steps (Holland and Welsch
    1977) that give full weight within the limit and little beyond it, and so follow the majority.
    A good observation is thus not lost to a poor start.
    `gradually` begins with one vote for each observation, for a start that a blunder has itself displaced.
    """
    limit_m = solver.system.settings.gross_limit_m
    excess = _excess(solver)
    widest = float(excess.max()) if gradually else 0.0
    for count in range(_MOST_STEPS):
        if excess.max() <= 1:
            return {}
        width = max(3 * float(np.quantile(excess, 0.75)) * 0.7**count, widest * 0.6**count, 1.0)
        trust = np.clip(excess / width, 1, 1e4) ** -3
        if gradually and width > 1:
            sigma_m = solver.system.observations.sigma * solver.equations.lever_m
            trust *= (sigma_m / np.median(sigma_m)) ** 2
        step = solver.step(solver.factorise(trust), trust)
        excess = _excess(solver)
        if np.abs(step).max(initial=0) < limit_m / 1000 and width == 1:
            break
    rows = np.flatnonzero(solver.system.selection.used)[excess > 1]
    miss_m = np.abs(solver.equations.misclosure * solver.equations.lever_m)[excess > 1]
    return dict(zip(rows.tolist(), miss_m.tolist(), strict=True))


def _excess(solver: Solver) -> Floats:
    """Each misclosure over its limit."""
    system, equations = solver.system, solver.equations
    sigmas = np.where(system.observations.kind <= Kind.ZENITH, _ANGLE_SIGMAS, _LENGTH_SIGMAS)
    limit = np.maximum(system.settings.gross_limit_m / equations.lever_m, sigmas * system.observations.sigma)
    return np.abs(equations.misclosure) / limit
