"""What the drone has done so far, and the mission that is left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from turncost_planner.model.cost import angle_between
from turncost_planner.model.mission import Hotspot, Mission, Point, Start
from turncost_planner.model.result import Plan, Route
from turncost_planner.onboard.supervisor.route_tracker import RouteTracker

# Between two poses further apart than this, the drone need not have flown straight.
LONGEST_SWEEP = 5.0
HEADING_TOLERANCE = math.radians(30)
AT_HOME = 0.25


class MissionProgress:
    """Hotspots are known by their index in the newest list."""

    def __init__(self) -> None:
        self.pose: Start | None = None
        self.tracker: RouteTracker | None = None
        self.visited: set[int] = set()
        self.routes_flown = 0
        self._hotspots: Sequence[Hotspot] = ()
        self._route_hotspots: Sequence[Hotspot] = ()
        self._places = np.empty((0, 2))
        self._used_before_route = 0.0
        self._route_counts = False

    @property
    def position(self) -> Point | None:
        return None if self.pose is None else Point(self.pose.x, self.pose.y)

    @property
    def range_used(self) -> float:
        return self._used_before_route + (self.tracker.cost_flown if self.tracker else 0.0)

    @property
    def arrived(self) -> bool:
        return self.tracker is not None and self.tracker.arrived

    def take_hotspots(self, hotspots: Sequence[Hotspot], same_mission: bool) -> None:
        """Within one mission, or when a list only grows, a place that was visited stays so."""
        same_mission |= bool(self._hotspots) and hotspots[: len(self._hotspots)] == self._hotspots
        done = {_place(self._hotspots[index]) for index in self.visited} if same_mission else set()
        self.visited = {index for index, hotspot in enumerate(hotspots) if _place(hotspot) in done}
        if not same_mission:
            self.routes_flown, self._route_counts = 0, False
        self._hotspots = hotspots
        self._places = np.array([_place(hotspot) for hotspot in hotspots]).reshape(-1, 2)

    def begin(self, route: Route, mission: Mission, midair: bool) -> None:
        self._used_before_route, self._route_counts, self._route_hotspots = self.range_used, True, self._hotspots
        self.tracker = RouteTracker(route, mission, self.position, midair=midair)
        for pose in route.poses:
            if pose.hotspot is not None:
                # With `reach`, the visit is beside the hotspot.
                self._places[pose.hotspot] = pose.x, pose.y

    def end_route(self) -> None:
        """The route is over and the battery is fresh. Without odometry, we take the caller's word for the visits."""
        if self.tracker is not None and self._route_counts:
            self.routes_flown += 1
            if self.pose is None and self._hotspots is self._route_hotspots:
                self.visited |= {pose.hotspot for pose in self.tracker.route.poses if pose.hotspot is not None}
        self.tracker, self._used_before_route = None, 0.0

    def move(self, pose: Start, radius: float) -> None:
        before, self.pose = self.position, pose
        if self.tracker is None:
            return
        here = Point(pose.x, pose.y)
        sweep = np.subtract(before, here) if before and math.dist(before, here) <= LONGEST_SWEEP else np.zeros(2)
        offsets = self._places - here
        share = np.clip(offsets @ sweep / max(sweep @ sweep, 1e-12), 0, 1)
        for index in np.flatnonzero(np.hypot(*(offsets - share[:, None] * sweep).T) <= radius).tolist():
            if _faces(self._hotspots[index], pose.yaw):
                self.visited.add(index)
        self.tracker.advance(here, radius, self.visited)

    def remainder(self, mission: Mission, from_pose: bool) -> tuple[Mission, list[int]]:
        """The mission that is left, and the index that each of its hotspots has in the whole one."""
        indices = [index for index in range(len(mission.hotspots)) if index not in self.visited]
        home, start = mission.home, mission.start
        if self.pose is not None and mission.problem == "tour":
            if home is None and from_pose and self.tracker is not None:
                # A tour without a home still ends where it began.
                end = self.tracker.route.poses[-1]
                home = Point(end.x, end.y)
            fresh = mission.route_limit is None or self.range_used == 0
            stays_simple = home is None or (fresh and not from_pose and math.dist(self.pose[:2], home) <= AT_HOME)
            start = None if stays_simple else self.pose
        elif self.routes_flown:
            start = None
        left = replace(
            mission,
            hotspots=[mission.hotspots[index] for index in indices],
            home=home,
            start=start,
            range_used=self.range_used if start and mission.route_limit else 0.0,
            max_routes=mission.max_routes and max(1, mission.max_routes - self.routes_flown),
        )
        return left, indices


def renumbered(plan: Plan, indices: Sequence[int]) -> Plan:
    """A plan for a remainder, with the hotspot indices of the whole mission."""

    def renumber(route: Route) -> Route:
        poses = (pose if pose.hotspot is None else replace(pose, hotspot=indices[pose.hotspot]) for pose in route.poses)
        return replace(route, poses=tuple(poses))

    skipped = tuple(replace(skip, hotspot=indices[skip.hotspot]) for skip in plan.skipped)
    return replace(plan, routes=tuple(map(renumber, plan.routes)), skipped=skipped)


def warm_start(routes: Sequence[Route], old: Sequence[Hotspot], new: Sequence[Hotspot]) -> list[list[int]]:
    """The order in which routes over the `old` hotspots pass the `new` ones."""
    unused: dict[Hotspot, list[int]] = {}
    for index, hotspot in enumerate(new):
        unused.setdefault(hotspot, []).append(index)
    visits = ((old[pose.hotspot] for pose in route.poses if pose.hotspot is not None) for route in routes)
    return [[unused[hotspot].pop() for hotspot in route if unused.get(hotspot)] for route in visits]


def _place(hotspot: Hotspot) -> tuple[float, float]:
    return hotspot.x, hotspot.y


def _faces(hotspot: Hotspot, yaw: float) -> bool:
    """A heading stands for its opposite too."""
    errors = (angle_between(2 * heading, 2 * yaw) / 2 for heading in hotspot.headings)
    return min(errors, default=0.0) <= HEADING_TOLERANCE
