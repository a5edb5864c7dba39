"""A rosbag2 of our nodes, read without ROS.

| what | topic |
|---|---|
| position | `odom`, brought into the planning frame by `/tf` and `/tf_static`, and by `odom_shift` |
| height above the ground | `ground_z`, over a terrain |
| UTC | the recorder's clock |
| arming | `autopilot_state`, which is MAVROS's `state` |
| payload | `payload_state`, or else `payload` |
"""

from __future__ import annotations

import posixpath
from array import array
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from turncost_planner.auditing.log import FlightLog, Numbers, Series
from turncost_planner.formats.parsing.bag_storage import StoredMessage, salvaged_messages, stored_messages
from turncost_planner.formats.read.logs.collecting import have_neighbours, is_a_date
from turncost_planner.model.errors import InputError
from turncost_planner.model.lease import LEASE
from turncost_planner.model.limits import MAX_COORDINATE
from turncost_planner.model.notes import counted, listed

_ODOMETRY, _STATE, _TF = "nav_msgs/msg/Odometry", "mavros_msgs/msg/State", "tf2_msgs/msg/TFMessage"
_STATE_FIELDS = """std_msgs/Header header
bool connected
bool armed
bool guided
bool manual_input
string mode
uint8 system_status"""
# The type of each other topic, by the last part of its name.
_TYPES = {
    "payload": "std_msgs/msg/Bool",
    "payload_state": "std_msgs/msg/Bool",
    "odom_shift": "geometry_msgs/msg/Vector3",
    "ground_z": "std_msgs/msg/Float64",
    "path": "nav_msgs/msg/Path",
    "state": _STATE,
    "autopilot_state": _STATE,
    "tf": _TF,
    "tf_static": _TF,
}
_MAVROS_ODOMETRY = "/local_position/odom"
# Seconds. Odometry that comes more often than this adds nothing to a record.
_SHORTEST_STEP = 0.04
# A recorder may get messages late. Only after so many seconds without one has the payload's lease surely run out.
_SILENCE = 1.0


def read(path: Path, name: str, odometry: str | None, warnings: list[str]) -> list[FlightLog]:
    try:
        topics = _BagTopics(stored_messages(path, _is_wanted))
    except Exception as error:
        # A damaged bag fails in YAML, SQLite, MCAP or zstd code, and they share no base class.
        topics = _BagTopics(salvaged_messages(path, _is_wanted))
        if not topics.odometries:
            raise InputError(f"cannot be read as a rosbag2: {error!s:.200}") from None
        warnings.append("is cut short or damaged, as after a power loss; it was read as far as it goes")
    if topics.damaged:
        warnings.append(f"passed over {counted(topics.damaged, 'damaged message')}")
    return _logs(topics, _odometry_topic(topics, odometry), name, warnings)


def _is_wanted(topic: str, kind: str) -> bool:
    return kind in (_ODOMETRY, _TYPES.get(topic.rpartition("/")[2]))


@cache
def _types() -> Any:
    types = get_typestore(Stores.ROS2_JAZZY)
    types.register(get_types_from_msg(_STATE_FIELDS, _STATE))
    return types


class _BagTopics:
    """The numbers on a bag's topics, as rows that begin with the time at which the recorder received them.

    `frames` has the frame of each odometry and Path. The transform from a frame to its parent is under the key
    `(frame, parent)`.
    """

    def __init__(self, messages: Iterable[StoredMessage]):
        self.odometries: set[str] = set()
        self.frames: dict[str, str] = {}
        self.parents: dict[str, str] = {}
        self.damaged = 0
        self._rows: dict[object, array[float]] = defaultdict(lambda: array("d"))
        self._widths: dict[object, int] = {}
        for stored in messages:
            try:
                message = _types().deserialize_cdr(stored.data, stored.kind)
            except Exception:
                # rosbags reports a damaged message with errors of many kinds.
                self.damaged += 1
            else:
                self._take("/" + stored.topic.lstrip("/"), stored.kind, stored.time / 1e9, message)

    def _take(self, topic: str, kind: str, received: float, message: Any) -> None:
        if kind == _ODOMETRY:
            stamp, place = message.header.stamp, message.pose.pose.position
            self.odometries.add(topic)
            self.frames.setdefault(topic, message.header.frame_id.lstrip("/"))
            self._add(topic, received, stamp.sec + stamp.nanosec / 1e9, place.x, place.y, place.z)
        elif kind == _TF:
            for each in message.transforms:
                frame, shift, turn = (
                    each.child_frame_id.lstrip("/"),
                    each.transform.translation,
                    each.transform.rotation,
                )
                parent = self.parents[frame] = each.header.frame_id.lstrip("/")
                self._add((frame, parent), received, shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
        elif kind == _TYPES["path"]:
            self.frames[topic] = message.header.frame_id.lstrip("/")
            self._add(topic, received)
        elif kind == _TYPES["odom_shift"]:
            self._add(topic, received, message.x, message.y, message.z)
        elif kind != _STATE:
            self._add(topic, received, message.data)
        elif message.connected:
            self._add(topic, received, message.armed)

    def _add(self, key: object, *row: float) -> None:
        self._rows[key].extend(row)
        self._widths[key] = len(row)

    def rows(self, key: object) -> Numbers:
        """The rows that are whole, in the order received."""
        rows = np.array(self._rows[key]).reshape(-1, self._widths[key])
        rows = rows[np.isfinite(rows).all(axis=1) & (np.abs(rows[:, 2:]) < MAX_COORDINATE).all(axis=1)]
        return np.asarray(rows[np.argsort(rows[:, 0], kind="stable")])

    def beside(self, odometry: str, *names: str) -> str | None:
        """The topic of the first of these names that the bag has. Of several, that in the odometry's namespace."""
        for name in names:
            found = [key for key in self._rows if isinstance(key, str) and key.endswith(f"/{name}")]
            # In a bag of several drones, a topic belongs to the one with whose odometry it shares the most.
            found = [
                key for key in found if _shared(key, odometry) == max(_shared(key, each) for each in self.odometries)
            ]
            if found := [key for key in found if len(self.rows(key))]:
                return max(found, key=partial(_shared, odometry))
        return None


def _shared(topic: str, other: str) -> int:
    return len(posixpath.commonpath([topic, other]))


def _odometry_topic(topics: _BagTopics, picked: str | None) -> str:
    names = sorted(topics.odometries)
    if not names:
        raise InputError("has no topic of the type nav_msgs/Odometry: record the planner's odom, and payload")
    if picked is not None:
        fitting = [name for name in names if name == "/" + picked.lstrip("/")]
    else:
        usual = [name for name in names if name.endswith(_MAVROS_ODOMETRY)] or [
            name for name in names if name.endswith("/odom")
        ]
        fitting = usual or names
    if len(fitting) != 1:
        raise InputError(f"has odometry on {listed(names)}: name the drone's, as in 'BAG#{names[0]:.60}'")
    return fitting[0]


def _logs(topics: _BagTopics, odometry: str, name: str, warnings: list[str]) -> list[FlightLog]:
    rows = topics.rows(odometry)
    rows = rows[have_neighbours(rows[:, 0])]
    if len(rows) < 2:
        return []
    received, stamps = rows[:, :2].T
    # The stamps are more exact, and right in a simulation too. But not every publisher sets them.
    has_stamps = stamps[-1] > stamps[0] and (np.diff(stamps) >= 0).all() and have_neighbours(stamps).all()
    times = stamps if has_stamps else received
    kept = np.unique((times - times[0]) // _SHORTEST_STEP, return_index=True)[1]
    points = _in_planning_frame(topics, odometry, received[kept], rows[kept, 2:], warnings)

    def series(topic: str) -> tuple[Numbers, Numbers]:
        """A topic's times on the odometry's clock, and its values."""
        when, values = topics.rows(topic).T
        return when + np.interp(when, received, times - received), values

    log = FlightLog(name, None, times[kept], points[:, :2], points[:, 2], (float(times[0]), float(times[kept[-1]])))
    if is_a_date(received[0]) and is_a_date(times[-1] + received[0] - times[0]):
        log.utc_offset = float(np.median(received - times))
    if topic := topics.beside(odometry, "ground_z"):
        log.heights = log.heights - Series.of_changes(*series(topic)).backdated().at(log.times)
        log.are_above_ground = True
    if topic := topics.beside(odometry, "autopilot_state", "state"):
        log.armed = Series.of_changes(*series(topic)).backdated()
    if topic := topics.beside(odometry, "payload_state", "payload"):
        log.payload = _under_lease(*series(topic))
    return [log]


def _in_planning_frame(
    topics: _BagTopics, odometry: str, received: Numbers, points: Numbers, warnings: list[str]
) -> Numbers:
    def latest(key: object) -> Numbers:
        rows = topics.rows(key)
        return np.asarray(rows[(np.searchsorted(rows[:, 0], received, side="right") - 1).clip(0), 1:])

    path = topics.beside(odometry, "path")
    planning, frame, seen = topics.frames[path] if path else "map", topics.frames[odometry], set()
    while frame != planning and frame in topics.parents and frame not in seen:
        seen.add(frame)
        try:
            transforms = latest((frame, topics.parents[frame]))
            points = Rotation.from_quat(transforms[:, 3:]).apply(points) + transforms[:, :3]
        except (ValueError, IndexError):
            raise InputError(f"its transform of the frame {frame!r:.60} is damaged") from None
        frame = topics.parents[frame]
    if frame and frame != planning:
        warnings.append(
            f"has no transform from the frame {frame!r:.60} of its odometry to {planning!r:.60}, so the two were taken "
            "to be the same; record /tf and /tf_static too"
        )
    if shift := topics.beside(odometry, "odom_shift"):
        return points + latest(shift)
    if odometry.endswith(_MAVROS_ODOMETRY):
        warnings.append(
            "has no odom_shift, so the place where the autopilot was switched on was taken for the mission's (0, 0); "
            "record that topic too"
        )
    return points


def _under_lease(times: Numbers, states: Numbers) -> Series:
    """The payload's state, by the nodes' rule that it is off unless "on" is repeated."""
    ends = times[np.diff(times, append=np.inf) > _SILENCE] + LEASE
    return Series.of_changes(np.concatenate([[-np.inf], times, ends]), np.concatenate([[0], states, 0 * ends]))
