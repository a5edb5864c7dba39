"""GPX, as handheld GPS units and phones save it."""

from __future__ import annotations

import shapely

from turncost_planner.formats.parsing.markup import Element, parse_xml
from turncost_planner.formats.parsing.numerals import parse_degrees
from turncost_planner.formats.read.features import Axes, Feature, Layer, Position, joined, on_globe, track


def read_gpx(text: str, reads_tracks: bool) -> Layer:
    """The waypoints as points, and with `reads_tracks` each route and track as a line.

    Without it the file is read for places to visit. A track then only says where someone walked, and the points of a
    route stand in if there are no waypoints.
    """
    root, layer = parse_xml(text, "gpx"), Layer(Axes.WGS84)
    points = list(root.find("wpt"))
    if not reads_tracks:
        # A route usually runs through the waypoints again, and would count their penalties twice.
        layer.ignored["route"] = len(list(root.find("rte"))) if points else 0
        layer.ignored["track"] = len(list(root.find("trk")))
        points = points or list(root.find("rtept"))
    for point in points:
        with layer.skipping(place := f"line {point.line}"):
            layer.add(Feature(shapely.Point(_position(point)), place, _properties(point)))
    paths = list(root.find("rte", "trk")) if reads_tracks else []
    for path in paths:
        _add_path(layer, path)
    layer.records = len(points) + len(paths)
    return layer


def _add_path(layer: Layer, path: Element) -> None:
    shapes = []
    for segment in list(path.find("trkseg")) or [path]:
        positions = []
        for point in segment.find("trkpt", "rtept"):
            with layer.skipping(f"line {point.line}"):
                positions.append(_position(point))
        if positions:
            shapes.append(track(positions))
    if shapes:
        layer.add(Feature(joined(shapes), f"line {path.line}", _properties(path)))
    else:
        layer.ignored["empty track"] += 1


def _position(point: Element) -> Position:
    latitude = parse_degrees(point.attributes.get("lat", ""), "latitude")
    return on_globe(latitude, parse_degrees(point.attributes.get("lon", ""), "longitude"))


def _properties(element: Element) -> dict[str, str]:
    extensions = [field for group in element.children if group.tag == "extensions" for field in group.children]
    return {field.tag: field.text for field in (*element.children, *extensions) if field.text}
