"""What a polygon drawn by hand or walked with a GPS encloses, even where its rings cross."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from turncost_planner.model.outer_edge import outer_edge

_Ring = Sequence[Sequence[float]]
# From so many points on, it pays to remember whether a polygon is valid.
_LONG_OUTLINE = 1000


def filled(exterior: _Ring, holes: Sequence[_Ring]) -> shapely.Geometry:
    """All that the exterior encloses, however often it winds, less all that the holes enclose.

    The usual repair of a polygon goes by parity instead. It cuts out what is enclosed twice, and fills the part of
    a hole that lies outside the exterior.
    """
    polygon = shapely.Polygon(np.asarray(exterior, float), [np.asarray(hole, float) for hole in holes])
    if len(exterior) + sum(map(len, holes)) < _LONG_OUTLINE and polygon.is_valid:
        return polygon
    return shapely.from_wkb(_repaired(polygon.wkb))


@lru_cache(maxsize=256)
def _repaired(polygon: bytes) -> bytes:
    """A walked outline can cross itself thousands of times, so it is repaired once. Bytes can be shared by threads."""
    if (drawn := shapely.from_wkb(polygon)).is_valid:
        return polygon
    exterior, *holes = map(_enclosed, shapely.get_rings(drawn))
    return bytes((exterior.difference(shapely.union_all(holes)) if holes else exterior).wkb)


def _enclosed(ring: shapely.Geometry) -> shapely.Geometry:
    pieces = shapely.get_parts(shapely.union_all(outer_edge(ring)))
    return shapely.union_all(shapely.get_parts(shapely.polygonize(pieces)))
