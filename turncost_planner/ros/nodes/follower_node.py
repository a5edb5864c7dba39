"""The follower node. It only connects topics to the control law, and answers each odometry reading with a command."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Bool, Header, String

from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_COORDINATE
from turncost_planner.model.settings import Setting
from turncost_planner.onboard.follower.law import Command, Follower, Phase
from turncost_planner.onboard.follower.path_points import PathPoint, Vector, guess_hotspots
from turncost_planner.onboard.follower.settings import FOLLOWER_SETTINGS, FollowerSettings
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import pose_message
from turncost_planner.ros.messages.frames import UNMOVED, Frames
from turncost_planner.ros.messages.heartbeat import HeartbeatWatch
from turncost_planner.ros.nodes.parameters import declare_setting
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
# The fields of a PathPoint that only the plan can tell.
Flags = dict[str, Any]


class FollowerNode(Node):
    def __init__(self) -> None:
        super().__init__("turncost_follower")
        values = {name: declare_setting(self, setting, read_only=True) for name, setting in FOLLOWER_SETTINGS.items()}
        self._follower = Follower(FollowerSettings(**values))
        # rclpy has no public way to tell a parameter that was set from one left at its default.
        self._terms_to_adopt = {"clearance", "hold"} - self._parameter_overrides.keys()
        self._frames = Frames(self, declare_setting(self, FRAME, read_only=True))
        output = declare_setting(self, OUTPUT, read_only=True)
        self._message_of = {"cmd_vel": self._body_twist, "setpoint": self._setpoint, "velocity": self._velocity}[output]
        # A reliable publisher suits best-effort subscribers, such as MAVROS, too.
        self._publisher = self.create_publisher(*OUTPUT_TOPICS[output], qos.reliable())
        self._payload = self.create_publisher(Bool, "payload", qos.reliable())
        self._path = Path()
        self._path_waits = self._is_unwatched = False
        self._heartbeat = HeartbeatWatch(declare_setting(self, HEARTBEAT, read_only=True))
        self._route_flags: dict[tuple[tuple[float, float], ...], list[Flags]] = {}
        self._knows_the_work = False
        self._odometry_frame, self._odometry_origin, self._body = "", UNMOVED, UNMOVED
        self._stamp: float | None = None
        self._heard: float | None = None
        self._phase = Phase.STOPPING
        qos.subscribe_to_any(self, Path, "path", self._on_path)
        self.create_subscription(Header, "heartbeat", self._heartbeat.hear, qos.best_effort())
        self.create_subscription(String, "report", self._on_report, qos.latched())
        self.create_subscription(Odometry, "odom", self._on_odometry, qos.best_effort())
        self.create_timer(WATCHDOG_PERIOD, self._watch)

    def destroy_node(self) -> None:
        # Gazebo would fly the last velocity for ever.
        self._send(self._follower.stop())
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

    def _on_report(self, report: String) -> None:
        """Learn from the plan what each pose is for, and its terms. It may come before its path or after it."""
        known = self._flags()
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            plan = json.loads(report.data)
            self._follower.set_plan_terms(**{name: plan[name] for name in self._terms_to_adopt if name in plan})
            # With no home, a sweep may end over water.
            hovers = bool(plan.get("swept")) and plan.get("has_home") is False
            self._route_flags = {
                tuple((pose["x"], pose["y"]) for pose in poses): [
                    {"hotspot": pose["hotspot"] is not None, "treating": pose.get("treating") is True, "hovers": hovers}
                    for pose in poses
                ]
                for poses in (route["poses"] for route in plan["routes"])
            }
        if self._flags() not in (None, known):
            self._give_path()

    def _flags(self) -> list[Flags] | None:
        """What each pose is for, if the Path is a route of the plan, or the rest of one."""
        places = tuple((stamped.pose.position.x, stamped.pose.position.y) for stamped in self._path.poses)
        if places in self._route_flags or len(places) < 2:
            return self._route_flags.get(places)
        for route, flags in self._route_flags.items():
            if len(route) >= len(places) and route[1 - len(places) :] == places[1:]:
                return [flags[-len(places)] | {"hotspot": False}, *flags[1 - len(places) :]]
        return None

    def _path_points(self) -> list[PathPoint]:
        if not self._path.poses:
            return []
        origin = self._frames.transform_from(self._path.header.frame_id)
        poses = [origin.locate(stamped.pose) for stamped in self._path.poses]
        if max(np.abs(pose.shift).max() for pose in poses) > MAX_COORDINATE:
            raise InputError(f"a coordinate is beyond {MAX_COORDINATE:g} m")
        path = [PathPoint(*pose.shift.tolist())._replace(yaw=pose.yaw) for pose in poses]
        flags = self._flags()
        self._knows_the_work = flags is not None
        if flags is None:
            return guess_hotspots(path)
        return [pose._replace(**purpose) for pose, purpose in zip(path, flags, strict=True)]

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
            origin = self._frames.transform_from(odometry.header.frame_id)
            self._body = origin.locate(odometry.pose.pose)
        except InputError as error:
            self.get_logger().warning(f"odometry is ignored: {error}", throttle_duration_sec=5.0)
            return
        self._odometry_frame, self._odometry_origin = odometry.header.frame_id, origin
        self._stamp, self._heard = stamp, now
        self._heed_heartbeat()
        self._send(self._follower.update(stamp, self._body.shift, self._body.yaw, speed))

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

    def _send(self, command: Command | None) -> None:
        if command is not None:
            self._publisher.publish(self._message_of(command))
        # A guess at the hotspots is good enough to fly by, but not to spray by.
        self._payload.publish(Bool(data=self._knows_the_work and self._follower.payload))
        if self._follower.phase is not self._phase:
            self._phase = self._follower.phase
            if self._phase is Phase.STRANDED:
                self.get_logger().warning(self._phase.value)
            else:
                self.get_logger().info(self._phase.value)

    def _body_twist(self, command: Command) -> Twist:
        return _twist(command.velocity @ self._body.rotation, command.yaw_rate)

    def _velocity(self, command: Command) -> TwistStamped:
        velocity = command.velocity @ self._odometry_origin.rotation
        return TwistStamped(header=self._odometry_header(), twist=_twist(velocity, command.yaw_rate))

    def _setpoint(self, command: Command) -> PoseStamped:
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
