"""One solve from mission to last plan. It runs on a thread of its own, while the caller watches the clock."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from turncost_planner.model.errors import SolverError
from turncost_planner.model.mission import Mission
from turncost_planner.planning.far_sites import settle_far_sites
from turncost_planner.planning.first_routes import offer_first_routes
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.preload import load_kernels
from turncost_planner.planning.problem import Problem, free_space_of
from turncost_planner.planning.strategies import Strategies
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import has_depot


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

    `run` does the work. Other threads may read `incumbent`, `error` and `finished`, and call `stop`.
    """

    def __init__(self, mission: Mission, options: Options, clock: Clock):
        self._mission, self._options, self._clock, self._process = mission, options, clock, SolverProcess()
        self.incumbent: Incumbent | None = None
        self.error: BaseException | None = None
        self.finished = threading.Event()

    def run(self) -> None:
        try:
            load_kernels()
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
            # There is nothing to choose, so the plan is its own bound, which stops the clock.
            problem.explore(math.inf, 1, clock.cancel_point)
            incumbent.offer(first_routes)
            incumbent.raise_bound(incumbent.best.cost)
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
