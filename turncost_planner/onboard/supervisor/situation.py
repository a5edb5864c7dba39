"""All that the supervisor knows: what it was told, where the drone is, what is done and what charge is left."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from turncost_planner.model.result import Route, first_work
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.onboard.supervisor.progress import MissionProgress
from turncost_planner.onboard.tracking.charge_gauge import ChargeGauge
from turncost_planner.onboard.tracking.odometry import Odometry
from turncost_planner.onboard.tracking.route_tracker import RouteTracker


@dataclass
class Situation:
    inputs: PlannerInputs
    odometry: Odometry
    progress: MissionProgress = field(default_factory=MissionProgress)
    gauge: ChargeGauge = field(default_factory=ChargeGauge)

    @property
    def odometry_missing(self) -> str | None:
        return self.odometry.missing(self.inputs.settings["max_odom_age"])

    @property
    def is_in_flight(self) -> bool:
        return self.progress.pose is not None and (self.progress.is_under_way or self.is_aloft)

    @property
    def is_aloft(self) -> bool:
        return self.odometry.is_aloft(self.inputs.settings["altitude"])

    @property
    def has_come_down(self) -> bool:
        return self.odometry.has_come_down(self.inputs.settings["altitude"])

    @property
    def may_be_landing(self) -> bool:
        was_aloft = self.odometry.was_aloft(self.inputs.settings["altitude"])
        return was_aloft and not self.odometry_missing and not (self.has_come_down and self.odometry.is_still)

    @property
    def distance_from_home(self) -> float:
        """0 where either place is unknown."""
        position, home = self.progress.position, self.inputs.home
        return math.dist(position, home) if position and home else 0.0

    @property
    def is_near_home(self) -> bool:
        return bool(self.distance_from_home <= 2 * self.inputs.settings["visit_radius"])

    @property
    def is_back_home(self) -> bool:
        return self.inputs.home is not None and self.progress.has_been_away and self.is_near_home

    def missing(self) -> list[str]:
        """What planning still waits for."""
        return [*self.inputs.missing(), *filter(None, [self.odometry_missing])]

    def wants_quick_plan(self, is_urgent: bool) -> bool:
        """Whether a flight is being interrupted. A drone that hovers for its first plan gets the whole budget."""
        progress = self.progress
        is_resumed = self.is_aloft and progress.range_used > 0
        is_on_route = is_urgent and progress.end is not None and not progress.arrived
        return progress.pose is not None and (progress.is_under_way or is_resumed or is_on_route)

    def is_pointless(self, route: Route) -> bool:
        """Whether a route would only launch a drone that stands at its end already."""
        position, end = self.progress.position, route.poses[-1]
        if position is None or self.is_in_flight or first_work(route.poses) < len(route.poses):
            return False
        return bool(math.dist(position, (end.x, end.y)) <= 2 * self.inputs.settings["visit_radius"])

    def charge_covers(self, tracker: RouteTracker) -> bool:
        left = self.gauge.cost_left(self.progress.range_used, self.inputs.settings["reserve"])
        return left is None or left >= tracker.cost_left

    def must_come_home_sooner(self) -> bool:
        """Whether the charge is short, and leaving work for later would help. A cycle cover has no home."""
        tracker, progress = self.progress.tracker, self.progress
        if tracker is None or progress.pose is None or self.inputs.settings["problem"] != "tour":
            return False
        if self.charge_covers(tracker):
            return False
        return any(
            pose.treating or (pose.hotspot is not None and pose.hotspot not in progress.visited)
            for pose in tracker.remaining()
        )
