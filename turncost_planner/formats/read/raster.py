"""Density rasters: a table of numbers with no header, top row first. Negative cells are blocked."""

from __future__ import annotations

import re

import numpy as np
import shapely

from turncost_planner.formats.parsing.numerals import NumberStyle
from turncost_planner.formats.read.features import Feature, Layer
from turncost_planner.formats.read.table import HEADER_LINES, PRESUMED_MARKS, rows
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number

DEFAULT_CELL_SIZE = 10.0
MAX_RASTER_CELLS = 1_000_000
# Anything narrower is more likely a table that lost its header.
LEAST_COLUMNS = 8
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,]+([eE][-+]?\d+)?")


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
    """Read a density raster as hotspots and walls.

    Each cell above zero is a hotspot at its centre, with its value as the penalty.
    """
    limits.require_at_most(text.count(delimiter), MAX_RASTER_CELLS, "or more raster cells")
    records = list(rows(text, delimiter, first_line))
    style = NumberStyle(None, PRESUMED_MARKS.get(delimiter, ".")).given(cell for row in records for cell in row.cells)
    values: list[list[float]] = []
    for row in records:
        while not row.cells[-1]:
            row.cells.pop()
        with located(f"line {row.line}"):
            values.append([number(style.parse(cell, "a cell"), "a cell") for cell in row.cells])
            if len(values[-1]) != len(values[0]):
                raise InputError(f"has {len(values[-1])} cells, but the first row has {len(values[0])}")
    density = np.array(values)[::-1]
    limits.require_at_most(int((density > 0).sum()), limits.MAX_HOTSPOTS, "cells above zero")

    size = cell_size or DEFAULT_CELL_SIZE
    layer = Layer(in_degrees=False, exact=True, cell_size=size)
    if cell_size is None:
        layer.warnings.append(f"read as a density raster with cells of {size:g} m; --cell-size sets the true size")
    for y, x in np.argwhere(density > 0):
        centre = shapely.Point((x + 0.5) * size, (y + 0.5) * size)
        layer.add(Feature(centre, f"line {records[-1 - y].line}", {"penalty": float(density[y, x])}))
    edges = np.diff((density < 0).astype(np.int8), axis=1, prepend=0, append=0)
    (bottom, left), (_, right) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    limits.require_at_most(4 * len(left), limits.MAX_POLYGON_POINTS, "corners of blocked cells")
    if len(left):
        walls = shapely.union_all(shapely.box(left * size, bottom * size, right * size, (bottom + 1) * size))
        layer.add(Feature(walls.simplify(0), "blocked cells", role="blocked"))
    return layer
