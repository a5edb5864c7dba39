"""Reading ground stations' files: QGroundControl `.plan` and `QGC WPL 110` waypoint lists."""

from __future__ import annotations

from typing import Any

import shapely

from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version
from turncost_planner.formats.read.features import Feature, Layer, Position, SafePoint, area, on_globe
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number

# MAV_CMD: waypoint, the three loiters and spline waypoint.
_VISITS = (16, 17, 18, 19, 82)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)


def read_qgc_plan(document: Any) -> Layer:
    document = as_mapping(document, "a plan")
    if document.get("fileType") != "Plan":
        raise InputError('is not a QGroundControl plan: its fileType is not "Plan"')
    check_version(document)
    layer = Layer(in_degrees=True)
    mission = as_mapping(document.get("mission", {}), "mission")
    if mission.get("plannedHomePosition"):
        with located("plannedHomePosition"):
            layer.home = _unless_unset(_position(mission["plannedHomePosition"]))
    for index, item in enumerate(as_list(mission.get("items"), "items")):
        place = f"items[{index}]"
        with located(place):
            item = as_mapping(item, "an item")
            position = item.get("coordinate") or as_list(item.get("params"), "params")[4:]
            _add_item(layer, place, item.get("command"), item.get("frame"), position)
    with located("geoFence"):
        _add_geofence(layer, as_mapping(document.get("geoFence", {}), "it"))
    rally = as_mapping(document.get("rallyPoints", {}), "rallyPoints")
    for index, point in enumerate(as_list(rally.get("points"), "rallyPoints")):
        with located(f"rallyPoints[{index}]"):
            layer.rally_points.append(_safe_point(point))
    return layer


def _add_geofence(layer: Layer, geofence: dict[str, Any]) -> None:
    if geofence.get("breachReturn"):
        with located("breachReturn"):
            layer.breach_return = _safe_point(geofence["breachReturn"])
    # Version 1 had one polygon, always to stay inside.
    older = [{"inclusion": True, "polygon": geofence["polygon"]}] if geofence.get("polygon") else []
    for key, zones in (("polygon", geofence.get("polygons", older)), ("circle", geofence.get("circles"))):
        for index, zone in enumerate(as_list(zones, f"{key}s")):
            place = f"{key}s[{index}]"
            with located(place):
                zone = as_mapping(zone, "a zone", ("inclusion", key))
                if not isinstance(zone["inclusion"], bool):
                    raise InputError(f"inclusion must be true or false, not {zone['inclusion']!r:.60}")
                role = "inclusion" if zone["inclusion"] else "exclusion"
                if key == "polygon":
                    ring = [_position(corner) for corner in as_list(zone[key], key)]
                    layer.add(Feature(area([ring]), place, role=role))
                else:
                    circle = as_mapping(zone[key], key, ("center", "radius"))
                    radius = number(circle["radius"], "radius", 0.01, limits.MAX_EXTENT)
                    layer.add(Feature(shapely.Point(_position(circle["center"])), place, role=role, radius=radius))


def read_waypoints(text: str) -> Layer:
    limits.require_at_most(text.count("\n"), 5 * limits.MAX_HOTSPOTS, "lines")
    lines = [(index, line.split()) for index, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in "#"]
    if not lines or lines[0][1][:2] != ["QGC", "WPL"]:
        raise InputError("does not start with QGC WPL 110")
    layer = Layer(in_degrees=True)
    for index, words in lines[1:]:
        place = f"line {index}"
        with located(place):
            try:
                sequence, _, frame, command, *_, latitude, longitude, _, _ = (
                    float(word.replace(",", ".")) for word in words[: 12 if len(words) == 12 else 0]
                )
            except ValueError:
                raise InputError(f"expected twelve numbers, not {' '.join(words)!r:.60}") from None
            if sequence == 0 and command == 16 and frame == 0:
                layer.home = _unless_unset(on_globe(latitude, longitude))
            else:
                _add_item(layer, place, command, frame, [latitude, longitude])
    return layer


def _add_item(layer: Layer, place: str, command: object, frame: object, position: Any) -> None:
    point = _unless_unset(_position(position)) if command in _VISITS and frame in _GLOBAL_FRAMES else None
    if point is None:
        layer.ignored["other mission item"] += 1
    else:
        layer.add(Feature(shapely.Point(point), place, role="waypoint"))


def _position(value: Any) -> Position:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"a position must be [latitude, longitude], not {value!r:.60}")
    return on_globe(value[0], value[1])


def _safe_point(value: Any) -> SafePoint:
    position = _position(value)
    return position, number(value[2] if len(value) > 2 and value[2] is not None else 0, "altitude", -1e4, 1e5)


def _unless_unset(position: Position) -> Position | None:
    """The position, or None if it is all zeros. MAVLink writes zeros for "wherever the vehicle is"."""
    return None if position == (0, 0) else position
