"""What the drone has done so far, and the mission that is left."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.model.cost import angle_between
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Area, Hotspot, Line, Mission, Point, Start
from turncost_planner.model.result import Route, Skipped
from turncost_planner.model.sortie_limits import has_sortie_limit
from turncost_planner.onboard.supervisor.inputs import SAME_PLACE, is_same_goal
from turncost_planner.onboard.tracking.route_tracker import OFF_ROUTE, ON_ROUTE, RouteTracker
from turncost_planner.onboard.tracking.tank_gauge import TankGauge
from turncost_planner.onboard.tracking.treatment import Treatment
from turncost_planner.sweeping.wind import Wind

HEADING_TOLERANCE = math.radians(30)
AT_HOME = 0.25
_ROUNDING = 1e-5
# The fate of a hotspot that is left out, by the reason.
FATES = {
    "penalty": "skipped",
    "range": "skipped",
    "unreachable": "unreachable",
    "passed_by": "missed",
    "broken_off": "missed",
}


class MissionProgress:
    """Hotspots are known by their index in the newest list. One that is neither visited nor left out is pending.

    `end` is where the present route ends. `is_under_way` and `has_been_away` hold from one battery to the next.
    `radius_of` gives a hotspot's radius.
    """

    def __init__(self, radius_of: Callable[[Hotspot], float]) -> None:
        self._radius_of = radius_of
        self.pose: Start | None = None
        self.tracker: RouteTracker | None = None
        self.hotspots: Sequence[Hotspot] = ()
        self.visited: set[int] = set()
        self.left_out: dict[int, str] = {}
        self.dry_visits: set[int] = set()
        # These were treated, even if a later wind or zone would have kept them dry.
        self.wet_visits: set[int] = set()
        self.treatment, self.tank = Treatment(), TankGauge()
        self.routes_flown = 0
        self.end: Point | None = None
        self.used_before_route = 0.0
        self.is_under_way = self.has_been_away = self.has_wetted_dry_zone = False
        # The disc that the drone must pass through, for each hotspot.
        self._places, self._radii = np.empty((0, 2)), np.empty(0)
        self._earlier_misses: Counter[int] = Counter()
        # Whether the tracked route belongs to this mission, and has the indices of this list.
        self._route_counts = self._route_is_current = False
        self._is_broken_off = False

    @property
    def position(self) -> Point | None:
        return None if self.pose is None else Point(self.pose.x, self.pose.y)

    @property
    def shapes(self) -> Sequence[Area | Line]:
        return self.treatment.shapes

    @property
    def range_used(self) -> float:
        return self.used_before_route + (self.tracker.cost_flown if self.tracker else 0.0)

    @property
    def arrived(self) -> bool:
        return self.tracker is not None and self.tracker.arrived

    @property
    def pending(self) -> list[int]:
        return [
            index for index in range(len(self.hotspots)) if index not in self.visited and index not in self.left_out
        ]

    def fate(self, index: int) -> str:
        return "visited" if index in self.visited else FATES.get(self.left_out.get(index, ""), "pending")

    def is_in_debt(self) -> bool:
        """Whether a later route should make up for a part of this one. A hotspot that is missed twice is given up."""
        if self.pose is None:
            return False
        missed = [index for index in self._on_route() - self.visited if not self._earlier_misses[index]]
        return self.treatment.is_owed or bool(missed and self.range_used)

    def passed_over(self) -> set[int]:
        """The pending hotspots that are not on this route. After the last, those of routes that were never begun."""
        return set(self.pending) - self._on_route() if self.pose else set()

    def take_goals(self, hotspots: Sequence[Hotspot], shapes: Sequence[Area | Line], same_mission: bool) -> None:
        """Within one mission, or when a list only grows, a place that was visited or treated stays so."""
        has_kept_shapes = bool(self.shapes) and all(
            any(is_same_goal(old, new) for new in shapes) for old in set(self.shapes) - set(shapes)
        )
        self.treatment.take_shapes(shapes, keep_records=same_mission or has_kept_shapes)
        same_mission |= bool(self.hotspots) and is_same_goal(
            tuple(hotspots[: len(self.hotspots)]), tuple(self.hotspots)
        )
        done = [_place(self.hotspots[index]) for index in self.visited] if same_mission else []
        begun = {_place(self.hotspots[index]): had for index, had in self.tank.at_hotspots.items() if same_mission}
        self.hotspots = hotspots
        self.reset_discs()
        self.tank.at_hotspots = {index: had for place, had in begun.items() for index in self._at(place)}
        is_done = KDTree(done).query(self._places)[0] <= SAME_PLACE if done else []
        self.visited = set(np.flatnonzero(is_done).tolist())
        self.left_out, self._earlier_misses, self._route_is_current = {}, Counter(), False
        self.dry_visits, self.wet_visits = set(), set()
        if not same_mission:
            self.routes_flown, self._route_counts, self.has_wetted_dry_zone = 0, False, False

    def take_plan(self, routes: Sequence[Route], skipped: Sequence[Skipped]) -> None:
        for index in (pose.hotspot for route in routes for pose in route.poses if pose.hotspot is not None):
            self._earlier_misses[index] += self.left_out.pop(index, None) == "passed_by"
        self.left_out |= {skip.hotspot: skip.reason for skip in skipped if skip.hotspot not in self.visited}

    def begin(self, route: Route, mission: Mission, dry_visits: Collection[int] = ()) -> None:
        self.used_before_route, self._route_counts, self._route_is_current = self.range_used, True, True
        self.tracker, self._is_broken_off = RouteTracker(route, mission, self.position), False
        self.dry_visits = (self.dry_visits - self._on_route()) | set(dry_visits)
        self.treatment.begin(route.poses, Wind.of(mission))
        self.end = Point(route.poses[-1].x, route.poses[-1].y)
        for pose in route.poses:
            if pose.hotspot is not None:
                centre, radius = _place(self.hotspots[pose.hotspot]), self._radius_of(self.hotspots[pose.hotspot])
                # With `reach`, the visit is beside the hotspot.
                is_beside = math.dist(centre, (pose.x, pose.y)) > radius + _ROUNDING
                self._places[pose.hotspot] = (pose.x, pose.y) if is_beside else centre
                self._radii[pose.hotspot] = 0.0 if is_beside else radius

    def reset_discs(self) -> None:
        """Take each hotspot's centre and radius afresh, as after a change of the mission's radius."""
        self._places = np.array([_place(hotspot) for hotspot in self.hotspots]).reshape(-1, 2)
        self._radii = np.array([self._radius_of(hotspot) for hotspot in self.hotspots])

    def break_off(self) -> None:
        self.left_out = dict.fromkeys(self._on_route() - self.visited, "broken_off") | self.left_out
        self.is_under_way, self.has_been_away, self._is_broken_off = False, False, True

    def end_route(self) -> None:
        """The route is over, the battery fresh and the tank full. Without odometry, we trust the caller on visits."""
        if self._route_counts and (self.pose is None or self.arrived):
            self.routes_flown += 1
        if self.pose is None:
            self.visited |= self._on_route()
            if self._route_counts:
                self.treatment.assume_whole_route()
        self.treatment.end_route(self.arrived)
        self.tracker, self.end, self.used_before_route = None, None, 0.0
        self.tank.used = 0.0
        self.is_under_way = self.has_been_away = self._route_counts = False

    def end_mission(self) -> None:
        """What is still pending found no room in the routes that were allowed."""
        self.left_out |= dict.fromkeys(self.pending, "range")

    def tick_off(
        self, start: Point, pose: Start, radius: float, may_count: Callable[[int], bool] = lambda index: True
    ) -> set[int]:
        """Count the hotspots as visited that the step from `start` to the pose passes, if they `may_count`.

        It must pass within the larger of `radius` and the hotspot's own. Returns those that it has counted.
        """
        sweep, offsets = np.subtract(start, pose[:2]), self._places - pose[:2]
        share = np.clip(offsets @ sweep / max(sweep @ sweep, 1e-12), 0, 1)
        distances = np.hypot(*(offsets - share[:, None] * sweep).T)
        near = np.flatnonzero(distances <= np.maximum(self._radii, radius)).tolist()
        passed = {index for index in near if may_count(index) and _faces(self.hotspots[index], pose.yaw)}
        for index in passed:
            self.visit(index)
        return passed

    def visit(self, index: int) -> None:
        self.visited.add(index)
        self.left_out.pop(index, None)

    def stop_near(self, place: Point, radius: float, wanted: Callable[[int], bool]) -> int | None:
        """Which `wanted` hotspot, not yet visited, a drone that stands here is serving.

        It is the one whose stop on the route is nearest, within the radius. If the route is for an earlier list of
        hotspots, their discs stand in for the stops.
        """
        if self.tracker and self._route_is_current:
            poses = self.tracker.route.poses
            stops = [(math.dist(place, (pose.x, pose.y)), pose.hotspot) for pose in poses if pose.hotspot is not None]
        else:
            gaps = (np.hypot(*(self._places - place).T) - self._radii).clip(0).tolist()
            stops = list(zip(gaps, range(len(gaps)), strict=True))
        owed = [(gap, index) for gap, index in stops if gap <= radius and index not in self.visited and wanted(index)]
        return min(owed, key=lambda stop: stop[0])[1] if owed else None

    def assume_treated(self, start: Point, end: Point, radius: float) -> None:
        """With the payload's state unknown, take it to have been on wherever this step followed a treating leg."""
        if self.tracker is not None and self._route_counts and not self._is_broken_off:
            self.treatment.assume(start, end, max(radius, ON_ROUTE), self.tracker.progress)

    def move(self, pose: Start, radius: float) -> None:
        self.pose, here = pose, Point(pose.x, pose.y)
        if self.tracker is None or self.end is None:
            return
        stage = self.tracker.progress, self.tracker.arrived
        self.tracker.advance(here, radius, self.visited if self._route_is_current else ())
        if self._route_is_current and stage != (self.tracker.progress, self.tracker.arrived):
            self.left_out |= dict.fromkeys(self.tracker.hotspots_before(2 * radius) - self.visited, "passed_by")
        is_over = self.tracker.arrived or self._is_broken_off
        if is_over:
            self.treatment.unconfirmed.finish_piece()
        self.is_under_way = not is_over and (self.is_under_way or self.tracker.has_moved)
        self.has_been_away |= math.dist(here, self.end) > 2 * radius + OFF_ROUTE

    def remainder(self, mission: Mission, from_pose: bool, without: Collection[int] = ()) -> tuple[Mission, list[int]]:
        """The mission that is left, and the index that each of its hotspots has in the whole one."""
        indices = [
            index for index in range(len(mission.hotspots)) if index not in self.visited and index not in without
        ]
        home, start = mission.home, mission.start
        if self.pose is not None and mission.problem == "tour":
            if home is None and from_pose:
                # A tour without a home still ends where it began.
                home = self.end
            fresh = not has_sortie_limit(mission) or self.range_used == self.tank.used == 0
            stays_simple = home is None or (fresh and not from_pose and math.dist(self.pose[:2], home) <= AT_HOME)
            start = None if stays_simple else self.pose
        elif self.routes_flown:
            start = None
        left = replace(
            mission,
            hotspots=[mission.hotspots[index] for index in indices],
            **_same_dosing(mission),
            treated=self.treatment.tracks,
            home=home,
            start=start,
            range_used=self.range_used if start and has_sortie_limit(mission) else 0.0,
            load_used=self.tank.used if start else 0.0,
            max_routes=mission.max_routes and max(1, mission.max_routes - self.routes_flown),
        )
        return left, indices

    def _at(self, place: tuple[float, float]) -> list[int]:
        return [int(index) for index in np.flatnonzero(np.hypot(*(self._places - place).T) <= SAME_PLACE)[:1]]

    def _on_route(self) -> set[int]:
        poses = self.tracker.route.poses if self.tracker and self._route_is_current else ()
        return {pose.hotspot for pose in poses if pose.hotspot is not None}


def _same_dosing(mission: Mission) -> dict[str, Any]:
    """Settings that keep the flow rate as it is, and the tank valid, whichever of the hotspots are left."""
    if not mission.has_spot_dose:
        return {}
    payload = Drone.of(mission).payload
    return {"spot_dose": mission.spot_dose or 0.0, "flow": None if payload.load_a_metre else 60 * payload.flow or None}


def _place(hotspot: Hotspot) -> tuple[float, float]:
    return hotspot.x, hotspot.y


def _faces(hotspot: Hotspot, yaw: float) -> bool:
    """A heading stands for its opposite too."""
    errors = (angle_between(2 * heading, 2 * yaw) / 2 for heading in hotspot.headings)
    return min(errors, default=0.0) <= HEADING_TOLERANCE
