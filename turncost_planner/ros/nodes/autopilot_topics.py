"""The planner's dealings with MAVROS: it asks for the streams, and places the odometry in the planning frame."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Pose, Quaternion, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node

from turncost_planner.model.mission import Origin
from turncost_planner.onboard.payload_switch import ANSWER_PATIENCE
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.tracking import streams
from turncost_planner.onboard.tracking.autopilot_frame import (
    AutopilotFrame,
    AutopilotHome,
    Expected,
    MisplacedError,
    Position,
)
from turncost_planner.ros.messages import mavros, qos
from turncost_planner.ros.messages.frames import UNMOVED, Transform

# The name of an objection among the faults of the planner's inputs.
_PART = "place of the drone"
# The follower hears of a change of the shift once it has grown to this many metres. It takes a step for motion.
_NOTICEABLE = 0.005


class AutopilotTopics:
    """It tells the follower the shift on `odom_shift`, so that both nodes see the drone in the same place."""

    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._supervisor, self._inputs = supervisor, supervisor.inputs
        self._frame = AutopilotFrame(supervisor.situation.ground_under_drone)
        self.streams = streams.StreamWatch(supervisor.situation.clock)
        self._publisher = node.create_publisher(Vector3, "odom_shift", qos.latched())
        self._shift: Position | None = None
        self._home: Any = None
        self._is_connected = False
        self._answer_due = time.monotonic()
        if mavros.State is None:
            self._publisher.publish(Vector3())
            return
        self._service = node.create_client(mavros.CommandLong, "cmd/command")
        qos.subscribe_to_any(node, mavros.State, "autopilot_state", self._on_state)
        qos.subscribe_to_any(node, mavros.HomePosition, "autopilot_home", self._on_home)

    def place(self, odometry: Odometry, transform: Transform) -> Transform | None:
        """The transform, corrected for the autopilot's origin and the ground. None while those are unknown."""
        self.streams.hear(streams.POSITION)
        # Until it has an attitude, MAVROS leaves the orientation as it is in a new message.
        if odometry.pose.pose.orientation != Quaternion():
            self.streams.hear(streams.ATTITUDE)
        if mavros.State is None:
            return transform
        if self._home is not None:
            home = transform.locate(Pose(position=self._home.position)).shift.tolist()
            self._frame.hear_home(
                AutopilotHome(Origin(self._home.geo.latitude, self._home.geo.longitude), Position(*home))
            )
        # A transform that the user has published says where the frame lies, and the GPS only checks it.
        is_placed_by_tf = transform is not UNMOVED
        position = Position(*transform.locate(odometry.pose.pose).shift.tolist())
        shift = self._frame.shift(
            position, None if is_placed_by_tf else self._origin, self._inputs.settings["autopilot"]
        )
        if shift is None:
            return None
        self._check_place(is_placed_by_tf)
        if math.isnan(shift.z):
            if self._inputs.awaits_terrain:
                return None
            raise MisplacedError("the terrain has no height where the drone has stood, so its z cannot be placed")
        if self._shift is None or math.dist(shift, self._shift) >= _NOTICEABLE:
            self._shift = shift
            self._publisher.publish(Vector3(x=shift.x, y=shift.y, z=shift.z))
        return transform.shifted(self._shift)

    def ask_for_streams(self) -> None:
        """Send the next request, once the last has been answered. Call it often."""
        if not self._is_connected or time.monotonic() < self._answer_due or not self._service.service_is_ready():
            return
        if (stream := self.streams.next_request(bool(self._frame.is_armed), self._home is not None)) is not None:
            self._answer_due = time.monotonic() + ANSWER_PATIENCE
            request = mavros.command_request(mavros.SET_MESSAGE_INTERVAL, (stream.number, 1e6 / stream.rate))
            self._service.call_async(request).add_done_callback(self._on_answer)

    def warnings(self) -> Iterator[str]:
        if mavros.State is None:
            yield "mavros_msgs is not installed, so the ground and the origin are unchecked, and no stream is asked for"
        elif not self._is_connected:
            yield "MAVROS is not running, or is not connected to the autopilot"
            return
        elif self._frame.lacks_home(self._origin) and self._home is None:
            yield f"the autopilot's {streams.HOME.name} is missing, so its odometry cannot be placed"
        yield from self.streams.warnings()

    @property
    def _origin(self) -> Origin | None:
        return self._inputs.files.origin if self._inputs.files else None

    def _check_place(self, is_placed_by_tf: bool) -> None:
        inputs = self._inputs
        start = inputs.files.start if inputs.files else None
        expected = Expected(inputs.home, start, self._origin, inputs.settings["max_home_distance"])
        if (objection := self._frame.objection(expected, is_placed_by_tf)) is not None:
            self._supervisor.refuse(_PART, objection)
        else:
            inputs.faults.pop(_PART, None)

    def _on_state(self, state: Any) -> None:
        self._is_connected = state.connected
        if state.connected:
            self._frame.is_armed = state.armed

    def _on_home(self, home: Any) -> None:
        """ArduPilot sends NaN for the position while it has no origin."""
        position = home.position.x, home.position.y, home.position.z
        if all(map(math.isfinite, position)) and abs(home.geo.latitude) <= 90 and abs(home.geo.longitude) <= 180:
            self._home = home

    def _on_answer(self, _: object) -> None:
        self._answer_due = time.monotonic()
