"""The collision check, which has the final word on whether a leg is safe.

It measures each leg against the mission's original polygons and cells, by other methods than those that found the leg.
So it uses none of the roadmap's walls, arcs, tangents or regions, and a fault in those cannot let a bad leg through.

The two do start from the same obstacles. They share `shapes`, which repairs polygons and converts coordinates, and
the choice of the obstacles that count: `heights` and `obstacles_at`. A fault there would mislead both.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from turncost_planner.geometry.heights import blocking
from turncost_planner.geometry.shapes import site_offset, to_cells, valid_shapes
from turncost_planner.kernels.compiling import Flags, Floats, kernel, leaf
from turncost_planner.model.mission import Grid, Mission, Polygon, obstacles_at

TOLERANCE = 5e-7


@leaf
def _band_hits_cells(blocked: Flags, x0: float, y0: float, x1: float, y1: float, radius: float) -> bool:
    """Whether a blocked square, or the outside, lies within `radius` of the leg. Units are cells."""
    rows, columns = blocked.shape
    if min(x0, x1, y0, y1, columns - max(x0, x1), rows - max(y0, y1)) <= radius:
        return True
    dx, dy = x1 - x0, y1 - y0
    for row in range(max(0, math.ceil(min(y0, y1) - radius) - 1), int(max(y0, y1) + radius) + 1):
        enter, leave = 0.0, 1.0
        if dy != 0:
            enter = min(1.0, max(0.0, (row - radius - y0) / dy))
            leave = min(1.0, max(0.0, (row + 1 + radius - y0) / dy))
        left, right = x0 + min(enter * dx, leave * dx), x0 + max(enter * dx, leave * dx)
        for column in range(max(0, math.ceil(left - radius) - 1), min(columns, int(right + radius) + 1)):
            if blocked[row, column] and _square_distance(x0 - column, y0 - row, dx, dy) <= radius:
                return True
    return False


@leaf
def _square_distance(x: float, y: float, dx: float, dy: float) -> float:
    """Distance from the unit square to the segment from (x, y) to (x + dx, y + dy)."""
    boxes_overlap = min(x, x + dx) <= 1 and max(x, x + dx) >= 0 and min(y, y + dy) <= 1 and max(y, y + dy) >= 0
    if boxes_overlap and abs((0.5 - x) * dy - (0.5 - y) * dx) <= (abs(dx) + abs(dy)) / 2:
        return 0.0
    least = math.inf
    for px, py in ((x, y), (x + dx, y + dy)):
        least = min(least, math.hypot(max(-px, px - 1, 0.0), max(-py, py - 1, 0.0)))
    for cx, cy in ((0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)):
        along = min(1.0, max(0.0, ((cx - x) * dx + (cy - y) * dy) / max(dx * dx + dy * dy, 1e-300)))
        least = min(least, math.hypot(x + along * dx - cx, y + along * dy - cy))
    return least


@kernel
def _legs_hit_cells(blocked: Flags, starts: Floats, ends: Floats, radius: float) -> Flags:
    hits = np.zeros(len(starts), np.bool_)
    for leg in range(len(starts)):
        hits[leg] = _band_hits_cells(blocked, starts[leg, 0], starts[leg, 1], ends[leg, 0], ends[leg, 1], radius)
    return hits


class CollisionChecker:
    """Checks legs against obstacles, a fence and a map. Points are in the mission's frame."""

    def __init__(self, obstacles: Sequence[Polygon] = (), fence: Polygon | None = None, grid: Grid | None = None):
        # A leg inside the fence is further from all that lies outside than from the fence.
        obstacles = obstacles_at(fence, obstacles)
        self._offset = site_offset(obstacles, fence, grid)
        self._obstacles = valid_shapes(obstacles, self._offset)
        shapely.prepare(self._obstacles)
        self._tree = shapely.STRtree(self._obstacles)
        # A zero buffer drops any lines and keeps the area.
        self._fence = valid_shapes([fence], self._offset)[0].buffer(0) if fence else None
        self._grid = grid

    @classmethod
    def of(cls, mission: Mission) -> CollisionChecker:
        return cls(blocking(mission), mission.fence, mission.map)

    @classmethod
    def on_the_ground(cls, mission: Mission) -> CollisionChecker:
        """The check for take-off and landing, where the obstacles that are flown over count too."""
        return cls(mission.obstacles, mission.fence, mission.map)

    def clear(self, starts: ArrayLike, ends: ArrayLike, clearance: float) -> Flags:
        """For each leg, whether it keeps the clearance. At clearance 0 it may graze a polygon, but not a cell."""
        first, last = (np.asarray(points, dtype=float).reshape(-1, 2) for points in (starts, ends))
        clear = np.isfinite(first).all(axis=1) & np.isfinite(last).all(axis=1)
        first, last = np.where(clear[:, None], first, 0.0), np.where(clear[:, None], last, 0.0)
        margin = max(clearance - TOLERANCE, 0.0)
        if self._grid is not None:
            cells = to_cells(self._grid, first), to_cells(self._grid, last)
            clear &= ~_legs_hit_cells(self._grid.blocked, *cells, margin / self._grid.resolution)
        if len(self._obstacles) or self._fence is not None:
            first, last = first - self._offset, last - self._offset
            legs = shapely.linestrings(np.stack([first, last], axis=1))
            still = (first == last).all(axis=1)
            legs[still] = shapely.points(first[still])
            clear &= self._clear_of_polygons(legs, margin)
        return clear

    def blocked_legs(self, points: ArrayLike, clearance: float, exits: Sequence[Sequence[float]] = ()) -> list[int]:
        """Indices of the legs of a path that are unsafe.

        `exits` are home and the start. A leg from one that lies within the clearance need only miss the obstacles.
        """
        path = np.asarray(points, dtype=float).reshape(-1, 2)
        if len(path) == 1:
            path = np.repeat(path, 2, axis=0)
        clear = self.clear(path[:-1], path[1:], clearance)
        for place in (np.asarray(place[:2], dtype=float) for place in exits):
            if not self.clear(place, place, clearance)[0]:
                there = np.hypot(*(path - place).T) < TOLERANCE
                escapes = there[:-1] | there[1:]
                clear[escapes] = self.clear(path[:-1][escapes], path[1:][escapes], 0.0)
        return [int(leg) for leg in np.flatnonzero(~clear)]

    def _clear_of_polygons(self, legs: np.ndarray, margin: float) -> Flags:
        clear = np.ones(len(legs), np.bool_)
        leg, obstacle = self._tree.query(legs, "dwithin", margin)
        clear[leg] = False
        if margin == 0:
            enters = shapely.intersects(shapely.buffer(self._obstacles[obstacle], -TOLERANCE / 5), legs[leg])
            for grazing in np.setdiff1d(leg, leg[enters]):
                clear[grazing] = not self._is_in_a_seam(legs[grazing], self._obstacles[obstacle[leg == grazing]])
        if self._fence is not None:
            clear &= shapely.covers(self._fence, legs)
            if margin > 0:
                clear &= ~shapely.dwithin(self._fence.boundary, legs, margin)
        return clear

    def _is_in_a_seam(self, leg: shapely.Geometry, grazed: np.ndarray) -> bool:
        """Whether the leg runs between polygons that share a wall, or between one and the fence."""
        outside = [] if self._fence is None else [leg.buffer(1).difference(self._fence)]
        return bool(shapely.union_all([*grazed, *outside]).buffer(-TOLERANCE / 5).intersects(leg))
