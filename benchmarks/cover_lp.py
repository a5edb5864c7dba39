"""The cover LP by itself, for measuring plans and the pricing method against."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.model.mission import Mission
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.solvers.bounds.pricing import all_edges, distinct_edges
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.relaxation import cover_program, first_edges, solve_relaxation
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import GrowingProgram
from turncost_planner.solvers.highs.process import SolverProcess


def cover_lp_bound(mission: Mission, whole: bool = False) -> float:
    """The optimum of the cover LP: by pricing, or with every edge at once by the interior-point method."""
    clock, process = Clock(math.inf), SolverProcess()
    problem = make_problem(mission, free_space_of(mission, clock.checkpoint), False, clock.checkpoint)
    problem.explore(math.inf, clock.checkpoint)
    graph = with_loops(problem.graph, clock.checkpoint)
    try:
        if whole:
            program = cover_program(graph, all_edges(graph, clock.checkpoint))
            return float(program.costs @ GrowingProgram(process, clock, 1.0, interior=True).solve(program).values)
        price, cheapest = smoothed_prices(graph, 10, clock.checkpoint)
        loops = distinct_edges(graph, np.arange(len(graph.site)).reshape(-1, 2))
        edges = first_edges(graph, cheapest, loops)
        return solve_relaxation(graph, price, edges, process, clock, lambda bound: None).bound
    finally:
        process.release()
