"""Nested dissection (George 1973): an order of elimination that keeps a network's factor sparse."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_bipartite_matching

from trunnion.readings.arrays import Bools, Floats, Ints

_LEAF_UNKNOWNS = 96
# Below this many vertices a poor separator costs less than the search for a good one.
_SMALL_GRAPH = 200


@dataclass(frozen=True, eq=False)
class Piece:
    """Vertices that are eliminated together, after the pieces numbered in `children`."""

    vertices: Ints
    children: list[int]


def dissect(graph: csr_array, unknowns: Ints, positions: Floats) -> list[Piece]:
    """Pieces in order of elimination. `unknowns` counts each vertex's; `positions` is NaN where unknown."""
    pieces: list[Piece] = []

    def divide(vertices: Ints, edges: Ints) -> list[int]:
        own, children = vertices, list[int]()
        if len(vertices) > 2 and unknowns[vertices].sum() > _LEAF_UNKNOWNS:
            left, separator = _bisect(edges, positions[vertices])
            own = vertices[separator]
            for side in (left & ~separator, ~left & ~separator):
                inner = edges.compress(side[edges[0]] & side[edges[1]], axis=1)
                children += divide(vertices[side], (np.cumsum(side) - 1)[inner])
        if not len(own):
            return children
        pieces.append(Piece(own, children))
        return [len(pieces) - 1]

    divide(np.flatnonzero(unknowns), _edges_among(graph, unknowns > 0))
    return pieces


def graph_of(first: Ints, second: Ints, size: int) -> csr_array:
    return csr_array((np.ones(len(first)), (first.astype(np.int32), second.astype(np.int32))), (size, size))


def _edges_among(graph: csr_array, kept: Bools) -> Ints:
    upper = triu(graph, 1, format="coo")
    edges: Ints = (np.cumsum(kept) - 1)[np.array([upper.row, upper.col])]
    return edges


def _bisect(edges: Ints, positions: Floats) -> tuple[Bools, Bools]:
    """One half and a separator: cut across the map, or by the graph alone if that does better."""
    count = len(positions)
    cuts = []
    if not np.isnan(positions).any():
        cuts.append(_cut(edges, np.argsort(positions[:, np.ptp(positions, axis=0).argmax()])))
    if not cuts or (count > _SMALL_GRAPH and cuts[0][1].sum() > 2 * math.sqrt(count)):
        cuts.append(_cut(edges, _sweep(edges, count)))
    return min(cuts, key=lambda cut: int(cut[1].sum()))


def _sweep(edges: Ints, count: int) -> Ints:
    """The vertices breadth first from a remote one (George and Liu 1979), part by connected part."""
    graph = graph_of(edges.ravel(), edges[::-1].ravel(), count)
    parts = connected_components(graph, connection="strong")[1]
    start = np.argmax(parts == np.bincount(parts).argmax())
    for _ in range(2):
        order = breadth_first_order(graph, start, return_predecessors=False)
        start = order[-1]
    rank = parts + count
    rank[order] = np.arange(len(order))
    return np.argsort(rank)


def _cut(edges: Ints, order: Ints) -> tuple[Bools, Bools]:
    left, separator = np.zeros((2, len(order)), bool)
    left[order[: len(order) // 2]] = True
    crossing = edges.compress(left[edges[0]] != left[edges[1]], axis=1)
    near, far = np.where(left[crossing[0]], crossing, crossing[::-1])
    if len(order) > _SMALL_GRAPH and len(near):
        separator[_least_cover(near, far)] = True
    else:
        separator[min(np.unique(near), np.unique(far), key=len)] = True
    return left, separator


def _least_cover(near: Ints, far: Ints) -> Ints:
    """The fewest vertices that touch every crossing edge (Kőnig's theorem): one mast covers its sights."""
    (nears, rows), (fars, columns) = np.unique(near, return_inverse=True), np.unique(far, return_inverse=True)
    size = max(len(nears), len(fars)) + 1
    source = size - 1
    partner = maximum_bipartite_matching(graph_of(rows, columns, size), perm_type="row")
    unmatched = np.setdiff1d(np.arange(len(nears)), partner)
    onward = partner[columns] >= 0
    alternating = graph_of(
        np.append(rows[onward], np.full(len(unmatched), source)),
        np.append(partner[columns[onward]], unmatched),
        size,
    )
    reached = np.zeros(size, bool)
    reached[breadth_first_order(alternating, source, return_predecessors=False)] = True
    return np.append(nears[~reached[: len(nears)]], fars[columns[reached[rows]]])
