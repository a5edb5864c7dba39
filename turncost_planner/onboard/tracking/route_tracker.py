"""How far along one route the drone has come, and how far off it is."""

from __future__ import annotations

import math
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from turncost_planner.model.cost import measure_route
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.result import Pose, Route
from turncost_planner.onboard.path_points import z_between
from turncost_planner.onboard.tracking.charge_gauge import battery_cost

# Moves shorter than this are noise until they add up, so that a hovering drone uses no range.
ODOMETER_STEP = 0.5
# Where legs run side by side, a place one metre further along must be this much nearer to be believed.
RELUCTANCE = 0.2
# Our follower hops onto a path from the first distance, and gives a path up at the second.
ON_ROUTE, OFF_ROUTE = 1.0, 3.0


class RouteTracker:
    """`progress` is in metres along the route. In doubt it lags, so that too much is watched rather than too little.

    `distance_off` is to the part of the route that the drone can be on.
    """

    def __init__(self, route: Route, mission: Mission, position: Point | None = None) -> None:
        self.route = route
        self.progress = self.distance_off = 0.0
        self.arrived = self.is_astray = False
        self._poses = poses = route.poses if len(route.poses) > 1 else route.poses * 2
        self._points = np.array([(pose.x, pose.y) for pose in poses])
        self._legs = np.diff(self._points, axis=0)
        self._lengths = np.hypot(*self._legs.T)
        self._stations = np.concatenate([[0.0], np.cumsum(self._lengths)])
        self._costs = np.cumsum([0.0, *(battery_cost(measure_route(leg, mission), mission) for leg in pairwise(poses))])
        self._stops = [
            (station, pose.hotspot)
            for station, pose in zip(self._stations, poses, strict=True)
            if pose.hotspot is not None
        ]
        self._treating = np.flatnonzero([pose.treating for pose in poses[:-1]])
        self._last_stops = {hotspot: float(station) for station, hotspot in self._stops}
        self._distance_cost, self._off_route = mission.distance_cost, max(OFF_ROUTE, mission.clearance / 2)
        self._counted_to = position or Point(*self._points[0])
        self._odometer = self._odometer_when_on_route = 0.0

    @property
    def has_moved(self) -> bool:
        return self._odometer > 0

    @property
    def cost_flown(self) -> float:
        """The cost of the route so far, or of the distance really flown if that is more."""
        return max(self._cost_along, self._distance_cost * self._odometer)

    @property
    def cost_left(self) -> float:
        return float(self._costs[-1]) - self._cost_along

    @property
    def leg(self) -> int:
        return min(int(np.searchsorted(self._stations, self.progress, "right")), len(self._legs)) - 1

    def remaining(self) -> tuple[Pose, ...]:
        """The poses still to fly, from the drone's place on the route."""
        (x, y), (east, north) = self.place_at(self.progress), self._legs[self.leg]
        start, end = self._poses[self.leg : self.leg + 2]
        share = float((self.progress - self._stations[self.leg]) / max(self._lengths[self.leg], 1e-12))
        here = Pose(x, y, math.atan2(north, east), None, start.treating, z_between(start, end, share))
        return here, *self._poses[self.leg + 1 :]

    def place_at(self, station: float) -> tuple[float, float]:
        x, y = (float(np.interp(station, self._stations, axis)) for axis in self._points.T)
        return x, y

    def _next_treating(self) -> float | None:
        """The station from which the route next treats, which is the drone's own while it is on a treating leg."""
        ahead = self._treating[np.searchsorted(self._stations[self._treating + 1], self.progress, "right") :]
        return max(float(self._stations[ahead[0]]), self.progress) if len(ahead) else None

    def hotspots_before(self, margin: float) -> set[int]:
        """Those that the drone has left behind by the margin, and does not come to again."""
        return {
            hotspot for hotspot, station in self._last_stops.items() if self.arrived or station < self.progress - margin
        }

    def advance(self, position: Point, radius: float, visited: Collection[int]) -> None:
        if (step := math.dist(position, self._counted_to)) >= ODOMETER_STEP:
            self._odometer += step
            self._counted_to = position
        stations = (station for station, hotspot in self._stops if station > self.progress and hotspot not in visited)
        owed = next(stations, self._stations[-1])
        # Lanes lie side by side, so meeting a later one says nothing.
        if (lane := self._next_treating()) is not None:
            owed = min(owed, lane + OFF_ROUTE)
        # Tours cross themselves, so look only as far ahead as the drone can have come.
        horizon = self.progress + 1.5 * (self._odometer - self._odometer_when_on_route) + 2 * radius + ODOMETER_STEP
        # A drone that left the route and meets a later leg has not flown the legs between.
        place, self.distance_off = self._locate(position, min(horizon, owed) if self.is_astray else horizon, 2 * radius)
        if place is None:
            # After a gap in the odometry it may be anywhere up to the next hotspot that it owes.
            place, distance = self._locate(position, owed, 2 * radius)
            self.distance_off = min(self.distance_off, distance)
        self.is_astray = place is None and (self.is_astray or self.distance_off > self._off_route)
        if place is not None:
            self.progress, self._odometer_when_on_route = place, self._odometer
            length = self._stations[-1]
            self.arrived |= bool(
                place >= length - (min(radius, length / 2) if self._stops or len(self._treating) else radius) - 1e-9
            )

    @property
    def _cost_along(self) -> float:
        along = self._costs[-1] if self.arrived else np.interp(self.progress, self._stations, self._costs)
        return float(along) if self.progress else 0.0

    def _locate(self, position: Point, horizon: float, tolerance: float) -> tuple[float | None, float]:
        """The drone's place up to the horizon, if it is within the tolerance of one, and its distance from there."""
        legs = slice(self.leg, min(max(self.leg + 1, int(np.searchsorted(self._stations, horizon))), len(self._legs)))
        starts, lengths, stations = self._points[legs], self._lengths[legs], self._stations[legs]
        directions = self._legs[legs] / np.maximum(lengths, 1e-12)[:, None]
        along = np.clip(((position - starts) * directions).sum(axis=1), 0, lengths)
        along = np.clip(along, self.progress - stations, np.maximum(horizon, self.progress) - stations)
        off = np.hypot(*(starts + along[:, None] * directions - position).T)
        doubt = np.where(off <= tolerance, off + RELUCTANCE * (stations + along), np.inf)
        best = int(np.argmin(doubt))
        return (
            (float(stations[best] + along[best]), float(off[best])) if np.isfinite(doubt[best]) else (None, off.min())
        )
