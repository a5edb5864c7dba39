"""Takes a leg round a tall thing where that is quicker than climbing over it.

The solvers know nothing of heights, so their legs run straight through trees and over roofs that can be cleared. Such
a leg is valid once it is lifted, but a steep hop is slow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.terrain import tuning
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.terrain.lifting import fitted_in
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import OpenPose, estimated_seconds, measure_route, poses_of, seconds_lost_to_slopes
from turncost_planner.model.result import Pose

Corners = list[tuple[float, float]]
# Metres that a detour keeps from a tall thing's polygon, which holds the clearance already.
_GAP = 0.05


class Detours:
    """Finds the detours of one mission, and remembers them."""

    def __init__(self, corridor: Corridor, checker: CollisionChecker):
        self._corridor, self._checker, self._mission = corridor, checker, corridor.mission
        self._corners = lru_cache(maxsize=4096)(self._quickest_corners)

    def added_to(self, level: Sequence[Pose], lifted: Sequence[Pose]) -> list[Pose] | None:
        """The `level` poses with detours on the legs that lose the most when `lifted`, or None if none pays."""
        if not self._corridor.has_tall_things:
            return None
        legs, drone = list(_by_leg(level, lifted)), self._corridor.drone
        lost = np.array([0.0 if leg[0].treating else seconds_lost_to_slopes(leg, drone) for leg in legs])
        tried = {}
        for leg in np.argsort(-lost, kind="stable")[: tuning.MOST_DETOURS].tolist():
            if lost[leg] > tuning.LEAST_HOP_SECONDS:
                start, end = max(pairwise(legs[leg]), key=lambda piece: seconds_lost_to_slopes(piece, drone))
                tried[leg] = self._corners(level[leg], level[leg + 1], ((start.x, start.y), (end.x, end.y)))
        if not (detours := {leg: corners for leg, corners in tried.items() if corners}):
            return None
        poses = []
        for index, pose in enumerate(level):
            is_turned = (index in detours or index - 1 in detours) and self._has_free_yaw(level, index)
            poses.append(OpenPose(pose.x, pose.y, None if is_turned else pose.yaw, pose.hotspot, pose.treating))
            poses += [OpenPose(*corner) for corner in detours.get(index, ())]
        return poses_of(poses)

    def _has_free_yaw(self, poses: Sequence[Pose], index: int) -> bool:
        mission, visited = self._mission, poses[index].hotspot
        if index in (0, len(poses) - 1):
            # A cycle closes at one yaw, and the start has its own.
            return mission.home is not None and (index > 0 or mission.start is None)
        if visited is None:
            return True
        hotspot = mission.hotspots[visited]
        return not hotspot.headings and (not mission.orientations or mission.radius_of(hotspot) > 0)

    def _quickest_corners(self, start: Pose, end: Pose, hop: tuple[tuple[float, float], ...]) -> Corners:
        """The corners of the quickest way from one pose to the next, round what stands near the leg's steepest `hop`.

        There are none if that is the straight way.
        """
        corridor, ends = self._corridor, np.array([(start.x, start.y), (end.x, end.y)])
        window = shapely.LineString(hop).buffer(tuning.WIDEST_DETOUR, quad_segs=1)
        ways: list[Corners] = []
        for height in sorted({corridor.altitudes.working, corridor.altitudes.transit}):
            tall = shapely.get_parts(corridor.higher_than(height + corridor.altitudes.tolerance, window))
            for side in (1, -1):
                ways += [way.tolist() for way in _ways_round(ends, tall[~shapely.is_empty(tall)], side)]
        best: Corners = []
        least = self._lifted_seconds(_through(start, [], end)) if ways else 0.0
        for corners in sorted(ways, key=lambda corners: self._seconds(_through(start, corners, end))):
            poses = _through(start, corners, end)
            # Heights only add time, and take long to fit.
            if (
                self._seconds(poses) < least
                and self._is_clear(poses)
                and (found := self._lifted_seconds(poses)) < least
            ):
                best, least = corners, found
        return best

    def _is_clear(self, poses: Sequence[Pose]) -> bool:
        points = [(pose.x, pose.y) for pose in poses]
        return bool(self._checker.clear(points[:-1], points[1:], self._mission.clearance).all())

    def _lifted_seconds(self, poses: Sequence[Pose]) -> float:
        section = self._corridor.along(poses)
        if not (section.floor - section.ground <= self._corridor.altitudes.ceiling).all():
            return math.inf
        return self._seconds(fitted_in(section, poses, self._corridor))

    def _seconds(self, poses: Sequence[Pose]) -> float:
        seconds = estimated_seconds(measure_route(poses, self._mission), self._mission)
        return seconds + tuning.DETOUR_WAYPOINT_SECONDS * len(poses)


def _through(start: Pose, corners: Corners, end: Pose) -> list[Pose]:
    first, last = (OpenPose(pose.x, pose.y, pose.yaw, pose.hotspot) for pose in (start, end))
    return poses_of([first, *(OpenPose(*corner) for corner in corners), last])


def _by_leg(level: Sequence[Pose], lifted: Sequence[Pose]) -> Iterator[Sequence[Pose]]:
    """For each leg between the `level` poses, the `lifted` ones along it."""
    indices: list[int] = []
    for index, pose in enumerate(lifted):
        if len(indices) < len(level) and (pose.x, pose.y) == (level[len(indices)].x, level[len(indices)].y):
            indices.append(index)
    return (lifted[first : last + 1] for first, last in pairwise(indices))


def _ways_round(ends: Floats, tall: np.ndarray, side: int) -> Iterator[Floats]:
    """Ways that pass all that they meet of the `tall` polygons on one side: by one corner, and tightly."""
    tree, met, way = shapely.STRtree(tall), np.zeros(len(tall), bool), ends
    while len(in_the_way := tree.query(shapely.LineString(way), "intersects")):
        if met[in_the_way].all():
            return
        met[in_the_way] = True
        points = shapely.get_coordinates(shapely.buffer(shapely.convex_hull(tall[met]), _GAP, join_style="mitre"))
        way = _hull_between(ends, points, side)
    if len(way) > 2:
        yield way[1:-1]
    if len(way) > 3:
        leaving, arriving = way[1] - way[0], way[-2] - way[-1]
        # The first and the last leg meet only if the way turns by less than half a circle.
        if side * _cross(leaving, arriving) > 0:
            yield (way[0] + leaving * _cross(way[-1] - way[0], arriving) / _cross(leaving, arriving))[None]


def _hull_between(ends: Floats, points: Floats, side: int) -> Floats:
    """The shortest way from one end to the other that has all the points on its inner side. 1 is the left."""
    outside = points[side * _cross(ends[1] - ends[0], (points - ends[0]).T) > 0]
    hull = shapely.MultiPoint([*ends, *outside]).convex_hull
    if not hull.area:
        return ends
    ring = shapely.get_coordinates(hull)[:-1]
    ring = ring[::-1] if shapely.is_ccw(hull.exterior) == (side > 0) else ring
    return np.roll(ring, -np.hypot(*(ring - ends[0]).T).argmin(), axis=0)


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[0] * second[1] - first[1] * second[0])
