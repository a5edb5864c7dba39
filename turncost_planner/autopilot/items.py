"""The MAVLink mission items that make an autopilot fly fitted waypoints and switch the payload on the way."""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.autopilot.kinds import Autopilot
from turncost_planner.autopilot.payload import switch
from turncost_planner.autopilot.waypoints import Waypoints
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission

WAYPOINT, LAND, TAKE_OFF, CONDITION_YAW, CHANGE_SPEED = 16, 21, 22, 115, 178
FRAME_GLOBAL, FRAME_MISSION, FRAME_ABOVE_HOME = 0, 2, 3


class Item(NamedTuple):
    """One MAVLink mission item."""

    command: int
    frame: int
    parameters: tuple[float, float, float, float]
    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0


def mission_items(
    mission: Mission, autopilot: Autopilot, frame: LocalFrame, waypoints: Waypoints, positions: Floats, treats: Flags
) -> list[Item]:
    """Take-off, waypoints and landing. `positions` are the waypoints' places as (longitude, latitude)."""
    drone, places = Drone.of(mission), [(latitude, longitude) for longitude, latitude in positions.tolist()]
    reads_waypoint, altitude = autopilot.reads_waypoint, mission.altitude

    def switch_item(is_on: bool) -> Item:
        command = switch(drone.payload, autopilot.key, is_on)
        return Item(command.number, FRAME_MISSION, command.parameters)

    # PX4 takes a yaw of NaN as "face along the leg", and waits for any other.
    plain = (0, 0, 0, math.nan if reads_waypoint else 0)
    items = [
        Item(TAKE_OFF, FRAME_ABOVE_HOME, plain, *places[0], altitude),
        Item(CHANGE_SPEED, FRAME_MISSION, (1, drone.speed, -1, 0)),
    ]
    has_switch, is_on = drone.payload.has_switch and treats.any(), None
    for index in range(1, len(places)):
        # Before any CONDITION_YAW, which holds up the items after it.
        if has_switch and is_on != treats[index - 1]:
            is_on = bool(treats[index - 1])
            items.append(switch_item(is_on))
        (x, y), hold, radius, yaw = (values[index].tolist() for values in waypoints)
        bearing = yaw if math.isnan(yaw) else frame.bearing(x, y, yaw)
        if not (reads_waypoint or math.isnan(bearing)):
            # It runs beside the waypoint that follows it: an absolute angle, the shorter way, at the usual rate.
            items.append(Item(CONDITION_YAW, FRAME_MISSION, (bearing, 0, 0, 0)))
        parameters = (hold, radius, 0, bearing) if reads_waypoint else (hold, 0, 0, 0)
        items.append(Item(WAYPOINT, FRAME_ABOVE_HOME, parameters, *places[index], altitude))
    return [*items, *([switch_item(False)] if is_on else []), Item(LAND, FRAME_ABOVE_HOME, plain, *places[-1])]
