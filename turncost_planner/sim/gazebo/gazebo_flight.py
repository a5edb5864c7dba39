"""One mission flown in Gazebo Harmonic."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from turncost_planner.model.mission import Mission
from turncost_planner.sim.gazebo.bridge import GazeboBridge
from turncost_planner.sim.gazebo.harmonic import running_harmonic
from turncost_planner.sim.gazebo.world import ground_of, world_files
from turncost_planner.sim.node_flight import Log, Mishap, NodeSetup, fly_through_nodes
from turncost_planner.sim.score import GAZEBO, PASS_DISTANCE
from turncost_planner.sim.simulated_flight import SimulatedFlight


def fly_in_gazebo(
    mission: Mission, planning: Mapping[str, Any], *, mishap: Mishap | None = None, log: Log = None
) -> SimulatedFlight:
    """Fly a mission that has a home. `planning` are the planner's parameters, which must make it read that mission."""
    setup = NodeSetup({"visit_radius": PASS_DISTANCE, **planning}, {})
    with running_harmonic(*world_files(mission)) as drone:
        bridge = partial(GazeboBridge, drone=drone, clock_topic="clock", ground=ground_of(mission))
        return fly_through_nodes(mission, bridge, setup, GAZEBO, mishap, log)
