"""One solve from mission to last plan. It runs on a thread of its own, while the caller watches the clock."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from turncost_planner.kernels.leg_table import open_air_table
from turncost_planner.model.errors import SolverError
from turncost_planner.model.mission import Mission
from turncost_planner.planning.far_sites import settle_far_sites
from turncost_planner.planning.first_routes import offer_first_routes
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.preload import KernelWatch
from turncost_planner.planning.problem import Problem, free_space_of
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


class Solve:
    """One solve and what the caller's thread may see of it.

    `run` does the work. Other threads may read `incumbent`, `error`, `kernels` and `finished`, and call `stop`.
    """

    def __init__(self, mission: Mission, options: Options, clock: Clock):
        self._mission, self._options, self._clock, self._process = mission, options, clock, SolverProcess()
        self.incumbent: Incumbent | None = None
        self.error: BaseException | None = None
        self.kernels = KernelWatch()
        self.finished = threading.Event()

    def run(self) -> None:
        try:
            self.kernels.load()
            self._solve()
        except Stopped:
            pass
        except BaseException as error:
            if isinstance(error, SolverError) and self.incumbent is not None and self.incumbent.has_plan:
                self.incumbent.record_solver_error(error)
            else:
                self.error = error
        finally:
            self.stop()
            self.finished.set()

    def stop(self) -> None:
        self._clock.stop()
        self._process.release()

    def _solve(self) -> None:
        options, clock = self._options, self._clock
        space = free_space_of(self._mission, clock.cancel_point)
        problem = Problem(self._mission, space, options.strict, clock.cancel_point)
        self.incumbent = incumbent = Incumbent(problem, clock, settle_far_sites(problem, clock.cancel_point))
        first_routes = offer_first_routes(problem, incumbent, options.warm_start)
        if problem.graph.hotspots < 2 - has_depot(problem.graph):
            _bound_without_a_choice(problem, incumbent, first_routes, clock)
            return
        clock.checkpoint()
        self._process.start()
        strategies = Strategies(problem, incumbent, self._process, clock, options.seed, options.cores)
        if options.solver == "auto":
            strategies.auto(first_routes)
        elif options.solver == "exact":
            strategies.exact(first_routes)
        elif options.solver == "approx":
            strategies.approx()
        else:
            strategies.reference(options.reference_solver)


def _bound_without_a_choice(problem: Problem, incumbent: Incumbent, routes: Routes, clock: Clock) -> None:
    """With no order to choose, a plan on the cheapest legs is its own bound. Otherwise the open air gives one."""
    if problem.legs.has_roadmap:
        problem.explore(math.inf, 1, clock.cancel_point)
        incumbent.offer(routes)
    graph, bound = problem.graph, incumbent.best.cost
    if graph.has_start and (not problem.legs.has_roadmap or has_doubted_legs(graph)):
        bound = best_headings(graph._replace(table=open_air_table(2)), stops_of(graph, routes[0], True))[1]
    incumbent.raise_bound(bound)
