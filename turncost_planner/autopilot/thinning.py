"""Drops the points of a route that need no waypoint, since each costs seconds. Changed legs keep the clearance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.cost import SAME_PLACE, angle_between
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose

# A dropped point stays this close to the leg, in metres, and a dropped hotspot this close to its heading.
OFF_LINE = 0.2
OFF_HEADING = math.radians(10)
# Two corners become one only if that turns less than this and adds fewer metres than a waypoint's seconds would fly.
WIDEST_CORNER = math.radians(120)
LONGEST_DETOUR = 6.0


class Thinned(NamedTuple):
    """The poses that are kept, and each hotspot that needs no waypoint with the index of the leg that passes it."""

    kept: list[Pose]
    passed: list[tuple[int, Pose]]


def thin(poses: Sequence[Pose], mission: Mission, checker: CollisionChecker) -> Thinned:
    """The route without needless points."""

    def is_clear(*path: Pose) -> bool:
        return not checker.blocked_legs([(pose.x, pose.y) for pose in path], mission.clearance)

    holds = Drone.of(mission).payload.hold > 0
    kept: list[Pose] = []
    passed: list[tuple[int, Pose]] = []
    dropped: list[Pose] = []
    for pose in _with_merged_corners(poses, is_clear):
        may_go = len(kept) > 1 and not (holds and kept[-1].hotspot is not None)
        may_go = may_go and kept[-1].treating == kept[-2].treating
        if may_go and _lie_along([*dropped, kept[-1]], kept[-2], pose) and is_clear(kept[-2], pose):
            dropped.append(kept.pop())
            if dropped[-1].hotspot is not None:
                passed.append((len(kept) - 1, dropped[-1]))
        else:
            dropped = []
        kept.append(pose)
    return Thinned(kept, passed)


def _with_merged_corners(poses: Sequence[Pose], is_clear: Callable[..., bool]) -> list[Pose]:
    """The poses, with neighbouring corners that turn the same way joined into one further out, where that is clear."""
    merged: list[Pose] = []
    for pose in poses:
        if len(merged) > 1 and merged[-1].hotspot is None and _distance(merged[-1], pose) <= SAME_PLACE:
            merged.pop()
        while len(merged) > 2 and (corner := _outer_corner(merged[-3], merged[-2], merged[-1], pose)):
            longer = _distance(merged[-2], corner) + _distance(corner, merged[-1]) - _distance(*merged[-2:])
            if longer > LONGEST_DETOUR or not is_clear(merged[-3], corner, pose):
                break
            merged[-2:] = [corner]
        merged.append(pose)
    return merged


def _course(first: Pose, second: Pose) -> float:
    return math.atan2(second.y - first.y, second.x - first.x)


def _distance(first: Pose, second: Pose) -> float:
    return math.hypot(second.x - first.x, second.y - first.y)


def _outer_corner(before: Pose, first: Pose, second: Pose, after: Pose) -> Pose | None:
    """Where the legs on either side of two corners meet, if the corners turn the same way."""
    if first.hotspot is not None or second.hotspot is not None or before.treating or first.treating or second.treating:
        return None
    arriving, across, leaving = _course(before, first), _course(first, second), _course(second, after)
    turn_in, turn_out = math.remainder(across - arriving, math.tau), math.remainder(leaving - across, math.tau)
    if turn_in * turn_out <= 0 or abs(turn_in + turn_out) > WIDEST_CORNER:
        return None
    ahead = _distance(first, second) * math.sin(turn_out) / math.sin(turn_in + turn_out)
    return Pose(first.x + ahead * math.cos(arriving), first.y + ahead * math.sin(arriving), leaving)


def _lie_along(between: Sequence[Pose], start: Pose, end: Pose) -> bool:
    """Whether flying straight from `start` to `end` passes each pose, and each hotspot at its heading."""
    heading, length = _course(start, end), _distance(start, end)
    # An autopilot takes a waypoint's heading on the leg that leads to it.
    facing = heading if end.hotspot is None else end.yaw
    for pose in between:
        east, north = pose.x - start.x, pose.y - start.y
        along, aside = (
            east * math.cos(heading) + north * math.sin(heading),
            north * math.cos(heading) - east * math.sin(heading),
        )
        is_askew = (
            pose.hotspot is not None and max(angle_between(pose.yaw, yaw) for yaw in (heading, facing)) > OFF_HEADING
        )
        if is_askew or not 0 <= along <= length or abs(aside) > OFF_LINE:
            return False
    return True
