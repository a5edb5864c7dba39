"""MAVLink's mission, fence and rally items, and the `QGC WPL 110` lists that hold them."""

from __future__ import annotations

from itertools import groupby
from typing import Any, NamedTuple

import shapely

from turncost_planner.autopilot import fence_commands
from turncost_planner.formats.read.features import Axes, Feature, Layer, Position, SafePoint, area, on_globe
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number

# MAV_CMD: waypoint, the three loiters and spline waypoint.
_VISITS = (16, 17, 18, 19, 82)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_ROLES = {True: "inclusion", False: "exclusion"}
_CORNERS, _CIRCLES = (
    {float(command): _ROLES[is_inclusion] for is_inclusion, command in commands.items()}
    for commands in (fence_commands.CORNER, fence_commands.CIRCLE)
)
# These are passed on to the vehicle, so they are taken whole or not at all.
_GEOFENCE = (*_CIRCLES, fence_commands.RETURN_POINT, fence_commands.RALLY_POINT)


class _ItemRow(NamedTuple):
    place: str
    sequence: float
    frame: float
    command: float
    first_parameter: float
    position: list[float]


def read_waypoints(text: str) -> Layer:
    limits.require_at_most(text.count("\n"), 5 * limits.MAX_HOTSPOTS, "lines")
    lines = [(index, line.split()) for index, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in "#"]
    if not lines or lines[0][1][:2] != ["QGC", "WPL"]:
        raise InputError("does not start with QGC WPL 110")
    layer, items = Layer(Axes.WGS84), [_parsed(f"line {index}", words) for index, words in lines[1:]]
    for (command, corners), run in groupby(items, lambda item: (item.command, item.first_parameter)):
        if command in _CORNERS:
            _add_polygons(layer, list(run), corners, _CORNERS[command])
        else:
            for item in run:
                _add_item(layer, item)
    return layer


def _parsed(place: str, words: list[str]) -> _ItemRow:
    try:
        sequence, _, frame, command, first, _, _, _, *position, _ = (
            float(word.replace(",", ".")) for word in words[: 12 if len(words) == 12 else 0]
        )
    except ValueError:
        raise InputError(f"{place}: expected twelve numbers, not {' '.join(words)!r:.60}") from None
    return _ItemRow(place, sequence, frame, command, first, position)


def _add_polygons(layer: Layer, items: list[_ItemRow], corners: float, role: str) -> None:
    """Each corner says how many its polygon has, and nothing else parts one polygon from the next."""
    if not (corners >= 3 and corners.is_integer()) or len(items) % corners:
        raise InputError(f"{items[0].place}: a fence polygon says it has {corners:g} corners, but {len(items)} follow")
    for begin in range(0, len(items), int(corners)):
        with located(items[begin].place):
            ring = [position_of(item.position) for item in items[begin : begin + int(corners)]]
            layer.add(Feature(area([ring]), items[begin].place, role=role))


def _add_item(layer: Layer, item: _ItemRow) -> None:
    with (located if item.command in _GEOFENCE else layer.skipping)(item.place):
        if item.command in _CIRCLES:
            layer.add(circle(item.position, item.first_parameter, item.place, _CIRCLES[item.command]))
        elif item.command == fence_commands.RETURN_POINT:
            layer.breach_return = safe_point(item.position)
        elif item.command == fence_commands.RALLY_POINT:
            layer.rally_points.append(safe_point(item.position))
        elif (item.sequence, item.command, item.frame) == (0, 16, 0):
            layer.home = unless_unset(position_of(item.position))
        else:
            add_visit(layer, item.place, item.command, item.frame, item.position, "waypoint")


def add_visit(layer: Layer, place: str, command: object, frame: object, position: Any, role: str) -> None:
    """Add a mission item that flies to a place, and count any other."""
    point = unless_unset(position_of(position)) if command in _VISITS and frame in _GLOBAL_FRAMES else None
    if point is None:
        layer.ignored["other mission item"] += 1
    else:
        layer.add(Feature(shapely.Point(point), place, role=role))


def circle(centre: Any, radius: object, place: str, role: str) -> Feature:
    metres = number(radius, "radius", 0.01, limits.MAX_EXTENT)
    return Feature(shapely.Point(position_of(centre)), place, role=role, radius=metres)


def position_of(value: Any) -> Position:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"a position must be [latitude, longitude], not {value!r:.60}")
    return on_globe(value[0], value[1])


def safe_point(value: Any) -> SafePoint:
    position = position_of(value)
    return position, number(value[2] if len(value) > 2 and value[2] is not None else 0, "altitude", -1e4, 1e5)


def unless_unset(position: Position) -> Position | None:
    """The position, or None if it is all zeros. MAVLink writes zeros for "wherever the vehicle is"."""
    return None if position == (0, 0) else position
