"""How far along one route the drone has come."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import measure_route
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.result import Route

# Moves shorter than this are noise until they add up, so that a hovering drone uses no range.
ODOMETER_STEP = 0.5
# Where legs run side by side, a place one metre further along must be this much nearer to be believed.
RELUCTANCE = 0.2
# Slower than any landing, and wider than the noise of a drone on the ground.
REST_DISTANCE, REST_SECONDS = 0.25, 5.0


class RestDetector:
    def __init__(self) -> None:
        self._stop: tuple[Sequence[float], float] | None = None

    def reset(self) -> None:
        self._stop = None

    def update(self, place: Sequence[float], time: float) -> bool:
        """Whether the drone has stayed in one place for a while."""
        if self._stop is None or math.dist(place, self._stop[0]) > REST_DISTANCE or time < self._stop[1]:
            self._stop = place, time
        return time - self._stop[1] >= REST_SECONDS


class RouteTracker:
    """`progress` is in metres along the route. In doubt it lags, so that too much is watched rather than too little."""

    def __init__(self, route: Route, mission: Mission, position: Point | None = None, *, midair: bool = False) -> None:
        self.route = route
        self.progress = 0.0
        self.arrived = False
        poses = route.poses if len(route.poses) > 1 else route.poses * 2
        self._points = np.array([(pose.x, pose.y) for pose in poses])
        self._legs = np.diff(self._points, axis=0)
        self._lengths = np.hypot(*self._legs.T)
        self._marks = np.concatenate([[0.0], np.cumsum(self._lengths)])
        self._costs = np.cumsum([0.0, *(measure_route(leg, mission).cost for leg in pairwise(poses))])
        self._stops = [
            (mark, pose.hotspot) for mark, pose in zip(self._marks, poses, strict=True) if pose.hotspot is not None
        ]
        self._distance_cost = mission.distance_cost
        self._midair = midair
        self._counted_to = position or Point(*self._points[0])
        self._odometer = self._odometer_when_on_route = 0.0

    @property
    def departed(self) -> bool:
        return self._midair or self._odometer > 0

    @property
    def cost_flown(self) -> float:
        """The cost of the route so far, or of the distance really flown if that is more."""
        along = self._costs[-1] if self.arrived else np.interp(self.progress, self._marks, self._costs)
        return max(float(along) if self.progress else 0.0, self._distance_cost * self._odometer)

    @property
    def leg(self) -> int:
        return min(int(np.searchsorted(self._marks, self.progress, "right")), len(self._legs)) - 1

    def remaining(self) -> Floats:
        """The points still to fly, from the drone's place on the route."""
        here = [np.interp(self.progress, self._marks, axis) for axis in self._points.T]
        return np.vstack([here, self._points[self.leg + 1 :]])

    def advance(self, position: Point, radius: float, visited: Collection[int]) -> None:
        if (step := math.dist(position, self._counted_to)) >= ODOMETER_STEP:
            self._odometer += step
            self._counted_to = position
        # Tours cross themselves, so look only as far ahead as the drone can have come.
        horizon = self.progress + 1.5 * (self._odometer - self._odometer_when_on_route) + 2 * radius + ODOMETER_STEP
        place = self._locate(position, horizon, 2 * radius)
        if place is None:
            # After a gap in the odometry it may be anywhere up to the next hotspot that it owes.
            owed = (mark for mark, hotspot in self._stops if mark > self.progress and hotspot not in visited)
            place = self._locate(position, next(owed, self._marks[-1]), 2 * radius)
        if place is not None:
            self.progress, self._odometer_when_on_route = place, self._odometer
            length = self._marks[-1]
            self.arrived |= place >= length - min(radius, length / 2) - 1e-9

    def _locate(self, position: Point, horizon: float, tolerance: float) -> float | None:
        legs = slice(self.leg, min(max(self.leg + 1, int(np.searchsorted(self._marks, horizon))), len(self._legs)))
        starts, lengths, marks = self._points[legs], self._lengths[legs], self._marks[legs]
        directions = self._legs[legs] / np.maximum(lengths, 1e-12)[:, None]
        along = np.clip(((position - starts) * directions).sum(axis=1), 0, lengths)
        along = np.clip(along, self.progress - marks, np.maximum(horizon, self.progress) - marks)
        off = np.hypot(*(starts + along[:, None] * directions - position).T)
        doubt = np.where(off <= tolerance, off + RELUCTANCE * (marks + along), np.inf)
        best = int(np.argmin(doubt))
        return float(marks[best] + along[best]) if np.isfinite(doubt[best]) else None
