"""From a layer in metres to hotspots: counts become penalties, and rows at one place merge."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.features import Feature, Layer, Position
from turncost_planner.formats.site.attributes import Attributes
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Hotspot
from turncost_planner.model.notes import Notes, counted, located


@dataclass
class _Place:
    """The rows at one position. A penalty of None makes the hotspot required."""

    position: Position
    first: Feature
    penalties: list[float | None] = field(default_factory=list)


def hotspot_points(feature: Feature) -> list[Position]:
    """Each point of the feature; or else one point inside its largest area."""
    if feature.role not in (None, "waypoint"):
        return []
    if isinstance(feature.shape, shapely.Point):
        return [feature.shape.coords[0]]
    parts = shapely.get_parts(feature.shape)
    points = [part for part in parts if isinstance(part, shapely.Point)]
    areas = [shapely.make_valid(part) for part in parts if isinstance(part, shapely.Polygon)]
    if areas and not points:
        largest = max(areas, key=lambda shape: shape.area)
        points = [largest.centroid if largest.contains(largest.centroid) else largest.point_on_surface()]
    return [point.coords[0] for point in points]


def build_hotspots(layer: Layer, options: ReadOptions, notes: Notes) -> list[Hotspot]:
    with located(layer.name):
        attributes = Attributes(layer, options, notes)
        places = _gather(layer, attributes)
        has_lines = layer.ignored["line"] > 0
        if not places:
            raise InputError("holds no points or polygons to visit" + "; --areas sweeps its lines" * has_lines)
        hotspots = [_hotspot(place, attributes) for place in places]
    rows = sum(len(place.penalties) for place in places)
    found = counted(len(places), "hotspot") + (f", merged from {rows:,} rows" if rows > len(places) else "")
    attributes.report(found, "hotspot", [place.first.place for place in places if None in place.penalties])
    if has_lines or any(shapely.get_dimensions(place.first.shape) == 2 for place in places):
        notes.info.append(f"{layer.name}: a polygon is one point here; --areas with --swath sweeps polygons and lines")
    return hotspots


def _gather(layer: Layer, attributes: Attributes) -> list[_Place]:
    places: dict[object, _Place] = {}
    for index, feature in enumerate(layer.features):
        points, penalty = hotspot_points(feature), attributes.penalty(feature)
        if not points and feature.role != "blocked":
            layer.ignored["geofence zone" if feature.role else "line"] += 1
        for x, y in points:
            # A benchmark instance keeps its numbering, even where two of its nodes coincide.
            key = index if layer.exact else (round(x, 6), round(y, 6))
            places.setdefault(key, _Place((x, y), feature)).penalties.append(penalty)
        limits.require_at_most(len(places), limits.MAX_HOTSPOTS, "or more hotspots")
    return list(places.values())


def _hotspot(place: _Place, attributes: Attributes) -> Hotspot:
    penalty = None if None in place.penalties else math.fsum(filter(None, place.penalties))
    with located(place.first.place):
        return Hotspot(*place.position, penalty, id=attributes.name(place.first))
