"""Gazebo Classic behind the topics that ros_gz_bridge gives Harmonic: `cmd_vel`, `odom` and /clock."""

from __future__ import annotations

import math
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from turncost_planner.formats.parsing.text import read_text
from turncost_planner.model.settings import Setting
from turncost_planner.ros.messages import qos
from turncost_planner.ros.nodes.parameters import declare_setting
from turncost_planner.ros.nodes.running import run_node
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo.classic import Classic, running_gazebo
from turncost_planner.sim.gazebo.velocity_loop import VelocityLoop
from turncost_planner.sim.gazebo.world import STEP
from turncost_planner.sim.score import AIRBORNE

STEPS_PER_TICK = 10
TICK = STEP * STEPS_PER_TICK
WORLD = Setting("world", str, "world.sdf", "a file from `turncost world --gazebo classic`")
_PATIENCE = 5.0


class GazeboBridge:
    """Steps Gazebo, publishing its odometry and flying the follower's commands.

    In lockstep: time moves on once the last odometry is answered, so a busy machine flies the same flight.
    """

    is_treating = None

    def __init__(self, node: Node, gazebo: Classic, clock_topic: str = "/clock"):
        self.velocity_loop = VelocityLoop(gazebo)
        self.time, self._ground = 0.0, self.pose[2]
        self._command: Twist | None = None
        self._answered = False
        self._wait_until = 0.0
        self.command_topic = "cmd_vel"
        self._clock = node.create_publisher(Clock, clock_topic, qos.reliable())
        self._odometry = qos.quiet_publisher(node, Odometry, "odom", qos.reliable())
        node.create_subscription(Twist, self.command_topic, self._on_command, qos.reliable())

    @property
    def pose(self) -> tuple[float, float, float, float]:
        state = self.velocity_loop.state
        x, y, z = state.position.tolist()
        return x, y, z, math.atan2(state.rotation[1, 0], state.rotation[0, 0])

    @property
    def is_grounded(self) -> bool:
        return self.pose[2] <= self._ground + AIRBORNE

    def begin_route(self) -> None:
        """Nothing is needed: this drone is always armed."""

    def ready(self) -> bool:
        return self._answered or time.monotonic() >= self._wait_until

    def tick(self) -> None:
        if self._command is None:
            self.velocity_loop.fly(STEPS_PER_TICK, None)
        else:
            linear = self._command.linear
            self.velocity_loop.fly(STEPS_PER_TICK, (linear.x, linear.y, linear.z), self._command.angular.z)
        self.time += TICK
        # Only a follower that answered last time is waited for; otherwise time runs at its usual pace.
        self._wait_until = time.monotonic() + (_PATIENCE if self._answered else TICK)
        self._answered = False
        odometry = self._odometry_message()
        self._clock.publish(Clock(clock=odometry.header.stamp))
        self._odometry.publish(odometry)

    def _on_command(self, command: Twist) -> None:
        self._answered = True
        if math.isfinite(command.linear.x + command.linear.y + command.linear.z + command.angular.z):
            self._command = command

    def _odometry_message(self) -> Odometry:
        state, message = self.velocity_loop.state, Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = Time(nanoseconds=round(self.time * 1e9)).to_msg(), "map"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.position.z = state.position.tolist()
        pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = state.orientation
        twist.linear.x, twist.linear.y, twist.linear.z = (state.velocity @ state.rotation).tolist()
        twist.angular.x, twist.angular.y, twist.angular.z = map(float, self.velocity_loop.rates)
        return message


class BridgeNode(Node):
    """Starts Gazebo and runs it no faster than real time. `cleanup` stops it."""

    def __init__(self, cleanup: ExitStack) -> None:
        super().__init__("classic_bridge")
        world = read_text(Path(declare_setting(self, WORLD, read_only=True)))
        self._bridge = GazeboBridge(self, cleanup.enter_context(running_gazebo(world)))
        self.create_timer(TICK, self._tick)

    def _tick(self) -> None:
        if self._bridge.ready():
            self._bridge.tick()


def main() -> int:
    try:
        with ExitStack() as cleanup:
            return run_node(lambda: BridgeNode(cleanup))
    except SimulationError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
