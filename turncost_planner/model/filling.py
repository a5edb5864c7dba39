"""What a polygon drawn by hand or walked with a GPS encloses, even where its rings cross."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

_Ring = Sequence[Sequence[float]]


def filled(exterior: _Ring, holes: Sequence[_Ring]) -> shapely.Geometry:
    """All that the exterior encloses, however often it winds, less all that the holes enclose.

    The usual repair of a polygon goes by parity instead. It cuts out what is enclosed twice, and fills the part of
    a hole that lies outside the exterior.
    """
    polygon = shapely.Polygon(exterior, holes)
    if polygon.is_valid:
        return polygon
    return _enclosed(exterior).difference(shapely.union_all([_enclosed(hole) for hole in holes]))


def _enclosed(ring: _Ring) -> shapely.Geometry:
    pieces = shapely.get_parts(shapely.union_all(shapely.LineString([*ring, ring[0]])))
    return shapely.union_all(shapely.get_parts(shapely.polygonize(pieces)))
