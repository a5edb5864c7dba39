"""A plan as GeoJSON or KML, for viewing over a map. No point is dropped or rounded."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple
from xml.etree import ElementTree

import shapely
from shapely.geometry import mapping
from shapely.geometry.polygon import orient

from turncost_planner.formats.write.antimeridian import in_degrees
from turncost_planner.formats.write.labels import hotspot_name, route_colour, route_name, shape_name, visits_of
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import printable
from turncost_planner.model.result import Plan


class _Shown(NamedTuple):
    """One shape on the map, in metres. `kind` says what it stands for, such as `route` or `obstacle`."""

    kind: str
    name: str
    shape: shapely.Geometry
    colour: str
    properties: dict[str, Any]


def _shown(plan: Plan, mission: Mission | None, frame: LocalFrame) -> Iterator[_Shown]:
    def identity(index: int) -> dict[str, Any]:
        hotspot = mission.hotspots[index] if mission else None
        return {"hotspot": index} | ({"id": hotspot.id, "penalty": hotspot.penalty} if hotspot else {})

    for index, route in enumerate(plan.routes):
        points, colour = [(pose.x, pose.y) for pose in route.poses], route_colour(index)
        figures = {"route": index, "cost": route.cost, "length": route.length, "turn": route.turn}
        line = shapely.LineString(points if len(points) > 1 else points * 2)
        yield _Shown("route", route_name(index, plan, mission), line, colour, figures)
        for is_treating, run in groupby(range(len(points) - 1), [pose.treating for pose in route.poses].__getitem__):
            if is_treating:
                legs = list(run)
                yield _Shown(
                    "treating",
                    "treating",
                    shapely.LineString(points[legs[0] : legs[-1] + 2]),
                    "#3f9c1a",
                    {"route": index},
                )
        for order, (hotspot, pose) in enumerate(visits_of(route).items()):
            visit = identity(hotspot) | {
                "route": index,
                "order": order,
                "bearing": frame.bearing(pose.x, pose.y, pose.yaw),
            }
            yield _Shown("hotspot", hotspot_name(hotspot, mission), shapely.Point(pose.x, pose.y), colour, visit)
    if mission is None:
        return
    for skip in plan.skipped:
        point = shapely.Point(mission.hotspots[skip.hotspot].x, mission.hotspots[skip.hotspot].y)
        details = identity(skip.hotspot) | {"reason": skip.reason}
        yield _Shown("skipped", hotspot_name(skip.hotspot, mission), point, "#d1242f", details)
    yield from _shown_shapes(plan, mission)
    if mission.home:
        yield _Shown("home", "home", shapely.Point(mission.home), "#ffc933", {})
    low = set(flown_over(mission))
    for kind, polygons in (("fence", [mission.fence] if mission.fence else []), ("obstacle", mission.obstacles)):
        for polygon in polygons:
            shape = orient(shapely.Polygon(polygon.exterior, polygon.holes))
            colour = "#d1242f" if kind == "fence" else "#c9b072" if polygon in low else "#6b7280"
            height = {"height": polygon.height, "flown_over": polygon in low} if polygon.height < math.inf else {}
            yield _Shown(kind, kind, shape, colour, height)


def _shown_shapes(plan: Plan, mission: Mission) -> Iterator[_Shown]:
    if not plan.swept:
        return
    # Imported late, since it loads numba.
    from turncost_planner.sweeping.coverage import shape_of, unreachable_shape

    for index, (item, swept) in enumerate(zip(mission.shapes, plan.swept, strict=True)):
        name, figures = (
            shape_name(index, mission),
            {"index": swept.index, "share": swept.share, "reachable": swept.reachable},
        )
        for kind, shape, colour in (
            (swept.kind, shape_of(item), "#4f9bd8"),
            ("unreachable", unreachable_shape(swept), "#d1242f"),
        ):
            for part in shapely.get_parts(shape):
                part = orient(part) if isinstance(part, shapely.Polygon) else part
                yield _Shown(kind, name, part, colour, figures | {"id": item.id, "penalty": item.penalty})


def geojson_text(plan: Plan, mission: Mission | None, frame: LocalFrame) -> str:
    features = []
    for item in _shown(plan, mission, frame):
        style: dict[str, Any] = {"marker-color" if isinstance(item.shape, shapely.Point) else "stroke": item.colour}
        style |= {"fill-opacity": 0} if item.kind == "fence" else {}
        features.append(
            {
                "type": "Feature",
                "properties": {"kind": item.kind, "name": item.name, **item.properties, **style},
                "geometry": mapping(in_degrees(item.shape, frame)),
            }
        )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def kml_text(plan: Plan, mission: Mission | None, frame: LocalFrame) -> str:
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    folders: dict[str, ElementTree.Element] = {}
    for item in _shown(plan, mission, frame):
        if item.kind not in folders:
            folders[item.kind] = _add(document, "Folder")
            _add(folders[item.kind], "name", item.kind)
        placemark = _add(folders[item.kind], "Placemark")
        _add(placemark, "name", item.name)
        _add_style(placemark, item)
        data = _add(placemark, "ExtendedData")
        for key, value in item.properties.items():
            # Viewers show values as HTML, so the user's own text appears only as the name.
            if value is not None and key != "id":
                _add(ElementTree.SubElement(data, "Data", name=key), "value", str(value))
        _add_shape(placemark, in_degrees(item.shape, frame))
    ElementTree.indent(root, " ")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _add(parent: ElementTree.Element, path: str, text: str = "") -> ElementTree.Element:
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.text = printable(text) or None
    return parent


def _add_style(placemark: ElementTree.Element, item: _Shown) -> None:
    style, blue_green_red = _add(placemark, "Style"), item.colour[5:7] + item.colour[3:5] + item.colour[1:3]
    if isinstance(item.shape, shapely.Point):
        _add(style, "IconStyle/color", f"ff{blue_green_red}")
        return
    outline = _add(style, "LineStyle")
    _add(outline, "color", f"ff{blue_green_red}")
    _add(outline, "width", "3" if item.kind == "route" else "1.5")
    _add(style, "PolyStyle/color", f"{'00' if item.kind == 'fence' else '80'}{blue_green_red}")


def _add_shape(placemark: ElementTree.Element, shape: shapely.Geometry) -> None:
    def coordinates(part: shapely.Geometry) -> str:
        return " ".join(f"{longitude:.13f},{latitude:.13f},0" for longitude, latitude in part.coords)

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
    elif isinstance(shape, shapely.LineString):
        # The drone keeps its height above home, which KML cannot say without the elevation of home.
        _add(element, "tessellate", "1")
        _add(element, "altitudeMode", "clampToGround")
        _add(element, "coordinates", coordinates(shape))
    else:
        _add(element, "coordinates", coordinates(shape))
