"""The cost of flying a list of poses, which every stated figure comes from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route
from turncost_planner.model.settings import MISSION_SETTINGS

SAME_PLACE = 1e-9


def angle_between(first: float, second: float) -> float:
    return abs(math.remainder(first - second, math.tau))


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
