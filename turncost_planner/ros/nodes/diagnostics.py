"""The planner's entry on /diagnostics: once a second, and at once when its state changes."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header

from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.health import Level, health_of
from turncost_planner.ros.messages import qos

PERIOD = 1.0
# These change with every pose, so they wait for the next period.
RESTLESS = (
    *(f"received {topic}" for topic in ("odom", "tf", "battery", "payload", "payload_state")),
    "range_used",
    "load_used",
)


class Diagnostics:
    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._node, self._supervisor = node, supervisor
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.reliable(10))
        self._shown: object = None
        self._shown_at = time.monotonic()
        self._logged = ""

    def update(self, received: Mapping[str, int], link_warnings: Iterable[str]) -> None:
        level, code, message = health_of(self._supervisor, link_warnings)
        values = self._values() | {"code": code} | {f"received {topic}": count for topic, count in received.items()}
        shown = level, message, {key: value for key, value in values.items() if key not in RESTLESS}
        if shown == self._shown and time.monotonic() < self._shown_at + PERIOD:
            return
        self._shown, self._shown_at = shown, time.monotonic()
        name = self._node.get_fully_qualified_name()
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        status = DiagnosticStatus(
            level=bytes([level]), name=f"{name[1:]}: planning", message=message, hardware_id=name, values=pairs
        )
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))
        if level is not Level.ERROR and message != self._logged:
            if level is Level.OK:
                self._node.get_logger().info(message)
            elif not code:
                self._node.get_logger().warning(message)
            self._logged = message

    def _values(self) -> dict[str, object]:
        supervisor, proposal = self._supervisor, self._supervisor.adopted
        values: dict[str, object] = {
            "state": supervisor.label,
            "hotspots": len(supervisor.inputs.hotspots or ()),
            "visited": len(supervisor.progress.visited),
            "range_used": round(supervisor.progress.range_used, 3),
            "load_used": round(supervisor.progress.tank.used, 3),
            "payload": supervisor.situation.payload.best.state.value,
        }
        if proposal is not None:
            plan = proposal.plan
            values |= {"route": proposal.route, "routes": len(plan.routes), "cost": plan.cost, "gap": plan.gap}
        return values
