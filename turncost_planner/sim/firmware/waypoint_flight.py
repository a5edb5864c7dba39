"""A mission planned, exported as `.plan` files, and flown from those files by the firmware alone."""

from __future__ import annotations

import json
import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from turncost_planner.autopilot.items import FRAME_ABOVE_HOME, FRAME_GLOBAL, WAYPOINT, Item
from turncost_planner.autopilot.payload import switch
from turncost_planner.formats import save_plan
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, Origin
from turncost_planner.planning.planner import plan
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link
from turncost_planner.sim.firmware.simulator import autopilot_of, running_simulator
from turncost_planner.sim.record import FlightRecord
from turncost_planner.sim.score import FIRMWARE

# The share by which a route's time may differ from the plan's.
TIME_TOLERANCE = {"ardupilot": 0.1, "px4": 0.2}


def fly_waypoints(program: Path, mission: Mission, work_limit: float) -> FlightRecord:
    """Fly a mission that has a home. The site is moved over the globe, so that home is where the simulator starts."""
    autopilot = autopilot_of(program)
    mission = replace(mission, autopilot=autopilot, origin=None, relay=mission.relay or (None if mission.servo else 1))
    planned, tracks = plan(mission, work_limit=work_limit), list[np.ndarray]()
    if not planned.routes:
        raise SimulationError("the plan has no route, so there is nothing to fly")
    for route in planned.routes:
        # A new simulator for each route is its fresh battery.
        with running_simulator(program) as simulator, tempfile.TemporaryDirectory() as folder:
            link = Link(simulator)
            link.connect()
            frame = _frame_with((route.poses[0].x, route.poses[0].y), Origin(*link.truths[-1][1:3]))
            alone = replace(planned, routes=(route,))
            (file,) = save_plan(alone, Path(folder) / "flight.plan", replace(mission, origin=frame.origin))
            items = upload_plan(link, json.loads(file.read_text()))
            truths = np.array(_fly(link, 2 * (route.flight_time or 0) + 60))
        times = truths[:, 0] - truths[0, 0] + (tracks[-1][-1, 0] + 1 if tracks else 0)
        payload = _payload_during(items, mission)[truths[:, 5].astype(np.int64).clip(0, len(items) - 1)]
        places = frame.to_metres(truths[:, [2, 1]])
        tracks.append(np.column_stack([times, places, truths[:, 3] - truths[0, 3], truths[:, 4], payload]))
    return FlightRecord.of(mission, [planned], np.vstack(tracks), FIRMWARE[autopilot, "waypoints"])


def timing_faults(record: FlightRecord) -> list[str]:
    """The routes whose time is too far from the plan's."""
    tolerance = TIME_TOLERANCE[str(record.mission.autopilot)]
    return [
        f"route {number} was more than {tolerance:.0%} off its planned time"
        for number, (flown, route) in enumerate(zip(record.route_seconds, record.plans[0].routes, strict=False), 1)
        if abs((route.flight_time or 0) / flown - 1) > tolerance
    ]


def upload_plan(link: Link, document: dict[str, Any]) -> list[Item]:
    """Send a `.plan` file's mission, geofence and rally points, as a ground station does. Returns the mission."""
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
    return items


def _payload_during(items: list[Item], mission: Mission) -> np.ndarray:
    """For each item, whether the last switch before it has put the payload on."""
    command, parameters = switch(Drone.of(mission).payload, str(mission.autopilot), True)
    states = [False]
    for item in items:
        is_on = np.array_equal(item.parameters, parameters, equal_nan=True)
        states.append(is_on if item.command == command else states[-1])
    return np.array(states[1:])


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


def _frame_with(point: tuple[float, float], position: Origin) -> LocalFrame:
    """The frame in which a point lies at a position on the globe."""
    origin = np.array(position[::-1])
    for _ in range(3):
        origin += position[::-1] - LocalFrame(Origin(origin[1], origin[0])).to_degrees(point)[0]
    return LocalFrame(Origin(float(origin[1]), float(origin[0])))


def _fly(link: Link, most_seconds: float) -> list[Any]:
    """The true track from arming until the autopilot reports its landing."""
    # On stock parameters ArduCopter does not arm in its mission mode.
    link.command("change its mode", *link.mode_command("mission" if link.simulator.autopilot == "px4" else "guided"))
    link.command("arm", mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    first = len(link.truths) - 1
    link.command("start the mission", mavlink.MAV_CMD_MISSION_START)
    link.wait_until(lambda: not link.has_landed, "take off")
    link.wait_until(lambda: link.has_landed, "land", most_seconds)
    return link.truths[first:]
