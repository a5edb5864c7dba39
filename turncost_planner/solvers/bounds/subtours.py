"""Finds subtour cuts that a fractional or whole solution breaks."""

from __future__ import annotations

import heapq

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.solvers.bounds.program import Cut
from turncost_planner.solvers.pose_graph import PoseGraph, has_depot

_LEAST_VIOLATION = 1e-3
_CLEAR_VIOLATION = 0.5


def broken_cuts(graph: PoseGraph, edges: Ints, values: Floats) -> list[Cut]:
    """Subtour cuts that these values break.

    Grows a set from each node, always by the node most tightly tied to it. A whole subtour is never missed.
    """
    nodes = len(graph.penalty)
    visits, flow = graph.most - values[:nodes], values[nodes:]
    ends = graph.node[edges[flow > 1e-7]]
    support = sparse.csr_matrix((flow[flow > 1e-7], (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    support = (support + support.T).tocsr()
    start, neighbour = support.indptr.astype(np.int64), support.indices.astype(np.int64)
    root = graph.hotspots if has_depot(graph) else int(np.argmax(visits + graph.least))
    one_route = graph.most.max() <= 1 and graph.most[graph.hotspots + 1 :].sum() == 0
    cuts, covered = dict[Cut, None](), np.zeros(nodes, np.int64)
    for seed in np.flatnonzero(visits[: graph.hotspots] > _LEAST_VIOLATION).tolist():
        if seed == root or covered[seed] >= 2:
            continue
        members = np.sort(_grow(start, neighbour, support.data, visits, graph.hotspots, root, seed))
        if len(members):
            covered[members] += 1
            witness = int(members[np.argmax(visits[members] + graph.least[members])])
            cut = Cut(tuple(members.tolist()), witness, root)
            if one_route and 2 * len(members) > nodes:
                cut = Cut(tuple(np.setdiff1d(np.arange(nodes), members).tolist()), root, witness)
            cuts[cut] = None
    return list(cuts)


@kernel
def _grow(start: Ints, neighbour: Ints, flow: Floats, visits: Floats, hotspots: int, root: int, seed: int) -> Ints:
    """The most violated set on the way, or an empty one."""
    tie, inside = np.zeros(len(visits)), np.zeros(len(visits), np.bool_)
    members, heap = [seed], [(0.0, seed)]
    members.pop()
    leaving, most_visited, worst, size = 0.0, 0.0, _LEAST_VIOLATION, 0
    while heap:
        node = heapq.heappop(heap)[1]
        if inside[node]:
            continue
        inside[node] = True
        members.append(node)
        leaving, most_visited = leaving + 2 * (visits[node] - tie[node]), max(most_visited, visits[node])
        violation = 2 * (most_visited + visits[root] - 1) - leaving
        if violation > worst + 1e-6:
            worst, size = violation, len(members)
        elif worst > _CLEAR_VIOLATION and violation < 0:
            break
        for edge in range(start[node], start[node + 1]):
            other = neighbour[edge]
            if not inside[other] and other != root and other < hotspots:
                tie[other] += flow[edge]
                heapq.heappush(heap, (-tie[other], other))
    return np.array(members)[:size]
