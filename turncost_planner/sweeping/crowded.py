"""Operations on outlines whose points are crowded, as a GPS logs them. GEOS takes far too long to buffer such a one."""

from __future__ import annotations

import numpy as np
import shapely

from turncost_planner.sweeping.figures import edges_of, only, union

# An outline with fewer points is taken as it is.
_FEW_POINTS = 300
# A cell is crowded if it holds this many short sides.
_CROWD = 6
# A line is buffered in pieces of so many legs.
_PIECE = 8


def smoothed(shape: shapely.Geometry, cell: float) -> shapely.Geometry:
    """Polygons with few corners that hold these, and reach no further than about `cell` metres beyond them.

    In each square cell that is crowded with sides, their convex hull takes their place.
    """
    if shapely.get_num_coordinates(shape) < _FEW_POINTS:
        return shape
    sides = edges_of([shape])
    sides = sides[np.hypot(*(sides[:, 1] - sides[:, 0]).T) < 2 * cell]
    _, group, counts = np.unique(np.floor(sides.mean(axis=1) / cell) @ [1, 1j], return_inverse=True, return_counts=True)
    is_crowded = counts[group] >= _CROWD
    if is_crowded.sum() < _FEW_POINTS / 2:
        return shape
    order = np.argsort(group[is_crowded], kind="stable")
    owners = np.unique(group[is_crowded][order], return_inverse=True)[1]
    crowds = shapely.linestrings(sides[is_crowded][order].reshape(-1, 2), indices=np.repeat(owners, 2))
    hair = cell / 100
    band = union(shapely.buffer(shapely.convex_hull(crowds), hair, join_style="bevel"), 2).simplify(hair / 2)
    return only(shape.union(band), 2)


def widened(line: shapely.Geometry, distance: float, roundness: int) -> shapely.Geometry:
    """All within this distance of a polyline."""
    points = shapely.get_coordinates(line)
    if len(points) < _FEW_POINTS:
        return line.buffer(distance, quad_segs=roundness)
    pieces = [shapely.LineString(points[first : first + _PIECE + 1]) for first in range(0, len(points) - 1, _PIECE)]
    return union(shapely.buffer(pieces, distance, quad_segs=roundness), 2)
