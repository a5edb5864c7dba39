"""Joins the cycles of a cover into one tour: Theorems 2 and 4."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.solvers.approximation.steiner import prize_collecting_tree
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.tour_cost import link


def join_cycles(graph: PoseGraph, cycles: Routes, checkpoint: Callable[[], None], may_drop: bool = False) -> Ints:
    """The order of first visits on a walk that flies each cycle once and each link of a tree both ways.

    The tree spans all cycles, or with `may_drop` those that are worth their links. Leaving out the later visits
    never costs more, because legs obey the triangle inequality.
    """
    nodes, cycle_of = np.concatenate(cycles), np.repeat(np.arange(len(cycles)), [len(cycle) for cycle in cycles])
    costs, ends = np.full((len(cycles),) * 2, math.inf), np.zeros((len(cycles),) * 2, np.int64)
    for position in range(len(nodes)):
        checkpoint()
        _cheapest_links(graph, nodes, cycle_of, position, costs, ends)
    if may_drop:
        # A hotspot that a loop passes through again brings its prize only once.
        first = np.unique(nodes, return_index=True)[1]
        prize = np.where(graph.least > 0, math.inf, graph.penalty)[nodes[first]]
        root, tree = prize_collecting_tree(
            costs, np.bincount(cycle_of[first], prize, len(cycles)).astype(float), checkpoint
        )
    else:
        # SciPy reads 0 as no edge. Adding a constant changes no spanning tree's rank.
        spanning = minimum_spanning_tree(np.where(np.isinf(costs), 0.0, costs + 1.0))
        root, tree = 0, list(zip(*spanning.nonzero(), strict=True))
    branches: dict[int, list[int]] = {}
    for one, other in tree:
        branches.setdefault(ends[one, other], []).append(ends[other, one])
        branches.setdefault(ends[other, one], []).append(ends[one, other])
    return _first_visits(nodes, cycle_of, branches, root)


def _first_visits(nodes: Ints, cycle_of: Ints, branches: dict[int, list[int]], root: int) -> Ints:
    """The order of first visits on a walk round the tree of cycles.

    `branches` maps a position in `nodes` to the positions in other cycles that it is linked to.
    """
    start = np.searchsorted(cycle_of, np.arange(cycle_of[-1] + 2))
    order, entered, pending = [], set(), [start[root]]
    while pending:
        position = pending.pop()
        cycle = cycle_of[position]
        if cycle not in entered:
            entered.add(cycle)
            pending += [*range(position - 1, start[cycle] - 1, -1), *range(start[cycle + 1] - 1, position, -1)]
        order.append(nodes[position])
        pending += [other for other in branches.get(position, ()) if cycle_of[other] not in entered]
    return np.array(list(dict.fromkeys(order)), np.int64)


@kernel
def _cheapest_links(graph: PoseGraph, nodes: Ints, cycle_of: Ints, position: int, costs: Floats, ends: Ints) -> None:
    """Lower the links between cycles by those from one position to the earlier cycles. Both end headings are free."""
    mine = cycle_of[position]
    for other in range(np.searchsorted(cycle_of, mine)):
        theirs = cycle_of[other]
        cost = link(graph, nodes[position], nodes[other])[0] if nodes[position] != nodes[other] else 0.0
        if cost < costs[mine, theirs]:
            costs[mine, theirs] = costs[theirs, mine] = cost
            ends[mine, theirs], ends[theirs, mine] = position, other
