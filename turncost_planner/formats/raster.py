"""Density rasters: a table of numbers with no header, top row first. Negative cells are blocked."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np
import shapely

from turncost_planner import limits
from turncost_planner.errors import InputError
from turncost_planner.formats.features import Feature, Layer
from turncost_planner.formats.notes import located
from turncost_planner.formats.numerals import NumberStyle
from turncost_planner.formats.table import HEADER_LINES, rows
from turncost_planner.settings import number

DEFAULT_CELL_SIZE = 10.0
MAX_RASTER_CELLS = 1_000_000
# Anything narrower is more likely a table that lost its header.
LEAST_COLUMNS = 8
_NUMBERS = re.compile(r"[-+\d.,;\s\"eE\N{MINUS SIGN}]+")


def raster_delimiter(text: str, cell_size: float | None) -> str | None:
    """The delimiter, if the text is a raster."""
    first = next((line for line in text.split("\n", HEADER_LINES) if line.strip() and line[0] != "#"), "")
    if not _NUMBERS.fullmatch(first):
        return None
    delimiter = next((mark for mark in ";\t," if mark in first), " ")
    wide = any(sum(map(bool, row.cells)) >= LEAST_COLUMNS for row in islice(rows(first, delimiter), 1))
    return delimiter if wide or cell_size else None


def read_raster(text: str, delimiter: str, cell_size: float | None) -> Layer:
    """Each cell above zero is a hotspot at its centre, with its value as the penalty."""
    limits.require_at_most(text.count(delimiter), MAX_RASTER_CELLS, "or more raster cells")
    records = list(rows(text, delimiter))
    style = NumberStyle(None, "," if delimiter == ";" else ".").given(cell for row in records for cell in row.cells)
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
    layer = Layer(in_degrees=False, exact=True)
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
