"""Fewer waypoints for the same flight. Every changed leg is checked against the obstacles again."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.cost import SAME_PLACE, angle_between
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose

# A dropped point stays this close to the leg, in metres, and a dropped hotspot this close to its heading.
OFF_LINE = 0.01
OFF_HEADING = math.radians(0.5)
# Beyond this turn, the outer corner of an arc lies further out than the arc's own radius.
WIDEST_CORNER = math.radians(120)


def course(first: Pose, second: Pose) -> float:
    return math.atan2(second.y - first.y, second.x - first.x)


def thin(poses: Sequence[Pose], mission: Mission, checker: CollisionChecker, spare_cost: float) -> list[Pose]:
    """The route without needless points. It costs at most `spare_cost` more, so that a sortie keeps its range."""

    def is_clear(*path: Pose) -> bool:
        return not checker.blocked_legs([(pose.x, pose.y) for pose in path], mission.clearance)

    spare_length = spare_cost / mission.distance_cost if mission.distance_cost else math.inf
    merged: list[Pose] = []
    for pose in poses:
        if len(merged) > 1 and merged[-1].hotspot is None and _distance(merged[-1], pose) <= SAME_PLACE:
            merged.pop()
        if len(merged) > 2 and (corner := _outer_corner(merged[-3], merged[-2], merged[-1], pose, mission.clearance)):
            longer = _distance(merged[-2], corner) + _distance(corner, merged[-1]) - _distance(*merged[-2:])
            if longer <= spare_length and is_clear(merged[-3], corner, pose):
                merged[-2:] = [corner]
                spare_length -= longer
        merged.append(pose)

    kept: list[Pose] = []
    dropped: list[Pose] = []
    for pose in merged:
        if len(kept) > 1 and _lie_along([*dropped, kept[-1]], kept[-2], pose) and is_clear(kept[-2], pose):
            dropped.append(kept.pop())
        else:
            dropped = []
        kept.append(pose)
    return kept


def _distance(first: Pose, second: Pose) -> float:
    return math.hypot(second.x - first.x, second.y - first.y)


def _outer_corner(before: Pose, first: Pose, second: Pose, after: Pose, clearance: float) -> Pose | None:
    """Where the legs on either side meet, if `first` to `second` is a short leg of an arc round an obstacle."""
    short = _distance(first, second)
    if first.hotspot is not None or second.hotspot is not None or short > 2 * clearance:
        return None
    arriving, across, leaving = course(before, first), course(first, second), course(second, after)
    turn_in, turn_out = math.remainder(across - arriving, math.tau), math.remainder(leaving - across, math.tau)
    if turn_in * turn_out <= 0 or abs(turn_in + turn_out) > WIDEST_CORNER:
        return None
    ahead = short * math.sin(turn_out) / math.sin(turn_in + turn_out)
    return Pose(first.x + ahead * math.cos(arriving), first.y + ahead * math.sin(arriving), leaving)


def _lie_along(between: Sequence[Pose], start: Pose, end: Pose) -> bool:
    """Whether flying straight from `start` to `end` passes each pose, and each hotspot at its heading."""
    heading, length = course(start, end), _distance(start, end)
    yaws = [pose.yaw for pose in between if pose.hotspot is not None]
    # An autopilot takes a waypoint's heading on the leg that leads to it, so the end's must agree too.
    if yaws and end.hotspot is not None:
        yaws.append(end.yaw)
    if any(angle_between(yaw, heading) > OFF_HEADING for yaw in yaws):
        return False
    offsets = np.array([(pose.x - start.x, pose.y - start.y) for pose in between])
    along, aside = offsets @ (math.cos(heading), math.sin(heading)), offsets @ (-math.sin(heading), math.cos(heading))
    return bool(along.min() >= 0 and along.max() <= length and np.abs(aside).max() <= OFF_LINE)
