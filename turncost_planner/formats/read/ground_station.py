"""QGroundControl's `.plan`: its waypoints, surveys, geofence, rally points and home."""

from __future__ import annotations

from typing import Any

from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version
from turncost_planner.formats.read.features import Axes, Feature, Layer, Position, area, line
from turncost_planner.formats.read.mission_items import add_visit, circle, position_of, safe_point, unless_unset
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number


def read_qgc_plan(document: Any) -> Layer:
    document = as_mapping(document, "a plan")
    if document.get("fileType") != "Plan":
        raise InputError('is not a QGroundControl plan: its fileType is not "Plan"')
    check_version(document)
    layer = Layer(Axes.WGS84)
    mission = as_mapping(document.get("mission", {}), "mission")
    if mission.get("plannedHomePosition"):
        with located("plannedHomePosition"):
            layer.home = unless_unset(position_of(mission["plannedHomePosition"]))
    _add_items(layer, "items", as_list(mission.get("items"), "items"), "waypoint")
    with located("geoFence"):
        _add_geofence(layer, as_mapping(document.get("geoFence", {}), "it"))
    rally = as_mapping(document.get("rallyPoints", {}), "rallyPoints")
    for index, point in enumerate(as_list(rally.get("points"), "rallyPoints")):
        with located(f"rallyPoints[{index}]"):
            layer.rally_points.append(safe_point(point))
    return layer


def _add_items(layer: Layer, name: str, items: list[Any], role: str) -> None:
    for index, item in enumerate(items):
        place = f"{name}[{index}]"
        with layer.skipping(place):
            item = as_mapping(item, "an item")
            if role == "waypoint" and item.get("complexItemType") in ("survey", "CorridorScan"):
                _add_survey(layer, place, item)
            else:
                position = item.get("coordinate") or as_list(item.get("params"), "params")[4:]
                add_visit(layer, place, item.get("command"), item.get("frame"), position, role)


def _add_survey(layer: Layer, place: str, item: dict[str, Any]) -> None:
    transects = as_mapping(item.get("TransectStyleComplexItem", {}), "TransectStyleComplexItem")
    _add_items(layer, f"{place}.Items", as_list(transects.get("Items"), "Items"), "survey waypoint")
    if item["complexItemType"] == "survey":
        layer.add(Feature(area([_corners(item, "polygon")]), place, role="survey"))
    else:
        width = number(item.get("CorridorWidth", 0), "CorridorWidth", 0, limits.MAX_EXTENT)
        layer.add(Feature(line(_corners(item, "polyline")), place, role="survey", radius=width / 2))


def _add_geofence(layer: Layer, geofence: dict[str, Any]) -> None:
    if geofence.get("breachReturn"):
        with located("breachReturn"):
            layer.breach_return = safe_point(geofence["breachReturn"])
    # Version 1 had one polygon, always to stay inside.
    older = [{"inclusion": True, "polygon": geofence["polygon"]}] if geofence.get("polygon") else []
    for key, zones in (("polygon", geofence.get("polygons", older)), ("circle", geofence.get("circles"))):
        for index, zone in enumerate(as_list(zones, f"{key}s")):
            place = f"{key}s[{index}]"
            # The file's geofence is passed on to the vehicle, so it is taken whole or not at all.
            with located(place):
                zone = as_mapping(zone, "a zone", ("inclusion", key))
                if not isinstance(zone["inclusion"], bool):
                    raise InputError(f"inclusion must be true or false, not {zone['inclusion']!r:.60}")
                role = "inclusion" if zone["inclusion"] else "exclusion"
                if key == "polygon":
                    layer.add(Feature(area([_corners(zone, key)]), place, role=role))
                else:
                    round_zone = as_mapping(zone[key], key, ("center", "radius"))
                    layer.add(circle(round_zone["center"], round_zone["radius"], place, role))


def _corners(item: dict[str, Any], key: str) -> list[Position]:
    return [position_of(corner) for corner in as_list(item.get(key), key)]
