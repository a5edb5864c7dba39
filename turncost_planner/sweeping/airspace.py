"""Where a pass may lie, as polygons near the areas and lines: in free space, and clear of the dry zones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.walls import Walls
from turncost_planner.sweeping.figures import ROUNDNESS, circumscribing, parts

# Metres that a pass keeps beyond the clearance, so that no rounding brings it within.
_MARGIN = 2e-5


def free_polygons(space: FreeSpace, window: shapely.Geometry, checkpoint: Checkpoint) -> dict[int, shapely.Geometry]:
    """What lies in the window of each region of free space, by the region's label and the largest first."""
    polygons = away_from(space.walls, parts(window, 2), checkpoint)
    inside = shapely.get_coordinates(shapely.point_on_surface(polygons))
    is_free = space.is_free(inside)
    polygons, labels = polygons[is_free], space.regions.labels(inside[is_free])
    regions = {int(label): shapely.multipolygons(polygons[labels == label]) for label in np.unique(labels)}
    return dict(sorted(regions.items(), key=lambda item: -item[1].area))


def away_from(walls: Walls, polygons: Sequence[shapely.Geometry], checkpoint: Checkpoint) -> np.ndarray:
    """The pieces of the polygons that keep the walls' radius from them, on whichever side of the walls they lie."""
    radius = walls.radius * circumscribing(ROUNDNESS) + _MARGIN
    lines = shapely.linestrings(walls.ends.reshape(-1, 2, 2))
    tree, pieces = shapely.STRtree(lines), list[shapely.Geometry]()
    for polygon in polygons:
        checkpoint()
        outlines = shapely.line_merge(shapely.multilinestrings(lines[tree.query(polygon, "dwithin", radius)]))
        blocked = shapely.union_all(shapely.buffer(parts(outlines, 1), radius, quad_segs=ROUNDNESS))
        pieces += parts(polygon.difference(blocked), 2)
    return np.array(pieces, object)
