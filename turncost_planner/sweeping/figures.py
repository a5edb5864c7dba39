"""The few operations on shapes that all of sweeping needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Flags, Floats

# Sides to a quarter of a circle.
ROUNDNESS = 16


def parts(shape: shapely.Geometry, dimensions: int) -> list[shapely.Geometry]:
    """The polygons (2) or lines (1) among a shape's parts."""
    if isinstance(shape, shapely.Polygon if dimensions == 2 else shapely.LineString):
        return [] if shape.is_empty else [shape]
    found = shapely.get_parts(shapely.get_parts(shape))
    return list(found[(shapely.get_dimensions(found) == dimensions) & ~shapely.is_empty(found)])


def only(shape: shapely.Geometry, dimensions: int) -> shapely.Geometry:
    """The shape without the stray lines and points that cutting leaves."""
    if found := parts(shape, dimensions):
        return (shapely.multipolygons if dimensions == 2 else shapely.multilinestrings)(found)
    return shapely.MultiPolygon() if dimensions == 2 else shapely.MultiLineString()


def union(shapes: Sequence[shapely.Geometry] | np.ndarray, dimensions: int) -> shapely.Geometry:
    return only(shapely.union_all(shapes), dimensions)


def size_of(shape: shapely.Geometry) -> float:
    """The area of a polygon, or the length of a line."""
    return float(shape.area or shape.length)


def thickness(polygon: shapely.Geometry) -> float:
    """The width of a band, and the radius of a disc."""
    return float(2 * polygon.area / polygon.length)


def polylines(shape: shapely.Geometry) -> list[Floats]:
    """The lines of a shape, joined wherever just two meet."""
    return [shapely.get_coordinates(line) for line in parts(shapely.line_merge(only(shape, 1)), 1)]


def legs_of(paths: Sequence[Floats]) -> Floats:
    """The two ends of each leg of these polylines."""
    return np.concatenate([np.empty((0, 2, 2)), *(np.stack([path[:-1], path[1:]], axis=1) for path in paths)])


def legs_where(track: Floats, chosen: Flags) -> Floats:
    """The chosen steps of a dense track, joined into as few legs as keep within a centimetre of it."""
    begins, ends = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).T
    lines = [
        shapely.LineString(track[begin : end + 1]).simplify(0.01, preserve_topology=False)
        for begin, end in zip(begins, ends, strict=True)
    ]
    return legs_of([shapely.get_coordinates(line) for line in lines])
