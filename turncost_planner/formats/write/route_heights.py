"""The heights of a plan, as summaries, pictures, lists and map layers give them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Pose, Route

_Floats = NDArray[np.float64]


class ShownProfile(NamedTuple):
    """One route from the side, at `distances` along it. Heights are on the terrain's datum, or from level ground.

    `of_pose` is the index of each pose among the distances. `tops` is the surface, if the mission has one.
    """

    distances: _Floats
    ground: _Floats
    tops: _Floats | None
    floor: _Floats
    flight: _Floats
    ceiling: _Floats
    is_work: NDArray[np.bool_]
    of_pose: NDArray[np.int64]

    @property
    def above_ground(self) -> _Floats:
        return self.flight - self.ground


def has_heights(plan: Plan) -> bool:
    return bool(plan.routes) and all(pose.z is not None for route in plan.routes for pose in route.poses)


def metres_climbed(*routes: Route) -> float:
    """All that these routes rise between their first and last poses."""
    return float(sum(np.diff(_zs(route.poses)).clip(0).sum() for route in routes))


class ShownHeights:
    """The heights of a plan that `has_heights`. Without a mission, or its terrain, only the poses' z is known."""

    def __init__(self, plan: Plan, mission: Mission | None):
        # Imported late, since it loads numba.
        from turncost_planner.geometry.terrain.corridor import Corridor

        self._plan, self._mission = plan, mission or Mission()
        self._corridor = Corridor(self._mission)
        self.has_ground = self._mission.terrain is not None
        self.datum = self._corridor.datum(plan.routes[0].poses[0])

    @property
    def names(self) -> tuple[str, ...]:
        """What `of` gives for a pose: its z, and with a terrain its height above the ground, and the ground's own."""
        return ("z", "above_ground", "ground") if self.has_ground else ("z",)

    def of(self, poses: Sequence[Pose]) -> dict[str, list[float | None]]:
        """For each of the `names`, the metres at each pose, to a millimetre. They are None over unknown ground."""
        z, ground = _zs(poses), self._corridor.ground_at([(pose.x, pose.y) for pose in poses])
        return {
            name: [None if math.isnan(value) else round(value, 3) for value in values.tolist()]
            for name, values in zip(self.names, (z, self.datum + z - ground, ground), strict=False)
        }

    @cached_property
    def profiles(self) -> list[ShownProfile]:
        return [self._profile(route.poses) for route in self._plan.routes]

    def _profile(self, poses: Sequence[Pose]) -> ShownProfile:
        section, surface = self._corridor.along(poses), self._mission.surface
        flight = self.datum + np.interp(section.distances, section.line.distances, _zs(poses))
        tops = None if surface is None else surface.heights_at(section.line.at(section.distances))
        is_work = np.zeros(len(flight), bool)
        for pose, first, last in zip(poses, section.of_pose, [*section.of_pose[1:], -1], strict=True):
            is_work[first] |= pose.hotspot is not None
            is_work[first : last + 1] |= pose.treating
        distances, ground, floor, ceiling = section.distances, section.ground, section.floor, section.ceiling
        return ShownProfile(distances, ground, tops, floor, flight, ceiling, is_work, section.of_pose)


def _zs(poses: Sequence[Pose]) -> _Floats:
    return np.array([pose.z for pose in poses], dtype=float)
