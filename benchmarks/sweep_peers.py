"""Survey planners, which sweep one polygon at a time, and a pilot who joins their sweeps as well as can be."""

import ctypes
import math
from collections.abc import Callable
from ctypes.util import find_library
from typing import Any

import numpy as np
import shapely
from shapely import affinity

import turncost_planner
from turncost_planner import Hotspot, Mission
from turncost_planner.model.cost import path_cost
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.figures import legs_of

Path = np.ndarray
# For each piece of a polygon, the ways to sweep it.
Sweeps = list[list[Path]]


def lawnmower(pond: shapely.Polygon, mission: Mission) -> Sweeps:
    """Lines a swath apart from bank to bank, flown to and fro, at the whole degree that costs least."""

    def mown(degrees: int) -> list[Path]:
        turned = affinity.rotate(pond, -degrees, (0, 0))
        west, south, east, north = turned.bounds
        count = math.ceil((north - south) / mission.swath)
        levels = (south + north) / 2 + mission.swath * (np.arange(count) - (count - 1) / 2)
        chords = shapely.intersection(turned, shapely.linestrings([[(west, y), (east, y)] for y in levels]))
        lines = [
            affinity.rotate(shapely.LineString(np.reshape(chord.bounds, (2, 2))), degrees, (0, 0))
            for chord in chords
            if chord.length
        ]
        return _to_and_fro([shapely.get_coordinates(line) for line in lines])

    return [min(map(mown, range(180)), key=lambda ways: min(path_cost(way, mission) for way in ways))]


def trajgenpy(pond: shapely.Polygon, mission: Mission) -> Sweeps:
    """Its boustrophedon cells, each with its own sweep."""
    from trajgenpy.Geometries import decompose_polygon, generate_sweep_pattern

    maths = ctypes.CDLL(find_library("m"))

    def called(function: Callable[..., Any], *arguments: Any) -> Any:
        # It leaves the processor rounding upwards, with which GEOS fails.
        result = function(*arguments)
        maths.fesetround(0)
        return result

    sweeps = []
    for cell in called(decompose_polygon, pond):
        lines = [called(generate_sweep_pattern, cell, mission.swath, turn, True)[0] for turn in (True, False)]
        sweeps.append([shapely.get_coordinates(line.simplify(1e-6)) for line in lines if line.length])
    return [ways for ways in sweeps if ways]


def fields2cover(pond: shapely.Polygon, mission: Mission) -> Sweeps:
    """Its brute-force search for the fewest swaths, with no headland, in its boustrophedon order."""
    import fields2cover as f2c

    ring = f2c.LinearRing()
    for x, y in pond.exterior.coords:
        ring.addPoint(x, y)
    swaths = f2c.SG_BruteForce().generateBestSwaths(f2c.OBJ_NSwath(), mission.swath, f2c.Cell(ring))
    ways = []
    for variant in range(2):
        ordered = f2c.RP_Boustrophedon().genSortedSwaths(swaths, variant)
        ends = [
            end
            for index in range(ordered.size())
            for end in (ordered.at(index).startPoint(), ordered.at(index).endPoint())
        ]
        ways.append(np.array([(end.getX(), end.getY()) for end in ends]))
    return [ways]


SWEEPERS: dict[str, Callable[[shapely.Polygon, Mission], Sweeps]] = {
    sweeper.__name__: sweeper for sweeper in (lawnmower, trajgenpy, fields2cover)
}


def fly_pond_by_pond(mission: Mission, name: str) -> tuple[float, float]:
    """The cost and the share swept. Pieces are taken along their shortest tour, each entered where that is best."""
    pieces = [ways for area in mission.areas for ways in SWEEPERS[name](shapely.Polygon(area.exterior), mission)]
    middles = Mission([Hotspot(*ways[0].mean(axis=0)) for ways in pieces], home=mission.home, turn_cost=0)
    order = [pose.hotspot for pose in turncost_planner.plan(middles, work_limit=2).routes[0].poses[1:-1]]
    home = np.array([mission.home])
    tours = [[home]]
    for ways in [*([way[::step] for way in pieces[piece] for step in (1, -1)] for piece in order), [home]]:
        tours = [min(([*tour, way] for tour in tours), key=lambda tour: _cost(tour, mission)) for way in ways]
    coverage = Coverage(mission.areas, mission.swath)
    return _cost(tours[0], mission), float(np.average(coverage.shares(legs_of(tours[0][1:-1])), weights=coverage.sizes))


def _to_and_fro(lines: list[Path]) -> list[Path]:
    return [
        np.concatenate([line[:: 1 - 2 * ((index + side) % 2)] for index, line in enumerate(lines)]) for side in (0, 1)
    ]


def _cost(paths: list[Path], mission: Mission) -> float:
    points = np.concatenate(paths)
    return path_cost(points[np.append(True, np.hypot(*np.diff(points, axis=0).T) > 1e-9)], mission)
