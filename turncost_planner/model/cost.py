"""The cost of flying a list of poses, which every stated figure comes from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route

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
