"""The edge of the space that keeps the clearance, for display only. No ROS here."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from turncost_planner.geometry.shapes import from_cells, valid_shape
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Grid, obstacles_at
from turncost_planner.onboard.supervisor.inputs import World

MOST_CELLS = 500_000


@lru_cache(maxsize=1)
def inflated_edges(world: World, clearance: float) -> Floats:
    """The two ends of each line segment, as consecutive rows."""
    near = obstacles_at(world.fence, world.obstacles)
    areas = [shapely.union_all([valid_shape(item).buffer(clearance, quad_segs=2) for item in near])]
    if world.fence is not None:
        areas.append(valid_shape(world.fence).buffer(-clearance, quad_segs=2))
    lines = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(areas))]
    if world.map is not None:
        lines += _grid_contours(world.map, clearance)
    return np.vstack([np.empty((0, 2)), *(np.repeat(line, 2, axis=0)[1:-1] for line in lines)])


def _grid_contours(grid: Grid, clearance: float) -> list[Floats]:
    """The lines at the clearance from a map's blocked cells.

    A large map is drawn from blocks of cells, so its contour may lie a block too far out.
    """
    size = math.ceil(math.sqrt(grid.blocked.size / MOST_CELLS))
    rows, columns = (np.arange(0, count, size) for count in grid.blocked.shape)
    blocks = np.logical_or.reduceat(np.logical_or.reduceat(grid.blocked, rows, axis=0), columns, axis=1)
    distance = ndimage.distance_transform_edt(~np.pad(blocks, 1, constant_values=True))
    # Distances run between centres, and a block's edge is half a block nearer.
    contours = contour_generator(z=distance).lines(clearance / (size * grid.resolution) + 0.5)
    simplified = (shapely.get_coordinates(shapely.LineString(line).simplify(0.25)) for line in contours)
    return [from_cells(grid, (line - 0.5) * size) + grid.origin[:2] for line in simplified]
