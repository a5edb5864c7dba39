"""Turns a choice of a height map's cells into polygons."""

from __future__ import annotations

import contourpy
import numpy as np
import shapely
from shapely.geometry.polygon import orient

from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.model.height_map import HeightMap, cells_at, places_of

# In cells: what a polygon keeps back from its edge, so that neither rounding nor a projection takes a leg across it.
_KEPT_BACK = 0.02
# In cells: a longer side is divided, so that it can bend with a projection.
_LONGEST_SIDE = 64
# In cells: the longest tread of a step that is smoothed away.
_LONGEST_STEP = 8

Block = tuple[slice, slice]
WHOLE: Block = slice(0, None), slice(0, None)


def block_round(height_map: HeightMap, shape: shapely.Geometry) -> Block:
    """The rows and columns that the heights within a shape are read from."""
    outline = shapely.segmentize(shape.convex_hull, _LONGEST_SIDE * height_map.resolution)
    cells = cells_at(height_map, shapely.get_coordinates(outline))[:, ::-1]
    first, last = (
        np.clip(end, 0, height_map.heights.shape).astype(int) for end in (cells.min(0) - 1, cells.max(0) + 3)
    )
    return slice(first[0], last[0]), slice(first[1], last[1])


def centres_of(height_map: HeightMap, block: Block) -> Floats:
    """The (x, y) of each cell of a block, row by row."""
    rows, columns = (np.arange(count)[part] for count, part in zip(height_map.heights.shape, block, strict=True))
    return places_of(height_map, np.stack(np.meshgrid(columns, rows), axis=-1))


def between(height_map: HeightMap, good: Flags, block: Block = WHOLE) -> shapely.Geometry:
    """Where the height is read from four cells that are all `good`, which is given for the cells of a block."""
    return _in_metres(height_map, _squares_between(good), block)


def smoothly_between(height_map: HeightMap, good: Flags, block: Block) -> shapely.Geometry:
    """A little less than `between`, without the steps of its outline. A pass along those would turn at every cell."""
    region = _squares_between(good)
    steps = []
    for ring in shapely.get_rings([orient(part) for part in shapely.get_parts(region)]):
        corners = shapely.get_coordinates(ring)[:-1]
        triangles = np.stack([np.roll(corners, 1, axis=0), corners, np.roll(corners, -1, axis=0)], axis=1)
        sides = np.diff(triangles @ np.array([1, 1j]))
        turns_left = (sides[:, 1] * sides[:, 0].conj()).imag > 0
        steps += [*triangles[turns_left & (abs(sides).min(axis=1) <= 1) & (abs(sides).max(axis=1) <= _LONGEST_STEP)]]
    if steps:
        region = region.difference(shapely.union_all(shapely.polygons(steps))).simplify(_KEPT_BACK / 10)
    return _in_metres(height_map, region, block)


def _in_metres(height_map: HeightMap, region: shapely.Geometry, block: Block) -> shapely.Geometry:
    region = shapely.segmentize(region.buffer(-_KEPT_BACK, join_style="mitre"), _LONGEST_SIDE)
    corner = block[1].start, block[0].start
    return shapely.make_valid(shapely.transform(region, lambda cells: places_of(height_map, cells + corner)))


def _squares_between(good: Flags) -> shapely.Geometry:
    if min(good.shape) < 2 or not good.any():
        return shapely.MultiPolygon()
    if good.all():
        return shapely.box(0, 0, good.shape[1] - 1, good.shape[0] - 1)
    # A filled contour leaves out each square that has a masked corner.
    level = np.ma.array(np.zeros(good.shape), mask=~good)
    outlines = contourpy.contour_generator(z=level, corner_mask=False, fill_type="OuterOffset").filled(-1, 1)
    polygons = []
    for points, offsets in zip(*outlines, strict=True):
        exterior, *holes = map(_corners_of, np.split(points, offsets[1:-1]))
        polygons += shapely.get_parts(shapely.make_valid(shapely.Polygon(exterior, holes))).tolist()
    return shapely.MultiPolygon([polygon for polygon in polygons if polygon.area])


def _corners_of(ring: Floats) -> Floats:
    sides = np.diff(ring, axis=0)
    return np.asarray(ring[:-1][(sides != np.roll(sides, 1, axis=0)).any(axis=1)])
