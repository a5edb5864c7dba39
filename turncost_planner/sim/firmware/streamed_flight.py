"""A mission flown on firmware by the real planner and follower nodes, set up as on a companion computer."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from turncost_planner.model.mission import Mission
from turncost_planner.ros.parameter_file import read_parameter_file
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link
from turncost_planner.sim.firmware.mavros_bridge import ODOMETRY_TOPIC, VELOCITY_TOPIC, MavrosBridge
from turncost_planner.sim.firmware.simulator import autopilot_of, running_simulator
from turncost_planner.sim.node_flight import Log, NodeSetup, fly_through_nodes
from turncost_planner.sim.record import FlightRecord
from turncost_planner.sim.score import FIRMWARE

_CONFIG = Path(__file__).parents[3] / "config"
_REMAPPING = ("-r", f"odom:={ODOMETRY_TOPIC}", "-r", f"setpoint_velocity/cmd_vel:={VELOCITY_TOPIC}")


def fly_streamed(program: Path, mission: Mission, planning: Mapping[str, Any], log: Log = None) -> FlightRecord:
    """Fly a mission that has a home. `planning` are the planner's parameters, which must make it read that mission."""
    autopilot = autopilot_of(program)
    file = _CONFIG / f"{autopilot}.yaml"
    if not file.is_file():
        raise SimulationError(f"{file} is missing: a flight on firmware runs from a checkout")
    setup = NodeSetup(
        {**read_parameter_file(file), **planning, "autopilot": autopilot, "altitude": mission.altitude},
        read_parameter_file(file, "turncost_follower"),
        _REMAPPING,
    )
    x, y = (mission.start or mission.home or (0.0, 0.0))[:2]
    with running_simulator(program) as simulator:
        link = Link(simulator)
        link.connect()
        standard = FIRMWARE[autopilot, "streamed"]
        return fly_through_nodes(mission, lambda node: MavrosBridge(node, link, (x, y)), setup, standard, log=log)
