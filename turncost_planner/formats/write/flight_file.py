"""Writing a flight as a QGroundControl `.plan` or as `QGC WPL 110` lists of waypoints, fence and rally points."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from turncost_planner.autopilot import fence_commands
from turncost_planner.autopilot.flight import Flight
from turncost_planner.autopilot.geofence import Geofence
from turncost_planner.autopilot.items import FRAME_ABOVE_HOME, FRAME_GLOBAL, WAYPOINT, Item
from turncost_planner.autopilot.rounding import DECIMALS
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission

_QUADROTOR = 2
_ALTITUDE_ABOVE_HOME = 1


def waypoints_text(flight: Flight) -> str:
    return _list_text(flight.home, flight.items)


def fence_text(home: tuple[float, float], geofence: Geofence, frame: LocalFrame) -> str:
    """The geofence as a list of items, as Mission Planner saves one."""
    items = []
    if geofence.breach_return:
        place = _safe_point(geofence.breach_return, frame)
        items.append(Item(fence_commands.RETURN_POINT, FRAME_ABOVE_HOME, (0, 0, 0, 0), *place))
    for is_inclusion, corners, circle in geofence.boundaries:
        if circle is not None:
            centre = _degrees(circle[:2], frame)[0]
            items.append(Item(fence_commands.CIRCLE[is_inclusion], FRAME_GLOBAL, (circle[2], 0, 0, 0), *centre))
        elif corners is not None:
            command, count = fence_commands.CORNER[is_inclusion], len(corners)
            items += [Item(command, FRAME_GLOBAL, (count, 0, 0, 0), *corner) for corner in _degrees(corners, frame)]
    return _list_text(home, items)


def rally_text(home: tuple[float, float], geofence: Geofence, frame: LocalFrame) -> str:
    places = (_safe_point(point, frame) for point in geofence.rally_points)
    items = [Item(fence_commands.RALLY_POINT, FRAME_ABOVE_HOME, (0, 0, 0, 0), *place) for place in places]
    return _list_text(home, items)


def _list_text(home: tuple[float, float], items: Sequence[Item]) -> str:
    """Every list begins with home. Mission Planner takes item 0 for it, and drops that from a fence or rally list."""
    lines = ["QGC WPL 110"]
    for index, item in enumerate([Item(WAYPOINT, FRAME_GLOBAL, (0, 0, 0, 0), *home), *items]):
        position = (np.format_float_positional(value, min_digits=DECIMALS) for value in (item.latitude, item.longitude))
        parameters = (f"{value:.6f}" for value in item.parameters)
        cells = (
            index,
            int(index == 0),
            item.frame,
            item.command,
            *parameters,
            *position,
            f"{item.altitude:.6f}",
            1,
        )
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def qgc_plan_text(flight: Flight, mission: Mission, frame: LocalFrame) -> str:
    # Mission Planner cannot open a file with a fraction here. The speed that is flown is in an item.
    whole_speed = max(round(Drone.of(mission).speed), 1)
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "turncost_planner",
        "mission": {
            "version": 2,
            "firmwareType": flight.autopilot.firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": whole_speed,
            "hoverSpeed": whole_speed,
            "globalPlanAltitudeMode": _ALTITUDE_ABOVE_HOME,
            "plannedHomePosition": [*flight.home, 0],
            "items": [_simple_item(item, index) for index, item in enumerate(flight.items, 1)],
        },
        "geoFence": _geofence(flight.geofence, frame),
        "rallyPoints": {"version": 2, "points": [_safe_point(point, frame) for point in flight.geofence.rally_points]},
    }
    return json.dumps(document, indent=1) + "\n"


def _simple_item(item: Item, index: int) -> dict[str, Any]:
    height = {"Altitude": item.altitude, "AltitudeMode": _ALTITUDE_ABOVE_HOME, "AMSLAltAboveTerrain": None}
    return {
        "type": "SimpleItem",
        "doJumpId": index,
        "command": item.command,
        "frame": item.frame,
        "params": [*(None if math.isnan(value) else value for value in item.parameters), *item[3:]],
        "autoContinue": True,
        **(height if item.frame == FRAME_ABOVE_HOME else {}),
    }


def _geofence(geofence: Geofence, frame: LocalFrame) -> dict[str, Any]:
    polygons, circles = [], []
    for boundary in geofence.boundaries:
        entry = {"version": 1, "inclusion": boundary.is_inclusion}
        if boundary.circle is not None:
            circle = {"center": _degrees(boundary.circle[:2], frame)[0], "radius": boundary.circle[2]}
            circles.append(entry | {"circle": circle})
        elif boundary.corners is not None:
            clockwise = np.roll(boundary.corners[::-1], 1, axis=0) if boundary.is_inclusion else boundary.corners
            polygons.append(entry | {"polygon": _degrees(clockwise, frame)})
    way_back = {"breachReturn": _safe_point(geofence.breach_return, frame)} if geofence.breach_return else {}
    return {"version": 2, "polygons": polygons, "circles": circles, **way_back}


def _safe_point(point: Sequence[float], frame: LocalFrame) -> list[float]:
    return [*_degrees(point[:2], frame)[0], point[2]]


def _degrees(points: ArrayLike, frame: LocalFrame) -> list[list[float]]:
    return list(frame.to_degrees(points)[:, ::-1].round(10).tolist())
