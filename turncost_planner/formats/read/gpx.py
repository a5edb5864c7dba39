"""GPX waypoints and route points. Tracks say where someone walked, not where the traps are."""

from __future__ import annotations

import shapely

from turncost_planner.formats.parsing.markup import parse_xml
from turncost_planner.formats.parsing.numerals import parse_degrees
from turncost_planner.formats.read.features import Axes, Feature, Layer, on_globe


def read_gpx(text: str) -> Layer:
    root, layer = parse_xml(text, "gpx"), Layer(Axes.WGS84)
    # A route usually runs through the waypoints again, and would count their penalties twice.
    points = list(root.find("wpt"))
    layer.ignored["route"] = len(list(root.find("rte"))) if points else 0
    layer.ignored["track"] = len(list(root.find("trk")))
    for point in points or root.find("rtept"):
        place = f"line {point.line}"
        fields = [*point.children, *(field for group in point.find("extensions") for field in group.children)]
        with layer.skipping(place):
            latitude = parse_degrees(point.attributes.get("lat", ""), "latitude")
            position = on_globe(latitude, parse_degrees(point.attributes.get("lon", ""), "longitude"))
            layer.add(
                Feature(shapely.Point(position), place, {field.tag: field.text for field in fields if field.text})
            )
    return layer
