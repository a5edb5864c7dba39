"""The best plan and the best bound of one solve, shared between its threads."""

from __future__ import annotations

import math
import threading
import time
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Flags
from turncost_planner.model.result import OPTIMALITY_GAP, Plan, Route, Skipped
from turncost_planner.planning.problem import Problem, name_hotspots
from turncost_planner.planning.route_poses import ARC_STEPS, fly_route
from turncost_planner.planning.verification import verify
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, has_depot
from turncost_planner.solvers.run import CLOSED_GAP, Solution
from turncost_planner.solvers.search.rebuild import link_tour, would_pay
from turncost_planner.solvers.tour_cost import tour_of


class _Flown(NamedTuple):
    """A verified solution."""

    solution: Solution
    routes: tuple[Route, ...]
    skipped: tuple[Skipped, ...]
    penalty: float

    @property
    def cost(self) -> float:
        return sum(route.cost for route in self.routes) + self.penalty


class Incumbent:
    """The `Run` that solvers see. Reading it never waits, so the caller's deadline does not depend on them."""

    def __init__(self, problem: Problem, clock: Clock, process: SolverProcess, seed: int, cores: int):
        self.problem, self.clock, self.process, self.seed, self._cores = problem, clock, process, seed, cores
        self.is_tour = problem.mission.problem == "tour"
        self.required, self.limits, self.true_limits = problem.required, problem.limits, problem.true_limits
        graph = problem.graph
        extent = graph.distance_cost * float(np.ptp(graph.points, axis=0).sum()) if len(graph.points) else 0.0
        dearest_detour = min(problem.limits[1], 1e4 * (extent + graph.turn_cost))
        self.skip_price = graph.penalty[: graph.hotspots] + self.required * (
            graph.penalty.sum() + 10 * dearest_detour + 1
        )
        self.best = Solution(len(problem.mission.hotspots) + 1, math.inf, [], [])
        self.offer_seconds, self.found_at, self.version = 0.0, math.inf, 0
        self.has_approximated = False
        self.factor: float | None = None
        self.solver_error: str | None = None
        self._bounds: dict[int, float] = {}
        self._fewest_missed = 0
        self._flown: _Flown | None = None
        self._lock = threading.Lock()

    @property
    def graph(self) -> PoseGraph:
        return self.problem.graph

    @property
    def has_plan(self) -> bool:
        return self._flown is not None

    def find_all_legs(self, clock: Clock) -> None:
        self.problem.explore(math.inf, self._cores, clock.checkpoint)
        self.offer(self.best.routes)

    def offer(self, routes: Routes) -> None:
        with self._lock:
            began = time.monotonic()
            self.problem.learn(routes)
            graph = self.graph
            oriented = [best_headings(graph, stops_of(graph, route, index == 0)) for index, route in enumerate(routes)]
            left_out = self._left_out(routes)
            cost = sum(cost for _, cost in oriented) + float(graph.penalty[: graph.hotspots] @ left_out)
            solution = Solution(int(self.required @ left_out), cost, routes, [headings for headings, _ in oriented])
            if solution[:2] >= self.best[:2] or (solution.missed and math.isinf(self.limits[1])):
                return
            flown = next(filter(None, (self._fly(solution, step) for step in ARC_STEPS)), None)
            if flown is not None:
                self.best = solution
                self._keep(flown)
                self.offer_seconds = time.monotonic() - began
                self._stop_if_closed()

    def raise_bound(self, bound: float, missed: int = 0) -> None:
        with self._lock:
            if bound > self._bounds.get(missed, 0.0):
                self._bounds = {**self._bounds, missed: bound}
                self.version += 1
            self._stop_if_closed()

    def bound(self) -> float:
        return self._bound_for(self.best)

    def prove_missed(self, missed: int) -> None:
        self._fewest_missed = missed

    def plan(self, solver: str, seconds: float, late: bool) -> Plan:
        flown, mission = self._flown, self.problem.mission
        assert flown is not None
        cost, bound, warnings = flown.cost, self._stated_bound(flown.solution), self._warnings(flown)
        if solver == "approx" and not self.has_approximated and not self._is_optimal(flown):
            warnings.append("the approximation has not finished, so this is only a first plan")
        is_sound = bound <= cost * (1 + CLOSED_GAP) + 1e-5
        if not is_sound:
            bound, warnings = 0.0, [*warnings, "the lower bound failed its check and was withdrawn"]
        bound = min(bound, cost)
        # The theorems know no home, and nothing of flying arcs as straight legs; there the bound must bear them out.
        is_plain = mission.home is None and mission.clearance == 0
        holds = self.factor is not None and (is_plain or cost <= self.factor * bound * (1 + OPTIMALITY_GAP))
        return Plan(
            status="optimal" if is_sound and self._is_optimal(flown) else "feasible",
            cost=cost,
            lower_bound=bound,
            length=sum((route.length for route in flown.routes), 0.0),
            turn=sum((route.turn for route in flown.routes), 0.0),
            penalty=flown.penalty,
            seconds=seconds,
            routes=flown.routes,
            skipped=flown.skipped,
            solver=solver,
            late=late,
            factor=self.factor if holds else None,
            warnings=(*warnings, *(["the first valid plan came after the time budget"] * late)),
            solver_error=self.solver_error,
            origin=mission.origin,
        )

    def _left_out(self, routes: Routes) -> Flags:
        left_out = np.ones(self.graph.hotspots, bool)
        for route in routes:
            left_out[route] = False
        return left_out

    def _is_over_range(self, route: Route, index: int) -> bool:
        return route.cost > self.true_limits[index > 0] * (1 + 3e-7)

    def _fly(self, solution: Solution, arc_step: float) -> _Flown | None:
        """None if a route is over its range. The way home from the start is flown whatever it costs."""
        problem, routes = self.problem, []
        for index, (sites, headings) in enumerate(zip(solution.routes, solution.headings, strict=True)):
            routes.append(fly_route(problem, stops_of(self.graph, sites, index == 0), headings, arc_step))
            if len(sites) and self._is_over_range(routes[-1], index):
                return None
        skipped = sorted([*problem.ruled_out, *self._skipped(solution)], key=lambda skip: skip.hotspot)
        verify(problem.mission, problem.space.checker, routes, skipped)
        penalty = sum((problem.mission.hotspots[skip.hotspot].penalty or 0.0 for skip in skipped), 0.0)
        return _Flown(solution, tuple(routes), tuple(skipped), penalty)

    def _skipped(self, solution: Solution) -> list[Skipped]:
        """An optional hotspot is skipped for range if it would be worth its detour, but no route is left for it."""
        graph, skipped = self.graph, []
        is_full = has_depot(graph) and math.isfinite(self.limits[1]) and len(solution.routes) > graph.most[-1]
        linked = link_tour(graph, tour_of(graph, solution.routes), self.skip_price, self.limits) if is_full else None
        for site in np.flatnonzero(self._left_out(solution.routes)).tolist():
            lacks_range = self.required[site] or (linked is not None and would_pay(graph, linked, site))
            skipped += [
                Skipped(index, "range" if lacks_range else "penalty") for index in self.problem.placement.members[site]
            ]
        return skipped

    def _keep(self, flown: _Flown) -> None:
        if self._flown is None or (flown.solution.missed, flown.cost) <= (
            self._flown.solution.missed,
            self._flown.cost,
        ):
            self.found_at = min(self.found_at, time.monotonic())
            self._flown = flown
            self.version += 1

    def _bound_for(self, solution: Solution) -> float:
        return max((bound for missed, bound in self._bounds.items() if missed >= solution.missed), default=0.0)

    def _stated_bound(self, solution: Solution) -> float:
        """Less an allowance for the kernels' fast arctangent and for the least radius."""
        allowance = 5e-8 * self.graph.turn_cost * len(self.graph.points)
        return max(self._bound_for(solution) * (1 - 1e-7) - allowance, 0.0) + self.problem.fixed_penalty

    def _is_optimal(self, flown: _Flown) -> bool:
        is_close = self._stated_bound(flown.solution) >= flown.cost * (1 - OPTIMALITY_GAP) - 1e-7
        return is_close and flown.solution.missed <= self._fewest_missed

    def _stop_if_closed(self) -> None:
        """Once the order is proven, fly its arcs just finely enough for the plan itself to be optimal."""
        best = self.best
        if self._flown is None or self.bound() < best.cost * (1 - CLOSED_GAP) - 1e-9:
            return
        if best.missed > self._fewest_missed:
            return
        for step in ARC_STEPS[1:]:
            if not self._is_optimal(self._flown) and (flown := self._fly(best, step)) is not None:
                self._keep(flown)
        self.clock.stop()

    def _warnings(self, flown: _Flown) -> list[str]:
        mission, warnings = self.problem.mission, []
        for reason, cause in (("unreachable", "cannot be reached"), ("range", "cannot be flown within the range")):
            indices = [skip.hotspot for skip in flown.skipped if skip.reason == reason]
            if indices:
                warnings.append(f"{name_hotspots(mission, indices)} {cause}")
        if not flown.routes and mission.home is None and len(self.problem.ruled_out) == len(mission.hotspots) > 1:
            warnings.append("no two hotspots can be joined, and a cycle needs two: give a home to visit just one")
        if flown.routes and self._is_over_range(flown.routes[0], 0):
            warnings.append(
                f"even the direct way home costs {flown.routes[0].cost:.6g}, more than the range that is left"
            )
        return warnings
