"""Obstacles, the fence and the map, reduced to straight walls and convex corners."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.shapes import from_cells, valid_shape
from turncost_planner.kernels.compiling import Flags, Floats, kernel
from turncost_planner.model import limits
from turncost_planner.model.mission import Grid, Polygon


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
    rings = [ring for obstacle in obstacles for ring in _rings(valid_shape(obstacle))]
    if fence is not None:
        rings += [ring[::-1] for ring in _rings(valid_shape(fence).buffer(0))]
    offset = np.array(grid.origin[:2]) if grid else rings[0][0] if rings else np.zeros(2)
    walls, corners = _ring_outline([ring - offset for ring in rings])
    if grid is not None:
        grid_walls, grid_corners = _grid_outline(grid)
        walls, corners = np.concatenate([walls, grid_walls]), np.concatenate([corners, grid_corners])
    limits.require_at_most(len(corners), limits.MAX_CORNERS, "obstacle corners")
    return Outline(walls, corners, offset)


def _rings(shape: shapely.Geometry) -> Iterator[Floats]:
    """Rings without their closing point, the blocked side on the left. A line is walked there and back."""
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _rings(part)
    elif isinstance(shape, shapely.LineString):
        points = shapely.get_coordinates(shape)
        yield np.concatenate([points, points[-2:0:-1]])
    elif isinstance(shape, shapely.Polygon) and not shape.is_empty:
        for index, ring in enumerate([shape.exterior, *shape.interiors]):
            points = shapely.get_coordinates(ring)[:-1]
            yield points if ring.is_ccw == (index == 0) else points[::-1]


def _ring_outline(rings: list[Floats]) -> tuple[Floats, Floats]:
    walls, corners = [np.empty((0, 4))], [np.empty((0, 4))]
    for ring in rings:
        points = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
        following = np.roll(points, -1, axis=0)
        leaving = np.arctan2(*(following - points).T[::-1])
        arriving = np.roll(leaving, 1)
        turn = (leaving - arriving) % math.tau
        convex = (turn > 0) & (turn <= math.pi + 1e-9)
        walls.append(np.hstack([points, following]))
        corners.append(np.column_stack([points, arriving + (turn - math.pi) / 2, turn / 2])[convex])
    return np.concatenate(walls), np.concatenate(corners)


def _grid_outline(grid: Grid) -> tuple[Floats, Floats]:
    most_walls = 8 * limits.MAX_CORNERS
    walls, corners = _trace_cells(np.pad(grid.blocked, 1, constant_values=True), most_walls)
    if len(walls) > most_walls:
        limits.require_at_most(max(len(corners), len(walls) / 8), limits.MAX_CORNERS, "or more corners in the map")
    corners[:, :2] = from_cells(grid, corners[:, :2])
    corners[:, 2] += grid.origin[2]
    return from_cells(grid, walls.reshape(-1, 2)).reshape(-1, 4), corners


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
