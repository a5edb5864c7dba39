"""Adds to the bound the flights between far-apart clusters, which prices alone leave out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from turncost_planner.discs.bound import tuning
from turncost_planner.discs.bound.relaxed import Relaxed
from turncost_planner.kernels.compiling import Floats


def crossing_cost(nodes: Relaxed, highest: Floats, checkpoint: Callable[[], None]) -> float:
    """What every tour's legs cost beyond feasible prices, of which `highest` has each node's greatest.

    A moat grows round each cluster until it meets another's, and the two become one. No leg costs less beyond its
    prices than the moats that it crosses, and a tour crosses each that parts required nodes twice.
    """
    if len(highest) > tuning.MOST_NODES_FOR_MOATS:
        return 0.0
    clusters, is_required = DisjointSet(range(len(highest))), np.isinf(nodes.penalties)
    parted, total, grown = int(is_required.sum()), 0.0, 0.0
    for gap, one, other in sorted(_spanning_tree(nodes, highest, checkpoint)):
        total, grown = total + (parted * (gap - grown) if parted > 1 else 0.0), gap
        one, other = clusters[one], clusters[other]
        parted -= bool(is_required[one] and is_required[other])
        is_required[[one, other]] = is_required[one] or is_required[other]
        clusters.merge(one, other)
    return total


def _spanning_tree(nodes: Relaxed, highest: Floats, checkpoint: Callable[[], None]) -> list[tuple[float, int, int]]:
    """The least spanning tree of what the legs cost beyond their prices, by Prim's method. Home joins the start."""
    places, widths = nodes.centres @ np.array([1, 1j]), nodes.distance_cost * nodes.radii + highest
    gaps, nearest = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    is_out, node, tree = np.ones(len(places), bool), 0, []
    for _ in range(len(places) - 1):
        checkpoint()
        is_out[node], gaps[node] = False, np.inf
        new = np.maximum(nodes.distance_cost * np.abs(places - places[node]) - widths - widths[node], 0.0)
        if node < nodes.ends:
            new[: nodes.ends] = 0.0
        is_nearer = is_out & (new < gaps)
        gaps[is_nearer], nearest[is_nearer] = new[is_nearer], node
        node = int(gaps.argmin())
        tree.append((float(gaps[node]), int(nearest[node]), node))
    return tree
