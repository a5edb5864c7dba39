"""Obstacles that are flown over, on uneven ground. The top of each is level: its height above its highest ground."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.shapes import valid_shapes
from turncost_planner.geometry.terrain.cells import block_round, centres_of, smoothly_between
from turncost_planner.geometry.terrain.sampling import SAME_SAMPLE, Polyline, envelope, samples_along
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Mission, Polygon

# A polygon of this roundness, grown by this factor, holds all within the clearance.
_ROUNDNESS, _CIRCUMSCRIBING = 4, 1.03
_LEAST_GROWTH, _MOST_BULGE = 1e-3, 0.005


class RoofSpan(NamedTuple):
    """From `begin` to `end` along a polyline, the flight may be no lower than `floor`."""

    begin: float
    end: float
    floor: float


class Roofs:
    """The least heights over these obstacles and within the clearance of them, each worked out when first needed."""

    def __init__(self, mission: Mission, terrain: HeightMap, obstacles: Sequence[Polygon]):
        self._terrain, self._obstacles = terrain, obstacles
        self._clearance, self._headroom = mission.clearance, mission.headroom or 0.0
        self._growth = _CIRCUMSCRIBING * mission.clearance + _LEAST_GROWTH
        self._shapes = valid_shapes(obstacles, np.zeros(2))
        self._tree = shapely.STRtree(self._shapes)
        self._floor = lru_cache(maxsize=None)(self._floor_over)
        self._grown = lru_cache(maxsize=None)(self._with_clearance)

    def floor_at(self, points: Floats, with_margin: bool = False) -> Floats:
        """The least height at each point, or -inf. `with_margin`, it is never below what `spans` has there."""
        distance = self._growth + _LEAST_GROWTH if with_margin else self._clearance
        point, roof = self._tree.query(shapely.points(points), "dwithin", distance)
        floors = np.full(len(points), -np.inf)
        np.maximum.at(floors, point, [self._floor(index) for index in roof.tolist()])
        return floors

    def tops(self) -> list[float]:
        """The height of each obstacle's top, or -inf for one on ground of unknown height."""
        return [self._floor(roof) - self._headroom for roof in range(len(self._obstacles))]

    def spans(self, line: Polyline) -> Iterator[RoofSpan]:
        legs = shapely.linestrings(np.stack([line.points[:-1], line.points[1:]], axis=1))
        for leg, roof in self._tree.query(legs, "dwithin", self._growth).T.tolist():
            if line.distances[leg + 1] == line.distances[leg]:
                continue
            for part in shapely.get_parts(legs[leg].intersection(self._grown(roof))):
                if not part.is_empty:
                    along = line.distances[leg] + np.hypot(*(shapely.get_coordinates(part) - line.points[leg]).T)
                    yield RoofSpan(along.min(), min(along.max(), line.distances[leg + 1]), self._floor(roof))

    def higher_than(self, height: float, window: shapely.Geometry) -> list[shapely.Geometry]:
        """Polygons that hold all of a window where the floor is more than this height above the ground."""
        found = []
        for roof in self._tree.query(window, "dwithin", self._growth).tolist():
            grown = self._grown(roof).buffer(3 * SAME_SAMPLE, join_style="mitre")
            block, least = block_round(self._terrain, grown), self._floor(roof) - height
            if (self._terrain.heights[block] < least).any():
                found.append(
                    grown.difference(smoothly_between(self._terrain, self._terrain.heights[block] >= least, block))
                )
        return [polygon for polygon in found if not polygon.is_empty]

    def _with_clearance(self, roof: int) -> shapely.Geometry:
        return self._shapes[roof].buffer(self._growth, quad_segs=_ROUNDNESS)

    def _floor_over(self, roof: int) -> float:
        terrain, obstacle, shape = self._terrain, self._obstacles[roof], self._shapes[roof]
        block = block_round(terrain, shape)
        heights = [terrain.heights[block].ravel()[shapely.intersects_xy(shape, *centres_of(terrain, block).T)]]
        for line in (Polyline([*ring, ring[0]]) for ring in (obstacle.exterior, *obstacle.holes)):
            heights.append(envelope(line, terrain, samples_along(line, [terrain], _MOST_BULGE))[2])
        return float(np.fmax.reduce(np.concatenate(heights), initial=-np.inf)) + obstacle.height + self._headroom


def past_the_ceiling(mission: Mission, terrain: HeightMap, low: Sequence[Polygon]) -> list[Polygon]:
    """The low obstacles that span so much of a slope that, at its foot, the flight could not stay above their top."""
    altitudes = Altitudes.of(mission)
    spare, steepest = altitudes.ceiling - altitudes.working, _steepest(terrain)
    long = [
        obstacle
        for obstacle in low
        if steepest * (np.ptp(obstacle.exterior, axis=0).sum() + 2 * mission.clearance) > spare
    ]
    return [
        obstacle
        for obstacle in long
        if Roofs(mission, terrain, [obstacle]).higher_than(
            altitudes.highest_cleared, shapely.MultiPoint(obstacle.exterior)
        )
    ]


@lru_cache(maxsize=1)
def _steepest(terrain: HeightMap) -> float:
    rises = (np.fmax.reduce(np.abs(np.diff(terrain.heights, axis=axis)), axis=None, initial=0) for axis in (0, 1))
    return float(np.hypot(*rises)) / terrain.resolution
