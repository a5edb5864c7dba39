"""The few operations on shapes that all of sweeping needs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import Flags, Floats, Ints

# Sides to a quarter of a circle.
ROUNDNESS = 16
# Points as complex numbers.
Places = NDArray[np.complex128]


def circumscribing(roundness: int) -> float:
    """The factor on a buffer's distance with which its polygon holds the true, round buffer."""
    # GEOS rounds the number of an arc's sides, so one may span half as much again as it should.
    return 1 / math.cos(1.5 * math.pi / 4 / roundness)


def moved(shape: shapely.Geometry, shift: Floats | float) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: points + shift)


def parts(shape: shapely.Geometry, dimensions: int) -> list[shapely.Geometry]:
    """The polygons (2) or lines (1) among a shape's parts."""
    if isinstance(shape, shapely.Polygon if dimensions == 2 else shapely.LineString):
        return [] if shape.is_empty else [shape]
    found = shapely.get_parts(shapely.get_parts(shape))
    return list(found[(shapely.get_dimensions(found) == dimensions) & ~shapely.is_empty(found)])


def only(shape: shapely.Geometry, dimensions: int) -> shapely.Geometry:
    """The shape without the stray lines and points that cutting leaves."""
    if isinstance(shape, shapely.MultiPolygon if dimensions == 2 else shapely.MultiLineString):
        return shape
    if found := parts(shape, dimensions):
        return (shapely.multipolygons if dimensions == 2 else shapely.multilinestrings)(found)
    return shapely.MultiPolygon() if dimensions == 2 else shapely.MultiLineString()


def union(shapes: Sequence[shapely.Geometry] | np.ndarray, dimensions: int) -> shapely.Geometry:
    # One set of polygons is its own union. Lines are not, since they may run over each other.
    is_one = dimensions == 2 and len(shapes) == 1
    return only(shapes[0] if is_one else shapely.union_all(shapes), dimensions)


def size_of(shape: shapely.Geometry) -> float:
    """The area of a polygon, or the length of a line."""
    return float(shape.area or shape.length)


def sizes_of(shapes: Sequence[shapely.Geometry] | np.ndarray) -> Floats:
    areas = shapely.area(shapes)
    return np.asarray(np.where(areas > 0, areas, shapely.length(shapes)), float)


def thickness(polygon: shapely.Geometry) -> float:
    """The width of a band, and the radius of a disc."""
    return float(2 * polygon.area / polygon.length)


def polylines(shape: shapely.Geometry) -> list[Floats]:
    """The lines of a shape, joined wherever just two meet."""
    return [shapely.get_coordinates(line) for line in parts(shapely.line_merge(only(shape, 1)), 1)]


def legs_of(paths: Sequence[Floats]) -> Floats:
    """The two ends of each leg of these polylines."""
    return np.concatenate([np.empty((0, 2, 2)), *(np.stack([path[:-1], path[1:]], axis=1) for path in paths)])


def edges_of(shapes: Sequence[shapely.Geometry] | np.ndarray) -> Floats:
    """The two ends of each side of the polygons, and of each leg of the lines, among these shapes."""
    pieces = shapely.get_parts(shapes)
    lines = np.append(shapely.get_rings(pieces), pieces[shapely.get_dimensions(pieces) == 1])
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]])


def pieces_of(legs: Floats, longest: float) -> tuple[Ints, Floats]:
    """The legs cut into equal pieces of at most this length: the leg of each piece, and its two ends."""
    spans = legs[:, 1] - legs[:, 0]
    counts = np.ceil(np.hypot(*spans.T) / longest).clip(1).astype(np.int64)
    leg = np.repeat(np.arange(len(legs)), counts)
    shares = ((np.arange(len(leg)) - np.repeat(np.cumsum(counts) - counts, counts))[:, None] + [0, 1]) / counts[
        leg, None
    ]
    return leg, legs[leg, :1] + shares[..., None] * spans[leg, None]


def nearest_shares(places: Places, starts: Places, ends: Places) -> Floats:
    """The share of each leg at which it comes nearest to its place."""
    span = ends - starts
    return np.asarray(np.clip(((places - starts) * np.conj(span)).real / np.maximum(np.abs(span) ** 2, 1e-300), 0, 1))


def distances_to_legs(places: Places, starts: Places, ends: Places) -> Floats:
    return np.asarray(np.abs(places - starts - nearest_shares(places, starts, ends) * (ends - starts)))


def in_one_order(legs: Floats) -> Floats:
    """The same legs give the same array, whichever way each is flown and in whatever order."""
    is_backward = (legs[:, 0, 0] > legs[:, 1, 0])[:, None, None]
    return np.unique(np.where(is_backward, legs[:, ::-1], legs), axis=0)


def legs_where(track: Floats, chosen: Flags) -> Floats:
    """The chosen steps of a dense track, joined into as few legs as keep within a centimetre of it."""
    begins, ends = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).T
    lines = [
        shapely.LineString(track[begin : end + 1]).simplify(0.01, preserve_topology=False)
        for begin, end in zip(begins, ends, strict=True)
    ]
    return legs_of([shapely.get_coordinates(line) for line in lines])
