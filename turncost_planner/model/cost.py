"""The cost of flying a list of poses, which every stated figure comes from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.dosing import held_seconds
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route
from turncost_planner.model.settings import MISSION_SETTINGS

SAME_PLACE = 1e-9


class OpenPose(NamedTuple):
    """A pose whose yaw may be left open. `poses_of` then takes it from the leg that leaves the pose."""

    x: float
    y: float
    yaw: float | None = None
    hotspot: int | None = None
    treating: bool = False


def angle_between(first: float, second: float) -> float:
    return abs(math.remainder(first - second, math.tau))


def poses_of(open_poses: list[OpenPose]) -> list[Pose]:
    """The poses with each open yaw set so that it adds no turn."""
    poses, arrival = [], 0.0
    for here, there in zip_longest(open_poses, open_poses[1:]):
        east, north = (0.0, 0.0) if there is None else (there.x - here.x, there.y - here.y)
        if math.hypot(east, north) > SAME_PLACE:
            arrival = math.atan2(north, east)
        elif here.yaw is not None:
            arrival = here.yaw
        elif there is not None and there.yaw is not None:
            arrival = there.yaw
        yaw = arrival if here.yaw is None else here.yaw
        poses.append(Pose(here.x, here.y, yaw or 0.0, here.hotspot, here.treating))
    return poses


def measure_route(poses: Sequence[Pose], mission: Mission) -> Route:
    """The route through these poses, with its cost.

    Between two poses the drone turns to the leg, flies it, and turns to the next yaw.
    """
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
    """The time of a route's cruise, climbs and holds on no autopilot in particular, without take-off and landing.

    A turn takes as long as the straight flight that costs the same, which is how `endurance` limits the cost.
    Where a weight of 0 says nothing of the drone, and no endurance rests on it, the default ratio stands in.
    """
    drone = Drone.of(mission)
    is_weighted = mission.distance_cost and (mission.turn_cost or drone.battery.endurance)
    metres_a_radian = (
        mission.turn_cost / mission.distance_cost if is_weighted else MISSION_SETTINGS["turn_cost"].default
    )
    cruise = float(route.length + metres_a_radian * route.turn) / drone.speed
    return cruise + held_seconds(route.poses, mission) + seconds_lost_to_slopes(route.poses, drone)


def seconds_lost_to_slopes(poses: Sequence[Pose], drone: Drone) -> float:
    """The seconds that are lost on the legs which are too steep to fly at the cruise speed."""
    return sum(
        drone.climb_delay(math.hypot(there.x - here.x, there.y - here.y), there.z - here.z)
        for here, there in pairwise(poses)
        if here.z is not None and there.z is not None
    )
