"""The `reference` solver: the paper's integer program on every edge of the pose graph, as a baseline."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from turncost_planner.model import limits
from turncost_planner.solvers.bounds.pricing import all_edges
from turncost_planner.solvers.bounds.program import cycles_of, tour_routes
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, edge_costs


def require_small(vertices: int) -> None:
    limits.require_at_most(
        vertices * (vertices - 1) // 2, limits.MAX_REFERENCE_EDGES, "edges for the reference program"
    )


def model_data(graph: PoseGraph, checkpoint: Callable[[], None]) -> tuple[Any, ...]:
    """The arguments of `build_model`. The depot counts as one more required hotspot."""
    require_small(len(graph.site))
    node = graph.node[graph.most[graph.node] > 0]
    edges = all_edges(graph, checkpoint)
    edges = edges[edges[:, 1] < len(node)]
    penalties = {int(site): float(graph.penalty[site]) for site in np.flatnonzero(graph.least[: graph.hotspots] == 0)}
    return edges, edge_costs(graph, edges), node.tolist(), penalties


def solve_by_reference(
    graph: PoseGraph, is_tour: bool, process: SolverProcess, clock: Clock, solver_name: str, cores: int
) -> Iterator[tuple[Routes | None, float]]:
    """Solve, cut off subtours and solve again. Each round yields its routes, if they are valid, and a lower bound."""
    subtours = list[tuple[set[int], int, int]]()
    process.call(clock.checkpoint, "exact.paper_model.load", solver_name, cores, *model_data(graph, clock.checkpoint))
    while True:
        seconds = None if math.isinf(clock.solver_seconds()) else clock.solver_seconds()
        chosen, bound, is_solved = process.call(clock.checkpoint, "exact.paper_model.solve", subtours, seconds)
        cycles = cycles_of(graph, np.array(chosen or [], np.int64).reshape(-1, 2))
        is_whole = chosen is not None and (not is_tour or len(cycles) <= 1)
        if is_whole or not is_solved:
            process.call(clock.cancel_point, "exact.paper_model.unload")
        routes = tour_routes(graph, cycles[0]) if is_tour and cycles else cycles
        yield routes if is_whole else None, bound
        if is_whole or not is_solved:
            return
        witnesses = [int(cycle[np.argmax(graph.least[cycle])]) for cycle in cycles]
        subtours = [(set(cycle.tolist()), witnesses[index], witnesses[index - 1]) for index, cycle in enumerate(cycles)]
