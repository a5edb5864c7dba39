"""The cost of flying a list of poses, which every stated figure comes from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route
from turncost_planner.model.settings import MISSION_SETTINGS

SAME_PLACE = 1e-9


class Waypoint(NamedTuple):
    """A pose whose yaw may be None, to be taken from the leg that leaves it."""

    x: float
    y: float
    yaw: float | None = None
    hotspot: int | None = None
    treating: bool = False


def angle_between(first: float, second: float) -> float:
    return abs(math.remainder(first - second, math.tau))


def poses_of(waypoints: list[Waypoint]) -> list[Pose]:
    yaws = [waypoint.yaw for waypoint in waypoints]
    arrival = 0.0
    for index, (x, y, yaw, *_) in enumerate(waypoints):
        east, north = (
            (waypoints[index + 1][0] - x, waypoints[index + 1][1] - y) if index + 1 < len(waypoints) else (0, 0)
        )
        moves = math.hypot(east, north) > SAME_PLACE
        if yaw is None and not moves:
            following = waypoints[index + 1][2] if index + 1 < len(waypoints) else None
            yaws[index] = arrival if following is None else following
        arrival = math.atan2(north, east) if moves else yaws[index] or 0.0
        if yaws[index] is None:
            yaws[index] = arrival
    return [Pose(own.x, own.y, yaw or 0.0, own.hotspot, own.treating) for own, yaw in zip(waypoints, yaws, strict=True)]


def measure_route(poses: Sequence[Pose], mission: Mission) -> Route:
    """Between two poses the drone turns to the leg, flies it, and turns to the next yaw."""
    length = turn = 0.0
    for here, there in pairwise(poses):
        east, north = there.x - here.x, there.y - here.y
        step = math.hypot(east, north)
        course = math.atan2(north, east) if step > SAME_PLACE else here.yaw
        length += step
        turn += angle_between(here.yaw, course) + angle_between(course, there.yaw)
    return Route(tuple(poses), mission.distance_cost * length + mission.turn_cost * turn, length, turn)


def lengths_and_turns(points: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The length of each leg of a polyline, and the turn at each corner between two."""
    east, north = np.diff(points, axis=0).T
    return np.hypot(east, north), np.abs((np.diff(np.arctan2(north, east)) + math.pi) % math.tau - math.pi)


def path_cost(points: NDArray[np.float64], mission: Mission) -> float:
    lengths, turns = lengths_and_turns(points)
    return float(mission.distance_cost * lengths.sum() + mission.turn_cost * turns.sum())


def estimated_seconds(route: Route, mission: Mission) -> float:
    """The time of a route's cruise and holds on no autopilot in particular, without take-off and landing.

    A turn takes as long as the straight flight that costs the same, which is how `endurance` limits the cost.
    Where a weight of 0 says nothing of the drone, and no endurance rests on it, the default ratio stands in.
    """
    is_weighted = mission.distance_cost and (mission.turn_cost or mission.endurance)
    metres_a_radian = (
        mission.turn_cost / mission.distance_cost if is_weighted else MISSION_SETTINGS["turn_cost"].default
    )
    visits = {pose.hotspot for pose in route.poses} - {None}
    return float(route.length + metres_a_radian * route.turn) / mission.cruise_speed + mission.hold * len(visits)
