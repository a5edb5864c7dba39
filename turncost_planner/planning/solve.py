"""One solve from mission to last plan. It runs on a thread of its own, while the caller watches the clock."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from turncost_planner.model.errors import SolverError
from turncost_planner.model.mission import Mission
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.preload import load_kernels
from turncost_planner.planning.problem import Problem, free_space_of
from turncost_planner.planning.strategies import solve_approx, solve_auto, solve_exact, solve_reference
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import Routes, has_depot
from turncost_planner.solvers.search.construction import completed, curve_order, split_by_range

_SHARE_FOR_LEGS = 0.25
_NEAR_LABELS = 1500
_WORK_PER_LABEL = 2e-7


@dataclass(frozen=True)
class Options:
    solver: str
    seed: int
    cores: int
    strict: bool
    warm_start: Sequence[Sequence[int]]
    reference_solver: str


class Solve:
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
                self.incumbent.solver_error = str(error)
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
        problem = Problem(
            self._mission, free_space_of(self._mission, clock.cancel_point), options.strict, clock.cancel_point
        )
        self.incumbent = run = Incumbent(problem, clock, self._process, options.seed, options.cores)
        first = self._offer_first_routes(run)
        if problem.graph.hotspots < 2 - has_depot(problem.graph):
            # There is nothing to choose.
            problem.explore(math.inf, 1, clock.cancel_point)
            run.offer(first)
            run.raise_bound(run.best.cost)
        clock.checkpoint()
        self._process.start()
        # Threads that trade results would make the plan depend on their timing.
        cores = 1 if clock.counts_work else options.cores
        if options.solver == "auto":
            self._find_legs(problem)
            run.offer(first)
            solve_auto(run, first, cores)
        elif options.solver == "exact":
            solve_exact(run, first, cores)
        elif options.solver == "approx":
            solve_approx(run)
        else:
            solve_reference(run, options.reference_solver, cores)

    def _find_legs(self, problem: Problem) -> None:
        """Every site's near legs, then as many more as a share of the budget buys at the pace just seen."""
        clock, cores = self._clock.share(_SHARE_FOR_LEGS), self._options.cores
        before = clock.left()
        problem.explore(_NEAR_LABELS, cores, self._clock.checkpoint)
        if not problem.legs.is_straight:
            clock.spend(_WORK_PER_LABEL * _NEAR_LABELS * len(problem.graph.points))
        labels = _NEAR_LABELS * clock.left() / max(before - clock.left(), 1e-3)
        if labels > 2 * _NEAR_LABELS:
            with suppress(Stopped):
                problem.explore(labels, cores, self._clock.share(1.5 * _SHARE_FOR_LEGS).checkpoint)

    def _offer_first_routes(self, run: Incumbent) -> Routes:
        """Gives the run a valid plan. Returns routes that leave out as few hotspots as the range allows."""
        problem, graph = run.problem, run.graph
        nothing = [np.empty(0, np.int64)] if graph.has_start else []
        if graph.hotspots == 0:
            run.offer(nothing)
            return nothing
        order, region = curve_order(graph), problem.placement.region
        routes = [order[region[order] == label] for label in np.unique(region)]
        if run.is_tour and any(map(len, warm := self._warm_routes(problem))):
            kept = completed(graph, warm, order[run.required[order] > 0])
            if has_depot(graph) or len(kept[0]) > 1:
                run.offer(kept)
            routes = completed(graph, warm, order)
        if math.isinf(run.limits[1]):
            run.offer(routes)
        elif run.has_plan and not np.setdiff1d(order, np.concatenate(run.best.routes)).size:
            routes = run.best.routes
        else:
            # A split may use legs whose cost was a guess. Offering it makes them known, so the next split is surer.
            for _ in range(3):
                problem.learn(routes)
                routes = split_by_range(run.graph, np.concatenate([order[:0], *routes]), run.limits)
                run.offer(routes)
                if run.has_plan:
                    break
        if not run.has_plan or not run.required.any():
            run.offer(nothing)
        return routes

    def _warm_routes(self, problem: Problem) -> Routes:
        site_of = {index: site for site, members in enumerate(problem.placement.members) for index in members}
        unused, routes = set(site_of.values()), Routes()
        for route in self._options.warm_start:
            sites = [site for site in dict.fromkeys(site_of.get(index, -1) for index in route) if site in unused]
            unused.difference_update(sites)
            if sites or (not routes and problem.graph.has_start):
                routes.append(np.array(sites, np.int64))
        most = int(problem.graph.most[-1]) + 1 if has_depot(problem.graph) else 1
        return routes if len(routes) <= most else [*routes[: most - 1], np.concatenate(routes[most - 1 :])]
