"""The corridor: the heights between which a mission may be flown."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.terrain.canopy import canopy_of
from turncost_planner.geometry.terrain.cells import block_round, smoothly_between
from turncost_planner.geometry.terrain.roofs import Roofs
from turncost_planner.geometry.terrain.sampling import SAME_SAMPLE, Polyline, envelope, samples_along
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose


class Section(NamedTuple):
    """The corridor along one route, as samples at `distances` along its `line`. Heights are on the terrain's datum.

    A flight that is between `floor` and `ceiling` at each sample, and straight between them, is so everywhere. `aim` is
    the height that it would best have. `of_pose` is the sample at each pose.
    """

    line: Polyline
    distances: Floats
    ground: Floats
    floor: Floats
    aim: Floats
    ceiling: Floats
    of_pose: Ints


class Corridor:
    """A mission's floor and ceiling. Heights are on the terrain's datum, and without a terrain the ground is at 0.

    Where the ground is unknown, so is each height: it is NaN.
    """

    def __init__(self, mission: Mission):
        self.mission, self.altitudes, self.drone = mission, Altitudes.of(mission), Drone.of(mission)
        self._terrain, self._canopy = mission.terrain, canopy_of(mission)

    @property
    def has_tall_things(self) -> bool:
        """Whether anything but the ground may raise the floor."""
        return self._canopy is not None or self._roofs is not None

    def datum(self, first_pose: Pose) -> float:
        """The height that z counts from, in a plan that begins at this pose."""
        return float(self.ground_at(self.mission.home or (first_pose.x, first_pose.y))[0])

    def ground_at(self, points: ArrayLike) -> Floats:
        return np.zeros(len(_as_points(points))) if self._terrain is None else self._terrain.heights_at(points)

    def floor_at(self, points: ArrayLike) -> Floats:
        """The least height at each (x, y), be it in transit or at work."""
        return self._floor_at(_as_points(points), with_margin=False)

    def tallest_near(self, points: ArrayLike) -> Floats:
        """How far the surface rises above the ground within the clearance of each (x, y)."""
        return np.zeros(len(_as_points(points))) if self._canopy is None else self._canopy.tall.heights_at(points)

    def may_work_at(self, points: ArrayLike) -> Flags:
        """For each (x, y), whether the drone can come down to its altitude there, to visit or to treat."""
        points = _as_points(points)
        if not self.has_tall_things:
            return np.ones(len(points), bool)
        # Unknown ground counts as free here: it is an obstacle already.
        return ~(self._floor_at(points, with_margin=True) - self.ground_at(points) > self._highest_work)

    def too_tall_for_work(self, window: shapely.Geometry) -> shapely.Geometry:
        """Polygons that hold all of a window in which the drone cannot come down to its altitude."""
        return self.higher_than(self._highest_work, window)

    def higher_than(self, height: float, window: shapely.Geometry) -> shapely.Geometry:
        """Polygons that hold all of a window in which a tall thing raises the floor past this height."""
        found = [] if self._roofs is None else self._roofs.higher_than(height, window)
        if self._canopy is not None:
            tall, block = self._canopy.tall, block_round(self._canopy.tall, window)
            is_low = tall.heights[block] <= height - self.altitudes.over_surface
            found += [] if is_low.all() else [window.difference(smoothly_between(tall, is_low, block))]
        return shapely.union_all(found)

    def along(self, poses: Sequence[Pose]) -> Section:
        altitudes, line = self.altitudes, Polyline([(pose.x, pose.y) for pose in poses])
        knees, rises = self._transit_rises(poses, line.distances)
        spans = [] if self._roofs is None else list(self._roofs.spans(line))
        maps = [each for each in (self._terrain, self._canopy and self._canopy.tops) if each is not None]
        wanted = [*knees, *(edge for span in spans for edge in span[:2])]
        distances = samples_along(line, maps, 0.4 * altitudes.least_room or 1.0, wanted)
        of_pose = np.searchsorted(distances, line.distances)

        low_ground, ground, high_ground = np.zeros((3, len(distances)))
        if self._terrain is not None:
            low_ground, ground, high_ground = envelope(line, self._terrain, distances)
        over_tall_things = np.full(len(distances), -np.inf)
        if self._canopy is not None:
            over_tall_things = envelope(line, self._canopy.tops, distances)[2] + altitudes.over_surface
        for begin, end, roof in spans:
            over = slice(*np.searchsorted(distances, [begin - 2 * SAME_SAMPLE, end + 2 * SAME_SAMPLE]))
            over_tall_things[over] = np.maximum(over_tall_things[over], roof)

        rise = np.interp(distances, knees, rises)
        ceiling = low_ground + np.where(_is_work(poses, of_pose), altitudes.highest_at_work, altitudes.ceiling)
        floor = np.maximum(np.minimum(high_ground + altitudes.lowest + rise, ceiling), over_tall_things)
        # Were the two ever to cross, the floor is what keeps the drone whole.
        ceiling = np.maximum(ceiling, floor)
        room = np.minimum(altitudes.tolerance, (ceiling - floor) / 2)
        aim = np.clip(np.maximum(ground + altitudes.working + rise, over_tall_things + room), floor, ceiling)
        return Section(line, distances, ground, floor, aim, ceiling, of_pose)

    @property
    def _highest_work(self) -> float:
        return self.altitudes.highest_cleared_at_work

    @cached_property
    def _roofs(self) -> Roofs | None:
        if self._terrain is None or not (low := flown_over(self.mission)):
            return None
        return Roofs(self.mission, self._terrain, low)

    def _floor_at(self, points: Floats, with_margin: bool) -> Floats:
        floor = self.ground_at(points) + self.altitudes.lowest
        if self._canopy is not None:
            floor = np.maximum(floor, self._canopy.tops.heights_at(points) + self.altitudes.over_surface)
        return floor if self._roofs is None else np.maximum(floor, self._roofs.floor_at(points, with_margin))

    def _transit_rises(self, poses: Sequence[Pose], distances: Floats) -> tuple[list[float], list[float]]:
        """How far above the working height the flight is, as a polyline of distances and rises.

        It goes up to the transit altitude wherever it can get there, and down again, without slowing.
        """
        rise, (up, down) = self.altitudes.transit - self.altitudes.working, self.drone.vertical_speeds
        climb, descent = rise * self.drone.speed / up, rise * self.drone.speed / down
        knees = [(0.0, 0.0)]
        works = [index for index in range(len(poses)) if rise and _works_at(poses, index)]
        for left, reached in zip([None, *works], [*works, None], strict=True) if rise else ():
            begin = 0.0 if left is None else distances[left] + climb
            end = distances[-1] if reached is None else distances[reached] - descent
            if begin < end and (left is None or not poses[left].treating):
                knees = [] if left is None else [*knees, (distances[left], 0.0)]
                knees += [(begin, rise), (end, rise), *([] if reached is None else [(distances[reached], 0.0)])]
        return [distance for distance, _ in knees], [height for _, height in knees]


def _as_points(points: ArrayLike) -> Floats:
    return np.asarray(points, dtype=float).reshape(-1, 2)


def _works_at(poses: Sequence[Pose], index: int) -> bool:
    return poses[index].hotspot is not None or poses[index].treating or (index > 0 and poses[index - 1].treating)


def _is_work(poses: Sequence[Pose], of_pose: Ints) -> Flags:
    """For each sample, whether it is at a hotspot or on a treating leg."""
    is_work = np.zeros(of_pose[-1] + 1, bool)
    for pose, first, last in zip(poses, of_pose.tolist(), [*of_pose[1:].tolist(), -1], strict=True):
        is_work[first] |= pose.hotspot is not None
        is_work[first : last + 1] |= pose.treating
    return is_work
