"""What a flight aims at, for each hotspot of its route.

A plan may pass a hotspot at the very rim of its radius, and no autopilot flies that exactly. So the flight aims at a
smaller disc, which leaves room for the autopilot's error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.result import Pose

# For the simulator's airframe and the sleek one: the miss of a point that is aimed for, and the most allowed.
AIMED_MISSES, MOST_MISSES = (0.25, 0.7), (0.5, 1.0)
# A pose this many metres outside a radius was still meant to be on its rim.
_ROUNDING = 1e-3
# The shares of the way from a pose to its hotspot's centre that are tried, where something is in between.
_SHARES = np.linspace(0, 1, 17)[1:]


class Aim(NamedTuple):
    """The modelled track is to pass within `room` metres of (x, y). With no room, it passes as near as it easily can.

    `has_radius` says that the aim is within a hotspot's radius, and `is_facing` that the pose's heading matters.
    """

    x: float
    y: float
    room: float = 0.0
    has_radius: bool = False
    is_facing: bool = True


def least_radius(stray: float) -> float:
    """The smallest radius that a flight can promise, for an autopilot that leaves the modelled track by `stray`."""
    return MOST_MISSES[0] + stray


def disc_of(pose: Pose, mission: Mission) -> Hotspot | None:
    """The hotspot that a pose visits by its radius. There is none for a visit at a point, or by `reach`."""
    if pose.hotspot is None or not mission.has_radius:
        return None
    hotspot = mission.hotspots[pose.hotspot]
    radius = mission.radius_of(hotspot)
    return hotspot if radius and math.hypot(hotspot.x - pose.x, hotspot.y - pose.y) <= radius + _ROUNDING else None


def aims_of(poses: Sequence[Pose], mission: Mission, checker: CollisionChecker, stray: float) -> dict[int, Aim]:
    """The aim of each pose that visits a hotspot, by the pose's index."""
    aims = {index: Aim(pose.x, pose.y) for index, pose in enumerate(poses) if pose.hotspot is not None}
    discs = {index: hotspot for index in aims if (hotspot := disc_of(poses[index], mission))}
    if not discs:
        return aims
    starts, centres = np.array([aims[index][:2] for index in discs]), np.array([(h.x, h.y) for h in discs.values()])
    points = centres.copy()
    # A centre may be in a building. Then the aim is as near to it as the drone can go.
    for row in np.flatnonzero(~checker.clear(starts, centres, mission.clearance)):
        tried = starts[row] + _SHARES[:, None] * (centres[row] - starts[row])
        free = tried[checker.clear(np.broadcast_to(starts[row], tried.shape), tried, mission.clearance)]
        points[row] = free[-1] if len(free) else starts[row]
    for (index, hotspot), (x, y) in zip(discs.items(), points.tolist(), strict=True):
        room = mission.radius_of(hotspot) - stray - math.hypot(hotspot.x - x, hotspot.y - y)
        aims[index] = Aim(x, y, max(room, 0.0), has_radius=True, is_facing=bool(hotspot.headings))
    return aims
