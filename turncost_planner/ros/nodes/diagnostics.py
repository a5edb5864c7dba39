"""The planner's entry on /diagnostics: once a second, and at once when its state changes."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header

from turncost_planner.model.errors import CancelledError, PlannerError, SolverError
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.ros.messages import qos

PERIOD = 1.0
# These change with every pose, so they wait for the next period.
RESTLESS = ("received odom", "received tf", "range_used")


class Diagnostics:
    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._node, self._supervisor = node, supervisor
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.reliable(10))
        self._shown: object = None
        self._shown_at = -math.inf
        self._logged = ""

    def update(self, received: Mapping[str, int]) -> None:
        level, code, message = self._verdict()
        values = self._values() | {"code": code} | {f"received {topic}": count for topic, count in received.items()}
        shown = level, message, {key: value for key, value in values.items() if key not in RESTLESS}
        if shown == self._shown and time.monotonic() < self._shown_at + PERIOD:
            return
        self._shown, self._shown_at = shown, time.monotonic()
        name = self._node.get_fully_qualified_name()
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        status = DiagnosticStatus(
            level=level, name=f"{name[1:]}: planning", message=message, hardware_id=name, values=pairs
        )
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))
        if level == DiagnosticStatus.OK and message != self._logged:
            self._node.get_logger().info(message)
            self._logged = message

    def _verdict(self) -> tuple[bytes, str, str]:
        supervisor, inputs = self._supervisor, self._supervisor.inputs
        fault: PlannerError | None = next(iter(inputs.faults.values()), inputs.odometry_fault) or supervisor.failure
        if fault is not None:
            level = DiagnosticStatus.WARN if isinstance(fault, CancelledError) else DiagnosticStatus.ERROR
            return level, fault.code, str(fault)
        if supervisor.complaint is not None:
            return DiagnosticStatus.WARN, supervisor.complaint.code, str(supervisor.complaint)
        state, plan = supervisor.state, supervisor.plan
        if plan is not None and state in ("path_ready", "holding"):
            if plan.solver_error:
                return DiagnosticStatus.WARN, SolverError.code, plan.solver_error
            if plan.warnings:
                return DiagnosticStatus.WARN, "", "; ".join(plan.warnings)
        messages = {
            "starting": "loading the kernels, which the first start ever must compile",
            "waiting": f"waiting for {' and '.join(inputs.missing())}",
            "between_routes": "the route has been flown: call next_route",
        }
        return DiagnosticStatus.OK, "", messages.get(state, state.replace("_", " "))

    def _values(self) -> dict[str, object]:
        supervisor, plan = self._supervisor, self._supervisor.plan
        values: dict[str, object] = {
            "state": supervisor.state,
            "hotspots": len(supervisor.inputs.hotspots or ()),
            "visited": len(supervisor.progress.visited),
            "range_used": round(supervisor.progress.range_used, 3),
        }
        if plan is not None:
            values |= {"route": supervisor.route, "routes": len(plan.routes), "cost": plan.cost, "gap": plan.gap}
        return values
