"""The integer program, solved on only the edges that could be in a better solution."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.solvers.approximation.joining import join_cycles
from turncost_planner.solvers.bounds.pricing import distinct_edges, edges_below
from turncost_planner.solvers.bounds.program import (
    Cut,
    build_program,
    cycles_of,
    edges_of,
    tour_routes,
    with_orientation_columns,
)
from turncost_planner.solvers.bounds.relaxation import Relaxation
from turncost_planner.solvers.bounds.smoothing import typical_edge
from turncost_planner.solvers.bounds.subtours import broken_cuts
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import solve_integer
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.run import Run

_FIRST_EDGES_PER_SITE = 12
_MOST_EDGES = 2_000_000


def solve_exactly(
    run: Run, graph: PoseGraph, relaxation: Relaxation, clock: Clock, polish: Callable[[Routes], None], cores: int
) -> None:
    """Widens the edges, by reduced cost, until none left out could be in a better solution.

    `polish` gets each tour made by joining subtours.
    """
    nodes, key, cuts = len(graph.penalty), np.array([len(graph.site), 1]), list(relaxation.cuts)
    scale = typical_edge(graph, relaxation.prices.vertex)

    def solve_on(edges: Ints, limit: float) -> bool:
        """Solve, cut and solve again. `edges` holds all of reduced cost up to `limit`. False if time ran out."""
        while True:
            best = distinct_edges(graph, edges_of(graph, run.best))
            columns = distinct_edges(graph, edges, best)
            skipped = graph.most - np.isin(np.arange(nodes), graph.node[best])
            start = np.concatenate([skipped, np.isin(columns @ key, best @ key)]).astype(float)
            program, start = with_orientation_columns(graph, columns, build_program(graph, columns, cuts), start)
            result = solve_integer(run.process, clock, program, start, scale, is_start_good=run.is_tour, cores=cores)
            broken: list[Cut] = []
            for values in (solution[: nodes + len(columns)] for solution in result.solutions[-8:]):
                broken = broken_cuts(graph, columns, values) if run.is_tour else []
                cuts.extend(cut for cut in broken if cut not in cuts)
                cycles = cycles_of(graph, columns[values[nodes:] > 0.5])
                if not broken:
                    run.offer(tour_routes(graph, cycles[0]) if run.is_tour and cycles else cycles)
            run.raise_bound(min(result.bound, relaxation.bound + limit))
            if broken:
                polish(tour_routes(graph, join_cycles(graph, cycles, clock.checkpoint)))
            if not broken or not result.is_solved:
                return result.is_solved

    most = max(_FIRST_EDGES_PER_SITE * len(graph.points), 1000)
    while most < _MOST_EDGES:
        gap = max(run.best.cost - relaxation.bound, 0.0) + 1e-9 * run.best.cost
        edges, limit = _cheapest_within(graph, relaxation, gap, most, clock)
        if edges is not None and (not solve_on(edges, limit) or limit == gap):
            return
        most *= 10


def _cheapest_within(
    graph: PoseGraph, relaxation: Relaxation, gap: float, most: int, clock: Clock
) -> tuple[Ints | None, float]:
    """At most about `most` edges, and the reduced cost up to which none is left out."""
    # It pays to take a few times more if that is every edge within the gap, since that round ends the proof.
    edges, limit = edges_below(graph, relaxation.prices, gap, 6 * most, clock.checkpoint), gap
    while edges is None and limit > 1e-3 * gap:
        limit *= 0.8
        edges = edges_below(graph, relaxation.prices, limit, most, clock.checkpoint)
    return edges, limit
