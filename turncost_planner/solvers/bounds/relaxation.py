"""The LP relaxation, by column generation and, for tours, subtour cuts."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.pricing import (
    Cheapest,
    Prices,
    cheapest_edges,
    distinct_edges,
    lower_bound,
    new_edges,
)
from turncost_planner.solvers.bounds.program import Cut, build_program, prices_of
from turncost_planner.solvers.bounds.smoothing import typical_edge
from turncost_planner.solvers.bounds.subtours import broken_cuts
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import GrowingProgram
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph

_FIRST_EDGES_PER_SITE = 6
_FIRST_EDGES_PER_VERTEX = 3


class Relaxation(NamedTuple):
    """A solved LP relaxation.

    Under `prices` no reduced cost is negative, and an edge with r is in no solution below `bound` + r.
    """

    bound: float
    prices: Prices
    cheapest: Cheapest
    edges: Ints
    values: Floats
    cuts: list[Cut]


def first_edges(graph: PoseGraph, cheapest: Cheapest, feasible: Ints) -> Ints:
    """The edges that good prices favour, with some that are known to make a solution."""
    reduced = np.sort(cheapest.reduced[cheapest.partner >= 0])
    count = 2 * _FIRST_EDGES_PER_SITE * len(graph.points)
    favoured = cheapest.edges(reduced[count] if count < len(reduced) else np.inf)
    # Without edges of its own, an unused orientation gets wild prices, which call in many useless columns.
    anchors = Cheapest(
        cheapest.partner[:, :_FIRST_EDGES_PER_VERTEX], cheapest.reduced[:, :_FIRST_EDGES_PER_VERTEX]
    ).edges()
    return distinct_edges(graph, favoured, anchors, feasible)


def solve_relaxation(
    graph: PoseGraph,
    price: Floats,
    edges: Ints,
    with_cuts: bool,
    process: SolverProcess,
    clock: Clock,
    on_bound: Callable[[float], None],
) -> Relaxation:
    """Solve the LP, adding edges and cuts in rounds.

    Returns once no edge of the whole graph would lower the LP. Every round reports a valid bound.
    """
    scale = typical_edge(graph, price)
    program, cuts, nodes = GrowingProgram(process, clock, scale), list[Cut](), len(graph.penalty)
    while True:
        values, duals = program.solve(build_program(graph, edges, cuts))
        prices = prices_of(graph, cuts, duals)
        cheapest = cheapest_edges(graph, prices, 3, clock.checkpoint)
        on_bound(lower_bound(graph, prices, cheapest))
        more_edges = new_edges(graph, cheapest.edges(-1e-7 * scale), edges)
        known = set(cuts)
        more_cuts = [cut for cut in broken_cuts(graph, edges, values) if cut not in known] if with_cuts else []
        if not len(more_edges) and not more_cuts:
            break
        edges, cuts = np.concatenate([edges, more_edges]), cuts + more_cuts
    prices = prices._replace(vertex=prices.vertex + np.minimum(cheapest.reduced[:, 0], 0) / 2)
    bound = lower_bound(graph, prices, cheapest._replace(reduced=np.zeros((len(graph.site), 1))))
    binding = [cut for cut, dual in zip(cuts, duals[len(graph.site) // 2 + nodes :], strict=True) if dual < 0]
    return Relaxation(bound, prices, cheapest, edges, values, binding)
