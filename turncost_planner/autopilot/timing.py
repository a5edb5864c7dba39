"""How long a route takes to fly, and those times as drains, the units of cost in which the search counts a battery.

A route's drain is its cost plus a fixed drain for each stop. Without an autopilot, time is proportional to that.
With one it is only roughly so, and the planner corrects the search's limit by each solution that is timed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from turncost_planner.autopilot.fitting import MOST_SECONDS, WaypointFitter
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.terrain.detours import Detours
from turncost_planner.geometry.terrain.lifting import with_fitted_heights
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import estimated_seconds, measure_route, seconds_lost_to_slopes
from turncost_planner.model.dosing import hold_seconds
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route
from turncost_planner.model.sortie_limits import fits

# A route of more poses than this is beyond any autopilot's storage, and is timed without fitting its waypoints.
_MOST_FITTED_POSES = 1000
# The zigzag on which the seconds of one stop are measured.
_SAMPLE_LEGS, _SAMPLE_LENGTH, _SAMPLE_TURN = 8, 30.0, 1.0


class RouteTimer:
    """Times the routes of one mission.

    `limits_time` says that the battery limits seconds, and not cost. `counts_climbs` says that climbs draw on it.
    """

    def __init__(self, mission: Mission, checker: CollisionChecker):
        self._mission, self._drone = mission, Drone.of(mission)
        autopilot = self._drone.autopilot
        self._fitter = WaypointFitter(mission, AUTOPILOTS[autopilot], checker) if autopilot else None
        self._vertical_seconds = self._drone.vertical_seconds(mission.altitude)
        self.limits_time = self._drone.battery_limits_time
        self._remembered = lru_cache(maxsize=1024)(self._seconds)
        # By the whole seconds of the hold.
        self._stop_drains: dict[int, float] = {}
        self.corridor, self._checker = Corridor(mission), checker
        self.counts_climbs = self.corridor.altitudes.vary and self._drone.battery.allowance is not None
        self._detours = Detours(self.corridor, checker)
        self._with_heights = lru_cache(maxsize=1024)(self._over_or_round)

    def seconds(self, route: Route) -> float:
        """The route's flight time. With an autopilot, that is from lift-off to touch-down."""
        if self._fitter is None:
            return estimated_seconds(route, self._mission)
        return self._remembered(replace(route, flight_time=None))

    def timed(self, route: Route) -> Route:
        """The route with its flight time, and first with its heights if the mission has any."""
        if self.corridor.altitudes.vary:
            return self._with_heights(route.poses)
        return replace(route, flight_time=self.seconds(route))

    def timed_draft(self, route: Route) -> Route:
        """The route without heights, so that its corners can still move. If a battery limits time, climbs count."""
        return replace(route, flight_time=self.seconds(self.timed(route) if self.counts_climbs else route))

    def cost_of_hops(self, level: Route, timed: Route) -> float:
        """What going over or round tall things adds to the legs that do not treat, with seconds priced as flight."""
        if not self.corridor.has_tall_things:
            return 0.0
        lost = sum(seconds_lost_to_slopes(leg, self._drone) for leg in pairwise(timed.poses) if not leg[0].treating)
        return max(timed.cost - level.cost, 0.0) + lost * self._drone.cost_a_second

    def least_climb_drains(self, places: Floats) -> Floats:
        """What the difference in height from home adds to the drain of flying to each place and back."""
        home, drone = self._mission.home, self._drone
        if home is None or not self.counts_climbs:
            return np.zeros(len(places))
        lengths, rises = np.hypot(*(places - home).T), self.corridor.ground_at(places) - self.corridor.ground_at(home)
        delays = [drone.climb_delay(a, b) + drone.climb_delay(a, -b) for a, b in zip(lengths, rises, strict=True)]
        return drone.cost_a_second * np.array(delays)

    def battery_drain(self) -> float:
        """The drain that a fresh battery allows, as far as that is known before any route has been timed."""
        drone = self._drone
        if drone.battery.allowance is None or not self.limits_time:
            return drone.route_limit or math.inf
        return max(drone.battery.allowance - self._vertical_seconds, 1e-6) * drone.cost_a_second

    def stop_drain(self, hotspot: int) -> float:
        """What this hotspot adds to a route's drain."""
        hold = hold_seconds(self._mission.hotspots[hotspot], self._mission)
        if not self.limits_time:
            return self._drone.hold_cost(hold)
        if (seconds := math.ceil(hold)) not in self._stop_drains:
            self._stop_drains[seconds] = self._waypoint_drain(hotspot)
        return self._stop_drains[seconds]

    def corner_drain(self) -> float:
        """What each point of a pass adds to a route's drain."""
        return self._waypoint_drain(None) if self.limits_time else 0.0

    def _over_or_round(self, poses: tuple[Pose, ...]) -> Route:
        """The timed route over all tall things, or round some if that is quicker and still fits."""
        over = self._lifted(poses)
        if (detoured := self._detours.added_to(poses, over.poses)) is None:
            return over
        around = self._lifted(detoured)
        is_quicker = self.seconds(around) < self.seconds(over)
        return around if is_quicker and fits(around, self._mission, is_first=True) else over

    def _lifted(self, poses: Sequence[Pose]) -> Route:
        route = measure_route(with_fitted_heights(poses, self.corridor, self._checker), self._mission)
        return replace(route, flight_time=self.seconds(route))

    def _waypoint_drain(self, hotspot: int | None) -> float:
        """What a waypoint, at this hotspot if any, takes beyond the cost of its leg and turn, measured on a zigzag."""
        assert self._fitter is not None
        mission, poses, place = self._mission, [], 0j
        for index in range(_SAMPLE_LEGS + 1):
            poses.append(Pose(place.real, place.imag, 0.0, hotspot if index else None))
            place += cmath.rect(_SAMPLE_LENGTH, _SAMPLE_TURN * (index % 2 - 0.5))
        leg_seconds = (self._fitter.rough_seconds(poses) - self._vertical_seconds) / _SAMPLE_LEGS
        leg_cost = mission.distance_cost * _SAMPLE_LENGTH + mission.turn_cost * _SAMPLE_TURN
        return max(leg_seconds * self._drone.cost_a_second - leg_cost, 0.0)

    def _seconds(self, route: Route) -> float:
        assert self._fitter is not None
        if self._fitter.least_seconds(route) > MOST_SECONDS:
            return estimated_seconds(route, self._mission) + self._vertical_seconds
        is_storable = len(route.poses) <= _MOST_FITTED_POSES
        return self._fitter.fit(route).seconds if is_storable else self._fitter.rough_seconds(route.poses)
