"""What every field file is read into, before it is known whether it holds hotspots, obstacles or a fence."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from turncost_planner.formats.parsing.numerals import NumberStyle
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.filling import filled
from turncost_planner.model.mission import Ring
from turncost_planner.model.notes import closest, listed
from turncost_planner.model.settings import number

Position = tuple[float, float]
# Where a failsafe may send the drone: a position, and an altitude in metres, which is None if the file has none.
SafePoint = tuple[Position, float | None]


class Axes(Enum):
    """What a file's format or columns say about its coordinates. x is the longitude wherever they are degrees."""

    WGS84 = auto()
    # WGS 84 by the format's rules, which some programs break.
    USUALLY_WGS84 = auto()
    DEGREES = auto()
    X_AND_Y = auto()
    # Degrees, if the numbers could be.
    UNNAMED = auto()
    # Metres from a corner of its own, in no system.
    LOCAL = auto()


@dataclass
class Feature:
    """A point, a line, an area, or a flat collection of them.

    `place` says where in its file it stands, such as `line 12`, for messages. `groups` are the document, folders,
    layer or sheet that it is in, outermost first. A point with a `radius`, in metres, is a circle, and a line with
    one is a corridor.

    Most features have no `role`, and mean whatever their file was given as. Some formats say what a feature is:
    `inclusion` or `exclusion` for a geofence zone, `waypoint` for an item of a flight, `survey` for a shape that a
    flight sweeps, `survey waypoint` for an item that sweeps it, and `blocked` for the walls of a raster.
    """

    shape: shapely.Geometry
    place: str
    properties: dict[str, Any] = field(default_factory=dict)
    role: str | None = None
    radius: float = 0.0
    groups: tuple[str, ...] = ()

    @property
    def parts(self) -> list[shapely.Geometry]:
        return list(getattr(self.shape, "geoms", [self.shape]))

    @property
    def widened_parts(self) -> list[shapely.Geometry]:
        """As `parts`, but a corridor is the polygon that it covers."""
        return [self.shape.buffer(self.radius, cap_style="flat")] if self.radius else self.parts


@dataclass
class Layer:
    """The features of one file, or of one part of it. `crs` is the coordinate system that it states, if any.

    It also gathers what the user will be told: `ignored` counts by kind what the file holds but is not used,
    `skipped` says why each faulty feature was left out, and `remarks` are notes that need no warning.

    `records` is how many rows or features the file has, whether or not they could be used. `unfixed` says where
    each stands that has lost a position at 0, 0. `contents` describes its layers, sheets or folders, if it has several.

    `exact` marks data that a program wrote, such as a raster, which is not checked for typing errors. A table has a
    `header`. A raster has a `cell_size`, and a point at the middle of each cell.
    """

    axes: Axes
    features: list[Feature] = field(default_factory=list)
    name: str = ""
    crs: str | None = None
    home: Position | None = None
    ignored: Counter[str] = field(default_factory=Counter)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    numbers: NumberStyle = field(default_factory=NumberStyle)
    exact: bool = False
    rally_points: list[SafePoint] = field(default_factory=list)
    breach_return: SafePoint | None = None
    header: list[str] = field(default_factory=list)
    cell_size: float | None = None
    records: int = 0
    unfixed: list[str] = field(default_factory=list)
    contents: list[str] = field(default_factory=list)
    _points: int = 0

    @property
    def in_degrees(self) -> bool:
        return self.axes is Axes.WGS84

    @property
    def noun(self) -> str:
        """What the user calls one of its records."""
        return "row" if self.header else "cell" if self.cell_size else "feature"

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for feature in self.features for name in feature.properties))

    def add(self, feature: Feature) -> None:
        self._points += shapely.count_coordinates(feature.shape)
        limits.require_at_most(self._points, limits.MAX_FILE_POINTS, "or more points")
        self.features.append(feature)

    @contextmanager
    def skipping(self, place: str) -> Iterator[None]:
        """Note an input error inside this block as a skipped feature, and go on. A limit still refuses the file."""
        try:
            yield
        except LimitError as error:
            raise LimitError(f"{place}: {error}") from None
        except InputError as error:
            self.skipped.append(f"{place}: {error}")


def joined(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    return shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(list(shapes))


def single_shapes(shape: shapely.Geometry | None) -> list[shapely.Geometry]:
    """The points, lines and polygons of a shape, however deeply they are nested."""
    if shape is None or shape.is_empty:
        return []
    return [single for part in shape.geoms for single in single_shapes(part)] if hasattr(shape, "geoms") else [shape]


def is_named(part: str | None, *names: str) -> bool:
    """Whether one of these names is the part that `FILE#NAME` asks for. Without a part, all are."""
    return part is None or part.strip().casefold() in (name.strip().casefold() for name in names)


def no_such_part(part: str, names: Iterable[str]) -> InputError:
    known = list(dict.fromkeys(names))
    guess = f"did you mean {meant!r}? It" if (meant := closest(part, known)) else "it"
    return InputError(f"has no folder, layer or sheet {part!r:.60}; {guess} has {listed(known, 60) or 'none'}")


def groups_text(features: Iterable[Feature]) -> str:
    """The innermost groups of these features, for a message."""
    return listed(list(dict.fromkeys(repr(feature.groups[-1]) for feature in features if feature.groups)))


def on_globe(latitude: object, longitude: object) -> Position:
    """The checked position, longitude first. Longitudes may run on to 360, as they do in maps of the Pacific."""
    north, east = number(latitude, "latitude"), number(longitude, "longitude")
    if 90 < abs(north) <= 180 and abs(east) <= 90:
        raise InputError(f"latitude {north:g} is past the pole: latitude and longitude look swapped")
    if abs(north) > 90 or abs(east) > 360:
        raise InputError(f"latitude {north:.10g}, longitude {east:.10g} is not a place on the globe, in degrees")
    return east if abs(east) <= 180 else east - math.copysign(360, east), north


def line(points: Sequence[Position]) -> shapely.Geometry:
    if len(points) < 2:
        raise InputError("a line needs at least two points")
    return shapely.LineString(points)


def track(points: Sequence[Position]) -> shapely.Geometry:
    """The line through some GPS readings, or a point if the unit never moved."""
    return line(points) if len(set(points)) != 1 else shapely.Point(points[0])


def area(rings: Sequence[Sequence[Position]]) -> shapely.Geometry:
    """The polygon with the first ring outside and the others as holes. A hole with no inside takes nothing away."""
    if not rings or len(set(rings[0])) < 3:
        raise InputError("a polygon needs at least three different points")
    holes = [ring for ring in rings[1:] if len(set(ring)) > 2]
    return shapely.Polygon(rings[0], holes) if holes else shapely.polygons(rings[0])


def rings_of(shape: shapely.Polygon) -> tuple[Ring, list[Ring]]:
    """The corners of the exterior, and those of each hole that has enough of them to enclose anything."""
    # Taking a polygon apart is several times slower than reading its points.
    rings = shapely.get_rings(shape) if shapely.get_num_interior_rings(shape) else [shape]
    exterior, *holes = (shapely.get_coordinates(ring)[:-1].tolist() for ring in rings)
    return exterior, [hole for hole in holes if len(set(map(tuple, hole))) > 2]


def inside_of(shape: shapely.Polygon) -> shapely.Geometry:
    """What a drawn polygon means: all that its outline encloses, however often it winds, less its holes."""
    if shape.is_valid:
        return shape
    exterior, holes = rings_of(shape)
    return filled(exterior, holes) if len(exterior) > 2 else shapely.Polygon()


def with_holes(polygons: Sequence[shapely.Polygon], are_holes: Sequence[bool]) -> list[shapely.Polygon]:
    """Make each polygon that is marked as a hole a hole of the others that it overlaps.

    It is no hole of a polygon within itself, as a pond on an island is. If it overlaps none, it stays a polygon.
    """
    if not any(are_holes) or not np.isfinite(shapely.get_coordinates(polygons)).all():
        return list(polygons)
    insides = [inside_of(shapely.Polygon(polygon.exterior)) for polygon in polygons]
    holes, used = [list(polygon.interiors) for polygon in polygons], set()
    for hole, outer in shapely.STRtree(insides).query(insides, "intersects").T:
        is_pair = are_holes[hole] and not are_holes[outer]
        if is_pair and not (insides[hole].covers(insides[outer]) or insides[hole].touches(insides[outer])):
            holes[outer].append(polygons[hole].exterior)
            used.add(hole)
    return [
        shapely.Polygon(polygons[index].exterior, holes[index]) for index in range(len(polygons)) if index not in used
    ]


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A column or property name without the case, spacing and punctuation that people vary."""
    return re.sub(r"[\W_]+", "", name.casefold())
