"""Judges the routes and bounds that solvers report, and passes the verified plans on to the incumbent."""

from __future__ import annotations

import threading
import time
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.terrain.lifting import on_one_datum
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model import sortie_limits
from turncost_planner.model.errors import SolverError
from turncost_planner.model.result import OPTIMALITY_GAP, Plan, Route, Skipped, has_work
from turncost_planner.planning import tuning
from turncost_planner.planning.far_sites import with_far_sites
from turncost_planner.planning.incumbent import Incumbent, Rank
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.route_poses import fly_route
from turncost_planner.planning.verification import is_flyable, verified_plan, with_bound, with_warnings
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import FREE, PoseGraph, Routes, has_depot
from turncost_planner.solvers.search.rebuild import link_tour, would_pay
from turncost_planner.solvers.solution import CLOSED_GAP, LeftOut, Rules, Solution, left_out
from turncost_planner.solvers.tour_cost import tour_of, with_whole_passes
from turncost_planner.sweeping.spray_check import SprayChecker

_SAVING_WORTH_SAYING = 0.05
NO_CYCLE = "no two hotspots can be joined, and a cycle needs two: give a home to visit just one"
_NOT_APPROXIMATED = "the approximation has not finished, so this is only a first plan"


class _Verified(NamedTuple):
    """A plan with no bound yet, and the required hotspots that it misses for lack of range."""

    plan: Plan
    missed: int


class Referee:
    """Keeps the best solution and the best bound of one problem, and stops `clock` once they meet.

    `limits` is the drain that the search may give the first route and the others. Where a drain only roughly tells
    whether a route fits, as with an autopilot's flight time, each solution that is offered corrects it.
    """

    def __init__(self, problem: Problem, clock: Clock, incumbent: Incumbent, awaits_approximation: bool = False):
        self._problem, self._clock, self._incumbent = problem, clock, incumbent
        self._awaits_approximation = awaits_approximation
        self.limits, self.offer_seconds = problem.first_limits, 0.0
        # With areas or lines these plans are drafts. The rounds that order them check the spraying of those they keep.
        self._spray_checker = None if problem.mission.shapes else SprayChecker(problem.mission)
        self._best: Solution | None = None
        self._verified: _Verified | None = None
        # For each number of required hotspots, a bound on the plans that miss no more than that.
        self._bounds: dict[int, float] = {}
        self._fewest_missed = 0
        self._factor: float | None = None
        self._solver_error: str | None = None
        self._lock = threading.Lock()

    @property
    def has_plan(self) -> bool:
        return self._best is not None

    @property
    def best(self) -> Solution:
        """The best solution. Solvers start only once there is one."""
        assert self._best is not None
        return self._best

    @property
    def rules(self) -> Rules:
        return Rules(self._problem.required, self._problem.skip_price, self.limits)

    def offer(self, routes: Routes) -> None:
        """Make these routes the best, if they are valid and better."""
        with self._lock:
            began, problem = time.monotonic(), self._problem
            routes = with_whole_passes(problem.graph, routes)
            if not problem.fits_tanks(routes):
                # They may pass the final check all the same, but then short passes would not get their whole load.
                return
            solution = self._solution(with_far_sites(problem, routes))
            is_better = self._best is None or solution[:2] < self._best[:2]
            if not is_better or (solution.missed and not problem.has_sortie_limit):
                return
            flights = (self._fly(solution, step) for step in tuning.ARC_STEPS)
            flown = next((flight for flight in flights if flight is not None), None)
            if flown is None:
                return
            self._correct_limits(flown, routes)
            if is_flyable(problem.mission, flown):
                self._best = solution
                self._publish(self._verify(solution, flown))
                self.offer_seconds = time.monotonic() - began
                self._stop_if_closed()

    def raise_bound(self, bound: float, missed: int = 0) -> None:
        """Record that no plan that misses at most `missed` required hotspots costs less."""
        with self._lock:
            if bound > self._bounds.get(missed, 0.0):
                self._bounds = {**self._bounds, missed: bound}
                self._publish(self._verified)
            self._stop_if_closed()

    def bound(self) -> float:
        """The best bound on plans that miss no more required hotspots than the best one."""
        return self._bound_for(self.best.missed)

    def stated_bound(self, missed: int) -> float:
        """The bound that a plan reports: with the fixed costs, and less what the kernels' rounding could add."""
        problem = self._problem
        rounding = 5e-8 * problem.graph.turn_cost * len(problem.graph.points)
        bound = max(self._bound_for(missed) * (1 - 1e-7) - rounding, 0.0)
        return bound + problem.fixed_penalty + float(problem.pass_costs.sum())

    def prove_missed(self, missed: int) -> None:
        """Record that every plan misses at least this many required hotspots."""
        with self._lock:
            self._fewest_missed = missed
            self._publish(self._verified)

    def record_approximation(self, factor: float | None) -> None:
        """Record that the approximation has finished, with its factor if the theorem's conditions were met."""
        with self._lock:
            self._awaits_approximation, self._factor = False, factor
            self._publish(self._verified)

    def record_solver_error(self, error: SolverError) -> None:
        with self._lock:
            self._solver_error = str(error)
            self._publish(self._verified)

    def _solution(self, routes: Routes) -> Solution:
        self._problem.learn(routes)
        oriented, omitted = _oriented(self._problem.graph, routes), self._left_out(routes)
        cost = sum(cost for _, cost in oriented) + omitted.penalty
        return Solution(omitted.missed, cost, routes, [headings for headings, _ in oriented])

    def _left_out(self, routes: Routes) -> LeftOut:
        return left_out(self._problem.graph, self._problem.required, np.concatenate([np.empty(0, np.int64), *routes]))

    def _fly(self, solution: Solution, arc_step: float) -> list[Route] | None:
        """The solution as timed routes. None means that one is over its range, which a finer `arc_step` may cure."""
        problem, routes = self._problem, []
        for index, (sites, headings) in enumerate(zip(solution.routes, solution.headings, strict=True)):
            routes.append(fly_route(problem, stops_of(problem.graph, sites, index == 0), headings, arc_step))
            use = sortie_limits.range_use(routes[-1], problem.mission, index == 0)
            if use is not None and use.spare < 0 and has_work(routes[-1]):
                return None
        if problem.mission.shapes:
            return [problem.timer.timed_draft(route) for route in routes]
        return on_one_datum([problem.timer.timed(route) for route in routes], problem.timer.corridor)

    def _correct_limits(self, flown: list[Route], searched: Routes) -> None:
        """Scale the search's limits so that routes like those that it found would just fit."""
        problem, mission = self._problem, self._problem.mission
        if not any(map(len, searched)):
            return
        routes = flown[: len(searched)]
        drains = [
            route.cost + float(problem.extra_drain[sites].sum()) for route, sites in zip(routes, searched, strict=True)
        ]
        drains[0] += mission.range_used
        fitting = [
            drain
            for limit in sortie_limits.LIMITS
            if limit not in (sortie_limits.range_use, sortie_limits.tank_use)
            for drain in _drains_that_fill(limit, routes, drains, problem)
        ]
        if fitting:
            self.limits = problem.limits_within(tuning.LIMIT_CAUTION * min(fitting))

    def _verify(self, solution: Solution, routes: list[Route]) -> _Verified:
        problem, mission = self._problem, self._problem.mission
        skipped = sorted([*problem.ruled_out, *self._skipped(solution)], key=lambda skip: skip.hotspot)
        is_unflown = self._left_out(solution.routes).sites[problem.placement.first_pass_site :: 2]
        unswept_penalty = sum(unflown.value or 0.0 for unflown in compress(problem.placement.passes, is_unflown))
        plan = verified_plan(mission, problem.space.checker, routes, skipped, unswept_penalty, self._spray_checker)
        if not routes and mission.home is None and len(problem.ruled_out) == len(mission.hotspots) > 1:
            plan = with_warnings(plan, NO_CYCLE)
        if (gain := self._free_heading_gain(solution)) > _SAVING_WORTH_SAYING * plan.cost + 1e-6:
            plan = replace(plan, free_heading_saving=gain / plan.cost)
        return _Verified(plan, solution.missed)

    def _free_heading_gain(self, solution: Solution) -> float:
        """What the same order would save if the hotspots that have no headings of their own had free ones."""
        if not self._problem.is_tour or not self._problem.mission.orientations:
            return 0.0
        graph = self._problem.graph
        free = graph._replace(spacing=np.where(graph.spacing > 0, FREE, graph.spacing))
        cost = sum(cost for _, cost in _oriented(free, solution.routes))
        return solution.cost - cost - self._left_out(solution.routes).penalty

    def _skipped(self, solution: Solution) -> list[Skipped]:
        """The hotspots left out. The reason is `range` for a required one, and for one that pays but has no route."""
        problem, graph, skipped = self._problem, self._problem.graph, []
        is_full = has_depot(graph) and problem.has_sortie_limit and len(solution.routes) > graph.most[-1]
        linked = link_tour(graph, tour_of(graph, solution.routes), problem.skip_price, self.limits) if is_full else None
        for site in np.flatnonzero(self._left_out(solution.routes).sites).tolist():
            lacks_range = problem.required[site] or (linked is not None and would_pay(graph, linked, site))
            reason = "range" if lacks_range else "penalty"
            skipped += [Skipped(index, reason) for index in problem.placement.members[site]]
        return skipped

    def _publish(self, verified: _Verified | None) -> None:
        """Offer the incumbent this plan, with all that is proven of it by now."""
        if verified is None:
            return
        mission, plan = self._problem.mission, with_bound(verified.plan, self.stated_bound(verified.missed))
        is_optimal = self._is_proven(verified, plan.lower_bound)
        if self._awaits_approximation and not is_optimal:
            plan = with_warnings(plan, _NOT_APPROXIMATED)
        # The theorems know no home, and nothing of flying arcs as straight legs; there the bound must bear them out.
        is_plain, factor = mission.home is None and mission.clearance == 0, self._factor
        if factor is not None and not is_plain and plan.cost > factor * plan.lower_bound * (1 + OPTIMALITY_GAP):
            factor = None
        status = "optimal" if is_optimal else "feasible"
        plan = replace(plan, status=status, factor=factor, solver_error=self._solver_error)
        if self._incumbent.offer(plan, Rank(verified.missed, 0.0, plan.cost)):
            self._verified = verified

    def _bound_for(self, missed: int) -> float:
        # A pass that is worth less than its own cost has a penalty below 0.
        least = float(np.minimum(self._problem.graph.penalty, 0).sum())
        return max((bound for most, bound in self._bounds.items() if most >= missed), default=least)

    def _is_proven(self, verified: _Verified, bound: float) -> bool:
        return bound >= verified.plan.cost * (1 - OPTIMALITY_GAP) - 1e-7 and verified.missed <= self._fewest_missed

    def _stop_if_closed(self) -> None:
        """Once the order is proven, fly its arcs just finely enough for the plan itself to be optimal."""
        best = self._best
        if best is None or self.bound() < best.cost * (1 - CLOSED_GAP) - 1e-9 or best.missed > self._fewest_missed:
            return
        for step in tuning.ARC_STEPS[1:]:
            assert self._verified is not None
            if self._is_proven(self._verified, self.stated_bound(self._verified.missed)):
                break
            finer = self._fly(best, step)
            if finer is not None and is_flyable(self._problem.mission, finer):
                self._publish(self._verify(best, finer))
        self._clock.stop()


def _oriented(graph: PoseGraph, routes: Routes) -> list[tuple[Floats, float]]:
    """Each route's best headings, and its cost."""
    return [best_headings(graph, stops_of(graph, route, index == 0)) for index, route in enumerate(routes)]


def _drains_that_fill(
    limit: sortie_limits.Limit, routes: list[Route], drains: list[float], problem: Problem
) -> list[float]:
    """For the fullest routes, the drain at which a route like it would use all that this limit allows."""
    measured = ((limit(route, problem.mission, index == 0), drains[index]) for index, route in enumerate(routes))
    uses = [(use, drain) for use, drain in measured if use is not None]
    fullest = max((use.used for use, _ in uses), default=0.0)
    return [
        drain * max(use.allowed - use.fixed, 1e-6) / max(use.used - use.fixed, 1e-6)
        for use, drain in uses
        if use.used >= min(tuning.NEARLY_FULL * use.allowed, fullest)
    ]
