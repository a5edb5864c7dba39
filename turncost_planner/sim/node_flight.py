"""One mission flown in Gazebo Classic, through the real planner and follower nodes."""

from __future__ import annotations

import json
import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from turncost_planner.formats import load_mission
from turncost_planner.formats.plan_file import plan_from_json
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Grid, Mission
from turncost_planner.model.result import Plan, Pose
from turncost_planner.ros.client import NodeProcess, PlannerClient
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages.builders import map_message
from turncost_planner.sim.gazebo.bridge import TICK, Bridge
from turncost_planner.sim.gazebo.classic import SimulationError, running_gazebo
from turncost_planner.sim.gazebo.world import world_sdf
from turncost_planner.sim.score import AIRBORNE, PASS_DISTANCE, Score, Track, score_flight

_FOLLOWER = "turncost_planner.ros.nodes.follower_node"
# Seconds without moving that end a route: simulated ones after a landing, and real ones anywhere else.
_LANDED, _STUCK = 3.0, 30.0


class LateMap(NamedTuple):
    """The map as it really is. Gazebo has it from the start, and the planner gets it `time` s after lift-off."""

    time: float
    grid: Grid


@dataclass(frozen=True)
class Flight:
    """The record of one flight.

    `plans` are all that the planner made, and `holds` the times at which it withdrew its path.
    """

    mission: Mission
    plans: tuple[Plan, ...]
    holds: tuple[float, ...]
    track: Track
    score: Score


def fly(
    mission_file: Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    late_map: LateMap | None = None,
    log: IO[Any] | int | None = None,
) -> Flight:
    """Fly a mission file and score the track.

    `parameters` go to the planner. Simulated time waits for the first plan.
    """
    mission = load_mission(mission_file)
    if mission.home is None:
        raise InputError(f"{mission_file} has no home to take off from and land at")
    if late_map is not None:
        mission = replace(mission, map=late_map.grid)
    world = world_sdf(mission, classic=True)
    stay_on_this_machine()
    # The clock stays in this namespace too, clear of any other simulation.
    namespace, own_clock = f"turncost_flight_{os.getpid()}", ["-r", "/clock:=clock", "-p", "use_sim_time:=true"]
    planning = {"mission_file": str(mission_file), "visit_radius": PASS_DISTANCE, **(parameters or {})}
    following = {"clearance": mission.clearance}
    with ExitStack() as stack:
        gazebo = stack.enter_context(running_gazebo(world))
        planner = stack.enter_context(NodeProcess(namespace, planning, arguments=own_clock, log=log))
        stack.enter_context(NodeProcess(namespace, following, module=_FOLLOWER, arguments=own_clock, log=log))
        client = stack.enter_context(PlannerClient(namespace, planner))
        pilot = _Recorder(client, Bridge(client.node, gazebo, "clock"), late_map)
        try:
            pilot.fly_all_routes()
        except (TimeoutError, ChildProcessError) as error:
            raise SimulationError(str(error)) from error
    plans = tuple(plan_from_json(json.dumps(report)) for report in client.reports if report.get("route") == 0)
    track = np.array(pilot.track)
    return Flight(mission, plans, tuple(pilot.holds), track, score_flight(track, _due(mission, plans), mission))


def _due(mission: Mission, plans: Sequence[Plan]) -> list[Pose]:
    """The poses that the flight is judged on.

    Each hotspot as last planned. A required one that no plan visits is due all the same.
    """
    poses: dict[int | None, Pose] = {
        index: Pose(spot.x, spot.y, 0.0) for index, spot in enumerate(mission.hotspots) if spot.penalty is None
    }
    for plan in plans:
        poses |= {pose.hotspot: pose for route in plan.routes for pose in route.poses if pose.hotspot is not None}
        for skipped in plan.skipped:
            if mission.hotspots[skipped.hotspot].penalty is not None:
                poses.pop(skipped.hotspot, None)
    return list(poses.values())


class _Recorder:
    def __init__(self, client: PlannerClient, bridge: Bridge, late_map: LateMap | None):
        self.track: list[tuple[float, ...]] = []
        self.holds: list[float] = []
        self._client, self._bridge, self._late_map = client, bridge, late_map
        self._paths_seen = self._ticks_in_air = 0

    def fly_all_routes(self) -> None:
        client = self._client
        client.wait_until_ready()
        if client.wait_for_report(timeout=600).get("routes") == []:
            raise SimulationError("the plan has no route, so there is nothing to fly")
        client.wait_until(lambda: client.node.count_publishers("cmd_vel"), "the follower")
        while self._fly_route() and client.reports[-1]["route"] + 1 < len(client.reports[-1]["routes"]):
            reports = len(client.reports)
            if not client.call("next_route").success:
                break
            client.wait_for_report(reports)

    def _fly_route(self) -> bool:
        """Whether it ended on the ground."""
        anchor, flown = self._bridge.velocity_loop.state.position, False
        moved, give_up = self._bridge.time, time.monotonic() + _STUCK
        while True:
            self._tick()
            position = self._bridge.velocity_loop.state.position
            if math.dist(position, anchor) > 0.1 or self._client.status["state"] == "planning":
                anchor, moved, give_up = position, self._bridge.time, time.monotonic() + _STUCK
            airborne = position[2] > self.track[0][3] + AIRBORNE
            flown |= airborne
            self._ticks_in_air += airborne
            if self._bridge.time - moved > _LANDED:
                if flown and not airborne:
                    return True
                if time.monotonic() > give_up:
                    return False

    def _tick(self) -> None:
        client, bridge = self._client, self._bridge
        if (report := client.reports[-1])["status"] == "error":
            raise SimulationError(f"the planner reports {report['code']}: {report['message']}")
        bridge.tick()
        client.wait_until(bridge.ready, "the follower")
        state = bridge.velocity_loop.state
        self.track.append((bridge.time, *state.position, math.atan2(state.rotation[1, 0], state.rotation[0, 0])))
        if self._late_map is not None and self._ticks_in_air * TICK >= self._late_map.time:
            # Time stands still until the planner has read it, so that its reaction does not depend on the load.
            client.deliver("map", map_message(self._late_map.grid))
            self._late_map = None
        self.holds += [bridge.time for path in client.paths[self._paths_seen :] if not path.poses]
        self._paths_seen = len(client.paths)
