"""The payload node, which switches the autopilot's relay or servo through MAVROS as `payload` says.

It is a process of its own, so that it outlives a follower that is killed and shuts the valve when the lease runs out.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Bool

from turncost_planner.autopilot.payload import check_switch
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.settings import MISSION_SETTINGS, Setting
from turncost_planner.onboard.payload_lease import PayloadLease
from turncost_planner.onboard.payload_switch import PayloadSwitch, Sent
from turncost_planner.ros.messages import mavros, qos
from turncost_planner.ros.nodes.parameters import declare_setting
from turncost_planner.ros.nodes.running import run_node

SWITCH_SETTINGS = ("autopilot", "relay", "servo", "servo_on", "servo_off", "sprayer")
RUN_OUT = Setting("run_out", float, 1.0, "seconds after which ArduPilot ends an 'on' that is not renewed", 0.2, 30)
TICK = 0.02
# Seconds for the last "off" to leave, since nothing waits for its answer.
_FAREWELL = 0.1


class PayloadNode(Node):
    def __init__(self) -> None:
        # Kilted also destroys a node whose construction failed half-way.
        self._cleanup = ExitStack()
        super().__init__("turncost_payload")
        values = {name: declare_setting(self, MISSION_SETTINGS[name], read_only=True) for name in SWITCH_SETTINGS}
        drone, run_out = Drone.of(Mission(**values)), declare_setting(self, RUN_OUT, read_only=True)
        if drone.autopilot is None or not drone.payload.has_switch:
            raise InputError("the payload node needs the parameter autopilot, and either relay or servo, or sprayer")
        check_switch(drone.payload, drone.autopilot)
        if mavros.CommandLong is None:
            raise InputError("the payload node needs mavros_msgs, which comes with MAVROS")
        self._service = self.create_client(mavros.CommandLong, "cmd/command")
        self._report = qos.quiet_publisher(self, Bool, "payload_state", qos.leased())
        self._wanted = PayloadLease(self._now)
        self._switch = PayloadSwitch(drone.payload, drone.autopilot, run_out, self._now)
        self._cleanup.callback(self._switch_off_for_good)
        if not self._switch.runs_out:
            name = "ArduPilot's sprayer" if drone.payload.is_sprayer else "PX4"
            self.get_logger().warning(f"{name} has no 'on' that runs out: it stays on if this node or MAVROS dies")
        elif drone.payload.servo is not None:
            trim = f"SERVO{drone.payload.servo}_TRIM"
            self.get_logger().info(f"{trim} must be {drone.payload.servo_off}: the servo goes there if this node dies")
        self.create_subscription(Bool, "payload", self._on_payload, qos.best_effort())
        self.create_timer(TICK, self._update, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        self._cleanup.close()
        super().destroy_node()

    def _switch_off_for_good(self) -> None:
        self._service.call_async(mavros.command_request(*self._switch.off))
        self._report.publish(Bool(data=False))
        time.sleep(_FAREWELL)

    def _on_payload(self, message: Bool) -> None:
        self._wanted.hear(message.data)
        self._update()

    def _update(self) -> None:
        if not self._service.service_is_ready():
            self.get_logger().warning(f"waiting for MAVROS's {self._service.service_name}", throttle_duration_sec=10.0)
        elif (sent := self._switch.next_command(self._wanted.is_on)) is not None:
            answer = self._service.call_async(mavros.command_request(*sent.command))
            answer.add_done_callback(lambda done: self._on_answer(sent, done.result()))
        self._report.publish(Bool(data=self._switch.is_on))

    def _on_answer(self, sent: Sent, response: Any) -> None:
        self._switch.answer(sent, response.success)
        if not response.success:
            self.get_logger().error(
                f"the autopilot did not accept command {sent.command.number} (MAV_RESULT {response.result}); "
                "on ArduPilot, RELAYn_FUNCTION must be 1, or SERVOn_FUNCTION 0",
                throttle_duration_sec=5.0,
            )
        self._update()

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_node(PayloadNode, arguments)


if __name__ == "__main__":
    sys.exit(main())
