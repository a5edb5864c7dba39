"""Density rasters, top row first: a table of numbers with no header, or an Esri ASCII grid.

Each cell above zero is a hotspot at its centre, with its value as the penalty. Negative cells are blocked.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import affine_transform

from turncost_planner.formats.parsing.counts import is_too_numerous, number_in_count
from turncost_planner.formats.parsing.delimited import HEADER_LINES, PRESUMED_MARKS, rows
from turncost_planner.formats.parsing.numerals import NumberStyle, is_blank
from turncost_planner.formats.read.features import Axes, Feature, Layer, Position
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted, located
from turncost_planner.model.settings import number

DEFAULT_CELL_SIZE = 10.0
MAX_RASTER_CELLS = 1_000_000
# Anything narrower is more likely a table that lost its header.
LEAST_COLUMNS = 8
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,]+([eE][-+]?\d+)?")
_GRID_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[\s,;]+([^\s;]+).*\n", re.I
)


def find_raster(text: str, cell_size: float | None) -> tuple[int, str] | None:
    """The first line and the delimiter, if the text is a raster: rows of numbers under nothing but a title."""
    for line, content in enumerate(text.split("\n", HEADER_LINES)[:HEADER_LINES], 1):
        delimiter = next((mark for mark in ";\t|," if mark in content), " ")
        cells = list(filter(None, (cell.strip(' "') for cell in content[:20_000].split(delimiter))))
        if 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells):
            return (line, delimiter) if len(cells) >= LEAST_COLUMNS or cell_size else None
        if delimiter != " " and len(cells) > 2 and not content.startswith("#"):
            return None
    return None


def read_raster(text: str, first_line: int, delimiter: str, cell_size: float | None) -> Layer:
    limits.require_at_most(text.count(delimiter), MAX_RASTER_CELLS, "or more raster cells")
    records = list(rows(text, delimiter, first_line))
    style = NumberStyle(None, PRESUMED_MARKS.get(delimiter, "."))
    style = style.given(map(number_in_count, {cell for row in records for cell in row.cells}))
    values: list[list[float]] = []
    for row in records:
        while not row.cells[-1]:
            row.cells.pop()
        with located(f"line {row.line}"):
            values.append([_count(cell, style) for cell in row.cells])
            if len(values[-1]) != len(values[0]):
                raise InputError(f"has {len(values[-1])} cells, but the first row has {len(values[0])}")
    layer = Layer(Axes.LOCAL, exact=True, cell_size=cell_size or DEFAULT_CELL_SIZE)
    if cell_size is None:
        assumed = f"read as a density raster with cells of {DEFAULT_CELL_SIZE:g} m"
        layer.warnings.append(f"{assumed}; --cell-size sets the true size")
    _add_cells(layer, np.array(values), (0.0, 0.0), [f"line {row.line}" for row in records])
    return layer


def is_esri_grid(text: str) -> bool:
    return bool(_GRID_KEY.match(text))


def read_esri_grid(text: str, cell_size: float | None) -> Layer:
    header, begin, style = dict[str, float](), 0, NumberStyle()
    while entry := _GRID_KEY.match(text, begin):
        with located(entry[1]):
            header[entry[1].lower()], begin = _value(entry[2].rstrip(","), style), entry.end()
    if "dx" in header and header.setdefault("cellsize", header["dx"]) != header.get("dy"):
        raise InputError("its cells are not square; resample it")
    for key in ("ncols", "nrows", "cellsize"):
        number(header.get(key), f"the header's {key}", 1e-9 if key == "cellsize" else 1, limits.MAX_COORDINATE)
    size, shape = header["cellsize"], (int(header["nrows"]), int(header["ncols"]))
    limits.require_at_most(math.prod(shape), MAX_RASTER_CELLS, "raster cells")
    words = text[begin:].split(maxsplit=math.prod(shape))
    if len(words) != math.prod(shape):
        raise InputError(f"its header announces {shape[1]} × {shape[0]} cells, but {len(words):,} values follow")
    numbers = {word: _value(word, style) for word in set(words)}
    values = np.array([numbers[word] for word in words]).reshape(shape)
    # The mark is often the lowest float32, rounded in two ways.
    values[np.isclose(values, header.get("nodata_value", -9999), rtol=1e-6, atol=0)] = np.nan
    west, south = (
        number(header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", math.nan) - size / 2), f"{axis}llcorner")
        for axis in "xy"
    )
    layer = Layer(Axes.X_AND_Y, exact=True, cell_size=size)
    if cell_size not in (None, size):
        layer.warnings.append(f"its header gives cells of {size:g}, so --cell-size was not used")
    _add_cells(layer, values, (west, south), [f"row {row + 1}" for row in range(shape[0])])
    return layer


def _count(cell: str, style: NumberStyle) -> float:
    """A cell that a person may have typed. One that is too numerous to count is infinite."""
    if _NUMBER.fullmatch(cell):
        return _value(cell, style)
    return math.inf if is_too_numerous(cell) else _value(number_in_count(cell), style)


def _value(cell: str, style: NumberStyle) -> float:
    return math.nan if cell and is_blank(cell) else number(style.parse(cell, "a cell"), "a cell")


def _add_cells(layer: Layer, values: NDArray[np.float64], corner: Position, places: list[str]) -> None:
    """`corner` is the lower left one, and `places` name the rows."""
    density, size, (west, south) = values[::-1], layer.cell_size or 0.0, corner
    limits.require_at_most(int((density > 0).sum()), limits.MAX_HOTSPOTS, "cells above zero")
    if unknown := int(np.isnan(density).sum()):
        layer.remarks.append(f"{counted(unknown, 'cell')} without data, which may be flown over")
    for y, x in np.argwhere(density > 0):
        centre = shapely.Point(west + (x + 0.5) * size, south + (y + 0.5) * size)
        layer.add(Feature(centre, places[-1 - y], {"penalty": _penalty(float(density[y, x]))}))
    edges = np.diff((density < 0).astype(np.int8), axis=1, prepend=0, append=0)
    (bottom, left), (_, right) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    limits.require_at_most(4 * len(left), limits.MAX_POLYGON_POINTS, "corners of blocked cells")
    if len(left):
        walls = shapely.union_all(shapely.box(left, bottom, right, bottom + 1)).simplify(0)
        layer.add(
            Feature(shapely.transform(walls, lambda cells: cells * size + corner), "blocked cells", role="blocked")
        )


def _penalty(density: float) -> float | str:
    return density if math.isfinite(density) else "TNTC"


def cells_as_areas(layer: Layer) -> None:
    """Turn a raster's points into squares. Those of one value become one feature, with the sum of their values."""
    size, by_value = layer.cell_size or 0.0, defaultdict(list)
    for feature in layer.features:
        if feature.role is None:
            by_value[feature.properties["penalty"]].append(feature)
    layer.features = [feature for feature in layer.features if feature.role]
    for value, cells in by_value.items():
        centres = shapely.get_coordinates([cell.shape for cell in cells])
        x, y = np.rint((centres - centres[0]) / size).T
        squares = shapely.union_all(shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5)).simplify(0)
        shape = affine_transform(squares, [size, 0, 0, size, *centres[0]])
        total = value if is_too_numerous(value) else value * len(cells)
        layer.features.append(Feature(shape, cells[0].place, {"penalty": total}))
