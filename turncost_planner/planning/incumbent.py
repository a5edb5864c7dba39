"""The best plan and the best bound of one solve, shared between its threads."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.errors import SolverError
from turncost_planner.model.result import OPTIMALITY_GAP, Plan, Route, Skipped
from turncost_planner.planning.far_sites import with_far_sites
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.route_poses import ARC_STEPS, fly_route
from turncost_planner.planning.skip_warnings import skip_warnings
from turncost_planner.planning.verification import verify
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import FREE, PoseGraph, Routes, has_depot
from turncost_planner.solvers.search.rebuild import link_tour, would_pay
from turncost_planner.solvers.solution import CLOSED_GAP, LeftOut, Solution, left_out
from turncost_planner.solvers.tour_cost import tour_of, with_whole_passes

_SAVING_WORTH_SAYING = 0.05
LATE = "the first valid plan came after the time budget"


class _Verified(NamedTuple):
    """A solution as poses that have passed the final check."""

    solution: Solution
    routes: tuple[Route, ...]
    skipped: tuple[Skipped, ...]
    penalty: float
    free_heading_gain: float

    @property
    def cost(self) -> float:
        return sum(route.cost for route in self.routes) + self.penalty


def _oriented(graph: PoseGraph, routes: Routes) -> list[tuple[Floats, float]]:
    """Each route's best headings, and its cost."""
    return [best_headings(graph, stops_of(graph, route, index == 0)) for index, route in enumerate(routes)]


def checked_bound(bound: float, cost: float) -> tuple[float, list[str]]:
    """The bound to state, and a warning if it had to be withdrawn."""
    if bound <= cost * (1 + CLOSED_GAP) + 1e-5:
        return min(bound, cost), []
    return 0.0, ["the lower bound failed its check and was withdrawn"]


class Incumbent:
    """Verifies the routes that solvers offer and keeps the best. It stops `clock` once the bound meets the cost.

    Reading it never waits, so the caller's deadline does not depend on the solvers. `version` counts its improvements.
    """

    def __init__(self, problem: Problem, clock: Clock, far_sites: list[int]):
        self._problem, self._clock, self._far_sites = problem, clock, far_sites
        self.best = Solution(int(problem.required.sum()) + 1, math.inf, [], [])
        self.offer_seconds, self.found_at, self.version = 0.0, math.inf, 0
        self._has_approximated = False
        self._factor: float | None = None
        self._solver_error: str | None = None
        self._bounds: dict[int, float] = {}
        self._fewest_missed = 0
        self._verified: _Verified | None = None
        self._lock = threading.Lock()

    @property
    def has_plan(self) -> bool:
        return self._verified is not None

    def offer(self, routes: Routes) -> None:
        """Make these routes the best, if they are valid and better."""
        with self._lock:
            began = time.monotonic()
            routes = with_whole_passes(self._problem.graph, routes)
            searched, routes = len(routes), with_far_sites(self._problem, routes, self._far_sites)
            self._problem.learn(routes)
            oriented = _oriented(self._problem.graph, routes)
            omitted = self._left_out(routes)
            cost = sum(cost for _, cost in oriented) + omitted.penalty
            solution = Solution(omitted.missed, cost, routes, [headings for headings, _ in oriented])
            if solution[:2] >= self.best[:2] or (solution.missed and math.isinf(self._problem.limits[1])):
                return
            verified = next(filter(None, (self._fly(solution, step) for step in ARC_STEPS)), None)
            if verified is not None and self._problem.timer.limits_time:
                self._correct_limit(verified, searched)
            if verified is not None and self._is_in_time(verified):
                self.best = solution
                self._keep(verified)
                self.offer_seconds = time.monotonic() - began
                self._stop_if_closed()

    def raise_bound(self, bound: float, missed: int = 0) -> None:
        """Record that no plan that misses at most `missed` required hotspots costs less."""
        with self._lock:
            if bound > self._bounds.get(missed, 0.0):
                self._bounds = {**self._bounds, missed: bound}
                self.version += 1
            self._stop_if_closed()

    def bound(self) -> float:
        """The best bound on plans that miss no more required hotspots than the best one."""
        return self._bound_for(self.best.missed)

    def stated_bound(self, missed: int) -> float:
        """The bound that a plan reports: with the fixed costs, and less what the kernels' rounding could add."""
        problem = self._problem
        allowance = 5e-8 * problem.graph.turn_cost * len(problem.graph.points)
        bound = max(self._bound_for(missed) * (1 - 1e-7) - allowance, 0.0)
        return bound + problem.fixed_penalty + float(problem.pass_costs.sum())

    def prove_missed(self, missed: int) -> None:
        """Record that every plan misses at least this many required hotspots."""
        self._fewest_missed = missed

    def record_approximation(self, factor: float | None) -> None:
        """Record that the approximation has finished, with its factor if the theorem's conditions were met."""
        self._has_approximated, self._factor = True, factor

    def record_solver_error(self, error: SolverError) -> None:
        self._solver_error = str(error)

    def plan(self, solver: str, seconds: float, late: bool) -> Plan:
        verified, mission = self._verified, self._problem.mission
        assert verified is not None
        cost, bound, warnings = verified.cost, self.stated_bound(verified.solution.missed), self._warnings(verified)
        gain = verified.free_heading_gain
        if solver == "approx" and not self._has_approximated and not self._is_optimal(verified):
            warnings.append("the approximation has not finished, so this is only a first plan")
        bound, withdrawn = checked_bound(bound, cost)
        warnings += withdrawn
        # The theorems know no home, and nothing of flying arcs as straight legs; there the bound must bear them out.
        is_plain = mission.home is None and mission.clearance == 0
        holds = self._factor is not None and (is_plain or cost <= self._factor * bound * (1 + OPTIMALITY_GAP))
        return Plan(
            status="optimal" if not withdrawn and self._is_optimal(verified) else "feasible",
            cost=cost,
            lower_bound=bound,
            length=sum((route.length for route in verified.routes), 0.0),
            turn=sum((route.turn for route in verified.routes), 0.0),
            penalty=verified.penalty,
            seconds=seconds,
            routes=verified.routes,
            skipped=verified.skipped,
            solver=solver,
            late=late,
            factor=self._factor if holds else None,
            warnings=(*warnings, *[LATE] * late),
            solver_error=self._solver_error,
            origin=mission.origin,
            free_heading_saving=gain / cost if gain > _SAVING_WORTH_SAYING * cost + 1e-6 else None,
        )

    def _left_out(self, routes: Routes) -> LeftOut:
        return left_out(self._problem.graph, self._problem.required, np.concatenate([np.empty(0, np.int64), *routes]))

    def _load(self, route: Route, sites: Ints) -> float:
        return route.cost + float(self._problem.extra_load[sites].sum())

    def _is_over_range(self, route: Route, sites: Ints, index: int) -> bool:
        return self._load(route, sites) > self._problem.true_limits[index > 0] * (1 + 3e-7)

    def _is_in_time(self, verified: _Verified) -> bool:
        pairs = enumerate(zip(verified.routes, verified.solution.routes, strict=True))
        return all(self._problem.timer.fits(route, index == 0) for index, (route, sites) in pairs if len(sites))

    def _correct_limit(self, verified: _Verified, count: int) -> None:
        """Tell the search what the times of its routes, the first `count`, say of its limit."""
        routes, sites = verified.routes[:count], verified.solution.routes[:count]
        if any(map(len, sites)):
            loads = [self._load(*pair) for pair in zip(routes, sites, strict=True)]
            loads[0] += self._problem.mission.range_used
            self._problem.set_limit(self._problem.timer.corrected_limit(routes, loads))

    def _fly(self, solution: Solution, arc_step: float) -> _Verified | None:
        """The solution as verified poses, or None if a route is over its range.

        The direct way home from the start is flown whatever it costs.
        """
        problem, routes = self._problem, []
        for index, (sites, headings) in enumerate(zip(solution.routes, solution.headings, strict=True)):
            routes.append(fly_route(problem, stops_of(self._problem.graph, sites, index == 0), headings, arc_step))
            if len(sites) and self._is_over_range(routes[-1], sites, index):
                return None
        skipped = sorted([*problem.ruled_out, *self._skipped(solution)], key=lambda skip: skip.hotspot)
        verify(problem.mission, problem.space.checker, routes, skipped)
        penalty = sum((problem.mission.hotspots[skip.hotspot].penalty or 0.0 for skip in skipped), 0.0)
        unflown = self._left_out(solution.routes).sites[problem.placement.first_pass_site :: 2]
        penalty += sum(own.value or 0.0 for own in compress(problem.placement.passes, unflown))
        timed = tuple(replace(route, flight_time=problem.timer.seconds(route)) for route in routes)
        return _Verified(solution, timed, tuple(skipped), penalty, self._free_heading_gain(solution))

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
        graph, skipped = self._problem.graph, []
        is_full = has_depot(graph) and math.isfinite(self._problem.limits[1]) and len(solution.routes) > graph.most[-1]
        linked = (
            link_tour(graph, tour_of(graph, solution.routes), self._problem.rules.skip_price, self._problem.limits)
            if is_full
            else None
        )
        for site in np.flatnonzero(self._left_out(solution.routes).sites).tolist():
            lacks_range = self._problem.required[site] or (linked is not None and would_pay(graph, linked, site))
            skipped += [
                Skipped(index, "range" if lacks_range else "penalty") for index in self._problem.placement.members[site]
            ]
        return skipped

    def _keep(self, verified: _Verified) -> None:
        if self._verified is None or (verified.solution.missed, verified.cost) <= (
            self._verified.solution.missed,
            self._verified.cost,
        ):
            self.found_at = min(self.found_at, time.monotonic())
            self._verified = verified
            self.version += 1

    def _bound_for(self, missed: int) -> float:
        # A pass that is worth less than its own cost has a penalty below 0.
        least = float(np.minimum(self._problem.graph.penalty, 0).sum())
        return max((bound for most, bound in self._bounds.items() if most >= missed), default=least)

    def _is_optimal(self, verified: _Verified) -> bool:
        is_close = self.stated_bound(verified.solution.missed) >= verified.cost * (1 - OPTIMALITY_GAP) - 1e-7
        return is_close and verified.solution.missed <= self._fewest_missed

    def _stop_if_closed(self) -> None:
        """Once the order is proven, fly its arcs just finely enough for the plan itself to be optimal."""
        best = self.best
        if self._verified is None or self.bound() < best.cost * (1 - CLOSED_GAP) - 1e-9:
            return
        if best.missed > self._fewest_missed:
            return
        for step in ARC_STEPS[1:]:
            if not self._is_optimal(self._verified) and (finer := self._fly(best, step)) and self._is_in_time(finer):
                self._keep(finer)
        self._clock.stop()

    def _warnings(self, verified: _Verified) -> list[str]:
        mission = self._problem.mission
        warnings = skip_warnings(mission.hotspots, verified.skipped)
        if not verified.routes and mission.home is None and len(self._problem.ruled_out) == len(mission.hotspots) > 1:
            warnings.append("no two hotspots can be joined, and a cycle needs two: give a home to visit just one")
        for route, sites in zip(verified.routes[:1], verified.solution.routes, strict=False):
            if self._is_over_range(route, sites, 0) or not self._problem.timer.fits(route, True):
                warnings.append(f"even the direct way home costs {route.cost:.6g}, more than the range that is left")
        return warnings
