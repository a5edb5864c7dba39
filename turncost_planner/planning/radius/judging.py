"""Judges the routes and bounds of a mission with a radius, and passes the verified plans on to the incumbent."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.autopilot.timing import RouteTimer
from turncost_planner.discs.targets import Discs
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.model.dosing import held_seconds
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.omissions import skip_penalty
from turncost_planner.model.result import OPTIMALITY_GAP, Plan, Route, Skipped, has_work
from turncost_planner.model.sortie_limits import TOLERANCE, has_sortie_limit, spare_cost
from turncost_planner.planning import tuning
from turncost_planner.planning.incumbent import Incumbent, Rank
from turncost_planner.planning.verification import is_flyable, verified_plan, with_bound, with_warnings
from turncost_planner.solvers.clock import Clock
from turncost_planner.sweeping.spray_check import SprayChecker
from turncost_planner.sweeping.tally import Tally


class DiscReferee:
    """Keeps the best routes and the best bound, and stops `clock` once they meet.

    `limits` is the drain that the search may give the first route and the others. Each offer corrects it, since a
    drain only roughly tells whether a route fits. Every plan carries the `notes` as warnings.
    """

    def __init__(self, mission: Mission, space: FreeSpace, discs: Discs, clock: Clock, incumbent: Incumbent):
        self._mission, self._space, self._discs, self._clock, self._incumbent = mission, space, discs, clock, incumbent
        self._timer, self._spray_checker = RouteTimer(mission, space.checker), SprayChecker(mission)
        beyond = sorted({*range(len(mission.hotspots))} - {*discs.hotspots.tolist()})
        self._unreachable = [Skipped(index, "unreachable") for index in beyond]
        drain = self._timer.battery_drain()
        self.limits, self.offer_seconds = (drain - mission.range_used, drain), 0.0
        # No route that fits costs more than this.
        self.true_limit = math.inf if self._timer.limits_time else drain * (1 + TOLERANCE)
        self.notes: Sequence[str] = ()
        self.solver_error: str | None = None
        self._best: tuple[Plan, Rank, Tally | None] | None = None
        # For each number of required hotspots, a bound on the plans that miss no more than that.
        self._bounds: dict[int, float] = {}
        self._lock = threading.RLock()

    @property
    def routes(self) -> Sequence[Route]:
        assert self._best is not None
        return self._best[0].routes

    @property
    def rank(self) -> Rank:
        assert self._best is not None
        return self._best[1]

    def offer(self, routes: Sequence[Route], tally: Tally | None = None) -> bool:
        """Make these routes the best if they are valid and better. Without a `tally` they sweep what the best do."""
        with self._lock:
            began, mission = time.monotonic(), self._mission
            tally = tally or (self._best[2] if self._best else None)
            visited = {pose.hotspot for route in routes for pose in route.poses} - {None}
            is_out = np.array([index not in visited for index in self._discs.hotspots.tolist()], bool)
            unpaid, unswept = self._discs.penalties[is_out], tally.penalty if tally else 0.0
            cost = sum(route.cost for route in routes) + float(unpaid[np.isfinite(unpaid)].sum()) + unswept
            rank = Rank(int(np.isinf(unpaid).sum()), tally.lacking if tally else 0.0, cost + self._fixed_penalty)
            if self._best is not None and not (self._is_better(rank) and self._is_whole(routes, len(visited))):
                return False
            routes = [self._timer.timed(route) for route in routes]
            self._correct_limits(routes)
            if not is_flyable(mission, routes):
                return False
            skipped = sorted([*self._unreachable, *self._skipped(routes, is_out)], key=lambda skip: skip.hotspot)
            plan = verified_plan(mission, self._space.checker, routes, skipped, unswept, self._spray_checker, tally)
            rank = rank._replace(cost=plan.cost)
            if self._best is not None and not self._is_better(rank):
                # Fitting the heights may add a detour.
                return False
            self._best = plan, rank, tally
            self.publish()
            self.offer_seconds = time.monotonic() - began
            return True

    def raise_bound(self, bound: float, missed: int) -> None:
        """Record that flying and skipping the discs costs this much in any plan that misses at most `missed`."""
        with self._lock:
            if bound > self._bounds.get(missed, 0.0):
                self._bounds[missed] = bound
                self.publish()

    def publish(self) -> None:
        """Offer the incumbent the best plan, with all that is proven of it by now."""
        with self._lock:
            assert self._best is not None
            plan, rank, tally = self._best
            bound = max((bound for most, bound in self._bounds.items() if most >= rank.missed), default=0.0)
            if tally is not None:
                bound = max(bound, self._mission.distance_cost * tally.treating_length) + tally.penalty
            plan = with_warnings(with_bound(plan, bound + self._fixed_penalty), *self.notes)
            plan = replace(plan, solver_error=self.solver_error)
            is_optimal = (
                tally is None and not rank.missed and plan.lower_bound >= plan.cost * (1 - OPTIMALITY_GAP) - 1e-7
            )
            self._incumbent.offer(replace(plan, status="optimal") if is_optimal else plan, rank)
            if is_optimal:
                self._clock.stop()

    @property
    def _fixed_penalty(self) -> float:
        return skip_penalty(self._mission, self._unreachable)

    def _is_better(self, rank: Rank) -> bool:
        return rank._replace(cost=rank.cost * (1 + tuning.LEAST_GAIN)) < self.rank

    def _is_whole(self, routes: Sequence[Route], visits: int) -> bool:
        """Whether a cycle visits the two hotspots that it must, unless it treats something."""
        if self._mission.home is not None or any(pose.treating for route in routes for pose in route.poses):
            return True
        return not routes or visits >= min(len(self._discs.hotspots), 2)

    def _correct_limits(self, routes: Sequence[Route]) -> None:
        """Set the limits so that routes like the fullest of these would just fit."""
        mission, drone, fitting = self._mission, Drone.of(self._mission), []
        for index, route in enumerate(routes if has_sortie_limit(mission) else ()):
            holds = drone.hold_cost(held_seconds(route.poses, mission))
            drain = route.cost + holds + (0.0 if index else mission.range_used)
            if has_work(route):
                fitting.append((drain, drain + spare_cost(route, mission, is_first=index == 0)))
        if fitting:
            fullest = max(drain for drain, _ in fitting)
            limit = min(most for drain, most in fitting if drain >= min(tuning.NEARLY_FULL * most, fullest))
            is_exact = math.isclose(limit, self._timer.battery_drain(), rel_tol=1e-6)
            limit = self._timer.battery_drain() if is_exact else limit * tuning.LIMIT_CAUTION
            self.limits = limit - mission.range_used, limit

    def _skipped(self, routes: Sequence[Route], is_out: np.ndarray) -> list[Skipped]:
        """The discs left out. The reason is `range` if one is required or too far, or would pay for a spur to it."""
        mission, discs = self._mission, self._discs
        centres, radii, lacks_range = discs.centres[is_out] + self._space.offset, discs.radii[is_out], False
        if has_sortie_limit(mission) and is_out.any():
            assert mission.home is not None
            places = [mission.home, *((pose.x, pose.y) for route in routes for pose in route.poses)]
            spur = 2 * mission.distance_cost * np.maximum(KDTree(places).query(centres)[0] - radii, 0)
            alone = 2 * mission.distance_cost * (np.hypot(*(centres - mission.home).T) - radii)
            lacks_range = discs.penalties[is_out] > spur + 2 * math.tau * mission.turn_cost
            lacks_range |= alone + math.pi * mission.turn_cost > self.limits[1]
        reasons = np.where(lacks_range | np.isinf(discs.penalties[is_out]), "range", "penalty")
        return list(map(Skipped, discs.hotspots[is_out].tolist(), reasons.tolist()))
