"""The planner node. It only connects topics, services and parameters to the supervisor."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from turncost_planner.formats.state_file import StateFile
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.ros.nodes.autopilot_topics import AutopilotTopics
from turncost_planner.ros.nodes.diagnostics import Diagnostics
from turncost_planner.ros.nodes.markers import Markers
from turncost_planner.ros.nodes.parameters import Parameters
from turncost_planner.ros.nodes.progress_topic import ProgressTopic
from turncost_planner.ros.nodes.publications import Publications
from turncost_planner.ros.nodes.running import run_node
from turncost_planner.ros.nodes.solver_thread import SolverThread
from turncost_planner.ros.nodes.subscriptions import Subscriptions
from turncost_planner.ros.nodes.terrain_thread import TerrainThread
from turncost_planner.ros.parameter_file import NODE_NAME

TICK = 0.05


class PlannerNode(Node):
    """Spin it on one thread. `clock` times the gaps between inputs; a replay passes the bag's time."""

    def __init__(self, clock: Callable[[], float] = time.monotonic, **node_options: Any) -> None:
        # Kilted also destroys a node whose construction failed half-way.
        self._cleanup = ExitStack()
        super().__init__(NODE_NAME, **node_options)
        self._settings = Parameters(self, self._on_parameters)
        inputs = PlannerInputs(self._settings.values)
        inputs.load(self._settings.files, self._settings.heights)
        state_file = StateFile(name) if (name := self._settings.values["state_file"]) else None
        self.publications = Publications(self, inputs)
        solver = SolverThread(wake=self.create_guard_condition(self._refresh).trigger)
        self.supervisor = Supervisor(inputs, self.publications, solver, clock, self._drone_time, state_file)
        self.terrain = TerrainThread(self, self.supervisor, self.create_guard_condition(self._refresh).trigger)
        self._cleanup.callback(self.terrain.close)
        self._progress = ProgressTopic(self, self.supervisor)
        self._diagnostics = Diagnostics(self, self.supervisor)
        self._markers = Markers(self, self.supervisor, self.publications.header)
        self._cleanup.callback(self._markers.close)
        self._cleanup.callback(self.supervisor.close)
        self._autopilot = AutopilotTopics(self, self.supervisor) if inputs.settings["use_mavros"] else None
        self.input_topics = Subscriptions(self, self.supervisor, self._refresh, self._autopilot)
        for action in (self.supervisor.replan, self.supervisor.cancel, self.supervisor.next_route):
            self.create_service(Trigger, f"~/{action.__name__}", partial(self._serve, action))
        # A steady clock, because simulated time may be paused.
        self.create_timer(TICK, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        self._cleanup.close()
        super().destroy_node()

    def _serve(self, action: Callable[[], tuple[bool, str]], _: Trigger.Request, response: Trigger.Response) -> Any:
        response.success, response.message = action()
        self._refresh()
        return response

    def _on_parameters(self, names: set[str]) -> None:
        self.supervisor.inputs.load(self._settings.files, self._settings.heights)
        if "free_thresh" in names:
            self.input_topics.reread_map()
        self.supervisor.review()
        self._refresh()

    def _on_timer(self) -> None:
        self._refresh()
        self.publications.beat()
        self._progress.update()
        self._markers.update()
        if self._autopilot is not None:
            self._autopilot.ask_for_streams()

    def _drone_time(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _refresh(self) -> None:
        self.terrain.update(self._settings.heights)
        self.publications.ground(self.supervisor.situation.odometry.last)
        self.supervisor.tick()
        self._diagnostics.update(self.input_topics.received, self._autopilot.warnings() if self._autopilot else ())


def main(arguments: Sequence[str] | None = None) -> int:
    return run_node(PlannerNode, arguments)


if __name__ == "__main__":
    sys.exit(main())
