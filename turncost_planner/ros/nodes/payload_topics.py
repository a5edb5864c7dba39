"""The follower's topics about the payload: the lease that switches it, and the record of where it has been on."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Bool, Header

from turncost_planner.model.lease import LEASE
from turncost_planner.onboard.payload_lease import PayloadLease, PayloadState
from turncost_planner.onboard.tracking.payload_watch import STRETCHES_KEPT
from turncost_planner.ros.messages import mavros, qos
from turncost_planner.ros.messages.builders import pose_message
from turncost_planner.ros.messages.frames import Transform

_STRETCH_SECONDS = 2.0


class PayloadTopics:
    def __init__(self, node: Node, frame: str) -> None:
        self._node, self._frame = node, frame
        self._command = qos.quiet_publisher(node, Bool, "payload", qos.leased())
        self._track = node.create_publisher(Path, "treated_track", qos.latched(STRETCHES_KEPT))
        self._reported = PayloadLease(self._now)
        self._is_commanded, self._autopilot_obeys = False, True
        self._stretch: list[PoseStamped] = []
        self._stretch_began = self._now()
        self._gap_seen_at: float | None = None
        node.create_subscription(Bool, "payload_state", self._on_payload_state, qos.best_effort())
        if mavros.State is not None:
            qos.subscribe_to_any(node, mavros.State, "autopilot_state", self._on_autopilot_state)

    def command(self, is_wanted: bool, is_between_pulses: bool = False) -> None:
        """Switch the payload, or renew its lease. The gap between two pulses is recorded as treated."""
        if is_between_pulses and self._stretch and self._autopilot_obeys:
            self._gap_seen_at = self._now()
        self._is_commanded = is_wanted and self._autopilot_obeys
        self._command.publish(Bool(data=self._is_commanded))

    def record(self, body: Transform) -> None:
        """Note where the drone is. Call it after `command`, at each odometry reading."""
        is_on = self._is_commanded and self._reported.state in (PayloadState.ON, PayloadState.UNKNOWN)
        # The driver's word comes a little after the pulse has begun.
        is_on |= self._gap_seen_at is not None and abs(self._now() - self._gap_seen_at) < LEASE / 2
        if not (is_on or self._stretch):
            return
        x, y, z = body.shift
        pose = PoseStamped(pose=pose_message(x, y, body.yaw, z))
        if self._stretch:
            self._stretch.append(pose)
            if not is_on or abs(self._now() - self._stretch_began) >= _STRETCH_SECONDS:
                self.end_stretch()
        if is_on and not self._stretch:
            self._stretch, self._stretch_began = [pose], self._now()

    def end_stretch(self) -> None:
        if len(self._stretch) > 1:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)
            self._track.publish(Path(header=header, poses=self._stretch))
        self._stretch = []

    def close(self) -> None:
        self.command(False)
        self.end_stretch()
        # A message that is still on its way is lost when its publisher goes.
        self._command.wait_for_all_acked(Duration(seconds=LEASE))

    def _on_payload_state(self, message: Bool) -> None:
        self._reported.hear(message.data)

    def _on_autopilot_state(self, state: Any) -> None:
        self._autopilot_obeys = state.armed and state.mode in mavros.OBEYING_MODES.values()
        self.command(self._is_commanded)

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)
