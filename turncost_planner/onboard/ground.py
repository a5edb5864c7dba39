"""The ground in the planning frame, and the heights of routes above it.

A terrain has heights above the sea, and a plan's z counts from its own home or first pose. The frame has a third zero,
the `datum`, which stays where it is for as long as the drone flies. Every z that leaves the solver is moved onto it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.terrain.height_check import HeightChecker
from turncost_planner.geometry.terrain.lifting import with_fitted_heights
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Mission, Polygon
from turncost_planner.model.result import Plan, Pose

# A marker that is no higher than this, in metres, is a drawing on the ground.
FLAT_MARKER = 0.25


class Rasters(NamedTuple):
    """The heights that were read for one `site`, and the doubts about them."""

    site: object
    terrain: HeightMap | None = None
    surface: HeightMap | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class GroundLevel:
    """`datum` is the terrain's height at z = 0, or NaN while that is unknown. Level ground has no `terrain`."""

    terrain: HeightMap | None = None
    datum: float = 0.0

    def z_at(self, points: ArrayLike) -> Floats:
        """The z of the ground at each (x, y). It is NaN where that is unknown."""
        heights = np.zeros(np.size(points) // 2) if self.terrain is None else self.terrain.heights_at(points)
        return heights - self.datum

    def under(self, place: Sequence[float]) -> float:
        return 0.0 - self.datum if self.terrain is None else float(self.z_at(place[:2])[0])

    def standing_on(self, marker: Polygon) -> Polygon:
        """An obstacle whose height is the z of its top, with its height above the ground in place of that."""
        if marker.height == math.inf:
            return marker
        # Higher ground between the corners makes it seem taller, which is the safe way.
        height = marker.height - self.z_at(marker.exterior).max()
        return replace(marker, height=height if height > FLAT_MARKER else math.inf)


def datum_of(plan: Plan, mission: Mission) -> float:
    """The terrain's height that a plan's z counts from, as the solver gives it."""
    return HeightChecker(mission).datum(plan.routes[0].poses[0]) if plan.routes else 0.0


def on_datum(plan: Plan, mission: Mission, datum: float) -> Plan:
    """A plan from the solver, with its z counted from another height of the terrain."""
    if mission.terrain is None or not (shift := datum_of(plan, mission) - datum):
        return plan
    return replace(plan, routes=tuple(replace(route, poses=_raised(route.poses, shift)) for route in plan.routes))


def refitted(
    poses: Sequence[Pose], mission: Mission, checker: CollisionChecker, datum: float, first_z: float | None
) -> tuple[Pose, ...] | None:
    """The same track with new heights, from `first_z` or as near to it as is allowed. None if no heights will do."""
    corridor = Corridor(mission)
    shift = corridor.datum(poses[0]) - datum
    try:
        fitted = with_fitted_heights(poses, corridor, checker, None if first_z is None else first_z - shift)
    except VerificationError:
        return None
    raised = _raised(fitted, shift)
    return None if HeightChecker(mission).breach_of(raised, datum) else raised


def _raised(poses: Sequence[Pose], metres: float) -> tuple[Pose, ...]:
    return tuple(pose if pose.z is None or not metres else replace(pose, z=pose.z + metres) for pose in poses)
