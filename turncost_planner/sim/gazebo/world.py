"""A mission as a Gazebo world: one SDF file that needs no other."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
import shapely

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Grid, Mission, Start
from turncost_planner.sim.gazebo import airframe, quadrotor
from turncost_planner.sim.gazebo.sdf import Colour, add, add_shape
from turncost_planner.sweeping.coverage import shape_of

OBSTACLE_HEIGHT = 10.0
MAX_BOXES = 50_000
# Gives a wall of no width a body, and parts rings that touch, which Gazebo cannot triangulate.
_SKIN = 0.005
_GRASS, _STONE, _SAND = (0.45, 0.6, 0.35, 1.0), (0.6, 0.58, 0.55, 1.0), (0.85, 0.75, 0.5, 1.0)
_WATER, _DITCH_WIDTH = (0.3, 0.55, 0.8, 1.0), 0.5
_RED, _AMBER, _BLUE = (0.85, 0.1, 0.1, 1.0), (1.0, 0.7, 0.0, 1.0), (0.1, 0.3, 0.9, 1.0)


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


def world_sdf(mission: Mission, *, classic: bool = False, height: float = OBSTACLE_HEIGHT) -> str:
    """The world for Gazebo Harmonic or Classic. They differ only in plugins and pacing.

    `height` is that of the obstacles which have none.
    """
    start = take_off_pose(mission)
    root = Element("sdf", version="1.7")
    world = add(root, "world", {"name": "mission"}, gravity=(0, 0, -airframe.GRAVITY))
    # The bridge paces Classic, one step for each motor command.
    pace = {"real_time_update_rate": 0} if classic else {"real_time_factor": 1}
    add(world, "physics", {"name": "physics", "type": "ode"}, max_step_size=airframe.STEP, **pace)
    add(world, "light", {"name": "sun", "type": "directional"}, diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.4, 0.3, -0.9))
    _add_ground(world, mission, start)
    # Where some obstacles are flown over, those of unknown height must not look as if they could be.
    height = height if mission.headroom is None else max(height, mission.altitude + mission.headroom)
    low = set(flown_over(mission))
    for index, obstacle in enumerate(mission.obstacles):
        top = height if obstacle.height == math.inf else max(obstacle.height, _SKIN)
        _add_extrusion(
            world, f"obstacle_{index}", valid_shape(obstacle), top, _SAND if obstacle in low else _STONE, True
        )
    if mission.map is not None:
        _add_map(world, mission.map, height)
    _add_marks(world, mission)
    for index, item in enumerate(mission.shapes):
        water = shape_of(item) if isinstance(item, Area) else shape_of(item).buffer(_DITCH_WIDTH / 2, 2)
        _add_extrusion(world, f"water_{index}", water, 0.01, _WATER, solid=False)
    drone = quadrotor.add_quadrotor(world, start)
    if classic:
        quadrotor.add_classic_plugins(drone)
    else:
        quadrotor.add_harmonic_system(world, "physics", "Physics")
        quadrotor.add_harmonic_system(world, "user-commands", "UserCommands")
        quadrotor.add_harmonic_system(world, "scene-broadcaster", "SceneBroadcaster")
        quadrotor.add_harmonic_plugins(drone)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _static_link(world: Element, name: str, x: float, y: float, yaw: float = 0.0) -> Element:
    model = add(world, "model", {"name": name}, static=True, pose=(x, y, 0, 0, 0, yaw))
    return add(model, "link", {"name": "link"})


def _add_ground(world: Element, mission: Mission, start: Start) -> None:
    outlines = [*mission.obstacles, *([mission.fence] if mission.fence else [])]
    places: list[Sequence[float]] = [mission.home or start[:2], *mission.goal_points]
    places += [point for outline in outlines for point in outline.exterior]
    reach = float(np.abs(np.array(places) - start[:2]).max())
    if mission.map is not None:
        reach = max(reach, float(np.hypot(*mission.map.blocked.shape)) * mission.map.resolution)
    side = 2 * reach + 40
    link = _static_link(world, "ground", start.x, start.y)
    add_shape(link, "ground", _GRASS, (0, 0, -0.5), solid=True, box={"size": (side, side, 1)})


def _add_extrusion(
    world: Element, name: str, shape: shapely.Geometry, height: float, colour: Colour, solid: bool
) -> None:
    shape = shape.buffer(_SKIN, cap_style="square", join_style="mitre").simplify(_SKIN / 4)
    # Meshes hold single precision, so each is built about its own corner.
    corner = np.array(shape.bounds[:2])
    link = _static_link(world, name, *corner)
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


def _add_map(world: Element, grid: Grid, height: float) -> None:
    link = _static_link(world, "map", *grid.origin)
    for index, rectangle in enumerate(blocked_rectangles(grid)):
        left, bottom, right, top = (edge * grid.resolution for edge in rectangle)
        centre = ((left + right) / 2, (bottom + top) / 2, height / 2)
        add_shape(
            link, f"cells_{index}", _STONE, centre, solid=True, box={"size": (right - left, top - bottom, height)}
        )


def _add_marks(world: Element, mission: Mission) -> None:
    link = _static_link(world, "marks", 0, 0)
    disc = {"radius": 0.5, "length": 0.02}
    for index, spot in enumerate(mission.hotspots):
        add_shape(link, f"hotspot_{index}", _RED if spot.penalty is None else _AMBER, (spot.x, spot.y), cylinder=disc)
    if mission.home is not None:
        add_shape(link, "home", _BLUE, tuple(mission.home), box={"size": (1.2, 1.2, 0.01)})
