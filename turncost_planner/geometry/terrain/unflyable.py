"""Ground that is never flown over, as obstacles: where its height is unknown, or something is too tall to clear."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import shapely

from turncost_planner.geometry.shapes import from_cells
from turncost_planner.geometry.terrain.canopy import Canopy, canopy_of
from turncost_planner.geometry.terrain.cells import between
from turncost_planner.model import limits
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Mission, Polygon, obstacles_at

# How far a route may stray from the box round its mission: in clearances, for the way out of one, and in swaths.
_CLEARANCES_ASTRAY, _SWATHS_ASTRAY = 17, 3


def unflyable(mission: Mission) -> tuple[Polygon, ...]:
    """Polygons over all ground that cannot be flown over. There are none if no route could come near any."""
    if mission.terrain is None:
        return ()
    altitudes = Altitudes.of(mission)
    tallest = altitudes.highest_cleared - altitudes.over_surface
    flyable, box = _flyable(mission.terrain, mission.surface, canopy_of(mission), tallest), _box_of_routes(mission)
    if flyable.covers(box):
        return ()
    # A frame that seldom changes, so that a replan finds its free space made already.
    reach = 2.0 ** math.ceil(math.log2(np.abs(shapely.total_bounds([box, flyable]) - _corner(flyable, box)).max() + 1))
    x, y = _corner(flyable, box)[:2]
    return _outside(flyable, (x - reach, y - reach, x + reach, y + reach))


def _corner(flyable: shapely.Geometry, box: shapely.Geometry) -> np.ndarray:
    return np.tile((box if flyable.is_empty else flyable).bounds[:2], 2)


@lru_cache(maxsize=1)
def _flyable(terrain: HeightMap, surface: HeightMap | None, canopy: Canopy | None, tallest: float) -> shapely.Geometry:
    region = between(terrain, np.isfinite(terrain.heights))
    if surface is not None and canopy is not None:
        region = region.intersection(between(surface, np.isfinite(surface.heights)))
        is_cleared = np.isfinite(canopy.tops.heights) & (canopy.tall.heights <= tallest)
        region = region.intersection(between(canopy.tops, is_cleared))
    what = "corners round cells that have no height or are too tall"
    limits.require_at_most(shapely.get_num_coordinates(region), limits.MAX_POLYGON_POINTS, what)
    shapely.prepare(region)
    return region


@lru_cache(maxsize=1)
def _outside(flyable: shapely.Geometry, frame: tuple[float, float, float, float]) -> tuple[Polygon, ...]:
    return tuple(
        Polygon(exterior, holes)
        for part in shapely.get_parts(shapely.box(*frame).difference(flyable))
        if part.area
        for exterior, *holes in [[shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(part)]]
    )


def _box_of_routes(mission: Mission) -> shapely.Geometry:
    """A box that no route leaves. A cheapest leg bends only round obstacles, so it stays among them and the goals."""
    points = [*mission.goal_points, *(place[:2] for place in (mission.home, mission.start) if place)]
    polygons = [*obstacles_at(mission.fence, mission.obstacles), *([mission.fence] if mission.fence else [])]
    points += [point for polygon in polygons for point in polygon.exterior]
    if (grid := mission.map) is not None:
        corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * grid.blocked.shape[::-1]
        points += (from_cells(grid, corners.astype(float)) + grid.origin[:2]).tolist()
    astray = mission.reach + max(map(mission.radius_of, mission.hotspots), default=0.0) + 1e-3
    astray += mission.clearance * (_CLEARANCES_ASTRAY if polygons else 1)
    astray += _SWATHS_ASTRAY * (mission.swath or 0.0) + mission.drift if mission.shapes else 0.0
    places = np.array(points or [(0.0, 0.0)])
    return shapely.box(*places.min(axis=0) - astray, *places.max(axis=0) + astray)
