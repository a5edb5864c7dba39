"""A simulated autopilot behind the MAVROS topics and the service that the nodes use, with MAVROS's frames.

MAVLink has north, east and down, and a body frame of forward, right and down. MAVROS publishes east, north and up,
with the velocity in a body frame of forward, left and up. The state, the home and `mavros/cmd/command` have types
of MAVROS's own, so they are offered only where mavros_msgs is installed. There the bridge is as awkward as the real
thing: it streams nothing until it is asked, its ground is not at z = 0, and it has a second battery monitor.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from pymavlink.dialects.v20 import common as mavlink
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool

from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Origin
from turncost_planner.onboard.follower.law import LANDING_SPEED
from turncost_planner.onboard.tracking.sphere import EARTH_RADII, stretch_at
from turncost_planner.ros.messages import mavros, qos
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link

ODOMETRY_TOPIC, VELOCITY_TOPIC = "mavros/local_position/odom", "mavros/setpoint_velocity/cmd_vel"
STATE_TOPIC, COMMAND_SERVICE = "mavros/state", "mavros/cmd/command"
HOME_TOPIC, BATTERY_TOPIC = "mavros/home_position/home", "mavros/battery"
# The z of the ground, as after a fall of the air's pressure since the autopilot was switched on.
_GROUND = 1.7
# The charge by each monitor: the flight battery's, and that of a tank which is nearly empty.
_CHARGES = {"id0": 1.0, "id1": 0.05}
# As MAVROS sends it: ignore the position, the acceleration and the yaw.
_VELOCITY_AND_YAW_RATE = 0b101_1100_0111
_TAKE_OFF_HEIGHT = 2.0
# In metres: the height at which the drone has surely left the ground, and the size of the platform.
_LIFTED_OFF, _PLATFORM_RADIUS = 0.3, 1.5
# To the platform and back: metres a second, the same for each metre beside home, and seconds to spare.
_LIFT_SPEED, _LIFT_GAIN, _LIFT_PATIENCE = 1.2, 0.3, 60.0
# Wall-clock seconds to wait for a node that answered last time, and for one that did not.
_PATIENCE, _GLANCE = 5.0, 0.005


class MavrosBridge:
    """Runs the simulator from one odometry to the next, and pauses it while the nodes work out their answers.

    It is the pilot too, who arms the drone and hands it over. `home` is where the drone stands in the map's frame,
    and `origin` is where that frame lies on the globe, if anywhere.
    With `has_switch`, the payload is on the autopilot's output, which the link must be watching.

    The simulator's ground is level, so a flight that goes below home is flown from a pretend `platform`, so many metres
    up. The bridge flies the drone up to it and down from it, and leaves those seconds out of the nodes' time.
    """

    def __init__(
        self,
        node: Node,
        link: Link,
        home: tuple[float, float],
        has_switch: bool = False,
        origin: Origin | None = None,
        platform: float = 0.0,
    ):
        self.time, self.command_topic = link.time, VELOCITY_TOPIC
        self.link, self._start, self._home, self._has_switch = link, link.truths[-1], home, has_switch
        link.command("tell its origin", mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        link.wait_until(lambda: "GPS_GLOBAL_ORIGIN" in link.latest, "tell its origin")
        told = link.latest["GPS_GLOBAL_ORIGIN"]
        self._estimator_origin = np.array(self._in_map(told.latitude / 1e7, told.longitude / 1e7))
        self._globe = LocalFrame(origin or Origin(0.0, 0.0))
        # Where the nodes cannot place the autopilot's frame, it is as if switched on at the map's (0, 0).
        self._offset = np.array([*self._estimator_origin, 0.0])
        if mavros.State is not None:
            self._offset = np.array([*((0.0, 0.0) if origin else self._estimator_origin), _GROUND])
        # Where they can, its metres are as far from the map's as they would be at the mission's place on the globe.
        self._stretch = np.eye(2)
        if mavros.State is not None and origin:
            longitude, latitude = self._globe.to_degrees(home)[0].tolist()
            self._stretch = stretch_at(Origin(latitude, longitude), origin, link.simulator.autopilot)
        self._platform, self._lowered_by, self._skipped, self._has_left_platform = platform, 0.0, 0, False
        self._asked_for: set[int] = set()
        self._next_slow_streams = 0.0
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
            self._home_topic = node.create_publisher(mavros.HomePosition, HOME_TOPIC, qos.latched(10))
            self._battery_topic = qos.quiet_publisher(node, BatteryState, BATTERY_TOPIC, qos.best_effort(5))
            node.create_service(mavros.CommandLong, COMMAND_SERVICE, self._on_command)
        link.keep_in_step()

    @property
    def is_treating(self) -> bool | None:
        return self.link.truths[-1].is_treating if self._has_switch else None

    @property
    def pose(self) -> tuple[float, float, float, float]:
        truth = self.link.truths[-1]
        away = np.subtract(self._in_map(truth.latitude, truth.longitude), self._home)
        x, y = (self._stretch @ away + self._home).tolist()
        return x, y, truth.height - self._start.height - self._lowered_by, truth.yaw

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
        if self._platform:
            self._pass_the_platform()
        link.wait_for("LOCAL_POSITION_NED")
        link.catch_up()
        self.time = link.latest["LOCAL_POSITION_NED"].time_boot_ms / 1000 - self._skipped / 1000
        self._wait_until = time.monotonic() + (_PATIENCE if self._answered and link.is_armed else _GLANCE)
        self._awaited, self._answered = self._answered, set()
        if mavros.State is not None:
            self._tell_state()
            self._send_slow_streams()
        elif not link.is_armed:
            # The nodes cannot find the ground then, and PX4's estimate is often a metre off while it stands there.
            self._offset[2] = link.latest["LOCAL_POSITION_NED"].z
        odometry = self._odometry_message()
        self._clock.publish(Clock(clock=odometry.header.stamp))
        if mavros.State is None or mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED in self._asked_for:
            self._odometry.publish(odometry)

    def _pass_the_platform(self) -> None:
        """Climb to the platform once the drone has lifted off, and land from it once the drone has come down on it."""
        link, (x, y, z, _) = self.link, self.pose
        began = link.latest["LOCAL_POSITION_NED"].time_boot_ms
        self._has_left_platform |= bool(self._lowered_by) and z > _LIFTED_OFF
        if not self._lowered_by and link.is_armed and z > _LIFTED_OFF:
            self._lowered_by = self._platform
            self._fly_vertically(_LIFT_SPEED, lambda: self.pose[2] >= 0, "climb to the platform")
        elif self._has_left_platform and z <= 0 and math.dist((x, y), self._home) <= _PLATFORM_RADIUS:
            self._lowered_by, self._has_left_platform = 0.0, False
            self._fly_vertically(-_LIFT_SPEED, lambda: self.pose[2] <= _TAKE_OFF_HEIGHT, "descend from the platform")
            self._fly_vertically(-LANDING_SPEED, lambda: not link.is_armed, "land")
        self._skipped += link.latest["LOCAL_POSITION_NED"].time_boot_ms - began

    def _fly_vertically(self, speed: float, is_there: Callable[[], bool], what: str) -> None:
        link, give_up = self.link, self.link.time + _LIFT_PATIENCE + self._platform / _LIFT_SPEED
        # ArduCopter climbs by its take-off command, which a velocity would cancel.
        is_steered = speed < 0 or link.simulator.autopilot == "px4"
        while not is_there():
            if link.time > give_up:
                raise SimulationError(f"the drone did not {what}")
            if is_steered:
                # It keeps above home, since the nodes will see it come down there or go on from there.
                east, north = _LIFT_GAIN * np.subtract(self._home, self.pose[:2])
                self._send_velocity(east, north, speed, 0.0)
            link.wait_for("LOCAL_POSITION_NED")

    def _in_map(self, latitude: float, longitude: float) -> tuple[float, float]:
        metres = math.radians(EARTH_RADII[self.link.simulator.autopilot])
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
            link.send_command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, self._platform + _TAKE_OFF_HEIGHT)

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

    def _send_slow_streams(self) -> None:
        if self.time < self._next_slow_streams:
            return
        self._next_slow_streams = self.time + 1.0
        if mavlink.MAVLINK_MSG_ID_BATTERY_STATUS in self._asked_for:
            for location, charge in _CHARGES.items():
                self._battery_topic.publish(BatteryState(location=location, percentage=charge))
        if mavlink.MAVLINK_MSG_ID_HOME_POSITION in self._asked_for:
            told, home = self.link.latest["HOME_POSITION"], mavros.HomePosition()
            local = np.array([told.y, told.x, -told.z])
            home.position.x, home.position.y, home.position.z = (self._offset + local).tolist()
            home.geo.longitude, home.geo.latitude = self._globe.to_degrees(self._estimator_origin + local[:2])[
                0
            ].tolist()
            self._home_topic.publish(home)

    def _on_command(self, request: Any, response: Any) -> Any:
        """As MAVROS does, send the command once, and answer when the autopilot has."""
        link = self.link
        if request.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            # The link has these streams already, at the rates that keep the flight in step.
            self._asked_for.add(round(request.param1))
            response.success = True
            return response
        link.latest.pop("COMMAND_ACK", None)
        link.send_command(request.command, *(getattr(request, f"param{number}") for number in range(1, 8)))
        link.wait_until(lambda: getattr(link.latest.get("COMMAND_ACK"), "command", None) == request.command, "answer")
        response.result = link.latest["COMMAND_ACK"].result
        response.success = response.result == mavlink.MAV_RESULT_ACCEPTED
        return response

    def _on_velocity(self, message: TwistStamped) -> None:
        self._answered.add(VELOCITY_TOPIC)
        linear = message.twist.linear
        self._wants_to_climb = linear.z > 0.5
        self._send_velocity(linear.x, linear.y, linear.z, message.twist.angular.z)

    def _send_velocity(self, east: float, north: float, up: float, yaw_rate: float) -> None:
        setpoint = (0, 0, 0, north, east, -up, 0, 0, 0, 0, -yaw_rate)
        header = (round(self.link.time * 1000), *self.link.target, mavlink.MAV_FRAME_LOCAL_NED, _VELOCITY_AND_YAW_RATE)
        self.link.mav.set_position_target_local_ned_send(*header, *setpoint)

    def _odometry_message(self) -> Odometry:
        local, attitude = self.link.latest["LOCAL_POSITION_NED"], self.link.latest["ATTITUDE"]
        rotation = Rotation.from_euler("ZYX", (math.pi / 2 - attitude.yaw, -attitude.pitch, attitude.roll))
        if mavros.State is not None and mavlink.MAVLINK_MSG_ID_ATTITUDE not in self._asked_for:
            rotation = Rotation.identity()
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = (
            Time(nanoseconds=(local.time_boot_ms - self._skipped) * 10**6).to_msg(),
            "map",
        )
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.position.z = (
            self._offset + np.array([local.y, local.x, -local.z - self._lowered_by])
        ).tolist()
        pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = rotation.as_quat().tolist()
        body_velocity = rotation.apply((local.vy, local.vx, -local.vz), inverse=True)
        twist.linear.x, twist.linear.y, twist.linear.z = body_velocity.tolist()
        twist.angular.x, twist.angular.y, twist.angular.z = attitude.rollspeed, -attitude.pitchspeed, -attitude.yawspeed
        return message
