"""The open-air pose graph that peers are given, and the score of the visiting orders that they return."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from turncost_planner import Mission, Pose
from turncost_planner.model.cost import measure_route

Floats = NDArray[np.float64]


def poses_at(mission: Mission, hotspot: int) -> Floats:
    """One row of x, y and heading for each heading of the hotspot."""
    place, count = mission.hotspots[hotspot], mission.orientations
    return np.array([(place.x, place.y, index * math.pi / count) for index in range(2 * count)])


def home_pose(mission: Mission) -> Floats:
    """Home has no heading, as turning there is free."""
    assert mission.home is not None
    return np.array([(*mission.home, math.nan)])


def leg_costs(mission: Mission, tails: Floats, heads: Floats) -> Floats:
    east, north = (heads[:, axis] - tails[:, axis, None] for axis in (0, 1))
    course = np.arctan2(north, east)
    turns = (np.abs((course - yaw + math.pi) % math.tau - math.pi) for yaw in (tails[:, 2, None], heads[:, 2]))
    return mission.distance_cost * np.hypot(east, north) + mission.turn_cost * sum(map(np.nan_to_num, turns))


def _best_poses(mission: Mission, stops: Sequence[Floats]) -> list[Pose]:
    """The cheapest choice of one pose at each stop, ending on the pose that it began with."""
    costs, choices = np.where(np.eye(len(stops[0])), 0, math.inf), []
    for here, there in pairwise([*stops, stops[0]]):
        through = costs[:, :, None] + leg_costs(mission, here, there)
        costs = through.min(axis=1)
        choices.append(through.argmin(axis=1))
    first = pose = int(costs.diagonal().argmin())
    rows = [stops[0][first]]
    for stop, choice in zip(reversed(stops), reversed(choices), strict=True):
        pose = choice[first, pose]
        rows.append(stop[pose])
    rows.reverse()
    if mission.home is not None:
        for end, (tail, head) in ((0, rows[:2]), (-1, rows[-2:])):
            rows[end] = np.array([*mission.home, math.atan2(head[1] - tail[1], head[0] - tail[0])])
    return [Pose(*row) for row in rows]


def score(mission: Mission, routes: Sequence[Sequence[int]]) -> float:
    """The planner's own measure of these orders at their best headings; infinite unless they solve the mission."""
    if sorted(hotspot for route in routes for hotspot in route) != list(range(len(mission.hotspots))):
        return math.inf
    home = [] if mission.home is None else [home_pose(mission)]
    stops = [home + [poses_at(mission, hotspot) for hotspot in route] for route in routes]
    costs = [measure_route(_best_poses(mission, route), mission).cost for route in stops]
    return sum(costs) if max(costs) <= (mission.route_limit or math.inf) else math.inf
