"""A drone in Gazebo behind the topics `cmd_vel`, `odom` and /clock, and the node that does this for Gazebo Classic."""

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
from turncost_planner.onboard.ground import GroundLevel
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.frames import Transform
from turncost_planner.ros.nodes.parameters import declare_setting
from turncost_planner.ros.nodes.running import run_node
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo.airframe import TICK
from turncost_planner.sim.gazebo.classic import running_classic
from turncost_planner.sim.gazebo.landscape import PAD_RADIUS
from turncost_planner.sim.gazebo.server import BodyVelocity, SimulatedDrone
from turncost_planner.sim.gazebo.velocity_loop import VelocityLoop
from turncost_planner.sim.score import AIRBORNE

WORLD = Setting("world", str, "world.sdf", "a file from `turncost world --gazebo classic`")
_PATIENCE = 5.0


class GazeboBridge:
    """Steps Gazebo, publishing its odometry and flying the follower's commands.

    In lockstep: time moves on once the last odometry is answered, so a busy machine flies the same flight.
    """

    is_treating = None

    def __init__(
        self, node: Node, drone: SimulatedDrone, clock_topic: str = "/clock", ground: GroundLevel | None = None
    ):
        self.drone, self.time, self._ground = drone, 0.0, ground or GroundLevel()
        self._command: BodyVelocity | None = None
        self._fly()
        self._standing_height = self.pose[2] - self._ground.under(self.pose)
        self._stood_at = self.pose
        self._answered = False
        self._wait_until = 0.0
        self.command_topic = "cmd_vel"
        self._clock = node.create_publisher(Clock, clock_topic, qos.reliable())
        self._odometry = qos.quiet_publisher(node, Odometry, "odom", qos.reliable())
        node.create_subscription(Twist, self.command_topic, self._on_command, qos.reliable())

    @property
    def pose(self) -> tuple[float, float, float, float]:
        x, y, z = self.body.shift.tolist()
        return x, y, z, self.body.yaw

    @property
    def is_grounded(self) -> bool:
        # The drone stands on a level pad, so beside its middle it is not at the terrain's height.
        is_on_pad = math.dist(self.pose[:2], self._stood_at[:2]) < PAD_RADIUS
        return (
            self.pose[2] - self._ground.under(self._stood_at if is_on_pad else self.pose)
            <= self._standing_height + AIRBORNE
        )

    def begin_route(self) -> None:
        """Nothing is needed: this drone is always armed."""

    def ready(self) -> bool:
        return self._answered or time.monotonic() >= self._wait_until

    def tick(self) -> None:
        odometry = self._fly()
        # Only a follower that answered last time is waited for; otherwise time runs at its usual pace.
        self._wait_until = time.monotonic() + (_PATIENCE if self._answered else TICK)
        self._answered = False
        self._clock.publish(Clock(clock=odometry.header.stamp))
        self._odometry.publish(odometry)

    def _on_command(self, twist: Twist) -> None:
        self._answered = True
        command = BodyVelocity(twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z)
        if math.isfinite(sum(command)):
            self._command = command

    def _fly(self) -> Odometry:
        """Fly the last command for one tick, note where the drone's body is, and return that as odometry."""
        reading, message = self.drone.fly(self._command), Odometry(child_frame_id="base_link")
        self.time += TICK
        message.header.stamp, message.header.frame_id = Time(nanoseconds=round(self.time * 1e9)).to_msg(), "map"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.position.z = reading.position
        pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = reading.orientation
        twist.linear.x, twist.linear.y, twist.linear.z = reading.velocity
        twist.angular.x, twist.angular.y, twist.angular.z = reading.rates
        self.body: Transform = Transform.of(pose.position, pose.orientation)
        return message


class BridgeNode(Node):
    """Starts Gazebo Classic and runs it no faster than real time. `cleanup` stops it."""

    def __init__(self, cleanup: ExitStack) -> None:
        super().__init__("classic_bridge")
        world = read_text(Path(declare_setting(self, WORLD, read_only=True)))
        self._bridge = GazeboBridge(self, VelocityLoop(cleanup.enter_context(running_classic(world))))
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
