"""The weights of correlated observations."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from trunnion.analysis.network.model import Network
from trunnion.analysis.network.sparse.dissection import graph_of
from trunnion.readings.arrays import Bools
from trunnion.readings.errors import InputError

MOST_CORRELATED = 2000


def inverse_correlations(network: Network, used: Bools) -> csr_array | None:
    """The weight matrix of the used observations, each divided by its sigma; None if it is the identity.

    An unused observation loses its row and column before the inversion. Zeros inside a block are stored.
    """
    given, sigma = network.covariances, network.observations.sigma
    kept = used[given.first] & used[given.second]
    if not kept.any():
        return None
    correlation = (given.value / (sigma[given.first] * sigma[given.second]))[kept]
    first, second = (np.cumsum(used) - 1)[np.array([given.first[kept], given.second[kept]])]
    count = int(used.sum())
    block = connected_components(graph_of(first, second, count), directed=False)[1]
    size = np.bincount(block)[block]
    if size.max() > MOST_CORRELATED:
        raise InputError(
            f"{size.max():,} observations are correlated with one another; the limit is {MOST_CORRELATED:,}",
            "Split the covariance matrix into independent blocks.",
            line=int(network.observations.line[used][size.argmax()]),
        )
    order, place = np.argsort(block, kind="stable"), np.empty(count, np.int64)
    entries = []
    for width in np.unique(size):
        members = order[size[order] == width].reshape(-1, width)
        place[members.ravel()] = np.arange(members.size)
        matrices = np.tile(np.eye(width), (len(members), 1, 1))
        here = size[first] == width
        (which, row), column = np.divmod(place[first[here]], width), place[second[here]] % width
        matrices[which, row, column] = matrices[which, column, row] = correlation[here]
        entries.append(
            (np.linalg.inv(matrices).ravel(), members.repeat(width), np.tile(members, width).ravel())
        )
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return coo_array((values, (rows, columns)), (count, count)).tocsr()
