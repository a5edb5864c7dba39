"""What a polygon drawn by hand or walked with a GPS encloses, even where its rings cross."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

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
    return shapely.from_wkb(_repaired(polygon.wkb))


@lru_cache(maxsize=256)
def _repaired(polygon: bytes) -> bytes:
    """A walked outline can cross itself thousands of times, so it is repaired once. Bytes can be shared by threads."""
    exterior, *holes = map(_enclosed, shapely.get_rings(shapely.from_wkb(polygon)))
    return bytes(exterior.difference(shapely.union_all(holes)).wkb)


def _enclosed(ring: shapely.Geometry) -> shapely.Geometry:
    pieces = shapely.get_parts(shapely.union_all(ring))
    return shapely.union_all(shapely.get_parts(shapely.polygonize(pieces)))
