"""GeoJSON features, in longitude and latitude or in the EPSG system that an older file names."""

from __future__ import annotations

import math
import re
from itertools import chain
from typing import Any

import numpy as np
import shapely

from turncost_planner.formats.parsing.documents import MAX_DEPTH, TOO_DEEP, as_list, as_mapping, unquoted
from turncost_planner.formats.read.features import Axes, Feature, Layer, Position, area, joined, line
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.limits import MAX_POLYGON_POINTS, require_at_most
from turncost_planner.model.notes import suggestion
from turncost_planner.model.settings import number

_TYPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection")


def read_geojson(document: Any) -> Layer:
    document = as_mapping(document, "GeoJSON", ("type",))
    if document["type"] == "FeatureCollection":
        items = as_list(as_mapping(document, "the collection", ("features",))["features"], "features")
    else:
        items = [document if document["type"] == "Feature" else {"geometry": document}]
    require_at_most(len(items), MAX_POLYGON_POINTS, "features")
    layer = Layer(Axes.USUALLY_WGS84, crs=_stated_system(document.get("crs")), records=len(items))
    plain = _plain_polygons(items)
    for index, item in enumerate(items):
        place, faults = f"features[{index}]", len(layer.skipped)
        if index in plain and isinstance(properties := item.get("properties") or {}, dict):
            layer.add(_feature(plain[index], place, item, properties))
            continue
        with layer.skipping(place):
            item = as_mapping(item, "a feature", ("geometry",))
            shapes = [] if item["geometry"] is None else _shapes(item["geometry"], layer, place)
            properties = item.get("properties") or {}
            if not isinstance(properties, dict):
                layer.ignored["unreadable set of properties"] += 1
                properties = {}
            if shapes:
                layer.add(_feature(joined(shapes), place, item, properties))
            elif faults == len(layer.skipped):
                layer.ignored["empty feature"] += 1
    return layer


def _feature(shape: shapely.Geometry, place: str, item: dict[str, Any], properties: dict[str, Any]) -> Feature:
    return Feature(shape, place, {"@id": item["id"]} | properties if "id" in item else properties)


def _plain_polygons(items: list[Any]) -> dict[int, shapely.Geometry]:
    """By their index, the polygons that have no hole and no fault. A town has many, and they are made all at once."""
    rings = {index: ring for index, item in enumerate(items) if (ring := _only_ring(item))}
    points = list(chain.from_iterable(rings.values()))
    if set(map(type, points)) != {list} or set(map(len, points)) != {2}:
        return {}
    numbers = list(chain.from_iterable(points))
    if set(map(type, numbers)) != {float} or not np.isfinite(places := np.reshape(numbers, (-1, 2))).all():
        return {}
    owners = np.repeat(np.arange(len(rings)), list(map(len, rings.values())))
    return dict(zip(rings, shapely.polygons(shapely.linearrings(places, indices=owners)).tolist(), strict=True))


def _only_ring(item: Any) -> list[Any] | None:
    """The ring of a feature that is a polygon with no holes, if its first three points differ."""
    match item:
        case {"geometry": {"type": "Polygon", "coordinates": [[first, second, third, _, *_] as ring]}}:
            return ring if first != second != third != first and len(ring) <= MAX_POLYGON_POINTS else None
    return None


def _stated_system(crs: Any) -> str | None:
    if crs is None:
        return None
    name = str(as_mapping(as_mapping(crs, "crs").get("properties"), "crs").get("name"))
    if code := re.search(r"EPSG\b.*\b(\d{4,6})$|CRS:*84$", name[:100], re.IGNORECASE):
        return f"EPSG:{code[1] or 4326}"
    raise InputError(f"has the unknown coordinate system {name!r:.60}; save it in WGS 84 (EPSG:4326)")


def _shapes(geometry: Any, layer: Layer, place: str, depth: int = 0) -> list[shapely.Geometry]:
    """The points, lines and polygons of a geometry. A faulty part costs only itself."""
    if depth > MAX_DEPTH:
        raise LimitError(TOO_DEEP)
    kind = as_mapping(geometry, "a geometry", ("type",))["type"]
    if kind not in _TYPES:
        raise InputError(f"unknown geometry type {kind!r:.60}; {suggestion(kind, _TYPES)}")
    key = "geometries" if kind == "GeometryCollection" else "coordinates"
    parts = as_list(as_mapping(geometry, kind, (key,))[key], key)
    if kind in _TYPES[:3]:
        return [_shape(kind, parts)] if parts else []
    require_at_most(len(parts), MAX_POLYGON_POINTS, "parts")
    shapes: list[shapely.Geometry] = []
    for index, part in enumerate(parts):
        with layer.skipping(f"{place}, part {index + 1}" if len(parts) > 1 else place):
            shapes += _shapes(part, layer, place, depth + 1) if key == "geometries" else [_shape(kind, part)]
    return shapes


def _shape(kind: str, coordinates: Any) -> shapely.Geometry:
    if kind.endswith("Point"):
        return shapely.Point(_position(coordinates))
    if kind.endswith("LineString"):
        return line(_positions(coordinates))
    return area([_positions(ring) for ring in as_list(coordinates, "coordinates")])


def _positions(values: Any) -> list[Position]:
    require_at_most(len(as_list(values, "coordinates")), MAX_POLYGON_POINTS, "points")
    return [_position(value) for value in values or ()]


def _position(value: Any) -> Position:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"a position must be [longitude, latitude], not {value!r:.60}")
    x, y = value[:2]
    if type(x) is type(y) is float and math.isfinite(x + y):
        return x, y
    return number(unquoted(x), "longitude"), number(unquoted(y), "latitude")
