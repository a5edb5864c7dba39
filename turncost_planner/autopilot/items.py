"""The MAVLink mission items that make an autopilot fly fitted waypoints and switch the payload on the way."""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.autopilot import px4
from turncost_planner.autopilot.fitting import Fit
from turncost_planner.autopilot.kinds import Autopilot
from turncost_planner.autopilot.payload import Command, lease, longest_lease, switch, switches_payload
from turncost_planner.autopilot.releasing import Releases
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.dosing import BEFORE_RELEASE
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission

WAYPOINT, LAND, TAKE_OFF, CONDITION_YAW, CHANGE_SPEED = 16, 21, 22, 115, 178
FRAME_GLOBAL, FRAME_MISSION, FRAME_ABOVE_HOME = 0, 2, 3
# PX4 times a hold only from when it is within the waypoint's radius. One that times a release has this radius, in
# metres, so that a drone which has overshot or been blown aside does not keep the valve open until it is back.
_RADIUS_WHILE_OPEN = 10.0


class Item(NamedTuple):
    """One MAVLink mission item."""

    command: int
    frame: int
    parameters: tuple[float, float, float, float]
    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0


def mission_items(
    mission: Mission,
    autopilot: Autopilot,
    frame: LocalFrame,
    fit: Fit,
    releases: Releases,
    positions: Floats,
    landing: float,
) -> list[Item]:
    """Take-off, waypoints and landing. `positions` are the places of the fit's waypoints, as (longitude, latitude).

    Their heights must count from the ground where the drone takes off. `landing` is that of the ground where it lands.
    """
    heights = fit.waypoints.heights.tolist()
    drone, places = Drone.of(mission), [(latitude, longitude) for longitude, latitude in positions.tolist()]
    payload, reads_waypoint, is_switched = drone.payload, autopilot.reads_waypoint, switches_payload(mission)
    speed = Item(CHANGE_SPEED, FRAME_MISSION, (1, drone.speed, -1, 0))
    # PX4 takes a yaw of NaN as "face along the leg", and waits for any other.
    plain = (0, 0, 0, math.nan if reads_waypoint else 0)

    def switched(is_on: bool) -> Item:
        return _item_of(switch(payload, autopilot.key, is_on))

    def leg_to(index: int, hold: float, bearing: float, radius: float | None = None) -> list[Item]:
        radius = radius or float(fit.waypoints.radius[index])
        parameters = (hold, radius, 0, bearing) if reads_waypoint else (hold, 0, 0, 0)
        waypoint = Item(WAYPOINT, FRAME_ABOVE_HOME, parameters, *places[index], heights[index])
        if reads_waypoint or math.isnan(bearing):
            return [waypoint]
        # It runs beside the waypoint that follows it: an absolute angle, the shorter way, at the usual rate.
        return [Item(CONDITION_YAW, FRAME_MISSION, (bearing, 0, 0, 0)), waypoint]

    def release_at(index: int, seconds: float, hold: float, bearing: float) -> list[Item]:
        """Stand still, open the valve for these seconds, and stay for the rest of the hold."""
        items, hold = leg_to(index, BEFORE_RELEASE, bearing), hold - BEFORE_RELEASE
        bearing = bearing if reads_waypoint else math.nan
        if (longest := longest_lease(payload, autopilot.key)) is None:
            items += [switched(True), *leg_to(index, round(seconds, 2), bearing, _RADIUS_WHILE_OPEN), switched(False)]
            return [*items, *leg_to(index, round(hold - seconds, 2), bearing)]
        while seconds > longest:
            piece = longest // 2
            items += [*map(_item_of, lease(payload, piece)), *leg_to(index, piece, bearing)]
            seconds, hold = seconds - piece, hold - piece
        return [*items, *map(_item_of, lease(payload, round(seconds, 3))), *leg_to(index, hold, bearing)]

    if reads_waypoint and Altitudes.of(mission).vary:
        # PX4 sets off as soon as it is nearly at the height asked for, and the ground ahead may rise.
        heights[0] = round(heights[0] + px4.HEIGHT_RADIUS, 2)
    take_off = Item(TAKE_OFF, FRAME_ABOVE_HOME, plain, *places[0], heights[0])
    if is_switched and reads_waypoint:
        # PX4 refuses a mission that sets an actuator before a take-off item. It takes off for a waypoint just the same.
        take_off = take_off._replace(command=WAYPOINT)
    items = [switched(False), take_off, speed] if is_switched else [take_off, speed]
    is_on = False
    for index in range(1, len(places)):
        treats = is_switched and bool(fit.treats[index - 1])
        # The payload's items come before any CONDITION_YAW, which holds up the items after it.
        if index - 1 in fit.leases:
            # ArduCopter forgets the speed when AUTO is entered again, and the dose depends on it.
            items.append(speed)
        if index - 1 in releases.on_legs:
            items += map(_item_of, lease(payload, *releases.on_legs[index - 1]))
        elif treats != is_on:
            items.append(switched(treats))
        is_on = treats
        (x, y), hold, _, yaw, _ = (values[index].tolist() for values in fit.waypoints)
        bearing = yaw if math.isnan(yaw) else frame.bearing(x, y, yaw)
        if is_on and hold > 0:
            # The items after a waypoint wait for its hold, and on PX4 for its heading too. So the drone first
            # arrives, then switches off, and then holds at a second waypoint in the same place.
            items += [*leg_to(index, 0.0, math.nan if reads_waypoint else bearing), switched(False)]
            is_on = False
        if index in releases.at_stops:
            items += release_at(index, releases.at_stops[index], hold, bearing)
        else:
            items += leg_to(index, hold, bearing)
    return [*items, Item(LAND, FRAME_ABOVE_HOME, plain, *places[-1], landing)]


def _item_of(command: Command) -> Item:
    return Item(command.number, FRAME_MISSION, command.parameters)
