"""How the time to a first plan grows with the size of awkward outlines, and first plans beside a lawnmower.

    python -m benchmarks.outlines [--scale 1] [NAME ...]

Times are the processor seconds of one core, with the kernels loaded, and include making the Mission.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable

import numpy as np
import shapely

from benchmarks.large_sites import ponds, small_ponds
from benchmarks.report import percent_above, print_table
from benchmarks.sweep_peers import fly_pond_by_pond
from turncost_planner import Area, Line, Mission, NoSpray, Plan, plan, warm_up

SITE = {"swath": 5, "home": (-200, -200)}
SIZES = (0.1, 0.3, 1.0)


def _shore(points: int, radius: float = 150.0, jitter: float = 0.3) -> list[list[float]]:
    """A round shore as a GPS logs it. With many points it crosses itself all along."""
    angles = np.arange(points) * math.tau / points
    shore = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return (shore + np.random.default_rng(0).normal(0, jitter, shore.shape)).tolist()


def _ditch(middle: shapely.Geometry, width: float) -> Mission:
    outline = middle.buffer(width / 2, cap_style="flat", join_style="mitre")
    return Mission(areas=[Area(outline.exterior.coords[:-1], [hole.coords[:-1] for hole in outline.interiors])], **SITE)


def jittery_pond(size: float) -> Mission:
    """7 ha, with 50,000 points of shore."""
    return Mission(areas=[Area(_shore(round(50_000 * size)))], **SITE)


def spiky_pond(size: float) -> Mission:
    """The same pond, with all its jitter across the shore, so that the outline does not cross itself."""
    shore = np.array(_shore(round(50_000 * size), jitter=0.0))
    return Mission(areas=[Area((shore * np.random.default_rng(0).normal(1, 0.002, (len(shore), 1))).tolist())], **SITE)


def jittery_island(size: float) -> Mission:
    """The same pond, with half its points round an island."""
    return Mission(areas=[Area(_shore(round(25_000 * size)), [_shore(round(25_000 * size), 60)])], **SITE)


def jittery_zone(size: float) -> Mission:
    """A marsh of 9 ha round a no-spray zone with 20,000 points, in a wind."""
    zone = NoSpray(_shore(round(20_000 * size), 60), buffer=2)
    return Mission(areas=[Area(shapely.box(-150, -150, 150, 150).exterior.coords)], no_spray=[zone], drift=3, **SITE)


def jittery_line(size: float) -> Mission:
    """A ditch of 940 m, as a line of 20,000 points."""
    return Mission(lines=[Line(_shore(round(20_000 * size)))], **SITE)


def bent_ditch(size: float) -> Mission:
    """An L of 2 km, as a polygon 0.1 m wide."""
    return _ditch(shapely.LineString([(0, 1000 * size), (0, 0), (1000 * size, 0)]), 0.1)


def winding_ditch(size: float) -> Mission:
    """5 km of bends, 0.5 m wide."""
    along = np.arange(0, 4000 * size, 4.0)
    return _ditch(shapely.LineString(np.column_stack([along, 40 * np.sin(along / 40)])), 0.5)


def comb_of_ditches(size: float) -> Mission:
    """A drain of 2 km with 100 side ditches of 60 m, all 0.3 m wide."""
    sides = [[(x, 0), (x, 60)] for x in np.arange(10, 2000 * size, 20)]
    return _ditch(shapely.MultiLineString([[(0, 0), (2000 * size, 0)], *sides]), 0.3)


def grid_of_ditches(size: float) -> Mission:
    """Ditches 1 m wide round 100 fields of 50 m by 50 m."""
    levels = 50.0 * np.arange(round(10 * math.sqrt(size)) + 1)
    lines = [[(0, level), (levels[-1], level)] for level in levels]
    return _ditch(shapely.MultiLineString([*lines, *np.flip(lines, axis=2).tolist()]), 1.0)


def overlapping_areas(size: float, penalty: float | None = 200.0) -> Mission:
    """2,000 optional discs of 20 to 60 m across, each of which overlaps about 50 others."""
    random, count = np.random.default_rng(0), round(2000 * size)
    middles = shapely.points(random.uniform(0, 450 * math.sqrt(size), (count, 2)))
    discs = shapely.buffer(middles, random.uniform(10, 30, count), quad_segs=4)
    return Mission(areas=[Area(disc.exterior.coords[:-1], penalty=penalty) for disc in discs], **SITE)


def heaped_areas(size: float) -> Mission:
    """2,000 optional squares of 40 m, nearly all of which overlap each other."""
    corners = np.random.default_rng(0).uniform(0, 45, (round(2000 * size), 2))
    squares = shapely.box(*corners.T, *(corners + 40).T)
    return Mission(areas=[Area(square.exterior.coords[:-1], penalty=5) for square in squares], **SITE)


def overlapping_required_areas(size: float) -> Mission:
    """The discs again, all required."""
    return overlapping_areas(size, None)


OUTLINES: dict[str, Callable[[float], Mission]] = {
    make.__name__: make
    for make in (
        *(jittery_pond, spiky_pond, jittery_island, jittery_zone, jittery_line),
        *(bent_ditch, winding_ditch, comb_of_ditches, grid_of_ditches),
        *(overlapping_areas, heaped_areas, overlapping_required_areas),
    )
}


def first_plan(make: Callable[[], Mission]) -> tuple[Plan, float]:
    began = time.process_time()
    return plan(make(), 0, cores=1), time.process_time() - began


def print_growth(names: list[str], scale: float) -> None:
    rows = []
    for name in names:
        runs = [first_plan(lambda size=size, name=name: OUTLINES[name](scale * size)) for size in SIZES]
        rows.append([name, *(f"{seconds:.2f}" for _, seconds in runs), f"{runs[-1][0].cost:,.0f}"])
    print_table("Seconds to the first plan, by size", ["outline", *(f"{scale * s:.0%}" for s in SIZES), "cost"], rows)


def print_lawnmower() -> None:
    rows = []
    for site, count, seed in (
        (site, count, seed) for site, count in ((ponds, 50), (small_ponds, 12)) for seed in range(3)
    ):
        mission = site(count, seed)
        (first, seconds), (cost, _) = (
            first_plan(lambda mission=mission: mission),
            fly_pond_by_pond(mission, "lawnmower"),
        )
        rows.append([f"{count} {site.__name__}", seed, f"{seconds:.2f}", f"{percent_above(first.cost, cost):+.1f}"])
    print_table("The first plan beside a lawnmower", ["site", "seed", "seconds", "cost above it, %"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*OUTLINES, "lawnmower"]))
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the size of every outline")
    options = parser.parse_args()
    names = options.names or [*OUTLINES, "lawnmower"]
    if unknown := set(names) - {*OUTLINES, "lawnmower"}:
        parser.error(f"there is no outline called {unknown.pop()}")
    warm_up()
    if outlines := [name for name in names if name in OUTLINES]:
        print_growth(outlines, options.scale)
    if "lawnmower" in names:
        print_lawnmower()


if __name__ == "__main__":
    main()
