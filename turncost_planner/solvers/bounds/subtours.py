"""Finds subtour cuts that a solution breaks. They stop it from flying several separate cycles in place of one tour."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.kernels.rng import Rng, below, uniform
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, entry_cuts, no_cuts
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.support import Growth, grow_set, growth_along, links_of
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
    members, starts = _broken_sets(growth_along(graph, ties), graph.hotspots, visits, firsts, root, least, rng)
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
    """The cuts for each set, whose witnesses are the most visited nodes inside and outside it.

    The program escapes a cut by skipping an optional witness, so a set of optional hotspots gets several cuts.
    """
    standing, repeated, witnesses = visits + graph.least, [], []
    each = min(max(tuning.CUTS_WITH_OTHER_WITNESSES // max(len(sets), 1), 1), tuning.MOST_WITNESSES)
    for group in sets:
        inside, outside = _most_visited(graph, group, standing, each), np.array([root])
        if not graph.least[root] and each > 1:
            outside = _most_visited(graph, np.setdiff1d(np.arange(graph.hotspots), group), standing, each)
        count = max(len(inside), len(outside))
        repeated += [group] * count
        witnesses += list(np.column_stack([np.resize(inside, count), np.resize(outside, count)]))
    return entry_cuts(graph, repeated, np.ones(len(repeated)), witnesses)


def _most_visited(graph: PoseGraph, nodes: Ints, standing: Floats, count: int) -> Ints:
    """A required one of these nodes, or else up to `count` of those visited most, the dearest to skip first."""
    best = nodes[np.argmax(standing[nodes])]
    if graph.least[best] or count == 1:
        return np.array([best])
    nodes = nodes[standing[nodes] >= standing[best] - tuning.LEAST_VIOLATION / 8]
    return nodes[np.argsort(-graph.penalty[nodes], kind="stable")[:count]]


@kernel
def _broken_sets(
    growth: Growth, hotspots: int, visits: Floats, firsts: Ints, root: int, least: float, rng: Rng
) -> tuple[Ints, Ints]:
    """Grow a set from each of `firsts`, and then ever smaller ones from random hotspots.

    Each is kept at the size at which it is most broken, and at every size at which it is clearly broken. Along a ditch
    or a corridor that is nearly every size, and the bound rises only once they all have their cuts.
    """
    members, starts, covered = [0], [0], np.zeros(hotspots, np.int64)
    is_kept = np.empty(len(visits), np.bool_)
    for step in range(-len(firsts), hotspots):
        seed = firsts[step] if step < 0 else below(rng, hotspots)
        if seed == root or visits[seed] < least or covered[seed] >= tuning.MOST_SETS_AT_A_SEED:
            continue
        largest = tuning.SUBTOUR_BASE_SIZE + tuning.SUBTOUR_SIZE_FACTOR * hotspots // max(step, 1)
        largest = largest if step < 0 else min(largest, tuning.LARGEST_RANDOM_SET)
        is_ball = step >= 0 and step % tuning.BALL_EVERY == 0
        grown = growth.order[: grow_set(growth, seed, largest, hotspots, root, is_ball)]
        leaving, most_visited, worst, size, wanted = 0.0, 0.0, least, 0, 0
        is_kept[: len(grown)] = False
        for count, node in enumerate(grown):
            leaving, most_visited = leaving + 2 * (visits[node] - growth.tie[node]), max(most_visited, visits[node])
            violation = 2 * (most_visited + visits[root] - 1) - leaving
            is_kept[count] = violation > tuning.CLEAR_VIOLATION
            wanted += count + 1 if is_kept[count] else 0
            if violation > worst + least:
                worst, size = violation, count + 1
            elif worst > tuning.CLEAR_VIOLATION and violation < 0:
                break
        reached, chance = 0, (tuning.MOST_NESTED_MEMBERS - len(members)) / (2 * wanted + 1)
        for count in range(len(grown) if size else 0):
            if count + 1 == size or (is_kept[count] and uniform(rng) < chance):
                for node in grown[: count + 1]:
                    members.append(node)
                starts.append(len(members) - 1)
                reached = count + 1
        for node in grown[:reached]:
            covered[node] += 1
    return np.array(members)[1:], np.array(starts)
