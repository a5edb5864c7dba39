"""Finds subtour cuts that a solution breaks. They stop it from flying several separate cycles in place of one tour."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.kernels.rng import Rng, below
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, crossing_cuts, no_cuts
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.support import Links, grow_set, links_of
from turncost_planner.solvers.pose_graph import PoseGraph, has_depot


def broken_subtour_cuts(graph: PoseGraph, edges: Ints, values: Floats, least: float, rng: Rng) -> Cuts:
    """The cuts that these values break by more than `least`. A whole subtour is never missed.

    Each says that if one node inside a set is visited and one outside, a route enters the set.
    """
    nodes = len(graph.penalty)
    skips, _, flow = parts_of(graph, values)
    visits = graph.most - skips
    ties = links_of(graph.node[edges], flow, least / tuning.WEAKEST_TIE_DIVISOR, nodes)
    root = _root(graph, visits)
    support = sparse.csr_matrix((ties.weight, ties.partner, ties.start), shape=(nodes, nodes))
    part = connected_components(support[: graph.hotspots, : graph.hotspots], directed=False)[1]
    firsts = np.unique(part, return_index=True)[1]
    members, starts = _broken_sets(ties, visits, firsts, graph.hotspots, root, least, rng)
    return _subtour_cuts(graph, np.split(members, starts)[1:-1], visits, root)


def cluster_cuts(graph: PoseGraph, visits: Floats, scale: float) -> Cuts:
    """The cuts round the groups of hotspots that lie far from all others, which would take many rounds to find."""
    if not graph.distance_cost or not 2 < graph.hotspots <= tuning.MOST_TO_CLUSTER:
        return no_cuts(graph)
    merges, root, sets = linkage(pdist(graph.points[: graph.hotspots])), _root(graph, visits), []
    everyone = np.arange(graph.hotspots)
    groups = list(everyone[:, None])
    for first, second, distance, _ in merges.tolist():
        pair = groups[int(first)], groups[int(second)]
        groups.append(np.concatenate(pair))
        if graph.distance_cost * distance > tuning.FAR_CLUSTER * scale:
            sets += [np.setdiff1d(everyone, group) if root in group else group for group in pair if len(group) > 1]
    if has_depot(graph):
        sets.append(groups[-1])
    return _subtour_cuts(graph, sets[-tuning.MOST_CLUSTERS :], visits, root)


def _root(graph: PoseGraph, visits: Floats) -> int:
    """The node that every set leaves out."""
    return graph.hotspots if has_depot(graph) else int(np.argmax(visits + graph.least))


def _subtour_cuts(graph: PoseGraph, sets: list[Ints], visits: Floats, root: int) -> Cuts:
    witnesses = [np.array([root, group[np.argmax(visits[group] + graph.least[group])]]) for group in sets]
    return crossing_cuts(graph, sets, np.full(len(sets), -1.0), witnesses)


@kernel
def _broken_sets(
    ties: Links, visits: Floats, firsts: Ints, hotspots: int, root: int, least: float, rng: Rng
) -> tuple[Ints, Ints]:
    """Grow a set from each of `firsts`, and then ever smaller ones from random hotspots."""
    members, starts, covered = [0], [0], np.zeros(hotspots, np.int64)
    tie, order = np.zeros(len(visits)), np.empty(len(visits), np.int64)
    for step in range(-len(firsts), hotspots):
        seed = firsts[step] if step < 0 else below(rng, hotspots)
        if seed == root or visits[seed] < least or covered[seed] >= tuning.MOST_SETS_AT_A_SEED:
            continue
        largest = tuning.SUBTOUR_BASE_SIZE + tuning.SUBTOUR_SIZE_FACTOR * hotspots // max(step, 1)
        grown = grow_set(ties, seed, hotspots, root, tie, order[:largest])
        leaving, most_visited, worst, size = 0.0, 0.0, least, 0
        for count, node in enumerate(grown):
            leaving, most_visited = leaving + 2 * (visits[node] - tie[node]), max(most_visited, visits[node])
            violation = 2 * (most_visited + visits[root] - 1) - leaving
            if violation > worst + least:
                worst, size = violation, count + 1
            elif worst > tuning.CLEAR_VIOLATION and violation < 0:
                break
        for node in grown[:size]:
            covered[node] += 1
            members.append(node)
        if size:
            starts.append(len(members) - 1)
    return np.array(members)[1:], np.array(starts)
