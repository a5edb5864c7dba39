"""A simulated autopilot behind the two MAVROS topics that the nodes use, with MAVROS's frames.

MAVLink has north, east and down, and a body frame of forward, right and down. MAVROS publishes east, north and up,
with the velocity in a body frame of forward, left and up.
"""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from pymavlink.dialects.v20 import common as mavlink
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation

from turncost_planner.ros.messages import qos
from turncost_planner.sim.firmware.link import Link

ODOMETRY_TOPIC, VELOCITY_TOPIC = "mavros/local_position/odom", "mavros/setpoint_velocity/cmd_vel"
# As MAVROS sends it: ignore the position, the acceleration and the yaw.
_VELOCITY_AND_YAW_RATE = 0b101_1100_0111
# The radius of the sphere on which each simulator turns its metres into degrees.
_EARTH_RADIUS = {"ardupilot": 6_378_100.0, "px4": 6_371_000.0}
_TAKE_OFF_HEIGHT = 2.0
# Wall-clock seconds to wait for a follower that answered last time, and for one that did not.
_PATIENCE, _GLANCE = 5.0, 0.005


class MavrosBridge:
    """Runs the simulator from one odometry to the next, and pauses it while the follower works out its answer.

    It is the pilot too, who arms the drone and hands it over. `home` is where the drone stands in the map's frame.
    """

    def __init__(self, node: Node, link: Link, home: tuple[float, float]):
        self.time, self.command_topic = link.time, VELOCITY_TOPIC
        self._link, self._start, self._home = link, link.truths[-1], home
        link.command("tell its origin", mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        link.wait_until(lambda: "GPS_GLOBAL_ORIGIN" in link.latest, "tell its origin")
        origin = link.latest["GPS_GLOBAL_ORIGIN"]
        # This stands for the static transform from the map to the autopilot's local frame.
        self._local_origin = np.array([*self._in_map(origin.latitude / 1e7, origin.longitude / 1e7), 0.0])
        self._answered, self._wait_until = False, 0.0
        self._hands_over, self._wants_to_climb, self._next_try = False, False, 0.0
        self._clock = node.create_publisher(Clock, "clock", qos.reliable())
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        self._odometry = node.create_publisher(Odometry, ODOMETRY_TOPIC, qos.best_effort(5), event_callbacks=quiet)
        node.create_subscription(TwistStamped, VELOCITY_TOPIC, self._on_velocity, qos.best_effort(5))
        link.simulator.pause()

    @property
    def pose(self) -> tuple[float, float, float, float]:
        truth = self._link.truths[-1]
        return *self._in_map(truth.latitude, truth.longitude), truth.height - self._start.height, truth.yaw

    @property
    def is_grounded(self) -> bool:
        """Only once the autopilot has noticed its landing, and disarmed by itself."""
        return self._link.has_landed and not self._link.is_armed

    def begin_route(self) -> None:
        self._hands_over = True

    def ready(self) -> bool:
        return self._answered or time.monotonic() >= self._wait_until

    def tick(self) -> None:
        link = self._link
        if self._hands_over and link.time >= self._next_try:
            self._next_try = link.time + 1.0
            self._hand_over()
        link.simulator.resume()
        link.wait_for("LOCAL_POSITION_NED")
        link.simulator.pause()
        link.catch_up()
        self.time = link.latest["LOCAL_POSITION_NED"].time_boot_ms / 1000
        self._wait_until = time.monotonic() + (_PATIENCE if self._answered and link.is_armed else _GLANCE)
        self._answered = False
        odometry = self._odometry_message()
        self._clock.publish(Clock(clock=odometry.header.stamp))
        self._odometry.publish(odometry)

    def _in_map(self, latitude: float, longitude: float) -> tuple[float, float]:
        metres = math.radians(_EARTH_RADIUS[self._link.simulator.autopilot])
        east = (longitude - self._start.longitude) * metres * math.cos(math.radians(self._start.latitude))
        return self._home[0] + east, self._home[1] + (latitude - self._start.latitude) * metres

    def _hand_over(self) -> None:
        """One try at the mode that takes setpoints, at arming and, for ArduCopter, at taking off."""
        link = self._link
        link.send_command(*link.mode_command("guided"))
        if not link.is_armed:
            # PX4's simulated drone sticks to the ground if it idles there armed.
            if self._wants_to_climb or link.simulator.autopilot == "ardupilot":
                link.send_command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        elif not link.has_landed:
            self._hands_over = False
        elif link.simulator.autopilot == "ardupilot":
            link.send_command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, _TAKE_OFF_HEIGHT)

    def _on_velocity(self, message: TwistStamped) -> None:
        self._answered, linear = True, message.twist.linear
        self._wants_to_climb = linear.z > 0.5
        setpoint = (0, 0, 0, linear.y, linear.x, -linear.z, 0, 0, 0, 0, -message.twist.angular.z)
        header = (round(self.time * 1000), *self._link.target, mavlink.MAV_FRAME_LOCAL_NED, _VELOCITY_AND_YAW_RATE)
        self._link.mav.set_position_target_local_ned_send(*header, *setpoint)

    def _odometry_message(self) -> Odometry:
        local, attitude = self._link.latest["LOCAL_POSITION_NED"], self._link.latest["ATTITUDE"]
        rotation = Rotation.from_euler("ZYX", (math.pi / 2 - attitude.yaw, -attitude.pitch, attitude.roll))
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = Time(nanoseconds=local.time_boot_ms * 10**6).to_msg(), "map"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.position.z = (
            self._local_origin + np.array([local.y, local.x, -local.z])
        ).tolist()
        pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = rotation.as_quat().tolist()
        body_velocity = rotation.apply((local.vy, local.vx, -local.vz), inverse=True)
        twist.linear.x, twist.linear.y, twist.linear.z = body_velocity.tolist()
        twist.angular.x, twist.angular.y, twist.angular.z = attitude.rollspeed, -attitude.pitchspeed, -attitude.yawspeed
        return message
