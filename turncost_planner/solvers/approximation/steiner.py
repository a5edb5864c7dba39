"""The Goemans–Williamson 2-approximation for the prize-collecting Steiner tree."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, kernel

Edges = list[tuple[int, int]]


def prize_collecting_tree(costs: Floats, prizes: Floats, checkpoint: Callable[[], None]) -> tuple[int, Edges]:
    """The lowest vertex and the edges of a tree. A vertex whose prize is infinite is always in it."""
    edges = _grow_moats(costs, prizes, checkpoint)
    forest: list[list[int]] = [[] for _ in prizes]
    for one, other in edges:
        forest[one].append(other)
        forest[other].append(one)
    # No finite prize or link can outweigh this one.
    decisive = 2 * (prizes[np.isfinite(prizes)].sum() + sum(costs[edge] for edge in edges)) + 1
    worth, is_reached = np.minimum(prizes, decisive), np.zeros(len(prizes), bool)
    kept: list[list[int]] = [[] for _ in prizes]
    for root in range(len(prizes)):
        if is_reached[root]:
            continue
        for parent, child in reversed(_edges_from(root, forest)):
            is_reached[child] = True
            if worth[child] > costs[parent, child]:
                worth[parent] += worth[child] - costs[parent, child]
                kept[parent].append(child)
    # That pruning finds the best subtree below each vertex, so it is at least as good as the original rule.
    top = int(np.argmax(worth))
    tree = _edges_from(top, kept)
    return min([top, *(child for _, child in tree)]), tree


def _edges_from(root: int, forest: list[list[int]]) -> Edges:
    """The edges of the root's tree, breadth first, each as parent and child. `forest` lists the neighbours."""
    edges = [(root, child) for child in forest[root]]
    for parent, vertex in edges:
        edges.extend((vertex, child) for child in forest[vertex] if child != parent)
    return edges


def _grow_moats(costs: Floats, prizes: Floats, checkpoint: Callable[[], None]) -> Edges:
    """Every cluster with prize left widens its moat. Clusters merge where their moats fill an edge."""
    cluster, moat, left = np.arange(len(prizes)), np.zeros(len(prizes)), prizes.astype(float)
    edges: Edges = []
    while (active := left > 0).any() and len(edges) < len(prizes) - 1:
        checkpoint()
        wait, one, other = _next_tight_edge(costs, moat, cluster, left)
        step = min(wait, left[active].min())
        if math.isinf(step):
            break
        moat[active[cluster]] += step
        left[active] -= step
        if step == wait:
            edges.append((one, other))
            survivor, merged = cluster[one], cluster[other]
            left[survivor], left[merged] = left[survivor] + left[merged], 0.0
            cluster[cluster == merged] = survivor
    return edges


@kernel
def _next_tight_edge(costs: Floats, moat: Floats, cluster: Ints, left: Floats) -> tuple[float, int, int]:
    soonest, first, second = math.inf, 0, 0
    for one in range(len(moat)):
        if left[cluster[one]] > 0:
            for other in range(len(moat)):
                wait = (costs[one, other] - moat[one] - moat[other]) * (0.5 if left[cluster[other]] > 0 else 1.0)
                if wait < soonest and cluster[one] != cluster[other]:
                    soonest, first, second = wait, one, other
    return max(soonest, 0.0), first, second
