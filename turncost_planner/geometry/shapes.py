"""Mission polygons and grid coordinates in the forms that geometry code needs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.model.filling import filled
from turncost_planner.model.mission import Grid, Polygon

# A power of two, so that moving a far site into its own frame rounds nothing.
_FRAME_STEP = 1024.0


def valid_shape(polygon: Polygon) -> shapely.Geometry:
    """A ring that crosses itself becomes several parts; a spike or a flat ring becomes a line."""
    return shapely.make_valid(shapely.Polygon(polygon.exterior, polygon.holes))


def filled_shape(polygon: Polygon) -> shapely.Geometry:
    """All that an area or a dry zone encloses, however often its outline winds, less its holes."""
    return filled(polygon.exterior, polygon.holes)


def valid_shapes(polygons: Sequence[Polygon], offset: NDArray[np.float64]) -> NDArray[np.object_]:
    """`valid_shape` of each polygon, in coordinates from `offset`."""
    if not polygons:
        return np.empty(0, object)
    rings = [ring for polygon in polygons for ring in (polygon.exterior, *polygon.holes)]
    points = np.array([point for ring in rings for point in ring]) - offset
    closed = shapely.linearrings(points, indices=np.repeat(np.arange(len(rings)), list(map(len, rings))))
    owners = np.repeat(np.arange(len(polygons)), [1 + len(polygon.holes) for polygon in polygons])
    return np.asarray(shapely.make_valid(shapely.polygons(closed, indices=owners)))


def site_offset(obstacles: Sequence[Polygon], fence: Polygon | None, grid: Grid | None) -> NDArray[np.float64]:
    """The origin of a frame near the site, in which no tolerance depends on the size of the mission's coordinates."""
    polygons = [fence] if fence else obstacles
    point = grid.origin[:2] if grid else polygons[0].exterior[0] if polygons else (0.0, 0.0)
    return np.asarray(np.trunc(np.divide(point, _FRAME_STEP)) * _FRAME_STEP)


def _rotation(yaw: float) -> NDArray[np.float64]:
    return np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])


def to_cells(grid: Grid, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Metres to fractional (column, row)."""
    return np.asarray((points - grid.origin[:2]) @ _rotation(grid.origin[2]) / grid.resolution)


def from_cells(grid: Grid, cells: NDArray[np.float64]) -> NDArray[np.float64]:
    """Fractional (column, row) to metres east and north of the grid's origin."""
    return np.asarray(cells * grid.resolution @ _rotation(grid.origin[2]).T)
