"""What every field file is read into, before it is known whether it holds hotspots, obstacles or a fence."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import shapely

from turncost_planner.formats.parsing.numerals import NumberStyle
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.settings import number

Position = tuple[float, float]
# Where a failsafe may send the drone: a position, and an altitude in metres.
SafePoint = tuple[Position, float]


@dataclass
class Feature:
    """A point, a line or an area; x is the longitude in a layer in degrees.

    `role` is `inclusion` or `exclusion` for a geofence zone, `waypoint` for an item of a flight, and
    `blocked` for the walls of a raster. A point with a `radius`, in metres, is a circle.
    """

    shape: shapely.Geometry
    place: str
    properties: dict[str, Any] = field(default_factory=dict)
    role: str | None = None
    radius: float = 0.0


@dataclass
class Layer:
    """One file's features. `ignored` counts what it held besides, and `exact` marks data that nobody typed.

    A raster has a `cell_size`, and a point at the middle of each cell.
    """

    in_degrees: bool
    features: list[Feature] = field(default_factory=list)
    name: str = ""
    home: Position | None = None
    ignored: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    numbers: NumberStyle = field(default_factory=NumberStyle)
    exact: bool = False
    rally_points: list[SafePoint] = field(default_factory=list)
    breach_return: SafePoint | None = None
    cell_size: float | None = None
    _points: int = 0

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for feature in self.features for name in feature.properties))

    def add(self, feature: Feature) -> None:
        self._points += shapely.count_coordinates(feature.shape)
        limits.require_at_most(self._points, limits.MAX_FILE_POINTS, "or more points")
        self.features.append(feature)


def on_globe(latitude: object, longitude: object) -> Position:
    """The checked position, longitude first."""
    north, east = number(latitude, "latitude"), number(longitude, "longitude")
    if 90 < abs(north) <= 180 and abs(east) <= 90:
        raise InputError(f"latitude {north:g} is past the pole: latitude and longitude look swapped")
    if abs(north) > 90 or abs(east) > 180:
        raise InputError(f"latitude {north:.10g}, longitude {east:.10g} is not a place on the globe, in degrees")
    return east, north


def line(points: Sequence[Position]) -> shapely.Geometry:
    if len(points) < 2:
        raise InputError("a line needs at least two points")
    return shapely.LineString(points)


def area(rings: Sequence[Sequence[Position]]) -> shapely.Geometry:
    """The polygon with the first ring outside and the others as holes."""
    if not rings or any(len(set(ring)) < 3 for ring in rings):
        raise InputError("each ring of a polygon needs at least three different points")
    return shapely.Polygon(rings[0], rings[1:]) if len(rings) > 1 else shapely.polygons(rings[0])


def plain_name(name: str) -> str:
    """A column or property name without the case, spacing and punctuation that people vary."""
    return re.sub(r"[\W_]+", "", name.casefold())
