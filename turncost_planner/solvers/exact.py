"""The integer program, solved on only the edges that could be in a better solution."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from turncost_planner.compiled import Ints
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.joining import join_cycles
from turncost_planner.solvers.linear import solve_integer
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.pricing import distinct_edges, edges_below
from turncost_planner.solvers.program import (
    Cut,
    build_program,
    cycles_of,
    edges_of,
    tour_routes,
    with_orientation_columns,
)
from turncost_planner.solvers.relaxation import Relaxation
from turncost_planner.solvers.run import Run
from turncost_planner.solvers.smoothing import typical_edge
from turncost_planner.solvers.subtours import broken_cuts

_FIRST_EDGES_PER_SITE = 12
_MOST_EDGES = 2_000_000


def solve_exactly(
    run: Run, graph: PoseGraph, relaxation: Relaxation, clock: Clock, polish: Callable[[Routes], None]
) -> None:
    """Widens the edges, by reduced cost, until none left out could be in a better solution.

    `polish` gets each tour made by joining subtours.
    """
    cuts, count = list(relaxation.cuts), max(_FIRST_EDGES_PER_SITE * len(graph.points), 1000)
    while count < _MOST_EDGES:
        limit = gap = max(run.best.cost - relaxation.bound, 0.0) + 1e-9 * run.best.cost
        # Near the gap it pays to take every edge at once, since that round ends the proof.
        while (
            edges := edges_below(graph, relaxation.prices, limit, count * (3 if limit == gap else 1), clock.checkpoint)
        ) is None:
            limit *= 0.8
            if limit < 1e-3 * gap:
                break
        if edges is not None:
            is_solved = _solve_on(run, graph, relaxation, edges, limit, cuts, clock, polish)
            if not is_solved or limit == gap:
                return
        count *= 3


def _solve_on(
    run: Run,
    graph: PoseGraph,
    relaxation: Relaxation,
    edges: Ints,
    limit: float,
    cuts: list[Cut],
    clock: Clock,
    polish: Callable[[Routes], None],
) -> bool:
    """Solve, cut and solve again. `edges` must hold all of reduced cost up to `limit`; `cuts` grows."""
    nodes, key = len(graph.penalty), np.array([len(graph.site), 1])
    scale = typical_edge(graph, relaxation.prices.vertex)
    while True:
        best = distinct_edges(graph, edges_of(graph, run.best))
        columns = distinct_edges(graph, edges, best)
        skipped = graph.most - np.isin(np.arange(nodes), graph.node[best])
        start = np.concatenate([skipped, np.isin(columns @ key, best @ key)]).astype(float)
        program, start = with_orientation_columns(graph, columns, build_program(graph, columns, cuts), start)
        result = solve_integer(run.process, clock, program, start, scale, is_start_good=run.is_tour)
        broken: list[Cut] = []
        for values in (solution[: nodes + len(columns)] for solution in result.solutions[-8:]):
            broken = broken_cuts(graph, columns, values) if run.is_tour else []
            cuts += [cut for cut in broken if cut not in cuts]
            cycles = cycles_of(graph, columns[values[nodes:] > 0.5])
            if not run.is_tour or not cycles:
                run.offer(cycles)
            elif not broken:
                run.offer(tour_routes(graph, cycles[0]))
        run.raise_bound(min(result.bound, relaxation.bound + limit))
        if broken:
            polish(tour_routes(graph, join_cycles(graph, cycles, clock.checkpoint)))
        if not broken or not result.is_solved:
            return result.is_solved
