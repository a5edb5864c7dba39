"""Drops the points of a route that need no waypoint, since each costs seconds. Changed legs keep the clearance.

A hotspot that has a radius, and neither a hold nor a heading, needs no waypoint of its own. Its pose counts as a
corner like any other, as long as the legs still pass its aim. One that is missed in that way is pinned: it keeps
its pose.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

import shapely

from turncost_planner.autopilot.aims import Aim
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.cost import SAME_PLACE, angle_between
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose

# A dropped point stays this close to the leg, in metres, and a dropped hotspot this close to its heading.
OFF_LINE = 0.2
OFF_HEADING = math.radians(10)
# Metres by which the height may change where a point is dropped, and where two corners become one.
OFF_HEIGHT, OFF_HEIGHT_AT_CORNERS = 0.05, 0.3
# Two corners become one only if that turns less than this and adds fewer metres than a waypoint's seconds would fly.
WIDEST_CORNER = math.radians(120)
LONGEST_DETOUR = 6.0
# Within this many metres of a waypoint, the drone may be on either of its legs.
_TURN = 5.0


class Thinned(NamedTuple):
    """The poses that are kept, and the aims of all hotspots, each with the first and last leg that may pass it.

    The aims of the hotspots among the kept poses come first, and in their order. `loose` has the index in the route
    of each hotspot that has a radius and is not among them, by the number of its aim.
    """

    kept: list[Pose]
    aims: list[Aim]
    legs: list[tuple[int, int]]
    loose: dict[int, int]

    @classmethod
    def of_all(cls, poses: Sequence[Pose]) -> Thinned:
        """The poses with none dropped, and with nothing to aim at."""
        return cls(list(poses), [], [], {})


class _OrderedPose(NamedTuple):
    """A pose and its index in the route. One that stands for two corners has an index between theirs."""

    order: float
    pose: Pose


def thin(
    poses: Sequence[Pose], aims: Mapping[int, Aim], pinned: Set[int], mission: Mission, checker: CollisionChecker
) -> Thinned:
    """The route without needless points. `aims` are by the index of their pose, and `pinned` poses are kept."""
    thinner = _Thinner(poses, aims, pinned, mission, checker)
    points = thinner.without_straight(thinner.points) if thinner.loose else thinner.points
    points = thinner.without_straight(thinner.with_merged_corners(points))

    orders = [point.order for point in points]
    at_points = {int(order): at for at, (order, pose) in enumerate(points) if pose.hotspot is not None}
    legs = {index: (at - 1, at) for index, at in at_points.items()}
    loose = set(thinner.loose)
    for index in aims:
        leg = min(bisect.bisect_right(orders, index), len(points) - 1) - 1
        if index in loose and len(points) > 1:
            before, after = _may_pass_beyond(poses[index], points[leg].pose, points[leg + 1].pose)
            legs[index] = leg - before, leg + after
        else:
            legs.setdefault(index, (leg, leg))
    numbered = {at: index for at, index in enumerate(legs) if aims[index].has_radius and index not in at_points}
    return Thinned([point.pose for point in points], [aims[index] for index in legs], list(legs.values()), numbered)


def _may_pass_beyond(pose: Pose, start: Pose, end: Pose) -> tuple[bool, bool]:
    """Whether the leg before this one may be the one that passes a pose, and whether the leg after it may."""
    gone, left = _distance(start, pose), _distance(pose, end)
    is_off_leg = gone + left > _distance(start, end) + OFF_LINE / 10
    return is_off_leg or gone < _TURN, is_off_leg or left < _TURN


class _Thinner:
    """The two ways to save a waypoint. `loose` are the indices of the hotspots that need none of their own."""

    def __init__(
        self,
        poses: Sequence[Pose],
        aims: Mapping[int, Aim],
        pinned: Set[int],
        mission: Mission,
        checker: CollisionChecker,
    ):
        self._poses, self._aims, self._checker, self._clearance = poses, aims, checker, mission.clearance
        self._holds, self._pinned = mission.has_holds, pinned
        self.points, self.loose = [_OrderedPose(index, pose) for index, pose in enumerate(poses)], list[int]()
        for index, aim in aims.items():
            if aim.is_facing:
                continue
            if self._holds or index in pinned:
                self.points[index] = _OrderedPose(index, replace(poses[index], yaw=math.nan))
            else:
                self.points[index] = _OrderedPose(index, replace(poses[index], hotspot=None))
                self.loose.append(index)

    def without_straight(self, points: Sequence[_OrderedPose]) -> list[_OrderedPose]:
        """The points but for those that a straight leg passes anyway."""
        kept: list[_OrderedPose] = []
        dropped: list[Pose] = []
        for point in points:
            may_go = len(kept) > 1 and not (self._holds and kept[-1].pose.hotspot is not None)
            may_go = may_go and kept[-1].order not in self._pinned
            may_go = may_go and kept[-1].pose.treating == kept[-2].pose.treating
            may_go = may_go and _lie_along([*dropped, kept[-1].pose], kept[-2].pose, point.pose)
            if may_go and self._is_clear(kept[-2], point):
                dropped.append(kept.pop().pose)
            else:
                dropped = []
            kept.append(point)
        return kept

    def with_merged_corners(self, points: Sequence[_OrderedPose]) -> list[_OrderedPose]:
        """The points, with neighbouring corners that turn the same way joined into one further out, where allowed."""
        merged: list[_OrderedPose] = []
        for point in points:
            if len(merged) > 1 and merged[-1].pose.hotspot is None and _coincide(merged[-1].pose, point.pose):
                merged.pop()
            while len(merged) > 2 and (corner := _outer_corner(*(each.pose for each in (*merged[-3:], point)))):
                first, second = merged[-2].pose, merged[-1].pose
                longer = _distance(first, corner) + _distance(corner, second) - _distance(first, second)
                path = merged[-3], _OrderedPose((merged[-2].order + merged[-1].order) / 2, corner), point
                if longer > LONGEST_DETOUR or not self._is_clear(*path) or not self._passes_loose(*path):
                    break
                merged[-2:] = [path[1]]
            merged.append(point)
        return merged

    def _is_clear(self, *path: _OrderedPose) -> bool:
        return not self._checker.blocked_legs([(pose.x, pose.y) for _, pose in path], self._clearance)

    def _passes_loose(self, *path: _OrderedPose) -> bool:
        """Whether a path passes the aims of the loose hotspots between its ends, or as near as their poses do."""
        first, last = bisect.bisect_right(self.loose, path[0].order), bisect.bisect_left(self.loose, path[-1].order)
        for index in self.loose[first:last]:
            aim, pose = self._aims[index], self._poses[index]
            miss = shapely.LineString([(each.x, each.y) for _, each in path]).distance(shapely.Point(aim.x, aim.y))
            if miss > max(aim.room, math.hypot(pose.x - aim.x, pose.y - aim.y)) + OFF_LINE:
                return False
        return True


def _course(first: Pose, second: Pose) -> float:
    return math.atan2(second.y - first.y, second.x - first.x)


def _distance(first: Pose, second: Pose) -> float:
    return math.hypot(second.x - first.x, second.y - first.y)


def _coincide(first: Pose, second: Pose) -> bool:
    return _distance(first, second) <= SAME_PLACE and abs((first.z or 0.0) - (second.z or 0.0)) <= OFF_HEIGHT


def _height_off(pose: Pose, start: Pose, end: Pose) -> float:
    """How far a pose is above or below the leg from `start` to `end`, which passes it."""
    if pose.z is None or start.z is None or end.z is None:
        return 0.0
    if (length := _distance(start, end)) <= SAME_PLACE:
        return max(pose.z - max(start.z, end.z), min(start.z, end.z) - pose.z, 0.0)
    return abs(start.z + (end.z - start.z) * _distance(start, pose) / length - pose.z)


def _outer_corner(before: Pose, first: Pose, second: Pose, after: Pose) -> Pose | None:
    """Where the legs on either side of two corners meet, if the corners turn the same way and their heights allow."""
    if first.hotspot is not None or second.hotspot is not None or before.treating or first.treating or second.treating:
        return None
    arriving, across, leaving = _course(before, first), _course(first, second), _course(second, after)
    turn_in, turn_out = math.remainder(across - arriving, math.tau), math.remainder(leaving - across, math.tau)
    if turn_in * turn_out <= 0 or abs(turn_in + turn_out) > WIDEST_CORNER:
        return None
    ahead = _distance(first, second) * math.sin(turn_out) / math.sin(turn_in + turn_out)
    corner = Pose(first.x + ahead * math.cos(arriving), first.y + ahead * math.sin(arriving), leaving)
    if first.z is None or second.z is None:
        return corner
    # A vertical leg has no course.
    if min(_distance(before, first), _distance(first, second), _distance(second, after)) <= SAME_PLACE:
        return None
    corner = replace(corner, z=first.z + (second.z - first.z) * ahead / (ahead + _distance(corner, second)))
    off = max(_height_off(first, before, corner), _height_off(second, corner, after))
    return corner if off <= OFF_HEIGHT_AT_CORNERS else None


def _lie_along(between: Sequence[Pose], start: Pose, end: Pose) -> bool:
    """Whether flying straight from `start` to `end` passes each pose at its height, and each hotspot at its heading."""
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
        if is_askew or not 0 <= along <= length or abs(aside) > OFF_LINE or _height_off(pose, start, end) > OFF_HEIGHT:
            return False
    return True
