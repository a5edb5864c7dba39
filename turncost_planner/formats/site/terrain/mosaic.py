"""Joining the tiles that reach a site into one height map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.formats.parsing.gdal_raster import CellWindow
from turncost_planner.formats.site.terrain.placing import CellPlacing
from turncost_planner.formats.site.terrain.tiles import HeightTile
from turncost_planner.formats.site.terrain.window import SiteBox
from turncost_planner.model import limits
from turncost_planner.model.errors import LimitError
from turncost_planner.model.height_map import HeightMap, cells_at, projected_height_map

_Heights = NDArray[np.float32]
# Tiles whose cells are this share of a cell apart, or less, lie on one grid.
_SAME_GRID = 0.01
# Metres by which two tiles may typically differ where they overlap.
_MOST_DISAGREEMENT = 1.0
_CELLS_AT_ONCE = 200_000


class PlacedTile(NamedTuple):
    """A tile in the mission's frame."""

    tile: HeightTile
    placing: CellPlacing

    def window_round(self, box: SiteBox) -> CellWindow:
        """The cells of the tile's grid that are needed to read any point of the box. They may reach past the tile."""
        cells = self.placing.to_cells(box.lattice())
        cells = cells[np.isfinite(cells).all(axis=1)]
        if not len(cells):
            return CellWindow(0, 0, 0, 0)
        (left, top), (right, bottom) = cells.min(axis=0).tolist(), cells.max(axis=0).tolist()
        return CellWindow(math.floor(top) - 1, math.ceil(bottom) + 2, math.floor(left) - 1, math.ceil(right) + 2)

    def part_in(self, box: SiteBox) -> CellWindow:
        return self.window_round(box).within(self.tile.whole)

    def covers(self, points: NDArray[np.float64]) -> NDArray[np.bool_]:
        cells, (rows, columns) = self.placing.to_cells(points) + 0.5, self.tile.whole.shape
        return np.asarray(((cells >= 0) & (cells <= (columns, rows))).all(axis=1))


def joined_tiles(tiles: Sequence[PlacedTile], box: SiteBox) -> HeightMap:
    """The heights in the box, on the cells of the first tile. Each further tile fills what is still unknown.

    Tiles on the first one's grid keep their heights exactly. Others are read bilinearly at its cells.
    """
    grid = tiles[0].placing
    window = tiles[0].window_round(box).within(_extent(tiles, box))
    _check_size(window, tiles[0], box)
    if len(tiles) == 1 and window.within(tiles[0].tile.whole) == window:
        # The usual case needs no second copy of the cells.
        return _height_map(tiles[0].tile.heights(window), grid, window)
    heights = np.full(window.shape, np.nan, np.float32)
    for placed in tiles:
        shift = _shift_onto(grid, placed, box)
        if shift is None:
            part = _on_grid(grid, placed, box).within(window)
            found = _resampled(placed, box, grid, part)
        else:
            part = placed.tile.whole.moved(*shift).within(window)
            found = placed.tile.heights(part.moved(-shift[0], -shift[1])) if part.size else heights[:0, :0]
        if part.size:
            top, bottom, left, right = part.moved(-window.top, -window.left)
            _fill(heights[top:bottom, left:right], found, placed.tile)
        del found
    return _height_map(heights, grid, window)


def _height_map(heights: _Heights, placing: CellPlacing, window: CellWindow) -> HeightMap:
    return projected_height_map(heights, lambda cells: placing.to_metres(cells + np.array([window.left, window.top])))


def _check_size(window: CellWindow, placed: PlacedTile, box: SiteBox) -> None:
    if window.size > limits.MAX_HEIGHT_CELLS:
        side = placed.placing.cell_sides(box.middle).min()
        enough = 1.1 * side * math.sqrt(window.size / limits.MAX_HEIGHT_CELLS)
        raise LimitError(
            f"{placed.tile.path}: the site covers {window.size:,} of its cells, and the limit is "
            f"{limits.MAX_HEIGHT_CELLS:,}: resample it to cells of {enough:.2g} m or more, as with `gdalwarp -r max`"
        )


def _on_grid(grid: CellPlacing, placed: PlacedTile, box: SiteBox) -> CellWindow:
    """The cells of the grid whose centres may lie on the tile's part of the box."""
    top, bottom, left, right = placed.part_in(box)
    outline = SiteBox(left, top, right, bottom).lattice() - 0.5
    left, top, right, bottom = map(math.ceil, SiteBox.round(grid.to_cells(placed.placing.to_metres(outline))))
    return CellWindow(top, bottom, left, right)


def _extent(tiles: Sequence[PlacedTile], box: SiteBox) -> CellWindow:
    """The cells of the first tile's grid that the tiles span together. A height map has at least two each way."""
    tops, bottoms, lefts, rights = zip(*(_on_grid(tiles[0].placing, placed, box) for placed in tiles), strict=True)
    top, bottom, left, right = min(tops), max(bottoms), min(lefts), max(rights)
    spare_rows, spare_columns = int(bottom - top < 2), int(right - left < 2)
    return CellWindow(top - spare_rows, bottom + spare_rows, left - spare_columns, right + spare_columns)


def _shift_onto(grid: CellPlacing, placed: PlacedTile, box: SiteBox) -> tuple[int, int] | None:
    """The rows and columns to add to the tile's to get the grid's, or None if its cells are not the grid's."""
    top, bottom, left, right = placed.part_in(box)
    cells = SiteBox(left, top, right, bottom).lattice()
    shifts = grid.to_cells(placed.placing.to_metres(cells)) - cells
    columns, rows = np.round(shifts[0]).astype(int).tolist()
    is_on_grid = placed.placing is grid or np.abs(shifts - (columns, rows)).max() <= _SAME_GRID
    return (rows, columns) if is_on_grid else None


def _resampled(placed: PlacedTile, box: SiteBox, grid: CellPlacing, part: CellWindow) -> _Heights:
    """The tile's heights at these cells of the grid. Its outer cells count up to its edge, so tiles leave no seam."""
    found = np.full(part.shape, np.nan, np.float32)
    window = placed.part_in(box)
    _check_size(window, placed, box)
    rimmed = CellWindow(window.top - 1, window.bottom + 1, window.left - 1, window.right + 1)
    source = _height_map(np.pad(placed.tile.heights(window), 1, mode="edge"), placed.placing, rimmed)
    rows, columns = part.shape
    for first in range(0, found.size, _CELLS_AT_ONCE):
        row, column = np.divmod(np.arange(first, min(first + _CELLS_AT_ONCE, rows * columns)), columns)
        points = grid.to_metres(np.column_stack([column + part.left, row + part.top]))
        cells = cells_at(source, points) - 0.5
        is_on_tile = ((cells >= -_SAME_GRID) & (cells <= np.add(window.shape[::-1], _SAME_GRID))).all(axis=1)
        found[row, column] = np.where(is_on_tile, source.heights_at(points), np.nan)
    return found


def _fill(heights: _Heights, found: _Heights, tile: HeightTile) -> None:
    """Fill the unknown heights from those found in a tile, and warn if it disagrees with the known ones."""
    is_unknown = np.isnan(heights)
    if (is_shared := ~is_unknown & ~np.isnan(found)).any():
        step = float(np.median(found[is_shared] - heights[is_shared]))
        if abs(step) > _MOST_DISAGREEMENT:
            tile.warnings.append(
                f"lies {abs(step):.1f} m {'above' if step > 0 else 'below'} the tiles that it overlaps, "
                "so it may be on another datum; the ground has a false step where they meet"
            )
    np.copyto(heights, found, where=is_unknown)
