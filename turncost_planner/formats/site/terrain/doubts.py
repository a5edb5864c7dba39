"""Catching heights that can be read, but are unlikely to be the ground's or are too coarse to fly by."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from turncost_planner.formats.site.terrain.tiles import HIGHEST_GROUND, LOWEST_GROUND, UNIT_NAMES, HeightTile
from turncost_planner.model.errors import InputError
from turncost_planner.model.height_map import HeightMap, places_of
from turncost_planner.model.notes import counted

# Metres above which hardly anyone lives or flies a drone.
_HIGHEST_SITE = 5_000.0
# Degrees. Loose ground slides at less, so most of a site is never this steep.
_STEEPEST_SITE = 45.0
# Cells of exactly 0 are suspect where all other ground is this many metres higher.
_FAR_ABOVE_ZERO = 50.0
# Metres by which most of a surface may lie below the terrain, and by which all of it may lie above.
_SURFACE_BELOW, _SURFACE_ABOVE = 2.0, 15.0
_MOST_SAMPLES = 40_000
_UNIT_CURE = "--terrain-unit says which it is: m, ft or us-ft"


def tile_doubts(tile: HeightTile) -> list[str]:
    """Warnings about a tile that has been read."""
    doubts = list(tile.warnings)
    if tile.impossible:
        doubts.append(f"{impossible_heights(tile)}, so they count as unknown")
    if tile.is_unit_assumed and tile.system and "foot" in tile.system.axis_info[0].unit_name.lower():
        doubts.append(f"its map is in feet, so its heights may be too, but they were read as metres; {_UNIT_CURE}")
    return doubts


def impossible_heights(tile: HeightTile) -> str:
    return (
        f"read as {UNIT_NAMES[tile.unit]}, the heights of {counted(tile.impossible, 'cell')} are outside "
        f"{LOWEST_GROUND:g} to {HIGHEST_GROUND:,g} m, where all ground lies"
    )


def ground_doubts(terrain: HeightMap, unit: str) -> list[str]:
    """Warnings that the terrain's heights look like another unit, or that 0 stands for no data in it."""
    doubts, heights = [], terrain.heights
    rows, columns = _sample(terrain)
    read_as = f"read as {UNIT_NAMES[unit]}"
    cure = f"are its heights in a smaller unit? {_UNIT_CURE}"
    here, east, north = (heights[rows + up, columns + across] for up, across in ((0, 0), (0, 1), (1, 0)))
    first, *beside = places_of(terrain, [(0, 0), (1, 0), (0, 1)])
    width, height = (math.dist(first, place) for place in beside)
    slope = math.degrees(math.atan(_median(np.hypot((east - here) / width, (north - here) / height))))
    if (level := _median(here)) > _HIGHEST_SITE:
        doubts.append(f"{read_as}, the site lies at {level:,.0f} m; {cure}")
    elif slope > _STEEPEST_SITE:
        doubts.append(f"{read_as}, half of the site is steeper than {slope:.0f}°; {cure}")
    zeros = int(np.count_nonzero(heights == 0))
    if zeros and _FAR_ABOVE_ZERO < np.min(heights, where=(heights > 0) | (heights < 0), initial=math.inf) < math.inf:
        doubts.append(
            f"has {counted(zeros, 'cell')} of exactly 0, far below all the others; if 0 stands for no data, "
            "declare that in the file, or the flight may descend into them"
        )
    return doubts


def coarseness(cell_side: float, lowest: float) -> list[str]:
    """A warning if a bank of 45° that fits between two cells' centres could reach a flight this many metres high."""
    if cell_side / 2 <= lowest:
        return []
    return [
        f"cells of {cell_side:.3g} m are coarse for a flight as low as {lowest:.3g} m: a bank or a knoll between "
        f"them is not seen. Use cells of {2 * lowest:.3g} m or less, or fly higher"
    ]


def surface_doubts(surface: HeightMap, terrain: HeightMap) -> list[str]:
    """Refuse a surface that lies under the terrain, since it would hide every tree. Warn of one far above it."""
    rows, columns = _sample(surface)
    above = surface.heights[rows, columns] - terrain.heights_at(places_of(surface, np.column_stack([columns, rows])))
    if (typical := _median(above)) < -_SURFACE_BELOW:
        raise InputError(
            f"lies {-typical:,.1f} m below the terrain. A surface needs the terrain's datum and unit: "
            "heights above the ground, as in a canopy model, will not do. Or are the two files swapped?"
        )
    if typical > _SURFACE_ABOVE and (least := np.nanmin(above)) > _SURFACE_ABOVE:
        return [f"is everywhere {least:,.0f} m or more above the terrain, so it may have another datum or unit"]
    return []


def _sample(height_map: HeightMap) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of cells that are spread evenly, and have a neighbour in the next row and column."""
    rows, columns = height_map.heights.shape
    step = math.ceil(math.sqrt(rows * columns / _MOST_SAMPLES))
    row, column = np.mgrid[0 : rows - 1 : step, 0 : columns - 1 : step]
    return row.ravel(), column.ravel()


def _median(values: NDArray[np.floating]) -> float:
    """The median of the known values, or NaN."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan
