"""A mission flown on firmware by the real planner and follower nodes, set up as on a companion computer."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from turncost_planner.autopilot.parameters import vehicle_parameters
from turncost_planner.autopilot.payload import switches_payload
from turncost_planner.formats.site.terrain.window import LEAST_ROOM, SiteBox
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.ros.messages import mavros
from turncost_planner.ros.nodes.payload_node import SWITCH_SETTINGS
from turncost_planner.ros.parameter_file import read_parameter_file
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link
from turncost_planner.sim.firmware.mavros_bridge import (
    BATTERY_TOPIC,
    COMMAND_SERVICE,
    HOME_TOPIC,
    ODOMETRY_TOPIC,
    STATE_TOPIC,
    VELOCITY_TOPIC,
    MavrosBridge,
)
from turncost_planner.sim.firmware.simulator import autopilot_of, running_simulator
from turncost_planner.sim.node_flight import Log, Mishap, NodeSetup, fly_through_nodes
from turncost_planner.sim.score import FIRMWARE
from turncost_planner.sim.simulated_flight import SimulatedFlight

_CONFIG = Path(__file__).parents[3] / "config"
_REMAPPED = {
    "odom": ODOMETRY_TOPIC,
    "setpoint_velocity/cmd_vel": VELOCITY_TOPIC,
    "autopilot_state": STATE_TOPIC,
    "autopilot_home": HOME_TOPIC,
    "battery": BATTERY_TOPIC,
    "cmd/command": COMMAND_SERVICE,
}


def fly_streamed(
    program: Path, mission: Mission, planning: Mapping[str, Any], log: Log = None, mishap: Mishap | None = None
) -> SimulatedFlight:
    """Fly a mission that has a home. `planning` are the planner's parameters, which must make it read that mission.

    Where mavros_msgs is installed, the payload node switches the mission's relay or servo, and that output is scored.
    """
    autopilot = autopilot_of(program)
    file = _CONFIG / f"{autopilot}.yaml"
    if not file.is_file():
        raise SimulationError(f"{file} is missing: a flight on firmware runs from a checkout")
    has_switch = switches_payload(mission) and mavros.CommandLong is not None
    switching = {name: getattr(mission, name) for name in SWITCH_SETTINGS if getattr(mission, name) is not None}
    placing = {"use_mavros": mavros.State is not None}
    setup = NodeSetup(
        {**read_parameter_file(file), **placing, **planning, "autopilot": autopilot, "altitude": mission.altitude},
        read_parameter_file(file, "turncost_follower") | placing,
        tuple(word for name, other in _REMAPPED.items() for word in ("-r", f"{name}:={other}")),
        switching | {"autopilot": autopilot} if has_switch else None,
    )
    x, y = (mission.start or mission.home or (0.0, 0.0))[:2]
    with running_simulator(program) as simulator:
        link = Link(simulator)
        link.connect()
        if has_switch:
            _wire_payload(link, mission)
        standard = FIRMWARE[autopilot, "streamed"]
        bridge = partial(
            MavrosBridge,
            link=link,
            home=(x, y),
            has_switch=has_switch,
            origin=mission.origin,
            platform=_platform_height(mission),
        )
        return fly_through_nodes(mission, bridge, setup, standard, mishap, log)


def _platform_height(mission: Mission) -> float:
    """How far home must be above the simulator's ground, for any route across the site to stay above that."""
    if mission.terrain is None or mission.home is None:
        return 0.0
    site = SiteBox.round([mission.home, *mission.goal_points]).grown(LEAST_ROOM)
    xs, ys = (np.arange(low, high, mission.terrain.resolution) for low, high in (site[::2], site[1::2]))
    lowest = np.nanmin(mission.terrain.heights_at(np.stack(np.meshgrid(xs, ys), axis=-1)))
    return max(float(mission.terrain.heights_at(mission.home)[0] - lowest), 0.0) + 1.0


def _wire_payload(link: Link, mission: Mission) -> None:
    for name, number, _ in (parameter.value for parameter in vehicle_parameters(mission, link.simulator.autopilot)):
        if number is not None and name.startswith(("RELAY", "SERVO", "SPRAY")):
            link.set_parameter(name, number)
    link.watch_payload(Drone.of(mission).payload, mission.cruise_speed)
