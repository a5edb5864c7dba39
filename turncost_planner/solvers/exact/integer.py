"""The integer program, solved on only the edges that could be in a better solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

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
from turncost_planner.solvers.highs.calls import IntegerResult
from turncost_planner.solvers.highs.linear import solve_integer
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.solution import BestSoFar

_FIRST_EDGES_PER_SITE = 12
_MOST_EDGES = 2_000_000


@dataclass(frozen=True)
class IntegerSolver:
    """Proves the incumbent optimal, or improves it. `polish` gets each tour made by joining subtours."""

    graph: PoseGraph
    is_tour: bool
    relaxation: Relaxation
    incumbent: BestSoFar
    process: SolverProcess
    polish: Callable[[Routes], None]
    cores: int

    def solve(self, clock: Clock) -> None:
        """Take in more edges, by reduced cost, until none left out could be in a better solution."""
        cuts = list(self.relaxation.cuts)
        most = max(_FIRST_EDGES_PER_SITE * len(self.graph.points), 1000)
        while most < _MOST_EDGES:
            cost = self.incumbent.best.cost
            gap = max(cost - self.relaxation.bound, 0.0) + 1e-9 * cost
            edges, limit = _cheapest_within(self.graph, self.relaxation, gap, most, clock)
            if edges is not None and (not self._solve_on(edges, limit, cuts, clock) or limit == gap):
                return
            most *= 10

    def _solve_on(self, edges: Ints, limit: float, cuts: list[Cut], clock: Clock) -> bool:
        """Solve, add to `cuts` and solve again. False if time ran out.

        `edges` must hold every edge whose reduced cost is at most `limit`.
        """
        graph, nodes = self.graph, len(self.graph.penalty)
        while True:
            columns, result = self._solve_once(edges, cuts, clock)
            broken: list[Cut] = []
            for values in (solution[: nodes + len(columns)] for solution in result.solutions[-8:]):
                broken = broken_cuts(graph, columns, values) if self.is_tour else []
                cuts.extend(cut for cut in broken if cut not in cuts)
                cycles = cycles_of(graph, columns[values[nodes:] > 0.5])
                if not broken:
                    self.incumbent.offer(tour_routes(graph, cycles[0]) if self.is_tour and cycles else cycles)
            self.incumbent.raise_bound(min(result.bound, self.relaxation.bound + limit))
            if broken:
                self.polish(tour_routes(graph, join_cycles(graph, cycles, clock.checkpoint)))
            if not broken or not result.is_solved:
                return result.is_solved

    def _solve_once(self, edges: Ints, cuts: list[Cut], clock: Clock) -> tuple[Ints, IntegerResult]:
        """One run of HiGHS, from the incumbent, on these edges and the incumbent's. Returns those with the result."""
        graph, key = self.graph, np.array([len(self.graph.site), 1])
        best = distinct_edges(graph, edges_of(graph, self.incumbent.best))
        columns = distinct_edges(graph, edges, best)
        skipped = graph.most - np.isin(np.arange(len(graph.penalty)), graph.node[best])
        start = np.concatenate([skipped, np.isin(columns @ key, best @ key)]).astype(float)
        program, start = with_orientation_columns(graph, columns, build_program(graph, columns, cuts), start)
        scale = typical_edge(graph, self.relaxation.prices.vertex)
        return columns, solve_integer(
            self.process, clock, program, start, scale, is_start_good=self.is_tour, cores=self.cores
        )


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
