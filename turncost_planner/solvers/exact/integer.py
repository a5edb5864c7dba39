"""The integer program, solved on only the edges that could be in a better solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.pricing import edges_below
from turncost_planner.solvers.bounds.tightening import Tightened
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.exact import tuning
from turncost_planner.solvers.exact.subproblem import Pool, Subproblem
from turncost_planner.solvers.exact.tree import Hooks, Tree
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.solution import CLOSED_GAP, BestSoFar


@dataclass(frozen=True)
class IntegerSolver:
    """Proves the incumbent optimal, or improves it. `round_off` now and then gets a node's edges and values."""

    graph: PoseGraph
    is_tour: bool
    root: Tightened
    incumbent: BestSoFar
    round_off: Callable[[Ints, Floats], None]
    process: SolverProcess

    def solve(self, clock: Clock) -> None:
        """Take in more edges, by reduced cost, until none left out could be in a better solution."""
        for most in tuning.POOL_SIZES:
            gap = self._cutoff() - self.root.bound
            edges, limit = self._cheapest_edges(gap, most, clock)
            if edges is not None:
                self._search(Pool(self.graph, edges), self.root.bound + limit, clock)
                if limit == gap:
                    return

    def _cutoff(self) -> float:
        return self.incumbent.best.cost * (1 - CLOSED_GAP / 10)

    def _cheapest_edges(self, gap: float, most: int, clock: Clock) -> tuple[Ints | None, float]:
        """At most `most` edges, and the reduced cost up to which none is left out."""
        limit, rounding = gap, 1e-9 * self.incumbent.best.cost
        while (edges := edges_below(self.graph, self.root.prices, limit + rounding, most, clock.checkpoint)) is None:
            limit *= tuning.POOL_LIMIT_DECAY
            if limit <= tuning.POOL_LEAST_SHARE_OF_GAP * gap:
                break
        return edges, limit

    def _search(self, pool: Pool, ceiling: float, clock: Clock) -> None:
        """The pool must hold every edge of every solution below `ceiling`."""
        incumbent, root = self.incumbent, self.root
        hooks = Hooks(lambda: min(self._cutoff(), ceiling), incumbent.offer, incumbent.raise_bound, self.round_off)
        Tree(pool, self.is_tour, root.scale, hooks, self.process).search(Subproblem.root(pool, root), root.bound, clock)
