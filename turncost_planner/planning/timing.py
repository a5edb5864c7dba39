"""How long a route takes to fly, and what the search may spend on a route so that it fits the battery.

The search limits a route's load: its cost, plus a fixed load for each stop. Without an autopilot, time is
proportional to that. With one it is only roughly so, and the limit is corrected by each solution that is timed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from turncost_planner.autopilot.fitting import MOST_SECONDS, WaypointFitter
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.cost import estimated_seconds
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route

# A route of more poses than this is beyond any autopilot's storage, and is timed without fitting its waypoints.
_MOST_FITTED_POSES = 1000
# The zigzag on which the seconds of one stop are measured.
_SAMPLE_LEGS, _SAMPLE_LENGTH, _SAMPLE_TURN = 8, 30.0, 1.0
# Routes that use this share of the allowance say what the limit should be. It is then set a little lower.
_NEARLY_FULL, _CAUTION = 0.8, 0.995


class RouteTimer:
    """Times the routes of one mission. `limits_time` says that the battery limits seconds, and not cost."""

    def __init__(self, mission: Mission, checker: CollisionChecker):
        self._mission, self._allowance = mission, mission.allowance or math.inf
        self._fitter = WaypointFitter(mission, AUTOPILOTS[mission.autopilot], checker) if mission.autopilot else None
        self._ground_seconds = self._fitter.autopilot.climb.vertical_seconds(mission.altitude) if self._fitter else 0.0
        self._load_a_second = mission.cruise_speed * mission.distance_cost
        self.limits_time = self._fitter is not None and mission.allowance is not None
        self._remembered = lru_cache(maxsize=1024)(self._seconds)

    def seconds(self, route: Route) -> float:
        """The route's flight time. With an autopilot, that is from lift-off to touch-down."""
        if self._fitter is None:
            return estimated_seconds(route, self._mission)
        return self._remembered(replace(route, flight_time=None))

    def fits(self, route: Route, is_first: bool) -> bool:
        return not self.limits_time or self._battery_seconds(route, is_first) <= self._allowance

    def room(self, route: Route, is_first: bool) -> float:
        """About how much more the route could cost and still fit its battery. It fits if this is not below 0."""
        mission = self._mission
        if self.limits_time:
            return (self._allowance - self._battery_seconds(route, is_first)) * self._load_a_second
        visits = len({pose.hotspot for pose in route.poses} - {None})
        return self.first_limit() * (1 + 4e-7) - is_first * mission.range_used - route.cost - visits * self.stop_load()

    def first_limit(self) -> float:
        """The load that a route may have, before any has been timed."""
        if not self.limits_time:
            return self._mission.route_limit or math.inf
        return max(self._allowance - self._ground_seconds, 1e-6) * self._load_a_second

    def stop_load(self) -> float:
        """What each hotspot adds to a route's load."""
        mission = self._mission
        if self._fitter is None or not self.limits_time:
            return 0.0 if mission.allowance is None else mission.hold * self._load_a_second
        return self._waypoint_load(is_hotspot=True)

    def corner_load(self) -> float:
        """What each point of a pass adds to a route's load."""
        return self._waypoint_load(is_hotspot=False) if self.limits_time else 0.0

    def _waypoint_load(self, is_hotspot: bool) -> float:
        assert self._fitter is not None
        mission, poses, place = self._mission, [], 0j
        for index in range(_SAMPLE_LEGS + 1):
            poses.append(Pose(place.real, place.imag, 0.0, index if index and is_hotspot else None))
            place += cmath.rect(_SAMPLE_LENGTH, _SAMPLE_TURN * (index % 2 - 0.5))
        leg_seconds = (self._fitter.rough_seconds(poses) - self._ground_seconds) / _SAMPLE_LEGS
        leg_cost = mission.distance_cost * _SAMPLE_LENGTH + mission.turn_cost * _SAMPLE_TURN
        return max(leg_seconds * self._load_a_second - leg_cost, 0.0)

    def corrected_limit(self, routes: Sequence[Route], loads: Sequence[float]) -> float:
        """The load at which routes like these would just fit the battery. The first has the range used in its load."""
        times = [self._battery_seconds(route, index == 0) for index, route in enumerate(routes)]
        telling = min(_NEARLY_FULL * self._allowance, max(times))
        room = max(self._allowance - self._ground_seconds, 1e-6)
        pairs = zip(loads, times, strict=True)
        return _CAUTION * min(
            load * room / max(time - self._ground_seconds, 1e-6) for load, time in pairs if time >= telling
        )

    def _battery_seconds(self, route: Route, is_first: bool) -> float:
        """The route's time, with that of the range already used, which is taken to have been flown at the same pace."""
        seconds = self.seconds(route)
        if not is_first or route.cost <= 0:
            return seconds
        return seconds + (seconds - self._ground_seconds) * self._mission.range_used / route.cost

    def _seconds(self, route: Route) -> float:
        assert self._fitter is not None
        if self._fitter.least_seconds(route) > MOST_SECONDS:
            return estimated_seconds(route, self._mission) + self._ground_seconds
        is_storable = len(route.poses) <= _MOST_FITTED_POSES
        return self._fitter.fit(route).seconds if is_storable else self._fitter.rough_seconds(route.poses)
