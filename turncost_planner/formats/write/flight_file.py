"""Writing a flight as a QGroundControl `.plan` or a `QGC WPL 110` waypoint list."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.polygon import orient

from turncost_planner.autopilot.items import FRAME_ABOVE_HOME, FRAME_GLOBAL, WAYPOINT, Flight, Item
from turncost_planner.autopilot.rounding import DECIMALS
from turncost_planner.formats.read.features import Zone
from turncost_planner.formats.write.labels import cruise_speed
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model.mission import Mission

_QUADROTOR = 2
_ALTITUDE_ABOVE_HOME = 1


def waypoints_text(flight: Flight) -> str:
    lines = ["QGC WPL 110"]
    for index, item in enumerate([Item(WAYPOINT, FRAME_GLOBAL, (0, 0, 0, 0), *flight.home), *flight.items]):
        position = (np.format_float_positional(value, min_digits=DECIMALS) for value in (item.latitude, item.longitude))
        parameters = (f"{value:.6f}" for value in item.parameters)
        cells = (index, int(index == 0), item.frame, item.command, *parameters, *position, f"{item.altitude:.6f}", 1)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def qgc_plan_text(flight: Flight, mission: Mission, frame: LocalFrame) -> str:
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "turncost_planner",
        "mission": {
            "version": 2,
            "firmwareType": flight.autopilot.firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": cruise_speed(mission),
            "hoverSpeed": cruise_speed(mission),
            "globalPlanAltitudeMode": _ALTITUDE_ABOVE_HOME,
            "plannedHomePosition": [*flight.home, 0],
            "items": [_simple_item(item, index) for index, item in enumerate(flight.items, 1)],
        },
        "geoFence": _geofence(mission, frame),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1) + "\n"


def _simple_item(item: Item, index: int) -> dict[str, Any]:
    height = {"Altitude": item.altitude, "AltitudeMode": _ALTITUDE_ABOVE_HOME, "AMSLAltAboveTerrain": None}
    return {
        "type": "SimpleItem",
        "doJumpId": index,
        "command": item.command,
        "frame": item.frame,
        "params": [*item.parameters, item.latitude, item.longitude, item.altitude],
        "autoContinue": True,
        **(height if item.frame == FRAME_ABOVE_HOME else {}),
    }


def _geofence(mission: Mission, frame: LocalFrame) -> dict[str, Any]:
    """Uploading a plan replaces the vehicle's geofence, so each zone that was read goes back in.

    Other obstacles stay out: a street of buildings would not fit in an autopilot's fence storage.
    """

    def degrees(points: ArrayLike) -> list[list[float]]:
        return list(frame.to_degrees(points)[:, ::-1].round(10).tolist())

    polygons, circles = [], []
    zones = [(mission.fence, True)] if mission.fence else []
    for zone, inclusion in zones + [(zone, False) for zone in mission.obstacles if isinstance(zone, Zone)]:
        if isinstance(zone, Zone) and zone.circle:
            circle = {"center": degrees(zone.circle[:2])[0], "radius": zone.circle[2]}
            circles.append({"version": 1, "inclusion": inclusion, "circle": circle})
            continue
        for part in shapely.get_parts(shapely.get_parts(valid_shape(zone))):
            if isinstance(part, shapely.Polygon):
                clockwise = orient(part, -1)
                rings = [(clockwise.exterior, inclusion), *((hole, False) for hole in clockwise.interiors if inclusion)]
                polygons += [
                    {"version": 1, "inclusion": inside, "polygon": degrees(ring.coords[:-1])} for ring, inside in rings
                ]
    return {"version": 2, "polygons": polygons, "circles": circles}
