"""Branch and cut on a pool of edges, with new cuts at every node.

The first-order method solves a node's LP. Where its error is too large to tell, HiGHS solves the LP exactly.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.cuts import no_cuts
from turncost_planner.solvers.bounds.first_order import FirstOrder, Iterate
from turncost_planner.solvers.bounds.program import cycles_of, tour_routes
from turncost_planner.solvers.bounds.separation import Separator
from turncost_planner.solvers.bounds.tuning import QUICK
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.exact import tuning
from turncost_planner.solvers.exact.branching import Branching
from turncost_planner.solvers.exact.subproblem import Pool, Subproblem
from turncost_planner.solvers.highs.linear import solve_from_guess
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import Routes

# A value from HiGHS that is this near a whole number is whole.
_EXACT_NOISE = 1e-5


class _Node(NamedTuple):
    bound: float
    number: int
    depth: int
    subproblem: Subproblem


class _Solved(NamedTuple):
    """A node after one solve of its LP, without the columns that its `bound` rules out."""

    subproblem: Subproblem
    reduced: Floats
    bound: float
    optimum: float
    is_exact: bool

    @property
    def noise(self) -> float:
        return _EXACT_NOISE if self.is_exact else tuning.ROUGH_NOISE

    @property
    def may_be_made_exact(self) -> bool:
        return not self.is_exact and self.subproblem.has_light_cuts

    @property
    def is_whole(self) -> bool:
        values = self.subproblem.iterate.values
        return bool(np.abs(values - np.rint(values)).max() <= self.noise)


class Hooks(NamedTuple):
    """The cost to beat, which may fall, and where the tree sends solutions, bounds and fractional solutions."""

    cutoff: Callable[[], float]
    offer: Callable[[Routes], None]
    raise_bound: Callable[[float], None]
    round_off: Callable[[Ints, Floats], None]


class Tree:
    """Finds the cheapest solution below the cutoff, or shows that there is none. `scale` is a typical edge."""

    def __init__(self, pool: Pool, is_tour: bool, scale: float, hooks: Hooks, process: SolverProcess):
        self._pool, self._is_tour, self._scale, self._hooks, self._process = pool, is_tour, scale, hooks, process
        self._cutoff, self._branchings = hooks.cutoff, 0
        self._separator, self._branching = Separator(pool.graph, is_tour, scale), Branching(pool, scale)
        # The cheapest whole solution. It is below the cutoff if its legs proved dearer than the graph has them.
        self._cheapest = math.inf
        self._numbers = itertools.count()

    def search(self, root: Subproblem, bound: float, clock: Clock) -> None:
        """Take the node with the lowest bound, or now and then follow one to a leaf, until none is left."""
        waiting, dive = [_Node(bound, next(self._numbers), 0, root)], list[_Node]()
        size, solved, dived = root.size, 0, 0
        while True:
            least = min(self._cutoff(), self._cheapest)
            self._hooks.raise_bound(lowest := min([least, *(node.bound for node in waiting[:1] + dive)]))
            if lowest >= least:
                return
            is_diving = bool(dive) or dived < tuning.DIVING_SHARE * solved
            node = dive.pop() if dive else heapq.heappop(waiting)
            size -= node.subproblem.size
            is_small = len(node.subproblem.columns) <= tuning.FEW_COLUMNS and node.subproblem.has_light_cuts
            children = self._children(node, clock, is_small) if node.bound < least else []
            size += sum(child.subproblem.size for child in children)
            solved, dived = solved + 1, dived + is_diving
            while children and (size > tuning.MOST_WAITING_BYTES or (is_diving and len(children) == 2)):
                dive.append(children.pop(0 if size > tuning.MOST_WAITING_BYTES else -1))
            for child in children:
                heapq.heappush(waiting, child)

    def _children(self, node: _Node, clock: Clock, is_exact: bool) -> list[_Node]:
        """Solve a node and branch on it, unless that has closed it. The more promising child comes last."""
        solved = self._solve_with_cuts(node.subproblem, is_exact, clock)
        if solved is None:
            return []
        if solved.is_whole:
            self._accept(solved)
            return []
        node = node._replace(bound=max(node.bound, solved.bound), subproblem=solved.subproblem.without_idle_cuts())
        gap = self._cutoff() - solved.bound
        branches = self._branching.branches(node.subproblem, solved.reduced, solved.noise, node.depth, gap, clock)
        if solved.may_be_made_exact and branches[0].rise < tuning.NO_RISE * self._scale:
            return self._children(node, clock, is_exact=True)
        self._branchings += 1
        if self._branchings % tuning.ROUND_OFF_EVERY == 0:
            self._hooks.round_off(node.subproblem.edges, node.subproblem.iterate.values)
        return [_Node(node.bound, -next(self._numbers), node.depth + 1, branch.subproblem) for branch in branches]

    def _solve_with_cuts(self, subproblem: Subproblem, is_exact: bool, clock: Clock) -> _Solved | None:
        """Add cuts for as long as they pay. What it returns is whole only if it is exact and breaks no cut."""
        before, rounds = -math.inf, 0
        while (solved := self._solve(subproblem, is_exact, clock)) is not None:
            subproblem, cutoff, rounds = solved.subproblem, self._cutoff(), rounds + 1
            is_too_rough = rounds > 1 and solved.optimum - solved.bound > tuning.TOO_ROUGH * (cutoff - solved.bound)
            if (not is_exact and solved.is_whole) or (solved.may_be_made_exact and is_too_rough):
                is_exact = True
                continue
            worthwhile_rise = tuning.WORTH_A_ROUND * (cutoff - solved.optimum)
            has_paid = rounds <= tuning.NODE_MOST_ROUNDS and solved.optimum - before > worthwhile_rise
            if not (has_paid or solved.is_whole):
                break
            before, reduced, known = solved.optimum, solved.reduced[self._pool.first_edge :], no_cuts(self._pool.graph)
            cuts = self._separator.new_cuts(subproblem.edges, subproblem.iterate.values, reduced, known, QUICK, clock)
            if not len(cuts.least):
                break
            # Dropping cuts while only subtours are added could go round in circles.
            subproblem = (subproblem if solved.is_whole else subproblem.without_idle_cuts()).with_cuts(cuts)
        return solved

    def _solve(self, subproblem: Subproblem, is_exact: bool, clock: Clock) -> _Solved | None:
        """Solve the LP, or return None if it has no solution below the cutoff."""
        clock.checkpoint()
        program = subproblem.program()
        clock.spend(tuning.SECONDS_PER_SOLVE + tuning.SECONDS_PER_COLUMN * len(program.costs))
        solver, iterate = FirstOrder(program, self._scale), subproblem.iterate
        if is_exact:
            values, duals = iterate
            is_basic = (values > 1e-3) | (np.abs(solver.improve(iterate, 0, clock).reduced) < 1e-9 * self._scale)
            is_one_sided = np.isinf(program.row_lower)
            is_slack = is_one_sided & (duals == 0)
            result = solve_from_guess(self._process, clock, program, np.append(is_basic, is_slack), self._scale)
            if result is None:
                return None
            iterate = Iterate(result.values, np.minimum(result.duals, np.where(is_one_sided, 0.0, math.inf)))
        iterate, reduced, optimum = solver.improve(iterate, 0 if is_exact else tuning.NODE_RESTARTS, clock)
        subproblem = replace(subproblem, iterate=iterate)
        bound, extra = subproblem.bound(reduced)
        if bound >= self._cutoff():
            return None
        smaller = subproblem.only((extra < self._cutoff() - bound) | (is_exact & (iterate.values > 0)))
        return _Solved(smaller, reduced[np.searchsorted(subproblem.columns, smaller.columns)], bound, optimum, is_exact)

    def _accept(self, solved: _Solved) -> None:
        graph, subproblem = self._pool.graph, solved.subproblem
        cycles = cycles_of(graph, subproblem.edges[subproblem.iterate.values[self._pool.first_edge :] > 0.5])
        self._cheapest = min(self._cheapest, solved.bound)
        self._hooks.offer(tour_routes(graph, cycles[0]) if self._is_tour and cycles else cycles)
