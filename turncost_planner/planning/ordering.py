"""Orders the sites of one problem, from a first plan to the solver's last."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from turncost_planner.kernels.leg_table import open_air_table
from turncost_planner.model.result import Route
from turncost_planner.planning.far_sites import settle_far_sites
from turncost_planner.planning.first_routes import offer_first_routes
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.strategies import Strategies
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import has_doubted_legs
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import Routes, has_depot


@dataclass(frozen=True)
class Options:
    solver: str
    seed: int
    cores: int
    strict: bool
    warm_start: Sequence[Sequence[int]]
    reference_solver: str
    # The routes of the warm start that came as poses, and that treat.
    earlier: Sequence[Route] = ()


class Ordering:
    """One problem with its incumbent. Call `begin`, and then `solve` or `search`."""

    def __init__(self, problem: Problem, options: Options, process: SolverProcess, clock: Clock):
        self.problem, self._options, self._process, self._clock = problem, options, process, clock
        self.incumbent = Incumbent(problem, clock, settle_far_sites(problem, clock.cancel_point))
        self._strategies = Strategies(problem, self.incumbent, process, clock, options.seed, options.cores)
        self._has_a_choice = problem.graph.hotspots >= 2 - has_depot(problem.graph)

    def begin(self, warm: Routes) -> None:
        """Give the incumbent a first plan, from the `warm` routes if there are any."""
        self._first_routes = offer_first_routes(self.problem, self.incumbent, warm)

    def solve(self) -> None:
        """Run the solver that the options name."""
        if not self._has_a_choice:
            self._bound_without_a_choice()
            return
        self._clock.checkpoint()
        # Now, so that it loads while the legs are found.
        self._process.start()
        if self._options.solver == "auto":
            self._strategies.auto(self._first_routes)
        elif self._options.solver == "exact":
            self._strategies.exact(self._first_routes)
        elif self._options.solver == "approx":
            self._strategies.approx()
        else:
            self._strategies.reference(self._options.reference_solver)

    def search(self) -> None:
        """Anneal briefly, and no longer than the clock allows."""
        if self._has_a_choice:
            with suppress(Stopped):
                self._strategies.search(self._first_routes)

    def _bound_without_a_choice(self) -> None:
        """With no order to choose, a plan on the cheapest legs is its own bound. Otherwise the open air gives one."""
        problem, routes = self.problem, self._first_routes
        if problem.legs.has_roadmap:
            problem.explore(math.inf, self._clock.cancel_point)
            self.incumbent.offer(routes)
        graph, bound = problem.graph, self.incumbent.best.cost
        if graph.has_start and (not problem.legs.has_roadmap or has_doubted_legs(graph)):
            bound = best_headings(graph._replace(table=open_air_table(2)), stops_of(graph, routes[0], True))[1]
        self.incumbent.raise_bound(bound)
