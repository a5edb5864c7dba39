"""GeoJSON features, in longitude and latitude or in the EPSG system that an older file names."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

import pyproj
import shapely

from turncost_planner.formats.parsing.documents import MAX_DEPTH, TOO_DEEP, as_list, as_mapping, unquoted
from turncost_planner.formats.read.features import Feature, Layer, Position, area, line, on_globe
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.limits import MAX_POLYGON_POINTS, require_at_most
from turncost_planner.model.notes import located, suggestion
from turncost_planner.model.settings import number

_TYPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection")
ToDegrees = Callable[[float, float], Position]


def read_geojson(document: Any) -> Layer:
    document = as_mapping(document, "GeoJSON", ("type",))
    if document["type"] == "FeatureCollection":
        items = as_list(as_mapping(document, "the collection", ("features",))["features"], "features")
    else:
        items = [document if document["type"] == "Feature" else {"geometry": document}]
    require_at_most(len(items), MAX_POLYGON_POINTS, "features")
    layer, to_degrees = Layer(in_degrees=True), _conversion(document.get("crs"))
    for index, item in enumerate(items):
        place = f"features[{index}]"
        with located(place):
            item = as_mapping(item, "a feature", ("geometry",))
            shapes = [] if item["geometry"] is None else _shapes(item["geometry"], to_degrees)
            properties = as_mapping(item.get("properties") or {}, "properties")
        if not shapes:
            layer.ignored["empty feature"] += 1
            continue
        name = {"@id": item["id"]} if "id" in item else {}
        shape = shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(shapes)
        layer.add(Feature(shape, place, name | properties))
    return layer


def _conversion(crs: Any) -> ToDegrees:
    name = "CRS84" if crs is None else str(as_mapping(as_mapping(crs, "crs").get("properties"), "crs").get("name"))
    if re.search(r"(CRS84|\b4326)$", name):
        return lambda x, y: (x, y)
    code = re.search(r"EPSG\b.*\b(\d{4,6})$", name[:100], re.IGNORECASE)
    try:
        if code:
            return pyproj.Transformer.from_crs(int(code[1]), 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        pass
    raise InputError(f"has the unknown coordinate system {name!r:.60}; save it in WGS 84 (EPSG:4326)")


def _shapes(geometry: Any, to_degrees: ToDegrees, depth: int = 0) -> list[shapely.Geometry]:
    if depth > MAX_DEPTH:
        raise LimitError(TOO_DEEP)
    kind = as_mapping(geometry, "a geometry", ("type",))["type"]
    if kind not in _TYPES:
        raise InputError(f"unknown geometry type {kind!r:.60}; {suggestion(kind, _TYPES)}")
    if kind == "GeometryCollection":
        members = as_list(as_mapping(geometry, kind, ("geometries",))["geometries"], "geometries")
        return [shape for member in members for shape in _shapes(member, to_degrees, depth + 1)]

    def positions(values: Any) -> list[Position]:
        require_at_most(len(as_list(values, "coordinates")), MAX_POLYGON_POINTS, "points")
        return [_position(value, to_degrees) for value in values or ()]

    coordinates = as_list(as_mapping(geometry, kind, ("coordinates",))["coordinates"], "coordinates")
    parts = coordinates if kind.startswith("Multi") or not coordinates else [coordinates]
    if kind.endswith("Point"):
        return [shapely.Point(position) for position in positions(parts)]
    if kind.endswith("LineString"):
        return [line(positions(part)) for part in parts]
    return [area([positions(ring) for ring in as_list(part, "coordinates")]) for part in parts]


def _position(value: Any, to_degrees: ToDegrees) -> Position:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"a position must be [longitude, latitude], not {value!r:.60}")
    x, y = value[:2]
    if not (type(x) is type(y) is float and math.isfinite(x + y)):
        x, y = number(unquoted(x), "longitude"), number(unquoted(y), "latitude")
    longitude, latitude = to_degrees(x, y)
    return (longitude, latitude) if abs(longitude) <= 180 and abs(latitude) <= 90 else on_globe(latitude, longitude)
