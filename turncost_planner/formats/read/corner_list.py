"""Polygons with one corner to a line: Mission Planner's `.poly`, ArduPilot's older `.fen`, and Osmosis's `.poly`."""

from __future__ import annotations

import re

import shapely

from turncost_planner.formats.parsing.delimited import MAX_LINES
from turncost_planner.formats.parsing.numerals import parse_degrees
from turncost_planner.formats.read.features import Axes, Feature, Layer, Position, area, inside_of, on_globe
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most
from turncost_planner.model.notes import located

_Lines = list[tuple[int, str]]
_TWO_NUMBERS = re.compile(r"-?\d+[.,]\d+\s+-?\d+[.,]\d+")


def read_poly(text: str) -> Layer:
    lines, layer = _lines(text), Layer(Axes.WGS84)
    if lines and lines[-1][1] == "END":
        _add_sections(layer, lines[1:-1])
    else:
        layer.add(Feature(area([_corners(lines)]), "the polygon"))
    return layer


def read_fen(text: str) -> Layer:
    """The first line is where the drone goes after a breach, at no stated height. The others are the fence."""
    corners, layer = _corners(_lines(text)), Layer(Axes.WGS84)
    layer.add(Feature(area([corners[1:]]), "the polygon", role="inclusion"))
    layer.breach_return = corners[0], None
    return layer


def is_fen(text: str) -> bool:
    """Whether a text is a fence as MAVProxy saves it: a point, and then a closed ring."""
    lines = [line for _, line in _lines(text)] if len(text) < 100_000 else []
    return len(lines) > 4 and lines[0] != lines[1] == lines[-1] and all(map(_TWO_NUMBERS.fullmatch, lines))


def _lines(text: str) -> _Lines:
    require_at_most(text.count("\n"), MAX_LINES, "lines")
    return [(index, line.strip()) for index, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in "#"]


def _corners(lines: _Lines, is_latitude_first: bool = True) -> list[Position]:
    corners = []
    for index, line in lines:
        with located(f"line {index}"):
            # A bare comma parts two numbers only where the point is the decimal mark.
            words = re.split(r"[,;]?\s+|[;,]" if "." in line else r"[,;]?\s+|;", line)
            if len(words) not in (2, 3):
                raise InputError(f"expected the two coordinates of a corner, not {line!r:.60}")
            latitude, longitude = words[:2] if is_latitude_first else words[1::-1]
            corners.append(on_globe(parse_degrees(latitude, "latitude"), parse_degrees(longitude, "longitude")))
    return corners


def _add_sections(layer: Layer, lines: _Lines) -> None:
    """Osmosis writes each ring between a name and END, longitude first. A name that begins with ! is a hole's."""
    shape, begin = shapely.Polygon(), 0
    for end in (position for position, (_, line) in enumerate(lines) if line == "END"):
        with located(f"the ring on line {lines[begin][0]}"):
            ring = inside_of(area([_corners(lines[begin + 1 : end], is_latitude_first=False)]))
        shape, begin = shape.difference(ring) if lines[begin][1].startswith("!") else shape.union(ring), end + 1
    if begin < len(lines):
        raise InputError(f"line {lines[begin][0]}: the ring has no END")
    if not shape.is_empty:
        layer.add(Feature(shape, "the polygon"))
