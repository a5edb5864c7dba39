"""Shapes in degrees, cut where they cross the 180th meridian, since map viewers would draw them round the globe."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.polygon import orient

from turncost_planner.geometry.projection import LocalFrame

# A point this near the meridian, in degrees, was on it before it was projected.
_ON_IT = 1e-9


def in_degrees(shape: shapely.Geometry, frame: LocalFrame) -> shapely.Geometry:
    """A point, line or polygon in longitude and latitude. One that crosses the meridian has several parts.

    A point or a line keeps its heights.
    """
    meridian = math.copysign(180, frame.origin.longitude)

    def unwrapped(points: np.ndarray) -> np.ndarray:
        degrees = np.column_stack([frame.to_degrees(points[:, :2]), points[:, 2:]])
        degrees[:, 0] += 360 * np.rint((frame.origin.longitude - degrees[:, 0]) / 360)
        degrees[np.abs(degrees[:, 0] - meridian) < _ON_IT, 0] = meridian
        return degrees

    whole = shapely.transform(shape, unwrapped, include_z=shape.has_z)
    if not _is_beyond(whole):
        return whole
    if isinstance(whole, shapely.Polygon):
        sides = [shapely.box(west, -90, west + 360, 90) for west in (meridian - 360, meridian)]
        parts = shapely.get_parts(shapely.get_parts(shapely.intersection(shapely.make_valid(whole), sides)))
        pieces, kind = [orient(part) for part in parts if part.area], shapely.MultiPolygon
    else:
        pieces = [whole] if isinstance(whole, shapely.Point) else _cut_line(whole, meridian)
        kind = shapely.MultiLineString
    pieces = [translate(piece, -2 * meridian) if _is_beyond(piece) else piece for piece in pieces]
    return pieces[0] if len(pieces) == 1 else kind(pieces)


def _is_beyond(shape: shapely.Geometry) -> bool:
    return bool(np.abs(shapely.get_coordinates(shape)[:, 0]).max() > 180)


def _cut_line(line: shapely.LineString, meridian: float) -> list[shapely.LineString]:
    """The pieces in flying order, which an overlay would lose wherever a route crosses itself."""
    pieces, side = [[line.coords[0]]], np.sign(line.coords[0][0] - meridian)
    for (x0, *first), (x1, *second) in pairwise(line.coords):
        if side * (x1 - meridian) < 0:
            crossing = (
                meridian,
                *(a + (b - a) * (meridian - x0) / (x1 - x0) for a, b in zip(first, second, strict=True)),
            )
            pieces[-1].append(crossing)
            pieces.append([crossing])
        pieces[-1].append((x1, *second))
        side = np.sign(x1 - meridian) or side
    return [shapely.LineString(piece) for piece in pieces]
