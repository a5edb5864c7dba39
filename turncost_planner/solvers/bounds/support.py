"""The edges that a fractional solution uses, as a graph in which to grow sets."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints, leaf
from turncost_planner.solvers.pose_graph import PoseGraph

# For `grow_set`, when every node may join the set.
NONE_BARRED = -1
# A node's `state` while a set grows.
_APART, _BESIDE, _INSIDE = range(3)


class Links(NamedTuple):
    """Weighted edges, listed at both their ends."""

    start: Ints
    partner: Ints
    weight: Floats


class Growth(NamedTuple):
    """Room for growing sets of nodes, one after another.

    `ties` links the nodes. The latest set is at the front of `order`, and the nodes next to it follow. Each of those
    has in `tie` how tightly it was tied to the members before it, and in `rank` how soon it is to join, if it has not.
    """

    ties: Links
    points: Floats
    order: Ints
    state: Ints
    tie: Floats
    rank: Floats


def growth_along(graph: PoseGraph, ties: Links) -> Growth:
    nodes = len(graph.penalty)
    return Growth(ties, graph.points, *np.zeros((2, nodes), np.int64), *np.zeros((2, nodes)))


def links_of(edges: Ints, weight: Floats, least: float, size: int) -> Links:
    """The edges that weigh more than `least`."""
    kept = weight > least
    ends = np.concatenate([edges[kept], edges[kept, ::-1]])
    matrix = sparse.csr_matrix((np.tile(weight[kept], 2), tuple(ends.T)), shape=(size, size))
    return Links(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


@leaf
def grow_set(growth: Growth, seed: int, size: int, end: int, barred: int, is_ball: bool) -> int:
    """Grow a set to at most `size` nodes, always by the one most tightly tied to it. Returns how many it has.

    Only the nodes before `end` may join, and not `barred`. A ball grows by the one nearest to the seed along the ties.
    Where a solution flies out and back along a ditch, that takes in both ways at once.
    """
    ties, points, order, state, tie, rank = growth
    order[0], tie[seed], rank[seed], count, reached = seed, 0.0, 0.0, 0, 1
    while count < min(size, reached):
        best = count
        for place in range(count + 1, reached):
            best = place if rank[order[place]] < rank[order[best]] else best
        node = order[best]
        order[best], order[count], state[node], count = order[count], node, _INSIDE, count + 1
        for link in range(ties.start[node], ties.start[node + 1]):
            other = ties.partner[link]
            if state[other] == _INSIDE or other == barred or other >= end:
                continue
            if state[other] == _APART:
                order[reached], state[other], tie[other], rank[other] = other, _BESIDE, 0.0, math.inf
                reached += 1
            tie[other] += ties.weight[link]
            if is_ball:
                east, north = points[other, 0] - points[node, 0], points[other, 1] - points[node, 1]
                rank[other] = min(rank[other], rank[node] + math.sqrt(east * east + north * north))
            else:
                rank[other] = -tie[other]
    for node in order[:reached]:
        state[node] = _APART
    return count
