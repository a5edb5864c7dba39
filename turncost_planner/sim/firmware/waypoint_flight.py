"""A mission planned, exported as `.plan` files, and flown from those files by the firmware alone."""

from __future__ import annotations

import json
import math
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from turncost_planner.autopilot.items import FRAME_ABOVE_HOME, FRAME_GLOBAL, WAYPOINT, Item
from turncost_planner.autopilot.parameters import vehicle_parameters
from turncost_planner.autopilot.payload import switches_payload
from turncost_planner.formats import save_plan
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, Origin
from turncost_planner.model.result import Plan
from turncost_planner.planning.planner import plan
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link
from turncost_planner.sim.firmware.platform import from_platform, platform_height
from turncost_planner.sim.firmware.simulator import autopilot_of, running_simulator
from turncost_planner.sim.score import FIRMWARE, Track
from turncost_planner.sim.simulated_flight import SimulatedFlight

# The share by which a route's time may differ from the plan's.
TIME_TOLERANCE = {"ardupilot": 0.1, "px4": 0.2}


def fly_waypoints(program: Path, mission: Mission, work_limit: float) -> SimulatedFlight:
    """Fly a mission that has a home. The site is moved over the globe, so that home is where the simulator starts."""
    autopilot = autopilot_of(program)
    mission = replace(mission, autopilot=autopilot, origin=None)
    if (mission.shapes or mission.largest_spot_dose) and not switches_payload(mission):
        mission = replace(mission, relay=1)
    planned, tracks = plan(mission, work_limit=work_limit), list[Track]()
    if not planned.routes:
        raise SimulationError("the plan has no route, so there is nothing to fly")
    for route in planned.routes:
        track = fly_route(program, mission, replace(planned, routes=(route,)))
        track[:, 0] += tracks[-1][-1, 0] + 1 if tracks else 0
        tracks.append(track)
    return SimulatedFlight.of(mission, [planned], np.vstack(tracks), FIRMWARE[autopilot, "waypoints"])


def fly_route(
    program: Path,
    mission: Mission,
    planned: Plan,
    pilot: Callable[[Link], None] | None = None,
    place: Origin | None = None,
) -> Track:
    """The true track of a plan of one route, until its landing. A new simulator for each route is its fresh battery.

    A `pilot` is called in place of `take_off`, and may break the flight off afterwards. A route that goes below home
    is flown from a `platform`: the autopilot is told that its home is that high, and the file stays as it is.
    """
    (route,), platform = planned.routes, platform_height(mission, planned)
    with running_simulator(program, place=place) as simulator, tempfile.TemporaryDirectory() as folder:
        link = Link(simulator)
        link.connect()
        frame = frame_with((route.poses[0].x, route.poses[0].y), Origin(*link.truths[-1][1:3]))
        moved_plan, moved_mission = replace(planned, origin=frame.origin), replace(mission, origin=frame.origin)
        (file,) = save_plan(moved_plan, Path(folder) / "flight.plan", moved_mission)
        upload_plan(link, json.loads(file.read_text()))
        _set_up(link, mission)
        if platform:
            link.raise_home(platform)
        first = len(link.truths) - 1
        (pilot or take_off)(link)
        link.wait_until(lambda: link.has_landed, "land", 2 * (route.flight_time or 0) + 60 + 4 * platform)
    seconds, latitude, longitude, height, yaw, opening = np.array(link.truths[first:]).T
    places = frame.to_metres(np.column_stack([longitude, latitude]))
    track = np.column_stack([seconds - seconds[0], places, height - height[0], yaw, opening])
    return from_platform(track, platform)


def timing_faults(flight: SimulatedFlight) -> list[str]:
    """The routes whose time is too far from the plan's."""
    tolerance = TIME_TOLERANCE[str(flight.mission.autopilot)]
    return [
        f"route {number} was more than {tolerance:.0%} off its planned time"
        for number, (flown, route) in enumerate(zip(flight.route_seconds, flight.plans[0].routes, strict=False), 1)
        if abs((route.flight_time or 0) / flown - 1) > tolerance
    ]


def upload_plan(link: Link, document: dict[str, Any]) -> None:
    """Send a `.plan` file's mission, geofence and rally points, as a ground station does."""
    items = []
    if link.simulator.autopilot == "ardupilot":
        items.append(Item(WAYPOINT, FRAME_GLOBAL, (0, 0, 0, 0), *document["mission"]["plannedHomePosition"]))
    for item in document["mission"]["items"]:
        first, second, third, fourth, *place = (math.nan if value is None else value for value in item["params"])
        items.append(Item(item["command"], item["frame"], (first, second, third, fourth), *place))
    link.upload("mission", mavlink.MAV_MISSION_TYPE_MISSION, items)
    link.upload("geofence", mavlink.MAV_MISSION_TYPE_FENCE, _fence_items(document["geoFence"]))
    points = document["rallyPoints"]["points"]
    rally = [Item(mavlink.MAV_CMD_NAV_RALLY_POINT, FRAME_ABOVE_HOME, (0, 0, 0, 0), *point) for point in points]
    link.upload("rally points", mavlink.MAV_MISSION_TYPE_RALLY, rally)


def _fence_items(geofence: dict[str, Any]) -> list[Item]:
    """MAVLink numbers each exclusion command one above its inclusion command."""
    items = []
    for zone in geofence["polygons"]:
        command = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION + (not zone["inclusion"])
        items += [Item(command, FRAME_GLOBAL, (len(zone["polygon"]), 0, 0, 0), *corner) for corner in zone["polygon"]]
    for zone in geofence["circles"]:
        command, circle = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION + (not zone["inclusion"]), zone["circle"]
        items.append(Item(command, FRAME_GLOBAL, (circle["radius"], 0, 0, 0), *circle["center"]))
    if point := geofence.get("breachReturn"):
        items.append(Item(mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT, FRAME_ABOVE_HOME, (0, 0, 0, 0), *point))
    return items


def frame_with(point: tuple[float, float], position: Origin) -> LocalFrame:
    """The frame in which a point lies at a position on the globe."""
    origin = np.array(position[::-1])
    for _ in range(3):
        origin += position[::-1] - LocalFrame(Origin(origin[1], origin[0])).to_degrees(point)[0]
    return LocalFrame(Origin(float(origin[1]), float(origin[0])))


def _set_up(link: Link, mission: Mission) -> None:
    """Set the parameters that the export lists, as a pilot would, and wire the payload."""
    for parameter in vehicle_parameters(mission, link.simulator.autopilot):
        if parameter.value.number is not None:
            link.set_parameter(parameter.value.name, parameter.value.number)
    if switches_payload(mission):
        link.watch_payload(Drone.of(mission).payload, mission.cruise_speed)


def take_off(link: Link) -> None:
    """Arm, start the mission, and wait until the drone has left the ground."""
    # On stock parameters ArduCopter does not arm in its mission mode.
    link.command("change its mode", *link.mode_command("mission" if link.simulator.autopilot == "px4" else "guided"))
    link.command("arm", mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    link.command("start the mission", mavlink.MAV_CMD_MISSION_START)
    link.wait_until(lambda: not link.has_landed, "take off")
