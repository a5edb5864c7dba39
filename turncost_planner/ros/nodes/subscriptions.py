"""The planner's subscriptions: each message becomes a part of the inputs, or a reason for refusing it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PointStamped, PolygonStamped, PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, PointCloud2
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Line
from turncost_planner.model.notes import located
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.inputs import is_same_goal
from turncost_planner.onboard.tracking import streams
from turncost_planner.onboard.tracking.payload_watch import STRETCHES_KEPT
from turncost_planner.ros.messages import readers
from turncost_planner.ros.messages.frames import UNMOVED, FrameError, Frames
from turncost_planner.ros.messages.marker_set import MarkerSet
from turncost_planner.ros.messages.qos import subscribe_to_any
from turncost_planner.ros.nodes.autopilot_topics import AutopilotTopics


class Topic(NamedTuple):
    """One input topic.

    `part` is what the topic sets in the inputs. `depth` is above 1 where a message adds to earlier ones.
    """

    kind: type
    part: str | None
    depth: int = 1


INPUTS = {
    "map": Topic(OccupancyGrid, "map"),
    "obstacles": Topic(MarkerArray, "obstacles", 100),
    "geofence": Topic(PolygonStamped, "geofence"),
    "home": Topic(PoseStamped, "home"),
    "hotspots": Topic(PointCloud2, "hotspots"),
    "hotspot_poses": Topic(PoseArray, "hotspots"),
    "areas": Topic(MarkerArray, "areas", 100),
    "no_spray": Topic(MarkerArray, "no_spray", 100),
    "clicked_point": Topic(PointStamped, None, 100),
    # These come before odom and queue as deep, so that after a busy moment they are still read in step with it.
    "payload": Topic(Bool, None, 10),
    "payload_state": Topic(Bool, None, 10),
    "odom": Topic(Odometry, None, 10),
    # Several monitors may speak at once.
    "battery": Topic(BatteryState, None, 10),
    "treated_track": Topic(Path, None, STRETCHES_KEPT),
}
GOAL_READERS: dict[str, Callable[..., Any]] = {
    "hotspots": readers.read_cloud,
    "hotspot_poses": readers.read_poses,
    "home": readers.read_home,
}


class Subscriptions:
    def __init__(
        self, node: Node, supervisor: Supervisor, after_message: Callable[[], None], autopilot: AutopilotTopics | None
    ) -> None:
        self.received: Counter[str] = Counter()
        self._supervisor, self._inputs = supervisor, supervisor.inputs
        self._after_message, self._autopilot = after_message, autopilot
        self._last_odometry: Odometry | None = None
        self._frames = Frames(node, self._inputs.settings["frame_id"], self._retry_transforms)
        self._markers: dict[str, MarkerSet[Any]] = {
            "obstacles": MarkerSet(self._frames, readers.read_marker),
            "areas": MarkerSet(self._frames, readers.read_shape),
            "no_spray": MarkerSet(self._frames, readers.read_zone),
        }
        self._goals: dict[str, tuple[str, object]] = {}
        self._last_map: OccupancyGrid | None = None
        self._awaiting_tf: dict[str, tuple[str, Any]] = {}
        payload = supervisor.situation.payload
        self._leases = {"payload": payload.commanded, "payload_state": payload.reported}
        for name, topic in INPUTS.items():
            receive = self._hear_payload if name in self._leases else self._receive
            subscribe_to_any(node, topic.kind, name, partial(receive, name), topic.depth)

    def _retry_transforms(self, topic: str) -> None:
        """Read again the messages that were waiting for a transform.

        A latched message is not sent again, so one that came before its transform is kept.
        """
        for name, message in list(self._awaiting_tf.values()):
            self._take(name, message)
        self.received[topic] += 1

    def reread_map(self) -> None:
        if self._last_map is not None:
            self._take("map", self._last_map)

    def _hear_payload(self, name: str, message: Bool) -> None:
        """These come as often as odometry, and matter only when the next reading does."""
        self._leases[name].hear(message.data)
        self.received[name] += 1

    def _receive(self, name: str, message: Any) -> None:
        if name == "odom":
            self._take_odometry(message)
        elif name == "battery":
            self._take_battery(message)
        elif name == "treated_track":
            self._take_stretch(message)
        elif name == "clicked_point":
            self._take_click(message)
        else:
            if name in self._markers:
                self._markers[name].update(message)
            self._take(name, message)
        self.received[name] += 1
        self._after_message()

    def _take(self, name: str, message: Any) -> None:
        part = INPUTS[name].part or name
        self._awaiting_tf.pop(part, None)
        try:
            with located(name):
                self._inputs.accept(part, self._read(name, part, message))
        except InputError as error:
            if isinstance(error, FrameError) and self._frames.has_tf:
                self._awaiting_tf[part] = name, message
            self._supervisor.refuse(part, error.with_traceback(None))
        else:
            self._supervisor.review()

    def _read(self, name: str, part: str, message: Any) -> object:
        if name in self._markers:
            # Areas come before lines.
            return tuple(sorted(self._markers[name].items(), key=lambda item: isinstance(item, Line)))
        if name == "map":
            self._last_map = message
        transform = self._frames.transform_from(message.header.frame_id)
        if name == "map":
            return readers.read_map(message, transform, self._inputs.settings["free_thresh"])
        if name == "geofence":
            return readers.read_geofence(message, transform)
        # A repeat must not undo clicked points, nor move the goal by the jitter of a transform.
        goal = message.header.frame_id, GOAL_READERS[name](message, UNMOVED)
        frame, last = self._goals.get(name, ("", None))
        if goal[0] == frame and is_same_goal(goal[1], last) and part in self._inputs.parts:
            return self._inputs.parts[part]
        value = goal[1] if transform is UNMOVED else GOAL_READERS[name](message, transform)
        self._goals[name] = goal
        return value

    def _take_click(self, message: PointStamped) -> None:
        hotspots = self._inputs.hotspots or ()
        try:
            with located("clicked_point"):
                limits.require_at_most(len(hotspots) + 1, limits.MAX_HOTSPOTS, "hotspots")
                clicked = readers.read_click(message, self._frames.transform_from(message.header.frame_id))
        except InputError as error:
            self._supervisor.dismiss(error)
            return
        if clicked not in hotspots:
            self._inputs.accept("hotspots", (*hotspots, clicked))
            self._supervisor.review()

    def _take_odometry(self, message: Odometry) -> None:
        last, self._last_odometry = self._last_odometry, message
        # A driver that has hung may send its last reading for ever.
        if (
            last is not None
            and message.header.stamp == last.header.stamp != Time()
            and message.pose.pose == last.pose.pose
        ):
            return
        try:
            with located("odom"):
                transform = self._frames.transform_from(message.header.frame_id)
                placed = self._autopilot.place(message, transform) if self._autopilot else transform
                if placed is None:
                    return
                reading = readers.read_odometry(message, placed)
        except InputError as error:
            self._supervisor.refuse_odometry(error.with_traceback(None))
        else:
            self._supervisor.move(reading)

    def _take_stretch(self, message: Path) -> None:
        try:
            with located("treated_track"):
                stretch = readers.read_stretch(message, self._frames.transform_from(message.header.frame_id))
        except InputError as error:
            self._supervisor.dismiss(error)
        else:
            self._supervisor.situation.payload.hear(stretch)

    def _take_battery(self, message: BatteryState) -> None:
        if not readers.is_flight_battery(message, self._inputs.settings["battery_location"]):
            return
        if self._autopilot is not None:
            self._autopilot.streams.hear(streams.BATTERY)
        try:
            with located("battery"):
                charge = readers.read_battery(message)
        except InputError as error:
            self._supervisor.dismiss(error)
            return
        if charge is not None:
            self._supervisor.read_battery(charge)
