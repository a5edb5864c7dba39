"""Mission polygons and grid coordinates in the forms that geometry code needs."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.model.mission import Grid, Polygon


def valid_shape(polygon: Polygon) -> shapely.Geometry:
    """A ring that crosses itself becomes several parts; a spike or a flat ring becomes a line."""
    return shapely.make_valid(shapely.Polygon(polygon.exterior, polygon.holes))


def _rotation(yaw: float) -> NDArray[np.float64]:
    return np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])


def to_cells(grid: Grid, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Metres to fractional (column, row)."""
    return np.asarray((points - grid.origin[:2]) @ _rotation(grid.origin[2]) / grid.resolution)


def from_cells(grid: Grid, cells: NDArray[np.float64]) -> NDArray[np.float64]:
    """Fractional (column, row) to metres east and north of the grid's origin."""
    return np.asarray(cells * grid.resolution @ _rotation(grid.origin[2]).T)
