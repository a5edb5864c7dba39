"""The paper's approximation algorithms, Theorems 1 to 4, with no local search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.solvers.approximation.joining import join_cycles
from turncost_planner.solvers.approximation.matching import cheapest_matching
from turncost_planner.solvers.bounds.program import cycles_of, parts_of, tour_routes
from turncost_planner.solvers.bounds.relaxation import Relaxation
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.discretise import has_free_headings
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, edge_costs


class Approximation(NamedTuple):
    """Approximate routes, and a lower bound that is 0 unless the matching proves one."""

    routes: Routes
    bound: float = 0.0


def proven_factor(graph: PoseGraph, is_tour: bool) -> float:
    """The factor by which the theorem for this problem lets the approximation exceed the optimum."""
    omega = int(np.diff(graph.first_vertex[: graph.hotspots + 1]).max(initial=2)) // 2
    if _has_penalties(graph):
        return 4.0 * (omega + 1) + 4 if is_tour else 2.0 * (omega + 1)
    if omega == 1:
        return 4.0 if is_tour else 1.0
    return 4.0 * omega + 2 if is_tour else 2.0 * omega


def approximate(
    graph: PoseGraph, is_tour: bool, relaxation: Relaxation, process: SolverProcess, clock: Clock, cores: int
) -> Approximation:
    """Round the LP to a cover and, for a tour, join its cycles. `graph` must have its loops."""
    vertices = _most_used_orientations(graph, relaxation)
    if not len(vertices):
        return Approximation([])
    matching = cheapest_matching(graph, vertices, relaxation.price, process, clock, cores)
    cycles = cycles_of(graph, matching)
    if is_tour:
        routes = tour_routes(graph, join_cycles(graph, cycles, clock.checkpoint, _has_penalties(graph)))
    else:
        routes = without_repeats(cycles)
    # With one orientation each, nothing was rounded away: no cover, and so no tour, is cheaper than the matching.
    if len(vertices) == len(graph.site) and not _has_penalties(graph) and not has_free_headings(graph):
        return Approximation(routes, float(edge_costs(graph, matching).sum()) * (1 - 1e-7))
    return Approximation(routes)


def _has_penalties(graph: PoseGraph) -> bool:
    return bool((graph.least[: graph.hotspots] == 0).any())


def _most_used_orientations(graph: PoseGraph, relaxation: Relaxation) -> Ints:
    """The vertices kept. Paying the penalty counts as one more orientation, and keeps none."""
    nodes, node = len(graph.penalty), graph.node[::2]
    skipped, use, _ = parts_of(graph, relaxation.values)
    by_use = np.lexsort((-use, node))
    kept = by_use[np.searchsorted(node[by_use], np.arange(nodes))]
    kept = kept[use[kept] > np.maximum(skipped, 1e-9)]
    return np.column_stack([2 * kept, 2 * kept + 1]).ravel()


def without_repeats(cycles: Routes) -> Routes:
    """Drop a hotspot's further visits wherever its cycle keeps two hotspots, and cycles that add no hotspot."""
    visits = np.bincount(np.concatenate(cycles))
    kept = []
    for cycle in sorted(cycles, key=len):
        repeated = cycle[visits[cycle] > 1]
        dropped = repeated if len(repeated) == len(cycle) else repeated[: len(cycle) - 2]
        visits[dropped] -= 1
        if len(dropped) < len(cycle):
            kept.append(cycle[~np.isin(cycle, dropped)])
    return kept
