"""Bringing input into the planning frame: through tf2 where it is installed, and otherwise not at all."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3
from numpy.typing import ArrayLike
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from scipy.spatial.transform import Rotation

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import InputError
from turncost_planner.ros.messages import qos

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage

    TF_TOPICS = {"tf": TFMessage, "tf_static": TFMessage}
except ImportError:
    TF_TOPICS = {}


class FrameError(InputError):
    """Input is in a frame that cannot be brought into the planning frame."""

    code = "wrong_frame"


@dataclass(frozen=True, eq=False)
class Transform:
    """A rotation and then a shift."""

    rotation: Floats
    shift: Floats

    @classmethod
    def of(cls, position: Point | Vector3, turn: Quaternion) -> Transform:
        """The transform that a message's position and orientation describe.

        An all-zero quaternion is a field that nobody filled in, and means no rotation, as in RViz.
        """
        shift, quaternion = np.array([position.x, position.y, position.z]), np.array([turn.x, turn.y, turn.z, turn.w])
        if not (np.isfinite(shift).all() and np.abs(quaternion).max() < 1e6):
            raise InputError("a position or orientation is not finite")
        return cls(Rotation.from_quat(quaternion).as_matrix() if np.abs(quaternion).max() > 1e-9 else np.eye(3), shift)

    @property
    def yaw(self) -> float:
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    def locate(self, pose: Pose) -> Transform:
        inner = Transform.of(pose.position, pose.orientation)
        return Transform(self.rotation @ inner.rotation, self.rotation @ inner.shift + self.shift)

    def shifted(self, shift: ArrayLike) -> Transform:
        return Transform(self.rotation, self.shift + np.asarray(shift))

    def ground(self, points: ArrayLike) -> Floats:
        """The x and y of points given as x, y and z."""
        return np.asarray(points, float).reshape(-1, 3) @ self.rotation[:2].T + self.shift[:2]

    def top(self, points: ArrayLike) -> float:
        """The greatest z of these points."""
        return float((np.asarray(points, float).reshape(-1, 3) @ self.rotation[2]).max() + self.shift[2])


UNMOVED = Transform(np.eye(3), np.zeros(3))


class Frames:
    """Looks up where other frames lie in the planning frame.

    `heard` is called with the topic's name after each tf message.
    """

    def __init__(self, node: Node, frame: str, heard: Callable[[str], None] = lambda _topic: None) -> None:
        self.frame = frame.lstrip("/")
        self.has_tf = bool(TF_TOPICS)
        self._heard = heard
        if self.has_tf:
            self._buffer = tf2_ros.Buffer()
            self._static: dict[str, TransformStamped] = {}
            back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=False)
            self._jump_handle = node.get_clock().create_jump_callback(back, post_callback=self._forget)
            node.create_subscription(TFMessage, "/tf", partial(self._store, "tf"), qos.reliable(100))
            node.create_subscription(TFMessage, "/tf_static", partial(self._store, "tf_static"), qos.latched(100))

    def _store(self, topic: str, message: TFMessage) -> None:
        store = self._buffer.set_transform if topic == "tf" else self._buffer.set_transform_static
        for transform in message.transforms:
            store(transform, "default_authority")
            if topic == "tf_static":
                self._static[transform.child_frame_id] = transform
        self._heard(topic)

    def _forget(self, _jump: object) -> None:
        """Simulated time has jumped back. tf2 would take the old transforms for the newest, and refuse the new ones."""
        self._buffer = tf2_ros.Buffer()
        for transform in self._static.values():
            self._buffer.set_transform_static(transform, "default_authority")

    def transform_from(self, frame: str) -> Transform:
        """Where a frame lies in the planning frame.

        By the newest transform, since a latched message is often older than any that tf2 keeps. A message that names no
        frame is taken to be in the planning frame.
        """
        frame = frame.lstrip("/")
        if frame in ("", self.frame):
            return UNMOVED
        problem = f"frame '{frame}' is not the planning frame '{self.frame}'"
        if not self.has_tf:
            raise FrameError(f"{problem}, and tf2_ros is not installed")
        try:
            transform = self._buffer.lookup_transform(self.frame, frame, Time()).transform
        except tf2_ros.TransformException as error:
            raise FrameError(f"{problem}, and tf2 has no transform between them yet") from error
        return Transform.of(transform.translation, transform.rotation)
