"""A simulated autopilot behind the MAVROS topics and the service that the nodes use, with MAVROS's frames.

MAVLink has north, east and down, and a body frame of forward, right and down. MAVROS publishes east, north and up,
with the velocity in a body frame of forward, left and up. `mavros/state` and `mavros/cmd/command` have types
of MAVROS's own, so they are offered only where mavros_msgs is installed.
"""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from pymavlink.dialects.v20 import common as mavlink
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from std_msgs.msg import Bool

from turncost_planner.ros.messages import mavros, qos
from turncost_planner.sim.firmware.link import Link

ODOMETRY_TOPIC, VELOCITY_TOPIC = "mavros/local_position/odom", "mavros/setpoint_velocity/cmd_vel"
STATE_TOPIC, COMMAND_SERVICE = "mavros/state", "mavros/cmd/command"
# As MAVROS sends it: ignore the position, the acceleration and the yaw.
_VELOCITY_AND_YAW_RATE = 0b101_1100_0111
# The radius of the sphere on which each simulator turns its metres into degrees.
_EARTH_RADIUS = {"ardupilot": 6_378_100.0, "px4": 6_371_000.0}
_TAKE_OFF_HEIGHT = 2.0
# Wall-clock seconds to wait for a node that answered last time, and for one that did not.
_PATIENCE, _GLANCE = 5.0, 0.005


class MavrosBridge:
    """Runs the simulator from one odometry to the next, and pauses it while the nodes work out their answers.

    It is the pilot too, who arms the drone and hands it over. `home` is where the drone stands in the map's frame.
    With `has_switch`, the payload is on the autopilot's output, which the link must be watching.
    """

    def __init__(self, node: Node, link: Link, home: tuple[float, float], has_switch: bool = False):
        self.time, self.command_topic = link.time, VELOCITY_TOPIC
        self.link, self._start, self._home, self._has_switch = link, link.truths[-1], home, has_switch
        link.command("tell its origin", mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        link.wait_until(lambda: "GPS_GLOBAL_ORIGIN" in link.latest, "tell its origin")
        origin = link.latest["GPS_GLOBAL_ORIGIN"]
        # This stands for the static transform from the map to the autopilot's local frame.
        self._local_origin = np.array([*self._in_map(origin.latitude / 1e7, origin.longitude / 1e7), 0.0])
        # The topics on which a node has answered the last odometry, and those on which one answered the one before.
        self._answered: set[str] = set()
        self._awaited: set[str] = set()
        self._wait_until = 0.0
        self._hands_over, self._wants_to_climb, self._next_try = False, False, 0.0
        self._clock = node.create_publisher(Clock, "clock", qos.reliable())
        self._odometry = qos.quiet_publisher(node, Odometry, ODOMETRY_TOPIC, qos.best_effort(5))
        node.create_subscription(TwistStamped, VELOCITY_TOPIC, self._on_velocity, qos.best_effort(5))
        node.create_subscription(
            Bool, "payload_state", lambda _: self._answered.add("payload_state"), qos.best_effort()
        )
        self._told_state: Any = None
        if mavros.State is not None:
            self._state_topic = node.create_publisher(mavros.State, STATE_TOPIC, qos.latched())
            node.create_service(mavros.CommandLong, COMMAND_SERVICE, self._on_command)
        link.simulator.pause()

    @property
    def is_treating(self) -> bool | None:
        return self.link.truths[-1].is_treating if self._has_switch else None

    @property
    def pose(self) -> tuple[float, float, float, float]:
        truth = self.link.truths[-1]
        return *self._in_map(truth.latitude, truth.longitude), truth.height - self._start.height, truth.yaw

    @property
    def is_grounded(self) -> bool:
        """Only once the autopilot has noticed its landing, and disarmed by itself."""
        return self.link.has_landed and not self.link.is_armed

    def begin_route(self) -> None:
        self._hands_over = True

    def ready(self) -> bool:
        has_all = bool(self._answered) and self._answered >= self._awaited
        return has_all or time.monotonic() >= self._wait_until

    def tick(self) -> None:
        link = self.link
        if self._hands_over and link.time >= self._next_try:
            self._next_try = link.time + 1.0
            self._hand_over()
        link.simulator.resume()
        link.wait_for("LOCAL_POSITION_NED")
        link.simulator.pause()
        link.catch_up()
        self.time = link.latest["LOCAL_POSITION_NED"].time_boot_ms / 1000
        self._wait_until = time.monotonic() + (_PATIENCE if self._answered and link.is_armed else _GLANCE)
        self._awaited, self._answered = self._answered, set()
        if mavros.State is not None:
            self._tell_state()
        odometry = self._odometry_message()
        self._clock.publish(Clock(clock=odometry.header.stamp))
        self._odometry.publish(odometry)

    def _in_map(self, latitude: float, longitude: float) -> tuple[float, float]:
        metres = math.radians(_EARTH_RADIUS[self.link.simulator.autopilot])
        east = (longitude - self._start.longitude) * metres * math.cos(math.radians(self._start.latitude))
        return self._home[0] + east, self._home[1] + (latitude - self._start.latitude) * metres

    def _hand_over(self) -> None:
        """One try at the mode that takes setpoints, at arming and, for ArduCopter, at taking off."""
        link = self.link
        link.send_command(*link.mode_command("guided"))
        if not link.is_armed:
            # PX4's simulated drone sticks to the ground if it idles there armed.
            if self._wants_to_climb or link.simulator.autopilot == "ardupilot":
                link.send_command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        elif not link.has_landed:
            self._hands_over = False
        elif link.simulator.autopilot == "ardupilot":
            link.send_command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, _TAKE_OFF_HEIGHT)

    def _tell_state(self) -> None:
        """MAVROS has a name for every mode. We need only that of the one which takes setpoints."""
        link, mode = self.link, self.link.latest["HEARTBEAT"].custom_mode
        autopilot = link.simulator.autopilot
        # PX4 has its main mode in the third byte.
        is_guided = (mode >> 16 & 0xFF if autopilot == "px4" else mode) == link.mode_command("guided")[2]
        name = mavros.OBEYING_MODES[autopilot] if is_guided else f"CMODE({mode})"
        state = mavros.State(connected=True, armed=link.is_armed, mode=name)
        if state != self._told_state:
            self._told_state = state
            self._state_topic.publish(state)

    def _on_command(self, request: Any, response: Any) -> Any:
        """As MAVROS does, send the command once, and answer when the autopilot has."""
        link = self.link
        link.latest.pop("COMMAND_ACK", None)
        link.send_command(request.command, *(getattr(request, f"param{number}") for number in range(1, 8)))
        link.simulator.resume()
        link.wait_until(lambda: getattr(link.latest.get("COMMAND_ACK"), "command", None) == request.command, "answer")
        link.simulator.pause()
        response.result = link.latest["COMMAND_ACK"].result
        response.success = response.result == mavlink.MAV_RESULT_ACCEPTED
        return response

    def _on_velocity(self, message: TwistStamped) -> None:
        self._answered.add(VELOCITY_TOPIC)
        linear = message.twist.linear
        self._wants_to_climb = linear.z > 0.5
        setpoint = (0, 0, 0, linear.y, linear.x, -linear.z, 0, 0, 0, 0, -message.twist.angular.z)
        header = (round(self.time * 1000), *self.link.target, mavlink.MAV_FRAME_LOCAL_NED, _VELOCITY_AND_YAW_RATE)
        self.link.mav.set_position_target_local_ned_send(*header, *setpoint)

    def _odometry_message(self) -> Odometry:
        local, attitude = self.link.latest["LOCAL_POSITION_NED"], self.link.latest["ATTITUDE"]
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
