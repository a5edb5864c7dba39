"""The paper's LP relaxation of a cycle cover, with no cuts, solved exactly by column generation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import incidence
from turncost_planner.solvers.bounds.pricing import (
    Cheapest,
    cheapest_edges,
    distinct_edges,
    lower_bound,
    new_edges,
    plain_prices,
)
from turncost_planner.solvers.bounds.program import values_of
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import GrowingProgram, Program
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, edge_costs
from turncost_planner.solvers.scale import typical_edge


class Relaxation(NamedTuple):
    """A solved LP: its optimum, its vertices' prices, and the values of `build_program`'s columns."""

    bound: float
    price: Floats
    values: Floats


def first_edges(graph: PoseGraph, cheapest: Cheapest, feasible: Ints) -> Ints:
    """The edges that good prices favour, with some that are known to make a solution."""
    reduced = np.sort(cheapest.reduced[cheapest.is_listed])
    count = 2 * tuning.FIRST_EDGES_PER_SITE * len(graph.points)
    favoured = cheapest.edges(reduced[count] if count < len(reduced) else np.inf)
    return distinct_edges(graph, favoured, cheapest.first(tuning.FIRST_EDGES_PER_VERTEX).edges(), feasible)


def cover_program(graph: PoseGraph, edges: Ints) -> Program:
    """Columns are skips and edges, and rows balance each orientation and count each node's visits."""
    nodes, degrees = len(graph.penalty), incidence(edges, len(graph.site)).tocsr()
    balance, visits = degrees[::2] - degrees[1::2], incidence(graph.node[::2, None], nodes) @ degrees[::2]
    totals = np.concatenate([np.zeros(len(graph.site) // 2), graph.most])
    return Program(
        np.concatenate([graph.penalty, edge_costs(graph, edges)]),
        # The rows already keep an edge below 1. A bound would only hide part of its price from the duals.
        np.concatenate([graph.most - graph.least, np.full(len(edges), math.inf)]),
        sparse.bmat([[None, balance], [sparse.identity(nodes), visits]], "csr"),
        totals,
        totals,
    )


def solve_relaxation(
    graph: PoseGraph,
    price: Floats,
    edges: Ints,
    process: SolverProcess,
    clock: Clock,
    on_bound: Callable[[float], None],
    cores: int = 1,
) -> Relaxation:
    """Add edges in rounds, until no edge of the whole graph would lower the LP. Every round reports a valid bound."""
    scale = typical_edge(graph, price)
    program = GrowingProgram(process, clock, scale)
    while True:
        values, duals = program.solve(cover_program(graph, edges))
        balance, visit = np.split(duals, [len(graph.site) // 2])
        prices = plain_prices(graph, np.column_stack([visit[graph.node[::2]] + balance, -balance]).ravel())
        cheapest = cheapest_edges(graph, prices, tuning.NEW_EDGES_PER_VERTEX, clock.checkpoint, cores=cores)
        on_bound(bound := lower_bound(graph, prices, cheapest))
        more_edges = new_edges(graph, cheapest.edges(-1e-7 * scale), edges)
        if not len(more_edges):
            return Relaxation(bound, prices.vertex, values_of(graph, edges, values[len(graph.penalty) :]))
        edges = np.concatenate([edges, more_edges])
