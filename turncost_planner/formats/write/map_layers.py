"""A plan as GeoJSON or KML, for viewing over a map. No point is dropped or rounded.

A terrain's datum is seldom stated, and may be 100 m from KML's sea level or GeoJSON's ellipsoid. So KML gives heights
above the ground, which hold on any datum, and GeoJSON has its heights among the properties.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import shapely
from shapely.geometry.polygon import orient

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.labels import (
    has_spraying,
    hotspot_name,
    offset_of,
    route_name,
    shape_name,
    visits_of,
)
from turncost_planner.formats.write.map_files import Shown, geojson_of, kml_of, shown_parts
from turncost_planner.formats.write.route_heights import ShownHeights, has_heights
from turncost_planner.formats.write.route_work import chores_of, dry_visits, has_loads, shape_loads
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Mission, Polygon, Zone
from turncost_planner.model.notes import printable
from turncost_planner.model.result import Plan, Pose, Route

_SIDES_OF_A_DISC = 48


def _shown(plan: Plan, mission: Mission | None, frame: LocalFrame) -> Iterator[Shown]:
    dry_hotspots, spraying = set[int](), list[Shown]()
    if mission is not None and has_spraying(plan, mission):
        dry_hotspots, spraying = dry_visits(plan, mission), list(_shown_spraying(plan, mission))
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
            if mission is not None and (dose := mission.spot_dose_of(mission.hotspots[hotspot])):
                properties |= {"load": 0.0 if hotspot in dry_hotspots else dose}
            if hotspot in dry_hotspots:
                properties, colour = properties | {"payload_off": True}, colours.DRY
            yield Shown("hotspot", hotspot_name(hotspot, mission), shapely.Point(points[order]), colour, properties)
    if mission is None:
        return
    for skip in plan.skipped:
        point = shapely.Point(mission.hotspots[skip.hotspot].x, mission.hotspots[skip.hotspot].y)
        details = _identity(skip.hotspot, mission) | {"reason": skip.reason}
        yield Shown("skipped", hotspot_name(skip.hotspot, mission), point, colours.ALERT, details)
    yield from _shown_discs(plan, mission, frame)
    yield from spraying
    yield from shown_site(mission)


def _identity(index: int, mission: Mission | None) -> dict[str, Any]:
    hotspot = mission.hotspots[index] if mission else None
    return {"hotspot": index} | ({"id": hotspot.id, "penalty": hotspot.penalty} if hotspot else {})


def _in_the_air(poses: Sequence[Pose], heights: ShownHeights | None) -> tuple[list[Any], dict[str, list[Any]]]:
    """The poses' points, with their height above the ground if that is known, and each kind of height as a list."""
    columns = heights.of(poses) if heights else {}
    if None in (above := columns.get("above_ground", [None])):
        return [(pose.x, pose.y) for pose in poses], columns
    return [(pose.x, pose.y, height) for pose, height in zip(poses, above, strict=True)], columns


def _shown_route(index: int, route: Route, name: str, heights: ShownHeights | None) -> Iterator[Shown]:
    points, columns = _in_the_air(route.poses, heights)
    figures: dict[str, Any] = {"route": index, "cost": route.cost, "length": route.length, "turn": route.turn}
    figures |= {"flight_time": route.flight_time, "load": route.load}
    line = shapely.LineString(points if len(points) > 1 else points * 2)
    yield Shown("route", name, line, colours.route_colour(index), figures | columns)
    for is_treating, run in groupby(range(len(points) - 1), lambda leg: route.poses[leg].treating):
        if is_treating:
            legs = list(run)
            line = shapely.LineString(points[legs[0] : legs[-1] + 2])
            yield Shown("treating", "treating", line, colours.TREATED, {"route": index})


def _shown_discs(plan: Plan, mission: Mission, frame: LocalFrame) -> Iterator[Shown]:
    routes = {hotspot: index for index, route in enumerate(plan.routes) for hotspot in visits_of(route)}
    for index, spot in enumerate(mission.hotspots):
        if radius := mission.radius_of(spot):
            disc = orient(shapely.Point(spot.x, spot.y).buffer(radius, quad_segs=_SIDES_OF_A_DISC // 4))
            longitude, latitude = frame.to_degrees((spot.x, spot.y))[0].tolist()
            circle = {"radius": radius, "latitude": latitude, "longitude": longitude, "route": routes.get(index)}
            colour = colours.route_colour(routes[index]) if index in routes else colours.SOLID_EDGE
            yield Shown("disc", hotspot_name(index, mission), disc, colour, _identity(index, mission) | circle)


def shown_site(mission: Mission) -> Iterator[Shown]:
    def outline(polygon: Polygon) -> shapely.Geometry:
        return orient(shapely.Polygon(polygon.exterior, polygon.holes))

    if mission.home:
        yield Shown("home", "home", shapely.Point(mission.home), colours.HOME, {})
    if mission.fence:
        yield Shown("fence", "fence", outline(mission.fence), colours.ALERT, {})
    low = set(flown_over(mission))
    for polygon in mission.obstacles:
        if isinstance(polygon, Zone):
            yield Shown("obstacle", "no-fly zone", outline(polygon), colours.ALERT, {"no_fly": True})
            continue
        height = {"height": polygon.height, "flown_over": polygon in low} if polygon.height < math.inf else {}
        colour = colours.LOW_EDGE if polygon in low else colours.SOLID_EDGE
        yield Shown("obstacle", "obstacle", outline(polygon), colour, height)


def _shown_spraying(plan: Plan, mission: Mission) -> Iterator[Shown]:
    # Imported late, since they load numba.
    from turncost_planner.formats.write.spray_shapes import untreatable
    from turncost_planner.sweeping.coverage import shape_of

    loads = shape_loads(plan, chores_of(plan, mission)) if has_loads(plan) else None
    for index, swept in enumerate(plan.swept):
        item, name, (unreachable, dry) = mission.shapes[index], shape_name(index, mission), untreatable(swept)
        figures = {"index": swept.index, "share": swept.share, "reachable": swept.reachable, "dry": swept.dry}
        properties = figures | {"id": item.id, "penalty": item.penalty}
        load = {} if loads is None else {"load": loads[index]}
        yield from shown_parts(swept.kind, name, shape_of(item), colours.BANK, properties | load)
        yield from shown_parts("unreachable", name, unreachable, colours.ALERT, properties)
        yield from shown_parts("kept_dry", name, dry, colours.DRY, properties)
    for index, track in enumerate(mission.treated):
        line = shapely.LineString(track.points)
        yield Shown("treated", "treated earlier", line, colours.EARLIER_EDGE, {"index": index})
    yield from shown_no_spray(mission)


def shown_no_spray(mission: Mission) -> Iterator[Shown]:
    # Imported late, since it loads numba.
    from turncost_planner.formats.write.spray_shapes import no_spray_shapes

    for index, (zone, inside, with_buffer) in enumerate(no_spray_shapes(mission)):
        name = printable(zone.id) if zone.id else f"no-spray #{index}"
        properties = {"index": index, "id": zone.id}
        yield from shown_parts("no_spray", name, inside, colours.DRY, properties | {"buffer": zone.buffer})
        if zone.buffer:
            yield from shown_parts("no_spray_buffer", name, with_buffer, colours.NO_SPRAY, properties)


def geojson_text(plan: Plan, mission: Mission | None, frame: LocalFrame) -> str:
    return geojson_of(_shown(plan, mission, frame), frame)


def kml_text(plan: Plan, mission: Mission | None, frame: LocalFrame) -> str:
    return kml_of(_shown(plan, mission, frame), frame)
