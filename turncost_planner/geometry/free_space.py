"""Where a drone may be, for one set of obstacles and one clearance. Hotspots play no part, so it can be reused."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from turncost_planner.geometry.arcs import exposed_arcs
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.outline import outline_of
from turncost_planner.geometry.regions import Regions
from turncost_planner.geometry.rim import rim_points
from turncost_planner.geometry.tangents import tangents_between
from turncost_planner.geometry.walls import clear_legs, index_walls
from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.kernels.threads import map_on_cores
from turncost_planner.model import limits
from turncost_planner.model.mission import Grid, Polygon

Checkpoint = Callable[[], None]
_CORNERS_PER_CALL = 4096


class FreeSpace:
    """The walls, clearance arcs and regions of a site.

    Points are in the site's own frame, which begins at `offset` in the mission's. Only `checker` takes the mission's.
    The number of `cores` changes no result.
    """

    def __init__(
        self,
        obstacles: Sequence[Polygon],
        fence: Polygon | None,
        grid: Grid | None,
        clearance: float,
        checkpoint: Checkpoint,
        cores: int = 1,
    ):
        outline = outline_of(obstacles, fence, grid)
        limits.require_at_most(np.abs(outline.walls).max(initial=0), limits.MAX_EXTENT, "metres across the obstacles")
        self.checker = CollisionChecker(obstacles, fence, grid)
        self.offset, self.is_open = outline.offset, len(outline.walls) == 0
        self.walls = index_walls(outline.walls, clearance)
        blocks = np.array_split(outline.corners, len(outline.corners) // _CORNERS_PER_CALL + 1)
        self.arcs = np.concatenate(map_on_cores(partial(exposed_arcs, self.walls), blocks, cores, checkpoint))
        self.regions = Regions(self.walls, outline.corners)
        self._tangents: Floats | None = None

    def tangents(self, checkpoint: Checkpoint, cores: int = 1) -> Floats:
        """All tangents between the arcs. They are found when first asked for, which is slow on a large site."""
        if self._tangents is None:
            self._tangents = tangents_between(self.walls, self.arcs, checkpoint, cores)
        return self._tangents

    def is_free(self, points: Floats) -> Flags:
        free = clear_legs(self.walls, points, points)
        free[free] = self.misses_obstacles(points[free], points[free])
        return free

    def misses_obstacles(self, starts: Floats, ends: Floats) -> Flags:
        """For each straight leg, whether it stays out of the obstacles, clearance aside."""
        return self.checker.clear(starts + self.offset, ends + self.offset, 0.0)

    def free_points_near(self, point: Floats, distance: float) -> Floats:
        """Free points within `distance`, nearest first, among them the nearest of every part of free space."""
        candidates = rim_points(self.walls, self.arcs, point[0], point[1], distance + 1e-7)
        candidates = candidates[self.is_free(candidates)]
        return candidates[np.argsort(np.hypot(*(candidates - point).T), kind="stable")]
