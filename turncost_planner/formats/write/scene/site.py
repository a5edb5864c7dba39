"""The site as it is before any flight: ground, obstacles, zones, water and home, with their names."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.scene.layers import Box, Fill, Label, Marks, Scene, Shading, short_name
from turncost_planner.geometry.heights import flown_over, solid
from turncost_planner.geometry.shapes import filled_shape, from_cells, valid_shape
from turncost_planner.model.mission import Grid, Mission, Zone, polygons_in

_MAP_PIXELS = 1600


def site_scene(mission: Mission, view: Box) -> Scene:
    """All of a mission that lies in the view, but for its hotspots, whose look depends on their fate."""
    # Each is imported late, since it loads numba.
    scenes = []
    if mission.terrain is not None:
        from turncost_planner.formats.write.scene.ground import ground_scene

        scenes.append(ground_scene(mission, view))
    if mission.map is not None:
        scenes.append(_grid_scene(mission.map, view))
    scenes.append(_obstacle_scene(mission, view))
    if mission.shapes or mission.no_spray:
        from turncost_planner.formats.write.scene.spraying import water_scene

        scenes.append(water_scene(mission, view))
    return Scene.joined([*scenes, _home_scene(mission)])


def hotspot_labels(mission: Mission, indices: Iterable[int], numbered: bool = False) -> list[Label]:
    """The names of these hotspots. One that has none gets its number if they are `numbered`, and else no label."""
    spots = ((index, mission.hotspots[index]) for index in indices)
    return [
        Label(short_name(spot.id or f"#{index}"), shapely.Point(spot.x, spot.y), rank=3, number=f"#{index}")
        for index, spot in spots
        if spot.id or numbered
    ]


def _obstacle_scene(mission: Mission, view: Box) -> Scene:
    scene = Scene()
    if mission.fence is not None:
        inside = valid_shape(mission.fence).buffer(0)
        scene.add(
            Fill([shapely.box(*view).difference(inside)], level=1, colour=colours.BEYOND_FENCE, opacity=0.75),
            Fill([inside], 1.1, True, colours.ALERT, level=1, colour=colours.GROUND, opacity=0, key="fence"),
        )
    shown = polygons_in(view, mission.obstacles)
    zones = [filled_shape(polygon) or valid_shape(polygon) for polygon in shown if isinstance(polygon, Zone)]
    low = [valid_shape(polygon) for polygon in polygons_in(view, flown_over(mission))]
    solids = [valid_shape(polygon) for polygon in polygons_in(view, solid(mission)) if not isinstance(polygon, Zone)]
    scene.add(
        Fill(zones, level=1, colour=colours.NO_FLY, edge=colours.ALERT, width=0.7, key="no-fly zone"),
        Fill(low, level=0.95, colour=colours.LOW, edge=colours.LOW_EDGE, width=0.5, key="low obstacle, flown over"),
        Fill(solids, level=1, colour=colours.SOLID, edge=colours.SOLID_EDGE, width=0.5, key="obstacle"),
    )
    return scene


def _grid_scene(grid: Grid, view: Box) -> Scene:
    """An occupancy grid. Blocks of cells are drawn as one, blocked if any of them is, so that no thin wall fades."""
    cells_across = max(view[2] - view[0], view[3] - view[1]) / grid.resolution
    block = max(1, int(min(cells_across, max(grid.blocked.shape)) / _MAP_PIXELS))
    cells: NDArray[np.bool_] = grid.blocked
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], block), axis=axis)
    rows, columns = grid.blocked.shape
    corners = from_cells(grid, np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], float)) + grid.origin[:2]
    outside = shapely.box(*view).difference(shapely.Polygon(corners))
    scene = Scene()
    scene.add(
        Shading(cells, grid.origin, block * grid.resolution, level=0, colour=colours.SOLID, key="blocked or unknown"),
        # The edge hides the seam between this and the cells.
        Fill([outside], level=0, colour=colours.SOLID, edge=colours.SOLID, width=1),
    )
    return scene


def _home_scene(mission: Mission) -> Scene:
    scene = Scene()
    if mission.home is not None:
        scene.add(Marks([mission.home], "star", 16, colours.INK, 0.8, level=7, colour=colours.HOME, key="home"))
    if mission.start is not None:
        scene.add(Marks([mission.start[:2]], "dot", 9, colours.INK, 0.8, level=7, colour=colours.HOME, key="start"))
    return scene
