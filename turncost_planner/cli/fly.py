"""`make fly`: fly a mission in Gazebo or on an autopilot's firmware, draw the track over the plan, and judge it."""

from __future__ import annotations

import argparse
import signal
import sys
from pathlib import Path
from typing import Any

from turncost_planner.cli.arguments import Parser, add_mission_arguments, mission_from
from turncost_planner.formats.options import READ_SETTINGS
from turncost_planner.formats.write.atomic import check_writable
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.mission import Mission
from turncost_planner.model.settings import MISSION_SETTINGS
from turncost_planner.ros.nodes.parameters import FILE_SETTINGS
from turncost_planner.sim.simulated_flight import SimulatedFlight

# Repeatable work in place of the clock, so that every run flies the same plan.
WORK_LIMIT = 2.0


def main(argv: list[str] | None = None) -> int:
    parser = Parser(prog="make fly", description=__doc__)
    add_mission_arguments(parser)
    parser.add_argument("--picture", type=Path, required=True, help="a PNG or SVG file to write")
    parser.add_argument("--simulator", type=Path, help="the program arducopter or px4, in place of Gazebo")
    options = parser.parse_args(argv)
    try:
        check_writable(options.picture)
        mission = mission_from(options)
        if mission.home is None:
            raise InputError("the mission has no home to take off from and land at")
        faults = _fly_on_firmware(options, mission) if options.simulator else _fly_in_gazebo(options, mission)
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return int(bool(faults))


def node_parameters(options: argparse.Namespace, mission: Mission) -> dict[str, Any]:
    """The parameters that make the planner node read the mission as these flags do."""
    if options.start is not None:
        raise InputError("the node has no --start: put it in the mission file")
    files = {setting.name: getattr(options, flag) for flag, setting in FILE_SETTINGS.items()}
    reading = {name: getattr(options, name) for name in READ_SETTINGS}
    settings = {name: getattr(mission, name) for name in MISSION_SETTINGS if getattr(options, name) is not None}
    given = (
        files | reading | settings | {"turn_cost": mission.turn_cost, "require_map": False, "work_limit": WORK_LIMIT}
    )
    return {name: value for name, value in given.items() if value is not None}


def _fly_in_gazebo(options: argparse.Namespace, mission: Mission) -> list[str]:
    from turncost_planner.sim.gazebo.gazebo_flight import fly_in_gazebo

    return _report(fly_in_gazebo(mission, node_parameters(options, mission)), options.picture)


def _fly_on_firmware(options: argparse.Namespace, mission: Mission) -> list[str]:
    try:
        from turncost_planner.sim.firmware.streamed_flight import fly_streamed
        from turncost_planner.sim.firmware.waypoint_flight import fly_waypoints, timing_faults
    except ModuleNotFoundError as error:
        raise PlannerError(f"a flight on firmware needs {error.name}: pip install '.[firmware]'") from None

    parameters, picture = node_parameters(options, mission), options.picture
    waypoints = fly_waypoints(options.simulator, mission, WORK_LIMIT)
    faults = _report(waypoints, picture.with_stem(f"{picture.stem}-waypoints"), "As waypoints: ")
    for flown, route in zip(waypoints.route_seconds, waypoints.plans[0].routes, strict=False):
        print(f"  a route took {flown:.1f} s, and was planned to take {route.flight_time:.1f} s")
    faults += _failed(timing_faults(waypoints) + waypoints.battery_faults)
    streamed = fly_streamed(options.simulator, mission, parameters)
    faults += _report(streamed, picture.with_stem(f"{picture.stem}-streamed"), "Through the nodes: ")
    return faults + _failed(streamed.battery_faults)


def _failed(faults: list[str]) -> list[str]:
    for fault in faults:
        print(f"  FAILED: {fault}")
    return faults


def _report(flight: SimulatedFlight, picture: Path, label: str = "") -> list[str]:
    flight.draw(picture)
    print(f"Saved {picture}\n{label}{flight.score}", flush=True)
    return flight.score.faults


if __name__ == "__main__":
    # Unwind, so that the simulator and the nodes are stopped too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
