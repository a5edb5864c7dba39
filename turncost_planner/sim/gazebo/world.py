"""A mission as a Gazebo world: one SDF file, which needs no other unless the mission has a terrain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
import shapely

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.shapes import from_cells, valid_shape
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Grid, Mission, Start
from turncost_planner.onboard.ground import GroundLevel
from turncost_planner.sim.gazebo import airframe, quadrotor
from turncost_planner.sim.gazebo.landscape import PAD_RADIUS, Landscape
from turncost_planner.sim.gazebo.sdf import Colour, add, add_shape
from turncost_planner.sweeping.coverage import shape_of

OBSTACLE_HEIGHT = 10.0
MAX_BOXES = 50_000
# Metres of ground round the site.
_BORDER = 20.0
# Gives a wall of no width a body, and parts rings that touch, which Gazebo cannot triangulate.
_SKIN = 0.005
_GRASS, _STONE, _SAND = (0.45, 0.6, 0.35, 1.0), (0.6, 0.58, 0.55, 1.0), (0.85, 0.75, 0.5, 1.0)
_WATER, _DITCH_WIDTH = (0.3, 0.55, 0.8, 1.0), 0.5
_RED, _AMBER, _BLUE = (0.85, 0.1, 0.1, 1.0), (1.0, 0.7, 0.0, 1.0), (0.1, 0.3, 0.9, 1.0)


class WorldFiles(NamedTuple):
    """A world's SDF, and the meshes that must lie beside it, by their file names."""

    sdf: str
    meshes: dict[str, str]


def take_off_pose(mission: Mission) -> Start:
    if mission.start is not None:
        return mission.start
    if mission.home is not None:
        return Start(*mission.home, 0.0)
    # With no home, any free spot will do for a look at the site.
    places = np.array(mission.goal_points or [(0.0, 0.0)])
    free = places[CollisionChecker.on_the_ground(mission).clear(places, places, airframe.RADIUS)]
    if not len(free):
        raise InputError("the mission has no home and no free hotspot, so the drone has nowhere to stand")
    return Start(free[0, 0], free[0, 1], 0.0)


def ground_of(mission: Mission) -> GroundLevel:
    """The world's ground. It is at z = 0 at home, or with no home where the drone stands, as the planner expects."""
    if mission.terrain is None:
        return GroundLevel()
    start = take_off_pose(mission)
    if math.isnan(mission.terrain.heights_at(start[:2])[0]):
        raise InputError(f"the terrain has no height at ({start.x:.10g}, {start.y:.10g}), where the drone is to stand")
    return GroundLevel(mission.terrain, float(mission.terrain.heights_at(mission.home or start[:2])[0]))


def world_sdf(mission: Mission, *, classic: bool = False, height: float = OBSTACLE_HEIGHT) -> str:
    """The SDF of `world_files`, which is the whole world of a mission without a terrain."""
    return world_files(mission, classic=classic, height=height).sdf


def world_files(
    mission: Mission, *, classic: bool = False, height: float = OBSTACLE_HEIGHT, name: str = "world"
) -> WorldFiles:
    """The world for Gazebo Harmonic or Classic. They differ only in plugins and pacing.

    `height` is that of the obstacles which have none. The names of the meshes begin with `name`.
    """
    if classic and mission.terrain is not None:
        raise InputError("a world with a terrain is built for Gazebo Harmonic only")
    start, ground = take_off_pose(mission), ground_of(mission)
    root = Element("sdf", version="1.7")
    world = add(root, "world", {"name": "mission"}, gravity=(0, 0, -airframe.GRAVITY))
    # The bridge paces Classic, one step for each motor command.
    pace = {"real_time_update_rate": 0} if classic else {"real_time_factor": 1}
    add(world, "physics", {"name": "physics", "type": "ode"}, max_step_size=airframe.STEP, **pace)
    add(world, "light", {"name": "sun", "type": "directional"}, diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.4, 0.3, -0.9))
    meshes: dict[str, str] = {}
    if mission.terrain is None:
        _add_level_ground(world, mission, start)
    else:
        meshes = _add_landscape(world, mission, ground, start, name)
    # Where some obstacles are flown over, those of unknown height must not look as if they could be.
    height = height if mission.headroom is None else max(height, mission.altitude + mission.headroom)
    low = set(flown_over(mission))
    for index, obstacle in enumerate(mission.obstacles):
        top = height if obstacle.height == math.inf else max(obstacle.height, _SKIN)
        shape, colour = valid_shape(obstacle), _SAND if obstacle in low else _STONE
        lowest, highest = _ground_beneath(shape, ground)
        _add_extrusion(world, f"obstacle_{index}", shape, highest - lowest + top, colour, solid=True, base=lowest)
    if mission.map is not None:
        _add_map(world, mission.map, height, ground)
    _add_marks(world, mission, ground)
    for index, item in enumerate(mission.shapes if mission.terrain is None else ()):
        water = shape_of(item) if isinstance(item, Area) else shape_of(item).buffer(_DITCH_WIDTH / 2, 2)
        _add_extrusion(world, f"water_{index}", water, 0.01, _WATER, solid=False)
    drone = quadrotor.add_quadrotor(world, start, ground.under(start))
    if classic:
        quadrotor.add_classic_plugins(drone)
    else:
        quadrotor.add_harmonic_system(world, "physics", "Physics")
        quadrotor.add_harmonic_system(world, "user-commands", "UserCommands")
        quadrotor.add_harmonic_system(world, "scene-broadcaster", "SceneBroadcaster")
        quadrotor.add_harmonic_plugins(drone)
    indent(root)
    return WorldFiles(f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n', meshes)


def _static_link(world: Element, name: str, x: float, y: float, yaw: float = 0.0, z: float = 0.0) -> Element:
    model = add(world, "model", {"name": name}, static=True, pose=(x, y, z, 0, 0, yaw))
    return add(model, "link", {"name": "link"})


def _places_of(mission: Mission, start: Start) -> Floats:
    outlines = [*mission.obstacles, *([mission.fence] if mission.fence else [])]
    places: list[Sequence[float]] = [start[:2], mission.home or start[:2], *mission.goal_points]
    return np.array([*places, *(point for outline in outlines for point in outline.exterior)])


def _add_landscape(world: Element, mission: Mission, ground: GroundLevel, start: Start, name: str) -> dict[str, str]:
    """Returns the meshes that it refers to."""
    places, pads = _places_of(mission, start), list(dict.fromkeys([start[:2], tuple(mission.home or start[:2])]))
    # Obstacles may have been read from far round the site, and the terrain was not.
    places = places[np.isfinite(ground.z_at(places))]
    landscape = Landscape(ground, (*(places.min(axis=0) - _BORDER), *(places.max(axis=0) + _BORDER)), pads)
    link, meshes = _static_link(world, "ground", 0, 0), {f"{name}_ground.obj": landscape.ground_mesh()}
    add_shape(link, "ground", _GRASS, solid=True, mesh={"uri": f"{name}_ground.obj"})
    if water := landscape.water_mesh(shapely.union_all([shape_of(item) for item in mission.shapes])):
        meshes[f"{name}_water.obj"] = water
        add_shape(link, "water", _WATER, mesh={"uri": f"{name}_water.obj"})
    for index, pad in enumerate(pads):
        size = (math.sqrt(2) * PAD_RADIUS, math.sqrt(2) * PAD_RADIUS, 1)
        add_shape(link, f"pad_{index}", _STONE, (*pad, ground.under(pad) - 0.5), solid=True, box={"size": size})
    return meshes


def _ground_beneath(shape: shapely.Geometry, ground: GroundLevel) -> tuple[float, float]:
    """The lowest and the highest z of the ground along a shape's outline and within it, or 0 where that is unknown."""
    if ground.terrain is None:
        return 0.0, 0.0
    outline = shapely.get_coordinates(shapely.segmentize(shape, max(ground.terrain.resolution, shape.length / 1000)))
    inside = _lattice(np.reshape(shape.bounds, (2, 2)), 12)
    heights = ground.z_at(np.vstack([outline, inside[shapely.intersects_xy(shape, *inside.T)]]))
    return (0.0, 0.0) if np.isnan(heights).all() else (float(np.nanmin(heights)), float(np.nanmax(heights)))


def _lattice(corners: Floats, count: int) -> Floats:
    return np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], count).T), axis=-1).reshape(-1, 2)


def _add_level_ground(world: Element, mission: Mission, start: Start) -> None:
    reach = float(np.abs(_places_of(mission, start) - start[:2]).max())
    if mission.map is not None:
        reach = max(reach, float(np.hypot(*mission.map.blocked.shape)) * mission.map.resolution)
    side = 2 * (reach + _BORDER)
    link = _static_link(world, "ground", start.x, start.y)
    add_shape(link, "ground", _GRASS, (0, 0, -0.5), solid=True, box={"size": (side, side, 1)})


def _add_extrusion(
    world: Element, name: str, shape: shapely.Geometry, height: float, colour: Colour, solid: bool, base: float = 0.0
) -> None:
    shape = shape.buffer(_SKIN, cap_style="square", join_style="mitre").simplify(_SKIN / 4)
    # Meshes hold single precision, so each is built about its own corner.
    corner = np.array(shape.bounds[:2])
    link = _static_link(world, name, corner[0], corner[1], z=base)
    for index, part in enumerate(shapely.get_parts(shape)):
        rings = [np.round(shapely.get_coordinates(ring) - corner, 5) for ring in shapely.get_rings(part)]
        polylines = [{"point": [tuple(point) for point in ring], "height": height} for ring in rings]
        add_shape(link, f"part_{index}", colour, solid=solid, polyline=polylines)


def blocked_rectangles(grid: Grid) -> list[tuple[int, int, int, int]]:
    """The blocked cells as (left, bottom, right, top): runs along a row, stacked while they repeat."""
    rectangles: list[tuple[int, int, int, int]] = []
    bottoms: dict[tuple[int, int], int] = {}
    for row, cells in enumerate(np.pad(grid.blocked, ((0, 1), (1, 1)))):
        edges = np.flatnonzero(cells[1:] != cells[:-1]).tolist()
        runs = {run: bottoms.pop(run, row) for run in zip(edges[::2], edges[1::2], strict=True)}
        rectangles += [(left, bottom, right, row) for (left, right), bottom in bottoms.items()]
        limits.require_at_most(len(rectangles), MAX_BOXES, "boxes or more to build the map in Gazebo")
        bottoms = runs
    return rectangles


def _add_map(world: Element, grid: Grid, height: float, ground: GroundLevel) -> None:
    x, y, yaw = grid.origin
    link = _static_link(world, "map", x, y, yaw)
    for index, rectangle in enumerate(blocked_rectangles(grid)):
        left, bottom, right, top = (edge * grid.resolution for edge in rectangle)
        lowest = highest = 0.0
        if ground.terrain is not None:
            corners = from_cells(grid, shapely.get_coordinates(shapely.box(*rectangle))) + np.array([x, y])
            lowest, highest = _ground_beneath(shapely.Polygon(corners), ground)
        centre = ((left + right) / 2, (bottom + top) / 2, (lowest + highest + height) / 2)
        size = (right - left, top - bottom, highest - lowest + height)
        add_shape(link, f"cells_{index}", _STONE, centre, solid=True, box={"size": size})


def _add_marks(world: Element, mission: Mission, ground: GroundLevel) -> None:
    link = _static_link(world, "marks", 0, 0)
    disc = {"radius": 0.5, "length": 0.02}
    heights = np.nan_to_num(ground.z_at([(spot.x, spot.y) for spot in mission.hotspots])).tolist()
    for index, (spot, z) in enumerate(zip(mission.hotspots, heights, strict=True)):
        add_shape(
            link, f"hotspot_{index}", _RED if spot.penalty is None else _AMBER, (spot.x, spot.y, z), cylinder=disc
        )
    if mission.home is not None:
        add_shape(link, "home", _BLUE, tuple(mission.home), box={"size": (1.2, 1.2, 0.01)})
