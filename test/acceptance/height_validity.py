"""Check a plan's heights against its mission's rasters, with none of the planner's code."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from acceptance.validity import assert_valid
from turncost_planner import HeightMap

SLACK = 1e-3


def height_map(height_at, resolution=1.0, box=(-50, -50, 150, 150)):
    """A map of a function of x and y, over a box given as west, south, east and north."""
    x, y = np.meshgrid(*(np.arange(box[axis], box[axis + 2], resolution) + resolution / 2 for axis in (0, 1)))
    return HeightMap(np.broadcast_to(height_at(x, y), x.shape).astype(float), resolution, (box[0], box[1], 0))


def read(raster, points):
    if raster is None:
        return np.zeros(len(points))
    x, y, yaw = raster.origin
    cells = (np.asarray(points) @ [1, 1j] - complex(x, y)) * np.exp(-1j * yaw) / raster.resolution
    return map_coordinates(raster.heights.astype(float), [cells.imag - 0.5, cells.real - 0.5], order=1, cval=np.nan)


def flown(mission, plan, step=0.05):
    """Points all along the plan: (x, y), the height on the terrain's datum, and whether the drone works there."""
    first = mission.home or (plan.routes[0].poses[0].x, plan.routes[0].poses[0].y)
    rows = []
    for here, there in (pair for route in plan.routes for pair in pairwise([*route.poses, route.poses[-1]])):
        count = 2 + int(math.hypot(there.x - here.x, there.y - here.y) / step)
        works = np.full(count, here.treating)
        works[0] |= here.hotspot is not None
        rows.append(np.column_stack([np.linspace((here.x, here.y, here.z), (there.x, there.y, there.z), count), works]))
    rows = np.concatenate(rows)
    return rows[:, :2], rows[:, 2] + read(mission.terrain, [first])[0], rows[:, 3] > 0


def _top(mission, obstacle):
    corners = np.reshape(shapely.Polygon(obstacle.exterior).bounds, (2, 2))
    lattice = np.stack(np.meshgrid(*np.linspace(*corners, 150).T), axis=-1).reshape(-1, 2)
    beneath = lattice[shapely.intersects_xy(shapely.Polygon(obstacle.exterior), *lattice.T)]
    return np.fmax.reduce(read(mission.terrain, beneath), initial=-np.inf) + obstacle.height


def _shaded(mission, highest, over_surface, floors):
    """Polygons round all that is unknown or too tall to work over, wider by the cells that a raster may be off."""
    corners = np.array(mission.goal_points)
    axes = map(np.arange, corners.min(axis=0) - 15, corners.max(axis=0) + 15)
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    needed = read(mission.surface or mission.terrain, points) + over_surface
    for shape, floor in floors:
        needed = np.where(
            shapely.dwithin(shape, shapely.points(points), 1 + mission.clearance), np.maximum(needed, floor), needed
        )
    is_shaded = ~(needed - read(mission.terrain, points) < highest - 0.1)
    width = mission.clearance + 1 + 2 * max(each.resolution for each in (mission.terrain, mission.surface) if each)
    return [shapely.union_all(shapely.buffer(shapely.points(points[is_shaded]), width, quad_segs=2))]


def assert_valid_heights(mission, plan):
    room = 0 if mission.terrain is None else mission.terrain_tolerance or min(1, mission.altitude / 4)
    headroom = math.inf if mission.headroom is None else mission.headroom
    low = [each for each in mission.obstacles if each.height <= mission.altitude - room - headroom]
    over_surface = mission.clearance if mission.headroom is None else headroom
    floors = [(shapely.Polygon(each.exterior), _top(mission, each) + headroom) for each in low]
    shaded = _shaded(mission, mission.altitude + room, over_surface, floors) if mission.shapes else ()
    assert_valid(replace(mission, obstacles=[each for each in mission.obstacles if each not in low]), plan, shaded)
    if not plan.routes:
        return
    points, heights, works = flown(mission, plan)
    above = heights - read(mission.terrain, points)
    assert mission.altitude - room - SLACK <= above.min() and above.max() <= 120 + SLACK
    assert above[works].max(initial=0) <= mission.altitude + room + SLACK
    if mission.surface is not None:
        assert (heights - read(mission.surface, points)).min() >= over_surface - SLACK
    for shape, floor in floors:
        is_over = shapely.dwithin(shape, shapely.points(points), mission.clearance - SLACK)
        assert heights[is_over].min(initial=math.inf) >= floor - SLACK
    if mission.allowance is not None:
        assert all(route.flight_time <= mission.allowance * (1 + 1e-6) for route in plan.routes)
