"""The edges that a fractional solution uses, as a graph in which to grow sets."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints, helper

# For `grow_set`, when every node may join the set.
NONE_BARRED = -1


class Links(NamedTuple):
    """Weighted edges, listed at both their ends."""

    start: Ints
    partner: Ints
    weight: Floats


def links_of(edges: Ints, weight: Floats, least: float, size: int) -> Links:
    """The edges that weigh more than `least`."""
    kept = weight > least
    ends = np.concatenate([edges[kept], edges[kept, ::-1]])
    matrix = sparse.csr_matrix((np.tile(weight[kept], 2), tuple(ends.T)), shape=(size, size))
    return Links(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


@helper
def grow_set(ties: Links, seed: int, end: int, barred: int, tie: Floats, order: Ints) -> Ints:
    """Grow a set of the nodes before `end`, always by the one most tightly tied to it, until `order` is full.

    The node `barred` never joins. Leaves in `tie` how tightly each member was tied to those before it.
    """
    tie[:], inside = 0.0, np.zeros(len(tie), np.bool_)
    heap, count = [(0.0, seed)], 0
    while heap and count < len(order):
        node = heapq.heappop(heap)[1]
        if inside[node]:
            continue
        inside[node], order[count], count = True, node, count + 1
        for link in range(ties.start[node], ties.start[node + 1]):
            other = ties.partner[link]
            if not inside[other] and other != barred and other < end:
                tie[other] += ties.weight[link]
                heapq.heappush(heap, (-tie[other], other))
    return order[:count]


@helper
def grow_ball(ties: Links, points: Floats, seed: int, barred: int, tie: Floats, order: Ints) -> Ints:
    """Like `grow_set` on the nodes that have `points`, but always by the one nearest to the seed along the ties.

    Where a solution flies out and back along a ditch, this takes in both ways at once, and `grow_set` only one.
    """
    tie[:], inside = 0.0, np.zeros(len(tie), np.bool_)
    heap, count = [(0.0, seed)], 0
    while heap and count < len(order):
        distance, node = heapq.heappop(heap)
        if inside[node]:
            continue
        inside[node], order[count], count = True, node, count + 1
        for link in range(ties.start[node], ties.start[node + 1]):
            other = ties.partner[link]
            if not inside[other] and other != barred and other < len(points):
                tie[other] += ties.weight[link]
                east, north = points[other, 0] - points[node, 0], points[other, 1] - points[node, 1]
                heapq.heappush(heap, (distance + math.sqrt(east * east + north * north), other))
    return order[:count]
