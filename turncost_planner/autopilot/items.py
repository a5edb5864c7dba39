"""A route as the mission items that PX4 or ArduPilot flies."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from turncost_planner.autopilot.rounding import DECIMALS, round_safely
from turncost_planner.autopilot.thinning import course, thin
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted
from turncost_planner.model.result import Route

WAYPOINT, LAND, TAKE_OFF, CONDITION_YAW, CHANGE_SPEED = 16, 21, 22, 115, 178
FRAME_GLOBAL, FRAME_MISSION, FRAME_ABOVE_HOME = 0, 2, 3
DEFAULT_RADIUS = 2.0
# A drone may never get nearer to a waypoint than this, and would wait there.
LEAST_RADIUS = 0.3


class Autopilot(NamedTuple):
    """`reads_waypoint` says whether it takes the yaw and the acceptance radius from each waypoint."""

    name: str
    firmware: int
    most_items: int
    reads_waypoint: bool


AUTOPILOTS = {"px4": Autopilot("PX4", 12, 500, True), "ardupilot": Autopilot("ArduPilot", 3, 650, False)}


class Item(NamedTuple):
    command: int
    frame: int
    parameters: tuple[float, float, float, float]
    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0


@dataclass(frozen=True)
class Flight:
    """`home` is (latitude, longitude)."""

    autopilot: Autopilot
    home: tuple[float, float]
    items: tuple[Item, ...] = ()
    warnings: tuple[str, ...] = ()


class FlightBuilder:
    def __init__(self, mission: Mission, frame: LocalFrame, autopilot: Autopilot, altitude: float):
        self._mission, self._frame, self._autopilot, self._altitude = mission, frame, autopilot, altitude
        self._checker = CollisionChecker.of(mission)
        wanted = min(DEFAULT_RADIUS, max(LEAST_RADIUS, mission.clearance / 2))
        self._radius = wanted if autopilot.reads_waypoint else DEFAULT_RADIUS

    def empty(self) -> Flight:
        longitude, latitude = self._frame.to_degrees(self._mission.home or (0, 0))[0].round(DECIMALS).tolist()
        return Flight(self._autopilot, (latitude, longitude), warnings=("holds no flight: there is nothing to visit",))

    def build(self, route: Route) -> Flight:
        """Take-off, waypoints all the way home, and landing. Return-to-launch would ignore the obstacles."""
        mission = self._mission
        exits = [place for place in (mission.home, mission.start) if place is not None]
        if self._checker.blocked_legs([(pose.x, pose.y) for pose in route.poses], mission.clearance, exits):
            raise VerificationError("the plan does not keep this mission's clearance, so no flight was written")
        spare = math.inf if mission.route_limit is None else mission.route_limit - mission.range_used - route.cost
        poses = thin(route.poses, mission, self._checker, spare)
        poses = poses * 2 if len(poses) == 1 else poses
        points = np.array([(pose.x, pose.y) for pose in poses], dtype=float)
        positions = round_safely(points, self._frame, self._checker, mission.clearance)
        places = [(latitude, longitude) for longitude, latitude in positions.tolist()]

        # The heading holds on the leg to a waypoint, so at a corner it is that of the arriving leg.
        bearings = [
            self._frame.bearing(
                pose.x, pose.y, pose.yaw if pose.hotspot is not None or not index else course(poses[index - 1], pose)
            )
            for index, pose in enumerate(poses)
        ]
        items = [self._item(TAKE_OFF, places[0], bearings[0])]
        if mission.speed is not None:
            items.append(Item(CHANGE_SPEED, FRAME_MISSION, (1, mission.speed, -1, 0)))
        for pose, place, bearing in zip(poses[1:], places[1:], bearings[1:], strict=True):
            if pose.hotspot is not None and not self._autopilot.reads_waypoint:
                # It runs beside the waypoint that follows it: an absolute angle, the shorter way, at the usual rate.
                items.append(Item(CONDITION_YAW, FRAME_MISSION, (bearing, 0, 0, 0)))
            items.append(self._item(WAYPOINT, place, bearing))
        items.append(self._item(LAND, places[-1], bearings[-1]))
        return Flight(self._autopilot, places[-1], tuple(items), tuple(self._risks(points, positions, len(items))))

    def _item(self, command: int, place: tuple[float, float], bearing: float) -> Item:
        radius = self._radius if command == WAYPOINT else 0
        parameters = (0, radius, 0, bearing) if self._autopilot.reads_waypoint else (0, 0, 0, 0)
        return Item(command, FRAME_ABOVE_HOME, parameters, *place, 0 if command == LAND else self._altitude)

    def _risks(self, points: Floats, positions: Floats, item_count: int) -> list[str]:
        risks, autopilot = [], self._autopilot
        # ArduPilot stores home as an item.
        if item_count + (not autopilot.reads_waypoint) > autopilot.most_items:
            risks.append(
                f"has {item_count:,} items, but {autopilot.name} usually stores {autopilot.most_items}; "
                "split the flight with --range or --endurance"
            )
        if cut := self._corners_cut(points):
            safe = max(LEAST_RADIUS, self._mission.clearance / 2)
            cure = "" if autopilot.reads_waypoint else f"set WPNAV_RADIUS to {100 * safe:.0f} cm or "
            risks.append(
                f"{autopilot.name}'s acceptance radius of {self._radius:g} m may cut {counted(cut, 'corner')} to "
                f"under half the clearance; {cure}plan with --clearance {2 * self._radius:g}"
            )
        if (positions != positions.round(DECIMALS)).any():
            risks.append("a gap has no room to spare: the autopilot's rounding may take 1 cm off the clearance")
        return risks

    def _corners_cut(self, points: Floats) -> int:
        """At worst the drone flies the chord of the acceptance circle."""
        corners, chord = points[1:-1], []
        for neighbours in (points[:-2], points[2:]):
            lengths = np.hypot(*(neighbours - corners).T)[:, None]
            chord.append(corners + (neighbours - corners) * self._radius / np.maximum(lengths, self._radius))
        if not len(corners):
            return 0
        half = self._mission.clearance / 2
        # An end that is itself too near lies on the leg from a home within the clearance, and is no cut.
        ends_clear = self._checker.clear(chord[0], chord[0], half) & self._checker.clear(chord[1], chord[1], half)
        return int(np.count_nonzero(ends_clear & ~self._checker.clear(chord[0], chord[1], half)))
