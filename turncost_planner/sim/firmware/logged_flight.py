"""A route flown on firmware, of which the autopilot's own log and a ground station's are kept."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from turncost_planner.autopilot.payload import switch, switches_payload
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, Origin
from turncost_planner.model.result import Plan
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link
from turncost_planner.sim.firmware.waypoint_flight import fly_route, frame_with, take_off
from turncost_planner.sim.score import Track

# What a ground station has the autopilot stream, and how often each second.
_STREAMS = (
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME,
)
_RATE = 4
# Simulated seconds: for the parameters to arrive, for the log to be written out, and the most that a flight may take.
_FETCHING, _CLOSING, _LONGEST_FLIGHT = 15.0, 4.0, 3600.0


class LoggedRoute(NamedTuple):
    """The true `track`, the `origin` at which the mission was flown, and the two logs."""

    track: Track
    origin: Origin
    own_log: Path
    telemetry: Path


def fly_and_log(
    program: Path, mission: Mission, planned: Plan, stem: Path, pilot: Callable[[Link], None] = take_off
) -> LoggedRoute:
    """Fly a plan of one route, and write its logs to `stem` with their extensions.

    ArduCopter flies a mission that has an origin at its own place. Otherwise the site is moved to the simulator.
    """
    first, frames, origins = planned.routes[0].poses[0], list[bytes](), list[Origin]()
    own_log = stem.with_suffix(".ulg" if mission.autopilot == "px4" else ".bin")

    def note(message: Any) -> None:
        frames.append((time.time_ns() // 1000).to_bytes(8, "big") + message.get_msgbuf())

    def fly(link: Link) -> None:
        origins.append(frame_with((first.x, first.y), Origin(*link.truths[-1][1:3])).origin)
        link.mav.set_callback(note)
        for message in _STREAMS:
            link.command("stream its state", mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, 1e6 / _RATE)
        link.mav.param_request_list_send(*link.target)
        wait(link, _FETCHING)
        pilot(link)
        link.wait_until(lambda: link.has_landed and not link.is_armed, "land and disarm", _LONGEST_FLIGHT)
        wait(link, _CLOSING)
        shutil.copyfile(_newest_log(link.simulator.log.parent, own_log.suffix), own_log)

    place = None
    if mission.origin is not None:
        place = Origin(*LocalFrame(mission.origin).to_degrees((first.x, first.y))[0, ::-1].tolist())
    track = fly_route(program, mission, planned, fly, place)
    (telemetry := stem.with_suffix(".tlog")).write_bytes(b"".join(frames))
    return LoggedRoute(track, origins[0], own_log, telemetry)


def breaking_off(mission: Mission, seconds: float) -> Callable[[Link], None]:
    """A pilot who, so long after lift-off, switches the payload off and returns to launch."""

    def pilot(link: Link) -> None:
        take_off(link)
        wait(link, seconds)
        link.command("return", mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH)
        if switches_payload(mission):
            command = switch(Drone.of(mission).payload, link.simulator.autopilot, is_on=False)
            link.send_command(command.number, *command.parameters)

    return pilot


def wait(link: Link, seconds: float) -> None:
    until = link.time + seconds
    link.wait_until(lambda: link.time >= until, "go on", seconds + 1)


def _newest_log(folder: Path, suffix: str) -> Path:
    logs = [file for file in folder.glob("log*/**/*") if file.suffix.lower() == suffix]
    if not logs:
        raise SimulationError(f"the autopilot wrote no {suffix} log")
    return max(logs, key=lambda file: file.stat().st_mtime)
