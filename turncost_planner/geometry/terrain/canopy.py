"""The surface as the planner works with it: treetops and roofs, widened by the clearance."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.geometry.terrain.cells import centres_of
from turncost_planner.model.height_map import HeightMap, share_cells, with_heights
from turncost_planner.model.mission import Mission

_Cells = NDArray[np.float32]
_CELLS_AT_ONCE = 250_000
# A disc is widened as the union of this many rectangles, which hold it whole.
_RECTANGLES = 4


class Canopy(NamedTuple):
    """The `tops` of all within the clearance of a place, and how `tall` they are above the ground there.

    Both have the cells of the finer of the terrain and the surface, and are never too low between their centres.
    """

    tops: HeightMap
    tall: HeightMap


def canopy_of(mission: Mission) -> Canopy | None:
    if mission.terrain is None or mission.surface is None:
        return None
    return _canopy(mission.terrain, mission.surface, mission.clearance)


@lru_cache(maxsize=1)
def _canopy(terrain: HeightMap, surface: HeightMap, clearance: float) -> Canopy:
    finer, ground, tops = surface, terrain.heights, surface.heights
    if terrain.resolution < surface.resolution:
        finer, tops = terrain, _resampled(surface, terrain)
        tops += _unevenness(tops)
    elif not share_cells(terrain, surface):
        ground = _resampled(terrain, surface)
        ground -= _unevenness(ground)
    # Only what stands on the ground is widened: a bare slope beside the drone is the terrain's matter.
    tall = np.fmax(tops - ground, 0)
    widened = _widened(tall, clearance / finer.resolution + 0.5)
    return Canopy(with_heights(finer, tops + (widened - tall)), with_heights(finer, widened))


def _resampled(source: HeightMap, target: HeightMap) -> _Cells:
    rows, columns = target.heights.shape
    step = max(_CELLS_AT_ONCE // columns, 1)
    blocks = ((slice(first, first + step), slice(0, columns)) for first in range(0, rows, step))
    heights = [source.heights_at(centres_of(target, block)) for block in blocks]
    return np.asarray(np.concatenate(heights).reshape(rows, columns), np.float32)


def _unevenness(heights: _Cells) -> _Cells:
    """The most by which resampled heights can be off between the centres, where their source has a crease."""
    bends = np.zeros_like(heights)
    bends[1:-1] += np.nan_to_num(np.abs(np.diff(heights, 2, axis=0)))
    bends[:, 1:-1] += np.nan_to_num(np.abs(np.diff(heights, 2, axis=1)))
    bends /= 2
    return bends


def _widened(heights: _Cells, radius: float) -> _Cells:
    """For each cell, the highest within this many cells of it."""
    # Imported late, so that a mission without a surface does not wait for it.
    from scipy.ndimage import maximum_filter

    radius = min(radius, math.hypot(*heights.shape))
    widest, first_row = heights, 0
    for rows in np.unique(np.ceil(int(radius) * np.sin(np.linspace(0, math.pi / 2, _RECTANGLES))).astype(int)).tolist():
        columns = int(math.sqrt(radius**2 - first_row**2))
        widest = np.maximum(widest, maximum_filter(heights, (2 * rows + 1, 2 * columns + 1), mode="nearest"))
        first_row = rows + 1
    return widest
