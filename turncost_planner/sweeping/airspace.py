"""Free space near the areas and lines as polygons, which passes are cut to."""

from __future__ import annotations

import math

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.sweeping.figures import ROUNDNESS, parts

# Metres that a pass keeps beyond the clearance, so that no rounding brings it within.
_MARGIN = 2e-5


def free_polygons(space: FreeSpace, window: shapely.Geometry, checkpoint: Checkpoint) -> dict[int, shapely.Geometry]:
    """What lies in the window of each region of free space, by the region's label and the largest first."""
    # GEOS rounds the number of an arc's sides, so one may span half as much again as it should.
    radius = space.walls.radius / math.cos(1.5 * math.pi / 4 / ROUNDNESS) + _MARGIN
    walls = shapely.linestrings(space.walls.ends.reshape(-1, 2, 2))
    tree, faces = shapely.STRtree(walls), list[shapely.Geometry]()
    for part in parts(window, 2):
        checkpoint()
        outlines = shapely.line_merge(shapely.multilinestrings(walls[tree.query(part, "dwithin", radius)]))
        blocked = shapely.union_all(shapely.buffer(parts(outlines, 1), radius, quad_segs=ROUNDNESS))
        faces += parts(part.difference(blocked), 2)
    polygons = np.array(faces, object)
    inside = shapely.get_coordinates(shapely.point_on_surface(polygons))
    is_free = space.is_free(inside)
    polygons, labels = polygons[is_free], space.regions.labels(inside[is_free])
    regions = {int(label): shapely.multipolygons(polygons[labels == label]) for label in np.unique(labels)}
    return dict(sorted(regions.items(), key=lambda item: -item[1].area))
