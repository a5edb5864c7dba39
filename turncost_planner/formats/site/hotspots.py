"""From a layer in metres to hotspots: counts become penalties, and rows at one place merge."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.features import Feature, Layer, Position, plain_name
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Hotspot
from turncost_planner.model.notes import Notes, closest, counted, listed, located, suggestion
from turncost_planner.model.settings import number

_NAME_COLUMNS = ("id", "name", "trap", "trapid", "label", "site")


@dataclass
class _Place:
    """The rows at one position. A count of None makes the hotspot required."""

    position: Position
    first: Feature
    counts: list[float | None] = field(default_factory=list)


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
        columns = list(dict.fromkeys(name for feature in layer.features for name in feature.properties))
        penalty_column = _penalty_column(layer, columns, options, notes)
        places = _gather(layer, penalty_column)
        if not places:
            raise InputError("holds no points or polygons to visit")
        name_column = next((name for key in _NAME_COLUMNS for name in columns if plain_name(name) == key), None)
        scale = 1.0 if options.penalty_scale is None else options.penalty_scale
        hotspots = [_hotspot(place, scale, name_column) for place in places]

    rows = sum(len(place.counts) for place in places)
    parts = [counted(len(places), "hotspot") + (f", merged from {rows:,} rows" if rows > len(places) else "")]
    parts.append(f"penalties are {scale:g} × {penalty_column!r}" if penalty_column else "all required")
    if unused := [name for name in columns if name not in (penalty_column, name_column)]:
        parts.append(f"not used: {listed(unused, 8)}")
    notes.info.append(f"{layer.name}: {'; '.join(parts)}")
    blank = [place.first.place for place in places if None in place.counts]
    if penalty_column and blank and plain_name(penalty_column) != "penalty":
        required = f"{counted(len(blank), 'hotspot')} with no {penalty_column} must be visited: {listed(blank)}"
        notes.warnings.append(f"{layer.name}: {required}")
    return hotspots


def _penalty_column(layer: Layer, columns: list[str], options: ReadOptions, notes: Notes) -> str | None:
    wanted = options.penalty_column or "penalty"
    matches = [name for name in columns if plain_name(name) == plain_name(wanted)]
    if len(matches) > 1:
        raise InputError(f"has more than one column called {wanted!r}")
    if matches or not layer.features:
        return next(iter(matches), None)
    if options.penalty_column:
        raise InputError(f"has no column {wanted!r}; {suggestion(wanted, columns) if columns else 'it has none'}")
    if options.penalty_scale is not None:
        raise InputError("has no penalty column to scale; name one with --penalty-column")
    if near := closest("penalty", columns, 0.7):
        notes.warnings.append(f"{layer.name}: the column {near!r} was ignored; did you mean 'penalty'?")
    return None


def _gather(layer: Layer, penalty_column: str | None) -> list[_Place]:
    values = [feature.properties.get(penalty_column) if penalty_column else None for feature in layer.features]
    style = layer.numbers.given(values)
    places: dict[object, _Place] = {}
    passed_over: Counter[str] = Counter()
    for index, (feature, value) in enumerate(zip(layer.features, values, strict=True)):
        points = hotspot_points(feature)
        if not points and feature.role != "blocked":
            passed_over["geofence zone" if feature.role else "line"] += 1
        with located(feature.place):
            if isinstance(value, str):
                value = style.parse(value, str(penalty_column)) if value.strip() else None
            count = None if value is None else number(value, str(penalty_column), 0, limits.MAX_PENALTY)
        for x, y in points:
            # A benchmark instance keeps its numbering, even where two of its nodes coincide.
            key = index if layer.exact else (round(x, 6), round(y, 6))
            places.setdefault(key, _Place((x, y), feature)).counts.append(count)
        limits.require_at_most(len(places), limits.MAX_HOTSPOTS, "or more hotspots")
    layer.ignored.update(passed_over)
    return list(places.values())


def _hotspot(place: _Place, scale: float, name_column: str | None) -> Hotspot:
    counts = [count for count in place.counts if count is not None]
    penalty = scale * math.fsum(counts) if len(counts) == len(place.counts) else None
    name = place.first.properties.get(name_column) if name_column else None
    with located(place.first.place):
        return Hotspot(*place.position, penalty, id=None if name in (None, "") else name)
