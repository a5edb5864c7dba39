"""The areas and lines that are left to plan after some flights, without the slivers between their swaths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.heights import blocking
from turncost_planner.model.mission import Area, Line, Mission
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import moved, parts, size_of
from turncost_planner.sweeping.ground import Ground

# A line is cut at stations that are at most this many swaths apart.
_STATION_STEP = 0.1


class Rest(NamedTuple):
    """The mission that is left. It gives up `slivers` square metres of the areas, and `gaps` metres of the lines."""

    mission: Mission
    slivers: float = 0.0
    gaps: float = 0.0


def what_is_left(mission: Mission, tracks: Sequence[Line]) -> Rest:
    """The mission with these tracks as `treated` too. They are the middles of swaths, where those have landed.

    A plan must give each required area and line its coverage. Where that would take passes over slivers, the largest
    slivers become holes of the area. Such a line is cut down to its stretches that are still worth a pass.
    """
    mission = replace(mission, treated=[*mission.treated, *tracks])
    if not (mission.shapes and mission.treated):
        return Rest(mission)
    space = FreeSpace(blocking(mission), mission.fence, mission.map, mission.clearance, lambda: None)
    ground = Ground(mission, space, lambda: None, leaves_slivers=True)
    areas, lines, slivers, gaps = list[Area](), list[Line](), 0.0, 0.0
    for index, item in enumerate(mission.shapes):
        if isinstance(item, Area):
            holes = _largest(ground.remains[index].slivers, ground.given_up[index])
            areas.append(replace(item, holes=[*item.holes, *_rings(ground, holes)]) if holes else item)
            slivers += sum(hole.area for hole in holes)
        elif ground.given_up[index]:
            lines += _stretches_worth_a_pass(ground, index, item)
            gaps += size_of(ground.remains[index].slivers)
        else:
            lines.append(item)
    return Rest(replace(mission, areas=areas, lines=lines), slivers, gaps)


def _largest(slivers: shapely.Geometry, area: float) -> list[shapely.Geometry]:
    """The fewest of the slivers that have this area together."""
    pieces = sorted(parts(slivers, 2), key=size_of, reverse=True) if area else []
    return pieces[: np.searchsorted(np.cumsum(shapely.area(pieces)), area) + 1]


def _rings(ground: Ground, slivers: Sequence[shapely.Geometry]) -> list[list[list[float]]]:
    """Rings with few corners that hold the slivers, in the mission's frame."""
    tolerance = tuning.SLIVER_PRECISION * ground.swath / 2
    outlines = [sliver.buffer(1.5 * tolerance, quad_segs=1).simplify(tolerance) for sliver in slivers]
    solid = [piece for outline in outlines for piece in _without_holes(moved(outline, ground.landing))]
    return [shapely.get_coordinates(piece)[:-1].tolist() for piece in solid]


def _without_holes(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """The shape in pieces that have no holes. A sliver may run all round a pond."""
    solid, pending = [], parts(shape, 2)
    while pending:
        piece = pending.pop()
        holes = [hole for hole in shapely.polygons(shapely.get_rings(piece)[1:]) if hole.area > 1e-6]
        if holes:
            west, south, _, north = piece.bounds
            side = shapely.box(west - 1, south - 1, holes[0].point_on_surface().x, north + 1)
            pending += [*parts(piece.intersection(side), 2), *parts(piece.difference(side), 2)]
        elif piece.area > 1e-6:
            solid.append(shapely.Polygon(piece.exterior))
    return solid


def _stretches_worth_a_pass(ground: Ground, index: int, item: Line) -> list[Line]:
    """The stretches of a line between its slivers, but only those of which some is wanted."""
    line, remains, step = shapely.LineString(item.points), ground.remains[index], _STATION_STEP * ground.swath
    stations = np.linspace(0, line.length, 2 + int(line.length / step))
    # Along the line as it was drawn, since the shape is cut wherever it crosses itself.
    points = np.array(item.points)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    places = shapely.points(np.column_stack([np.interp(stations, along, axis) for axis in points.T]) - ground.landing)
    shapely.prepare([remains.slivers, remains.wanted])
    is_wanted = shapely.dwithin(remains.wanted, places, 1e-6)
    is_kept = is_wanted | ~shapely.dwithin(remains.slivers, places, step / 2)
    bounds = np.flatnonzero(np.diff(is_kept, prepend=False, append=False)).reshape(-1, 2)
    return [
        replace(item, points=list(substring(line, stations[first], stations[end - 1]).coords))
        for first, end in bounds
        if end - first > 1 and is_wanted[first:end].any()
    ]
