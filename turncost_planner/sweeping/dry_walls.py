"""The dry zones as the planner works with them: polygons that hold them whole, and walls to keep away from."""

from __future__ import annotations

import math

import numpy as np
import shapely

from turncost_planner.geometry.walls import Walls, index_walls
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import ROUNDNESS, circumscribing, edges_of, union
from turncost_planner.sweeping.wind import GUST

# Metres that each zone is grown by beyond its buffer. It gives a zone that is drawn flat some width.
_LEAST_GROWTH = 1e-4
# A wide buffer gets more sides, so that its polygon lies no more than this many metres beyond it.
COVER_EXCESS, _MOST_ROUNDNESS = 0.005, 128


def dry_cover(zones: DryZones, near: shapely.Geometry | None = None) -> shapely.Geometry:
    """Polygons that hold the zones with all of their buffers, and the places upwind from which spray may land there.

    With `near`, they are cut down to their part within it.
    """
    wind, pairs = zones.wind, zip(zones.outlines, zones.buffers.tolist(), strict=True)
    covers = [
        grown(wind.upwind_of(outline), buffer)
        for outline, buffer in pairs
        if near is None or near.dwithin(outline, buffer + GUST * wind.drift)
    ]
    return union(covers if near is None else shapely.intersection(covers, near), 2)


def dry_walls(cover: shapely.Geometry, gap: float) -> Walls:
    """The outlines of a cover, for asking whether a leg outside it keeps this gap."""
    return index_walls(edges_of([cover]).reshape(-1, 4), gap)


def grown(outline: shapely.Geometry, buffer: float) -> shapely.Geometry:
    """A polygon that holds all within `buffer` of the outline."""
    excess = buffer * (circumscribing(ROUNDNESS) - 1)
    roundness = int(np.clip(math.ceil(ROUNDNESS * math.sqrt(excess / COVER_EXCESS)), ROUNDNESS, _MOST_ROUNDNESS))
    distance = buffer * circumscribing(roundness) + _LEAST_GROWTH
    grown = outline.buffer(distance, quad_segs=roundness)
    # GEOS smooths an outline before it grows it, and so may fall short by a hundredth of the distance.
    while buffer and outline.dwithin(grown.boundary, buffer):
        distance *= 1.005
        grown = outline.buffer(distance, quad_segs=roundness)
    return grown
