"""A plan as GeoJSON or KML, for viewing over a map. No point is dropped or rounded.

A terrain's datum is seldom stated, and may be 100 m from KML's sea level or GeoJSON's ellipsoid. So KML gives heights
above the ground, which hold on any datum, and GeoJSON has its heights among the properties.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple
from xml.etree import ElementTree

import shapely
from shapely.geometry import mapping
from shapely.geometry.polygon import orient

from turncost_planner.formats.read.features import single_shapes
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.antimeridian import in_degrees
from turncost_planner.formats.write.labels import (
    has_spraying,
    hotspot_name,
    offset_of,
    route_name,
    shape_name,
    visits_of,
)
from turncost_planner.formats.write.route_heights import ShownHeights, has_heights
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Mission, Polygon, Zone
from turncost_planner.model.notes import printable
from turncost_planner.model.result import Plan, Pose, Route

_SIDES_OF_A_DISC = 48


class _Shown(NamedTuple):
    """One shape on the map, in metres. `kind` says what it stands for, such as `route` or `obstacle`.

    A shape that is in the air has its height above the ground as a third coordinate.
    """

    kind: str
    name: str
    shape: shapely.Geometry
    colour: str
    properties: dict[str, Any]


def _shown(plan: Plan, mission: Mission | None, frame: LocalFrame) -> Iterator[_Shown]:
    dry_hotspots, spraying = set[int](), list[_Shown]()
    if mission is not None and has_spraying(plan, mission):
        dry_hotspots, spraying = _dry_hotspots(plan, mission), list(_shown_spraying(plan, mission))
    heights = ShownHeights(plan, mission) if has_heights(plan) else None
    for index, route in enumerate(plan.routes):
        yield from _shown_route(index, route, route_name(index, plan, mission), heights)
        visits = visits_of(route)
        points, columns = _in_the_air(list(visits.values()), heights)
        for order, (hotspot, pose) in enumerate(visits.items()):
            visit = {"route": index, "order": order, "bearing": frame.bearing(pose.x, pose.y, pose.yaw)}
            visit |= {name: column[order] for name, column in columns.items()}
            if mission is not None and mission.has_radius:
                visit["offset"] = offset_of(pose, mission)
            properties, colour = _identity(hotspot, mission) | visit, colours.route_colour(index)
            if hotspot in dry_hotspots:
                properties, colour = properties | {"payload_off": True}, colours.DRY
            yield _Shown("hotspot", hotspot_name(hotspot, mission), shapely.Point(points[order]), colour, properties)
    if mission is None:
        return
    for skip in plan.skipped:
        point = shapely.Point(mission.hotspots[skip.hotspot].x, mission.hotspots[skip.hotspot].y)
        details = _identity(skip.hotspot, mission) | {"reason": skip.reason}
        yield _Shown("skipped", hotspot_name(skip.hotspot, mission), point, colours.ALERT, details)
    yield from _shown_discs(plan, mission, frame)
    yield from spraying
    yield from _shown_site(mission)


def _identity(index: int, mission: Mission | None) -> dict[str, Any]:
    hotspot = mission.hotspots[index] if mission else None
    return {"hotspot": index} | ({"id": hotspot.id, "penalty": hotspot.penalty} if hotspot else {})


def _in_the_air(poses: Sequence[Pose], heights: ShownHeights | None) -> tuple[list[Any], dict[str, list[Any]]]:
    """The poses' points, with their height above the ground if that is known, and each kind of height as a list."""
    columns = heights.of(poses) if heights else {}
    if None in (above := columns.get("above_ground", [None])):
        return [(pose.x, pose.y) for pose in poses], columns
    return [(pose.x, pose.y, height) for pose, height in zip(poses, above, strict=True)], columns


def _shown_route(index: int, route: Route, name: str, heights: ShownHeights | None) -> Iterator[_Shown]:
    points, columns = _in_the_air(route.poses, heights)
    figures = {"route": index, "cost": route.cost, "length": route.length, "turn": route.turn}
    line = shapely.LineString(points if len(points) > 1 else points * 2)
    yield _Shown("route", name, line, colours.route_colour(index), figures | columns)
    for is_treating, run in groupby(range(len(points) - 1), lambda leg: route.poses[leg].treating):
        if is_treating:
            legs = list(run)
            line = shapely.LineString(points[legs[0] : legs[-1] + 2])
            yield _Shown("treating", "treating", line, colours.TREATED, {"route": index})


def _shown_discs(plan: Plan, mission: Mission, frame: LocalFrame) -> Iterator[_Shown]:
    routes = {hotspot: index for index, route in enumerate(plan.routes) for hotspot in visits_of(route)}
    for index, spot in enumerate(mission.hotspots):
        if radius := mission.radius_of(spot):
            disc = orient(shapely.Point(spot.x, spot.y).buffer(radius, quad_segs=_SIDES_OF_A_DISC // 4))
            longitude, latitude = frame.to_degrees((spot.x, spot.y))[0].tolist()
            circle = {"radius": radius, "latitude": latitude, "longitude": longitude, "route": routes.get(index)}
            colour = colours.route_colour(routes[index]) if index in routes else colours.SOLID_EDGE
            yield _Shown("disc", hotspot_name(index, mission), disc, colour, _identity(index, mission) | circle)


def _shown_site(mission: Mission) -> Iterator[_Shown]:
    def outline(polygon: Polygon) -> shapely.Geometry:
        return orient(shapely.Polygon(polygon.exterior, polygon.holes))

    if mission.home:
        yield _Shown("home", "home", shapely.Point(mission.home), colours.HOME, {})
    if mission.fence:
        yield _Shown("fence", "fence", outline(mission.fence), colours.ALERT, {})
    low = set(flown_over(mission))
    for polygon in mission.obstacles:
        if isinstance(polygon, Zone):
            yield _Shown("obstacle", "no-fly zone", outline(polygon), colours.ALERT, {"no_fly": True})
            continue
        height = {"height": polygon.height, "flown_over": polygon in low} if polygon.height < math.inf else {}
        colour = colours.LOW_EDGE if polygon in low else colours.SOLID_EDGE
        yield _Shown("obstacle", "obstacle", outline(polygon), colour, height)


def _dry_hotspots(plan: Plan, mission: Mission) -> set[int]:
    from turncost_planner.sweeping.dry_zones import DryZones

    return set(DryZones(mission).dry_visits(plan.routes))


def _shown_spraying(plan: Plan, mission: Mission) -> Iterator[_Shown]:
    # Imported late, since they load numba.
    from turncost_planner.formats.write.spray_shapes import no_spray_shapes, untreatable
    from turncost_planner.sweeping.coverage import shape_of

    for index, swept in enumerate(plan.swept):
        item, name, (unreachable, dry) = mission.shapes[index], shape_name(index, mission), untreatable(swept)
        figures = {"index": swept.index, "share": swept.share, "reachable": swept.reachable, "dry": swept.dry}
        properties = figures | {"id": item.id, "penalty": item.penalty}
        yield from _shown_parts(swept.kind, name, shape_of(item), colours.BANK, properties)
        yield from _shown_parts("unreachable", name, unreachable, colours.ALERT, properties)
        yield from _shown_parts("kept_dry", name, dry, colours.DRY, properties)
    for index, (zone, inside, with_buffer) in enumerate(no_spray_shapes(mission)):
        name = printable(zone.id) if zone.id else f"no-spray #{index}"
        properties = {"index": index, "id": zone.id}
        yield from _shown_parts("no_spray", name, inside, colours.DRY, properties | {"buffer": zone.buffer})
        if zone.buffer:
            yield from _shown_parts("no_spray_buffer", name, with_buffer, colours.NO_SPRAY, properties)


def _shown_parts(
    kind: str, name: str, shape: shapely.Geometry, colour: str, properties: dict[str, Any]
) -> Iterator[_Shown]:
    for part in single_shapes(shape):
        yield _Shown(kind, name, orient(part) if isinstance(part, shapely.Polygon) else part, colour, properties)


def geojson_text(plan: Plan, mission: Mission | None, frame: LocalFrame) -> str:
    features = []
    for item in _shown(plan, mission, frame):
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
            if value is not None and key != "id" and not isinstance(value, list):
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
