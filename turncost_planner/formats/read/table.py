"""Tables of hotspots, as spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import shapely

from turncost_planner.formats.parsing.numerals import NumberStyle, parse_degrees
from turncost_planner.formats.read.features import Feature, Layer, on_globe, plain_name
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import closest, counted, listed, located
from turncost_planner.model.settings import number

MAX_LINES = 200_000
MAX_CELLS = 5_000_000
HEADER_LINES = 50
DELIMITERS = ",;\t| "
_AXES = {
    "latitude": re.compile(r"(gps|decimal|geo)?(lat|latitude|latitud|breite|breitengrad)(dd|deg|degrees|n|wgs84)?"),
    "longitude": re.compile(
        r"(gps|decimal|geo)?(lon|lng|long|longitude|longitud|länge|längengrad)(dd|deg|degrees|e|wgs84)?"
    ),
    "x": re.compile(r"(x|easting)(m|metres|meters|coord)?"),
    "y": re.compile(r"(y|northing)(m|metres|meters|coord)?"),
}
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
# Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
PRESUMED_MARKS = {";": ","}


class Row(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    line: int
    names: list[str]
    delimiter: str
    axes: dict[str, int]


def rows(text: str, delimiter: str, first_line: int) -> Iterator[Row]:
    """The rows that hold anything, each with the line that it starts on."""
    limits.require_at_most(text.count("\n"), MAX_LINES, "lines")
    # Comments go first, since a quotation mark in one would swallow the lines after it.
    lines = (
        "\n" if line.lstrip().startswith("# ") else line for line in islice(io.StringIO(text), first_line - 1, None)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, seen = first_line, 0
    try:
        for raw in reader:
            seen += len(raw)
            limits.require_at_most(seen, MAX_CELLS, "or more cells")
            cells = [cell.strip() for cell in raw]
            if any(cells):
                yield Row(start, cells)
            start = reader.line_num + first_line
    except csv.Error as error:
        raise InputError(f"line {start}: not a table row ({error}); is a quotation mark left open?") from None


def find_header(text: str) -> Header | None:
    """The first line that names both coordinates, under any delimiter."""
    for index, line in enumerate(islice(io.StringIO(text), HEADER_LINES), 1):
        for delimiter in DELIMITERS:
            names = _split(line, delimiter)
            axes = {
                axis: [column for column, name in enumerate(names) if pattern.fullmatch(plain_name(name))]
                for axis, pattern in _AXES.items()
            }
            for pair in (("longitude", "latitude"), ("x", "y")):
                if all(axes[axis] for axis in pair) and not _is_prose(text, index, names, delimiter):
                    for axis in pair:
                        if len(axes[axis]) > 1:
                            both = listed([names[column] for column in axes[axis]])
                            raise InputError(f"line {index}: more than one column could be the {axis}: {both}")
                    return Header(index, names, delimiter, {axis: axes[axis][0] for axis in pair})
    return None


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:20_000].strip("\n#")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_prose(text: str, line: int, names: list[str], delimiter: str) -> bool:
    """Whether this is a title such as "Traps by latitude and longitude": the next line has no such columns."""
    below = next((row for row in islice(io.StringIO(text), line, line + HEADER_LINES) if row.strip()), "")
    return delimiter == " " and len(_split(below.strip(), " ")) != len([name for name in names if name])


def missing_header(text: str) -> InputError:
    words = set(re.findall(r"[^\W\d]+", text[:2000]))
    hints = [
        f"; is {word!r} meant to be {meant}?"
        for word in sorted(words)
        if (meant := closest(word, ("latitude", "longitude"), 0.75)) and word.lower() != meant
    ]
    return InputError(
        f"none of the first {HEADER_LINES} lines is a header that names the columns latitude and longitude, "
        f"or x and y{''.join(hints[:1])}"
    )


def read_table(text: str, header: Header) -> Layer:
    records = [row for row in rows(text, header.delimiter, header.line + 1) if row.cells != header.names]
    limits.require_at_most(len(records) * len(header.names), MAX_CELLS, "cells")
    for row in records:
        _check_row(row, header)
        row.cells.extend([""] * (len(header.names) - len(row.cells)))

    # Twice the limit, since one place may be spelt in two ways. The exact count comes after merging.
    spellings = len({tuple(row.cells[column] for column in header.axes.values()) for row in records})
    if spellings > 2 * limits.MAX_HOTSPOTS:
        limits.require_at_most(spellings, limits.MAX_HOTSPOTS, "places")

    layer = Layer(in_degrees="latitude" in header.axes)
    layer.numbers = NumberStyle(None, PRESUMED_MARKS.get(header.delimiter, ".")).given(
        row.cells[column] for row in records for column in header.axes.values()
    )
    others = _other_columns(header)
    placeless = []
    for row in records:
        texts = {axis: row.cells[column] for axis, column in header.axes.items()}
        lone_remark = sum(map(bool, row.cells)) == 1 and re.search(r"[^\W\d]{3}", "".join(row.cells))
        is_total = any(_TOTAL.fullmatch(cell) for cell in row.cells[:2])
        if lone_remark or is_total or not re.search(r"\d", "".join(texts.values())):
            placeless.append(row.line)
            continue
        with located(f"line {row.line}"):
            point = shapely.Point(_position(texts, layer))
        layer.add(Feature(point, f"line {row.line}", {name: row.cells[column] for name, column in others.items()}))
    if placeless:
        rows_ignored = counted(len(placeless), "row")
        layer.warnings.append(f"ignored {rows_ignored} with a total or without a position: line {listed(placeless)}")
    return layer


def _other_columns(header: Header) -> dict[str, int]:
    """Columns by name. A name that is used again gains spaces, so that asking for it is found to be ambiguous."""
    columns: dict[str, int] = {}
    for column, name in enumerate(header.names):
        if name and column not in header.axes.values():
            columns[name + " " * header.names[:column].count(name)] = column
    return columns


def _check_row(row: Row, header: Header) -> None:
    if any(row.cells[len(header.names) :]):
        cause = "; a decimal comma needs quotation marks, or semicolons between columns" * (header.delimiter == ",")
        raise InputError(f"line {row.line} has {len(row.cells)} cells, but the header has {len(header.names)}{cause}")
    # A stray quotation mark folds the rows after it into one cell, and their hotspots would be lost.
    for cell in row.cells:
        if "\n" in cell and any(part.count(header.delimiter) >= len(header.names) - 1 for part in cell.split("\n")[1:]):
            raise InputError(f"line {row.line}: a quotation mark is left open")


def _position(texts: dict[str, str], layer: Layer) -> tuple[float, float]:
    for axis, text in texts.items():
        if not text:
            raise InputError(f"{axis} is empty")
    if layer.in_degrees:
        return on_globe(*(parse_degrees(texts[axis], axis) for axis in ("latitude", "longitude")))
    x, y = (
        number(layer.numbers.parse(texts[axis], axis), axis, -limits.MAX_COORDINATE, limits.MAX_COORDINATE)
        for axis in "xy"
    )
    return x, y
