"""Shapes with their names and properties, as the text of a GeoJSON or KML file."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import shapely
from shapely.geometry import mapping
from shapely.geometry.polygon import orient

from turncost_planner.formats.read.features import single_shapes
from turncost_planner.formats.write.antimeridian import in_degrees
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.notes import printable

# The properties whose values the user has chosen.
_USERS_TEXT = ("id", "log")


class Shown(NamedTuple):
    """One shape on the map, in metres. `kind` says what it stands for, such as `route` or `obstacle`.

    A shape that is in the air has its height above the ground as a third coordinate.
    """

    kind: str
    name: str
    shape: shapely.Geometry
    colour: str
    properties: dict[str, Any]


def shown_parts(
    kind: str, name: str, shape: shapely.Geometry, colour: str, properties: dict[str, Any]
) -> Iterator[Shown]:
    for part in single_shapes(shape):
        yield Shown(kind, name, orient(part) if isinstance(part, shapely.Polygon) else part, colour, properties)


def geojson_of(items: Iterable[Shown], frame: LocalFrame) -> str:
    features = []
    for item in items:
        style: dict[str, Any] = {"marker-color" if isinstance(item.shape, shapely.Point) else "stroke": item.colour}
        if isinstance(item.shape, shapely.Polygon):
            style |= {"fill-opacity": 0} if item.kind == "fence" else {"fill": item.colour}
            style |= {"fill-opacity": 0.2} if item.kind == "disc" else {}
        features.append(
            {
                "type": "Feature",
                "properties": {"kind": item.kind, "name": item.name, **item.properties, **style},
                "geometry": mapping(in_degrees(shapely.force_2d(item.shape), frame)),
            }
        )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def kml_of(items: Iterable[Shown], frame: LocalFrame) -> str:
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    folders: dict[str, ElementTree.Element] = {}
    for item in items:
        if item.kind not in folders:
            folders[item.kind] = _add(document, "Folder")
            _add(folders[item.kind], "name", item.kind)
        placemark = _add(folders[item.kind], "Placemark")
        _add(placemark, "name", item.name)
        _add_style(placemark, item)
        data = _add(placemark, "ExtendedData")
        for key, value in item.properties.items():
            # Viewers show values as HTML, so the user's own text appears only as the name.
            if value is not None and key not in _USERS_TEXT and not isinstance(value, list):
                _add(ElementTree.SubElement(data, "Data", name=key), "value", str(value))
        _add_shape(placemark, in_degrees(item.shape, frame))
    ElementTree.indent(root, " ")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _add(parent: ElementTree.Element, path: str, text: str = "") -> ElementTree.Element:
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.text = printable(text) or None
    return parent


def _add_style(placemark: ElementTree.Element, item: Shown) -> None:
    style, blue_green_red = _add(placemark, "Style"), item.colour[5:7] + item.colour[3:5] + item.colour[1:3]
    if isinstance(item.shape, shapely.Point):
        _add(style, "IconStyle/color", f"ff{blue_green_red}")
        return
    outline = _add(style, "LineStyle")
    _add(outline, "color", f"ff{blue_green_red}")
    _add(outline, "width", "3" if item.kind == "route" else "1.5")
    _add(style, "PolyStyle/color", {"fence": "00", "disc": "30"}.get(item.kind, "80") + blue_green_red)


def _add_shape(placemark: ElementTree.Element, shape: shapely.Geometry) -> None:
    def coordinates(part: shapely.Geometry) -> str:
        points = shapely.force_3d(part).coords
        return " ".join(f"{longitude:.13f},{latitude:.13f},{height:.7g}" for longitude, latitude, height in points)

    if hasattr(shape, "geoms"):
        several = _add(placemark, "MultiGeometry")
        for part in shape.geoms:
            _add_shape(several, part)
        return
    element = _add(placemark, shape.geom_type)
    if isinstance(shape, shapely.Polygon):
        _add(element, "outerBoundaryIs/LinearRing/coordinates", coordinates(shape.exterior))
        for hole in shape.interiors:
            _add(element, "innerBoundaryIs/LinearRing/coordinates", coordinates(hole))
    elif shape.has_z:
        # A viewer joins these points by straight lines, as the drone flies them. A hotspot stands on a stalk.
        _add(element, "extrude", "1" if isinstance(shape, shapely.Point) else "0")
        _add(element, "altitudeMode", "relativeToGround")
        _add(element, "coordinates", coordinates(shape))
    elif isinstance(shape, shapely.LineString):
        # Without a terrain the drone keeps its height above home, which KML cannot say without the elevation of home.
        _add(element, "tessellate", "1")
        _add(element, "altitudeMode", "clampToGround")
        _add(element, "coordinates", coordinates(shape))
    else:
        _add(element, "coordinates", coordinates(shape))
