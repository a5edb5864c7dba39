"""The follower node. It only connects topics to the control law, and answers each odometry reading with a command."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry, Path
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Float64, Header, String

from turncost_planner.model.errors import InputError
from turncost_planner.model.settings import Setting
from turncost_planner.onboard.follower.law import Follower, Phase, Steering
from turncost_planner.onboard.follower.settings import FOLLOWER_SETTINGS, FollowerSettings
from turncost_planner.onboard.path_points import PathPoint, Vector, guess_hotspots
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import pose_message
from turncost_planner.ros.messages.frames import UNMOVED, Frames
from turncost_planner.ros.messages.heartbeat import HeartbeatWatch
from turncost_planner.ros.messages.marked_path import is_marked, read_path
from turncost_planner.ros.messages.reported_plan import ReportedPlan
from turncost_planner.ros.nodes.parameters import USE_MAVROS, declare_setting
from turncost_planner.ros.nodes.payload_topics import PayloadTopics
from turncost_planner.ros.nodes.running import run_node

FRAME = Setting("frame_id", str, "map", "the frame to fly in")
OUTPUT_TOPICS = {
    "cmd_vel": (Twist, "cmd_vel"),
    "setpoint": (PoseStamped, "setpoint_position/local"),
    "velocity": (TwistStamped, "setpoint_velocity/cmd_vel"),
}
OUTPUT = Setting(
    "output", str, "cmd_vel", "body-frame velocity, ENU positions or ENU velocity", choices=tuple(OUTPUT_TOPICS)
)
HEARTBEAT = Setting("heartbeat_timeout", float, 1.0, "seconds without the planner's heartbeat before a hold", 0.2, 1e3)
WATCHDOG_PERIOD = 0.05


class FollowerNode(Node):
    def __init__(self) -> None:
        # Kilted also destroys a node whose construction failed half-way.
        self._cleanup = ExitStack()
        super().__init__("turncost_follower")
        values = {name: declare_setting(self, setting, read_only=True) for name, setting in FOLLOWER_SETTINGS.items()}
        self._follower = Follower(FollowerSettings(**values))
        # rclpy has no public way to tell a parameter that was set from one left at its default.
        self._terms_to_adopt = {"clearance", "hold", "dose_speed", "swath"} - self._parameter_overrides.keys()
        self._frames = Frames(self, declare_setting(self, FRAME, read_only=True))
        output = declare_setting(self, OUTPUT, read_only=True)
        self._message_of = {"cmd_vel": self._body_twist, "setpoint": self._setpoint, "velocity": self._velocity}[output]
        # A reliable publisher suits best-effort subscribers, such as MAVROS, too.
        self._publisher = self.create_publisher(*OUTPUT_TOPICS[output], qos.reliable())
        self._payload, self._sent_at = PayloadTopics(self, self._frames.frame), time.monotonic()
        self._path = Path()
        self._path_waits = self._is_unwatched = False
        self._heartbeat = HeartbeatWatch(declare_setting(self, HEARTBEAT, read_only=True))
        self._plan: ReportedPlan | None = None
        self._odometry_frame, self._odometry_origin, self._body = "", UNMOVED, UNMOVED
        self._stamp: float | None = None
        self._heard: float | None = None
        self._phase = Phase.STOPPING
        self._shift: tuple[float, float, float] | None = (0.0, 0.0, 0.0)
        if declare_setting(self, USE_MAVROS, read_only=True):
            self._shift = None
            self.create_subscription(Vector3, "odom_shift", self._on_shift, qos.latched())
        self.create_subscription(Float64, "ground_z", self._on_ground, qos.latched())
        qos.subscribe_to_any(self, Path, "path", self._on_path)
        self.create_subscription(Header, "heartbeat", self._heartbeat.hear, qos.best_effort())
        self.create_subscription(String, "report", self._on_report, qos.latched())
        self.create_subscription(Odometry, "odom", self._on_odometry, qos.best_effort())
        self.create_timer(WATCHDOG_PERIOD, self._watch)
        # A steady clock, because the lease runs on while simulated time is paused.
        self.create_timer(WATCHDOG_PERIOD, self._renew_lease, clock=Clock(clock_type=ClockType.STEADY_TIME))
        # Gazebo would fly the last velocity for ever. The payload goes off first, since callbacks run in reverse.
        self._cleanup.callback(lambda: self._send(self._follower.stop()))
        self._cleanup.callback(self._payload.close)

    def destroy_node(self) -> None:
        self._cleanup.close()
        super().destroy_node()

    def _on_path(self, path: Path) -> None:
        self._path = path
        self._heartbeat.take_path(path)
        self._give_path()

    def _give_path(self) -> None:
        self._is_unwatched = self._heartbeat.has_stopped
        try:
            self._follower.set_path([] if self._is_unwatched else self._path_points())
            self._path_waits = False
        except InputError as error:
            self._follower.set_path([])
            self._path_waits = self._frames.has_tf
            self.get_logger().error(f"holding, because the path is refused: {error}", throttle_duration_sec=5.0)
        self._command_payload()

    def _on_report(self, report: String) -> None:
        """Learn the plan's terms, and what the poses of a Path without marks are for. It may come first, or late."""
        with suppress(ValueError):
            self._plan = ReportedPlan(report.data)
            terms = {name: value for name, value in self._plan.terms.items() if name in self._terms_to_adopt}
            self._follower.set_plan_terms(**terms)
            if not is_marked(self._path) and self._plan.points_of(self._path):
                self._give_path()

    def _path_points(self) -> list[PathPoint]:
        if not self._path.poses:
            return []
        points = read_path(self._path, self._frames.transform_from(self._path.header.frame_id))
        if is_marked(self._path):
            return points
        if self._plan is not None and (planned := self._plan.points_of(self._path)):
            return [
                purpose._replace(x=point.x, y=point.y, z=point.z, yaw=point.yaw)
                for point, purpose in zip(points, planned, strict=True)
            ]
        # A guess at the hotspots is good enough to fly by, but not to spray by.
        return [point._replace(leeway=0.0) for point in guess_hotspots(points)]

    def _on_shift(self, shift: Vector3) -> None:
        self._shift = shift.x, shift.y, shift.z

    def _on_ground(self, ground: Float64) -> None:
        self._follower.set_ground(ground.data if math.isfinite(ground.data) else None)

    def _on_odometry(self, odometry: Odometry) -> None:
        now = self._now()
        stamp = Time.from_msg(odometry.header.stamp).nanoseconds * 1e-9 or now
        velocity = odometry.twist.twist.linear
        speed = math.hypot(velocity.x, velocity.y, velocity.z)
        if stamp == self._stamp:
            return
        try:
            if now - stamp > self._follower.settings.odom_timeout:
                raise InputError(f"it is {now - stamp:.2f} s old; do the clocks and use_sim_time agree?")
            if not math.isfinite(speed):
                raise InputError("its velocity is not finite")
            if self._shift is None:
                raise InputError("the planner has not yet told where the ground and the autopilot's origin are")
            origin = self._frames.transform_from(odometry.header.frame_id).shifted(self._shift)
            self._body = origin.locate(odometry.pose.pose)
        except InputError as error:
            self.get_logger().warning(f"odometry is ignored: {error}", throttle_duration_sec=5.0)
            return
        self._odometry_frame, self._odometry_origin = odometry.header.frame_id, origin
        self._stamp, self._heard = stamp, now
        self._heed_heartbeat()
        self._send(self._follower.update(stamp, self._body.shift, self._body.yaw, speed))
        self._payload.record(self._body)

    def _heed_heartbeat(self) -> None:
        if self._heartbeat.has_stopped != self._is_unwatched:
            self._give_path()
            if self._is_unwatched and self._path.poses:
                self.get_logger().warning("holding, because the planner's heartbeat has stopped")

    def _watch(self) -> None:
        if self._path_waits:
            self._give_path()
        if (lag := self._follower.excess_lag) is not None:
            self.get_logger().warning(f"slow corners: response_time measures {lag:.2f} s", throttle_duration_sec=30.0)
        if self._heard is not None and (silence := self._now() - self._heard) > self._follower.settings.odom_timeout:
            self.get_logger().warning(f"stopped: no odometry for {silence:.1f} s", throttle_duration_sec=5.0)
            self._send(self._follower.stop())
            self._payload.end_stretch()

    def _renew_lease(self) -> None:
        if time.monotonic() - self._sent_at >= WATCHDOG_PERIOD:
            self._command_payload()

    def _command_payload(self) -> None:
        age = 0.0 if self._stamp is None else max(self._now() - self._stamp, 0.0)
        self._payload.command(self._follower.wants_payload(age), self._follower.is_between_pulses)
        self._sent_at = time.monotonic()

    def _send(self, command: Steering | None) -> None:
        self._command_payload()
        if command is not None:
            self._publisher.publish(self._message_of(command))
        if self._follower.phase is not self._phase:
            self._phase = self._follower.phase
            if self._phase is Phase.STRANDED:
                self.get_logger().warning(self._phase.value)
            else:
                self.get_logger().info(self._phase.value)

    def _body_twist(self, command: Steering) -> Twist:
        return _twist(command.velocity @ self._body.rotation, command.yaw_rate)

    def _velocity(self, command: Steering) -> TwistStamped:
        velocity = command.velocity @ self._odometry_origin.rotation
        return TwistStamped(header=self._odometry_header(), twist=_twist(velocity, command.yaw_rate))

    def _setpoint(self, command: Steering) -> PoseStamped:
        origin = self._odometry_origin
        x, y, z = (command.position - origin.shift) @ origin.rotation
        return PoseStamped(header=self._odometry_header(), pose=pose_message(x, y, command.yaw - origin.yaw, z))

    def _odometry_header(self) -> Header:
        """Setpoints are in the odometry's frame, because MAVROS transforms nothing."""
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self._odometry_frame)

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)


def _twist(velocity: Vector, yaw_rate: float) -> Twist:
    twist = Twist()
    twist.linear.x, twist.linear.y, twist.linear.z = velocity.tolist()
    twist.angular.z = float(yaw_rate)
    return twist


def main(arguments: Sequence[str] | None = None) -> int:
    return run_node(FollowerNode, arguments)


if __name__ == "__main__":
    sys.exit(main())
