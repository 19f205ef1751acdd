"""Estimating, from a network's own residuals, how precise each kind of observation really is.

W. Förstner, Ein Verfahren zur Schätzung von Varianz- und Kovarianzkomponenten, 1979.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trunnion.analysis.network.model import Kind, Network
from trunnion.analysis.network.result import Adjustment
from trunnion.readings.arrays import Floats

LEAST_REDUNDANCY = 10
_MOST_ROUNDS = 20
_SETTLED = 0.01
_LEAST_FACTOR = 0.01


def reweighted(network: Network, adjust: Callable[[Network], Adjustment]) -> Network:
    """The network with each kind's standard deviations scaled until its residuals bear them out."""
    factors, estimated = np.ones(len(Kind)), dict[Kind, float]()
    for _ in range(_MOST_ROUNDS):
        adjustment, before = adjust(_scaled(network, factors)), factors.copy()
        for kind in Kind:
            rows = adjustment.used & (network.observations.kind == kind)
            # The worst suspect stays out, or a blunder would pass for noise and so be hidden.
            rows[[suspect.index for suspect in adjustment.suspects[:1]]] = False
            redundancy = float(adjustment.reliability.redundancy[rows].sum())
            if redundancy >= LEAST_REDUNDANCY:
                standardised = (adjustment.reliability.residual / adjustment.network.observations.sigma)[rows]
                scatter = math.sqrt(standardised @ standardised / redundancy)
                factors[kind], estimated[kind] = max(factors[kind] * scatter, _LEAST_FACTOR), redundancy
        if np.allclose(factors, before, rtol=_SETTLED, atol=0):
            break
    return replace(_scaled(network, factors), notes=(*network.notes, _note(factors, estimated)))


def _scaled(network: Network, factors: Floats) -> Network:
    observations, pairs = network.observations, network.covariances
    each = factors[observations.kind]
    covariances = replace(pairs, value=pairs.value * each[pairs.first] * each[pairs.second])
    return replace(
        network, observations=replace(observations, sigma=observations.sigma * each), covariances=covariances
    )


def _note(factors: Floats, redundancies: dict[Kind, float]) -> str:
    if not redundancies:
        return f"Nothing is reweighted: no kind of observation has a redundancy of {LEAST_REDUNDANCY}."
    listed = ", ".join(
        f"{kind.label} × {factors[kind]:.2f} ± {factors[kind] / math.sqrt(2 * redundancy):.2f}"
        for kind, redundancy in redundancies.items()
    )
    return (
        f"The standard deviations are reweighted from the residuals: {listed}. "
        "The global test then checks nothing; the test for suspects still does."
    )
