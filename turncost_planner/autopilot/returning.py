"""What a return to launch needs over uneven ground. It flies level and straight, to home or to a rally point."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.autopilot.kinds import Autopilot
from turncost_planner.geometry.shapes import valid_shapes
from turncost_planner.geometry.terrain.cells import block_round
from turncost_planner.geometry.terrain.roofs import Roofs
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.height_map import HeightMap, cells_at
from turncost_planner.model.mission import Mission, Polygon, Zone, polygons_in

# Metres that a return keeps above the surface and above obstacles, where the mission asks for less.
_LEAST_OVER_SURFACE = 2.0
# Metres by which a track is simplified.
_COARSENESS = 0.5
# In cells: a height is read from the four centres round its place, which are no further away than this.
_READ_FROM = 1.5


class ReturnHeight(NamedTuple):
    """The least return altitude in whole `metres` above the take-off, and whether the ground `is_known` all the way.

    `uncleared` are the obstacles in the way that have no height, and the no-fly zones.
    """

    metres: int
    is_known: bool
    uncleared: frozenset[Polygon]


def return_height(mission: Mission, autopilot: Autopilot, track: Floats, take_off_ground: float) -> ReturnHeight:
    """The altitude that clears all whose height is known, from anywhere on a track that begins at the take-off.

    It keeps the mission's altitude above the ground.
    """
    assert mission.terrain is not None
    altitudes, rally_points = Altitudes.of(mission), mission.rally_points[: autopilot.storage.rally_points]
    corners = shapely.get_coordinates(shapely.LineString(np.vstack([track, track[-1:]])).simplify(_COARSENESS))
    layers, headroom = [(mission.terrain, altitudes.working)], max(altitudes.over_surface, _LEAST_OVER_SURFACE)
    if mission.surface is not None:
        layers.append((mission.surface, headroom))
    metres, is_known, uncleared = altitudes.working, True, set()
    for x, y, height in [(*track[0], 0.0), *rally_points]:
        fan = _fan(corners, (x, y), mission.clearance + autopilot.stray + _COARSENESS)
        # PX4 counts its return altitude from the rally point that it goes to.
        base = take_off_ground + (min(height, 0.0) if autopilot.reads_waypoint else 0.0)
        for height_map, above in layers:
            highest, is_whole = _highest_within(height_map, fan)
            metres, is_known = max(metres, highest + above - base), is_known and is_whole
        for obstacle, top in _tops_within(mission, mission.terrain, fan):
            if math.isfinite(top):
                metres = max(metres, top + headroom - base)
            else:
                uncleared.add(obstacle)
    return ReturnHeight(math.ceil(metres), is_known, frozenset(uncleared))


def with_safe_points_above_ground(
    mission: Mission, autopilot: Autopilot, take_off_ground: float
) -> tuple[Mission, list[str]]:
    """The mission with each rally point, and the breach return point, raised if the ground there is too high for it.

    PX4 takes a rally point's height for that of the ground. Otherwise it is a height to fly at.
    """
    terrain, altitudes, warnings = mission.terrain, Altitudes.of(mission), []
    if terrain is None:
        return mission, []

    def raised(point: tuple[float, ...], name: str, is_on_ground: bool) -> tuple[float, ...]:
        ground = float(terrain.heights_at(point[:2])[0]) - take_off_ground
        least, wanted = (
            (ground - 1.0, ground) if is_on_ground else (ground + altitudes.lowest, ground + altitudes.working)
        )
        if math.isnan(ground):
            warnings.append(
                f"the terrain has no height at {name}, so check that {point[2]:g} m above home is safe there"
            )
        elif point[2] < least:
            warnings.append(
                f"{name} was raised from {point[2]:g} m to {wanted:.1f} m above home, "
                f"since the ground there is at {ground:.1f} m"
            )
            return *point[:2], round(wanted, 1)
        return point

    rally_points = [
        raised(tuple(point), f"rally point {number}", autopilot.reads_waypoint)
        for number, point in enumerate(mission.rally_points[: autopilot.storage.rally_points], 1)
    ]
    rally_points += map(tuple, mission.rally_points[len(rally_points) :])
    breach_return = mission.breach_return and raised(mission.breach_return, "the breach return point", False)
    return (replace(mission, rally_points=rally_points, breach_return=breach_return) if warnings else mission), warnings


def _fan(corners: Floats, goal: tuple[float, float], width: float) -> shapely.Geometry:
    """All within `width` of a straight line from some point of a polyline to the goal."""
    triangles = np.stack([corners[:-1], corners[1:], np.broadcast_to(goal, corners[1:].shape)], axis=1)
    hulls = shapely.convex_hull(shapely.multipoints(triangles))
    return shapely.union_all(shapely.buffer(hulls, width, cap_style="square", quad_segs=4))


def _tops_within(mission: Mission, terrain: HeightMap, shape: shapely.Geometry) -> list[tuple[Polygon, float]]:
    """Each obstacle that meets a shape, with the height of its top. That is not finite if unknown, or for a zone."""
    boxed = polygons_in(shape.bounds, mission.obstacles)
    shapely.prepare(shape)
    met = list(compress(boxed, shapely.intersects(shape, valid_shapes(boxed, np.zeros(2)))))
    known = [obstacle for obstacle in met if math.isfinite(obstacle.height) and not isinstance(obstacle, Zone)]
    tops = dict(zip(known, Roofs(mission, terrain, known).tops(), strict=True))
    return [(obstacle, tops.get(obstacle, math.inf)) for obstacle in met]


def _highest_within(height_map: HeightMap, shape: shapely.Geometry) -> tuple[float, bool]:
    """The highest cell that a height within a shape is read from, and whether all such heights are known."""
    outline = shapely.segmentize(shape, 64 * height_map.resolution)
    in_cells = shapely.make_valid(shapely.transform(outline, lambda points: cells_at(height_map, points)))
    rows, columns = height_map.heights.shape
    highest, is_whole = -math.inf, shapely.box(0, 0, columns - 1, rows - 1).covers(in_cells)
    block, read = block_round(height_map, shape), in_cells.buffer(_READ_FROM)
    shapely.prepare(read)
    for row in range(block[0].start, block[0].stop):
        heights = height_map.heights[row, block[1]]
        # Only a cell that would change the answer is looked up in the shape.
        tried = np.flatnonzero((heights > highest) | (np.isnan(heights) & is_whole))
        within = heights[tried[shapely.intersects_xy(read, tried + block[1].start, row)]]
        highest, is_whole = float(np.fmax.reduce(within, initial=highest)), is_whole and not np.isnan(within).any()
    return highest, is_whole
