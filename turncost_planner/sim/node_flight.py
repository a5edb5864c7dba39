"""One mission flown through the real planner and follower nodes, in lockstep with a simulated drone."""

from __future__ import annotations

import json
import math
import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import IO, Any, NamedTuple, Protocol

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Bool

from turncost_planner.formats.plan_file import plan_from_json
from turncost_planner.model.mission import Mission
from turncost_planner.ros.client import FOLLOWER_NODE, PAYLOAD_NODE, PLANNER_NODE, NodeProcess, PlannerClient
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages import qos
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.score import Standard
from turncost_planner.sim.simulated_flight import SimulatedFlight

# Seconds without moving that end a route: simulated ones after a landing, and real ones anywhere else.
_LANDED, _STUCK = 3.0, 30.0
# Simulated seconds that an autopilot may take to pass its checks.
_PREFLIGHT = 180.0
# The planner's states once it knows that a route is over.
_AFTER_A_ROUTE = ("between_routes", "finished", "holding")

Log = IO[Any] | int | None


class Bridge(Protocol):
    """A simulated drone behind ROS topics. It publishes `clock` and odometry, and obeys `command_topic`."""

    time: float
    command_topic: str

    @property
    def pose(self) -> tuple[float, float, float, float]:
        """The true x, y, z and yaw."""

    @property
    def is_grounded(self) -> bool: ...

    @property
    def is_treating(self) -> bool | None:
        """Whether the simulated payload is on, or None if there is none, so that the follower's word must do."""

    def begin_route(self) -> None:
        """Do what a pilot does to hand the drone to the follower."""

    def tick(self) -> None:
        """Fly on to the next odometry, and publish it."""

    def ready(self) -> bool:
        """Whether the follower has answered, or is not worth waiting for."""


class NodeSetup(NamedTuple):
    """The parameters of the planner, the follower and the payload node, if any, and ROS arguments for all of them."""

    planning: Mapping[str, Any]
    following: Mapping[str, Any]
    arguments: tuple[str, ...] = ()
    switching: Mapping[str, Any] | None = None


# Called after each step of the simulation from the first lift-off on, with the seconds since then.
Mishap = Callable[["Pilot", float], None]


def fly_through_nodes(
    mission: Mission,
    make_bridge: Callable[[Node], Bridge],
    setup: NodeSetup,
    standard: Standard,
    mishap: Mishap | None = None,
    log: Log = None,
) -> SimulatedFlight:
    """Fly all routes and score the track. The planner must be set up to read `mission`. Time waits for its plan."""
    stay_on_this_machine()
    # The clock stays in this namespace too, clear of any other simulation.
    namespace = f"turncost_flight_{os.getpid()}"
    arguments = [*setup.arguments, "-r", "/clock:=clock", "-p", "use_sim_time:=true"]
    with ExitStack() as stack:
        parameters = {PLANNER_NODE: setup.planning, FOLLOWER_NODE: setup.following, PAYLOAD_NODE: setup.switching}

        def start(module: str) -> NodeProcess:
            node = NodeProcess(namespace, parameters[module], module=module, arguments=arguments, log=log)
            return stack.enter_context(node)

        nodes = {module: start(module) for module, values in parameters.items() if values is not None}
        client = stack.enter_context(PlannerClient(namespace, nodes[PLANNER_NODE]))
        pilot = Pilot(client, make_bridge(client.node), nodes, start, mishap)
        try:
            pilot.fly_all_routes()
        except (TimeoutError, ChildProcessError) as error:
            raise SimulationError(str(error)) from error
    plans = [plan_from_json(json.dumps(report)) for report in client.reports if report.get("route") == 0]
    return SimulatedFlight.of(mission, plans, np.array(pilot.track), standard, pilot.holds)


class Pilot:
    """Flies one route after another, as a person with fresh batteries would, and records the track.

    `nodes` are the processes by their module, and `start` starts one again after a mishap.
    """

    def __init__(
        self,
        client: PlannerClient,
        bridge: Bridge,
        nodes: dict[str, NodeProcess],
        start: Callable[[str], NodeProcess],
        mishap: Mishap | None,
    ):
        self.client, self.bridge, self.nodes, self.start = client, bridge, nodes, start
        self.track: list[tuple[float, ...]] = []
        self.holds: list[float] = []
        # Only the newest word counts. A queue would fill up, and the track would then have the payload late.
        self._mishap, self._payload = mishap, client.collect(Bool, "payload", qos.reliable(1))
        self._paths_seen = 0
        self._lift_off: float | None = None

    def fly_all_routes(self) -> None:
        client = self.client
        client.wait_until_ready()
        if client.wait_for_report(timeout=600).get("routes") == []:
            raise SimulationError("the plan has no route, so there is nothing to fly")
        client.wait_until(lambda: client.node.count_publishers(self.bridge.command_topic), "the follower")
        while self._fly_route() and self._state_after_landing() == "between_routes":
            reports = len(client.reports)
            if not client.call("next_route").success or not client.wait_for_report(reports, 600).get("routes"):
                break

    def _state_after_landing(self) -> str:
        """The planner's state once it has seen the landing. Time does not wait for it, so on a busy machine it lags."""
        give_up = time.monotonic() + _STUCK
        while self.client.status["state"] not in _AFTER_A_ROUTE and time.monotonic() < give_up:
            self.step()
            self.client.spin_for(0.05)
        return str(self.client.status["state"])

    def _fly_route(self) -> bool:
        """Whether it ended on the ground."""
        bridge = self.bridge
        bridge.begin_route()
        anchor, has_flown = bridge.pose[:3], False
        moved, give_up = bridge.time, time.monotonic() + _STUCK
        while True:
            self.step()
            if self._mishap is not None and self._lift_off is not None:
                self._mishap(self, bridge.time - self._lift_off)
            # The checks before arming can take longer than we wait for a drone that is stuck.
            has_just_begun = not (has_flown or bridge.is_grounded)
            is_planning = self.client.status["state"] in ("starting", "planning")
            if math.dist(bridge.pose[:3], anchor) > 0.1 or is_planning or has_just_begun:
                anchor, moved, give_up = bridge.pose[:3], bridge.time, time.monotonic() + _STUCK
            if has_just_begun:
                has_flown, self._lift_off = True, bridge.time if self._lift_off is None else self._lift_off
            if bridge.time - moved > _LANDED:
                if has_flown and bridge.is_grounded:
                    return True
                if time.monotonic() > give_up and (has_flown or bridge.time - moved > _PREFLIGHT):
                    return False

    def step(self) -> None:
        """Fly on to the next odometry, and record it."""
        client, bridge = self.client, self.bridge
        if (report := client.reports[-1])["status"] == "error":
            raise SimulationError(f"the planner reports {report['code']}: {report['message']}")
        bridge.tick()
        client.wait_until(bridge.ready, "the follower")
        del self._payload[:-1]
        is_treating = any(word.data for word in self._payload) if bridge.is_treating is None else bridge.is_treating
        self.track.append((bridge.time, *bridge.pose, is_treating))
        self.holds += [bridge.time for path in client.paths[self._paths_seen :] if not path.poses]
        self._paths_seen = len(client.paths)
