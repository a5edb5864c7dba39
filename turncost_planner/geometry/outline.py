"""Obstacles, the fence and the map, reduced to straight walls and convex corners."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.geometry.shapes import from_cells, site_offset, to_cells, valid_shapes
from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel
from turncost_planner.model import limits
from turncost_planner.model.mission import Grid, Polygon, obstacles_at


class Outline(NamedTuple):
    """All walls and convex corners of a site.

    Coordinates are relative to `offset`, which keeps their precision far from the origin. A wall is (x0, y0, x1, y1). A
    corner is (x, y, middle, half): its outward normals lie within `half` of `middle`. Nothing is merged or simplified,
    so outlines may cross.
    """

    walls: Floats
    corners: Floats
    offset: Floats


def outline_of(obstacles: Sequence[Polygon], fence: Polygon | None, grid: Grid | None) -> Outline:
    """The outline of what lies at the fence. All else is further from a flight than the fence itself."""
    obstacles = obstacles_at(fence, obstacles)
    offset = site_offset(obstacles, fence, grid)
    parts = [_ring_outline(*_rings(valid_shapes(obstacles, offset), is_solid=True))]
    if fence is not None:
        parts.append(_ring_outline(*_rings(shapely.buffer(valid_shapes([fence], offset), 0), is_solid=False)))
    if grid is not None:
        parts.append(_grid_outline(grid, fence, offset))
    walls, corners = map(np.concatenate, zip(*parts, strict=True))
    limits.require_at_most(len(corners), limits.MAX_CORNERS, "obstacle corners")
    return Outline(walls, corners, offset)


def _rings(shapes: NDArray[np.object_], is_solid: bool) -> tuple[Floats, Ints]:
    """The points of closed rings, blocked on their left, and the ring of each. A line is walked there and back."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    rings, owners = shapely.get_rings(parts, return_index=True)
    is_reversed = shapely.is_ccw(rings) != ((np.diff(owners, prepend=-1) != 0) == is_solid)
    rings[is_reversed] = shapely.reverse(rings[is_reversed])
    lines = map(shapely.get_coordinates, parts[shapely.get_dimensions(parts) == 1])
    walks = [shapely.linestrings(np.concatenate([line, line[-2::-1]])) for line in lines]
    points, ring = shapely.get_coordinates([*rings, *walks], return_index=True)
    return points, ring


def _ring_outline(points: Floats, ring: Ints) -> tuple[Floats, Floats]:
    is_wall = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    walls, ring = np.hstack([points[:-1], points[1:]])[is_wall], ring[1:][is_wall]
    leaving = np.arctan2(walls[:, 3] - walls[:, 1], walls[:, 2] - walls[:, 0])
    arriving = np.roll(leaving, 1)
    arriving[np.diff(ring, prepend=-1) != 0] = leaving[np.diff(ring, append=-1) != 0]
    turn = (leaving - arriving) % math.tau
    convex = (turn > 0) & (turn <= math.pi + 1e-9)
    return walls, np.column_stack([walls[:, :2], arriving + (turn - math.pi) / 2, turn / 2])[convex]


def _grid_outline(grid: Grid, fence: Polygon | None, offset: Floats) -> tuple[Floats, Floats]:
    low, high, most_walls = np.zeros(2, np.int64), np.array(grid.blocked.shape[::-1]), 8 * limits.MAX_CORNERS
    if fence is not None:
        cells = to_cells(grid, np.concatenate([fence.exterior, *fence.holes]))
        low, high = np.clip([cells.min(axis=0) - 1, cells.max(axis=0) + 2], low, high).astype(np.int64)
    blocked = grid.blocked[low[1] : high[1], low[0] : high[0]]
    walls, corners = _trace_cells(np.pad(blocked, 1, constant_values=True), most_walls)
    if len(walls) > most_walls:
        limits.require_at_most(max(len(corners), len(walls) / 8), limits.MAX_CORNERS, "or more corners in the map")
    shift = grid.origin[:2] - offset
    corners[:, :2] = from_cells(grid, corners[:, :2] + low) + shift
    corners[:, 2] += grid.origin[2]
    return (from_cells(grid, walls.reshape(-1, 2) + low) + shift).reshape(-1, 4), corners


@kernel
def _trace_cells(padded: Flags, most_walls: int) -> tuple[Floats, Floats]:
    """Walls and corners in cell units. A wall runs from one lattice point where the outline bends to the next."""
    walls, corners = [(0.0, 0.0, 0.0, 0.0)], [(0.0, 0.0, 0.0, 0.0)]
    bend_below = np.zeros(padded.shape[1])
    for row in range(padded.shape[0] - 1):
        below, above, y = padded[row], padded[row + 1], float(row)
        bend_left = 0.0
        for column in range(padded.shape[1] - 1):
            south_west, south_east, north_west, north_east = (
                below[column],
                below[column + 1],
                above[column],
                above[column + 1],
            )
            if (south_west == south_east and north_west == north_east) or (
                south_west == north_west and south_east == north_east
            ):
                continue
            x = float(column)
            if south_west != north_west:
                walls.append((bend_left, y, x, y))
            if south_west != south_east:
                walls.append((x, bend_below[column], x, y))
            bend_left, bend_below[column] = x, y
            if south_west + south_east + north_west + north_east == 1:
                eighths = 1 if south_west else 3 if south_east else -3 if north_east else -1
                corners.append((x, y, eighths * math.pi / 4, math.pi / 4))
        if len(walls) > most_walls + 1:
            break
    return np.array(walls)[1:], np.array(corners)[1:]
