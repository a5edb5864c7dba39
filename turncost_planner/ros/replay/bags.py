"""Reading and writing rosbag2 files, through `rosbags`."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Final, NamedTuple

from rclpy.serialization import deserialize_message, serialize_message
from rosbags import interfaces
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from turncost_planner.model.errors import InputError, PlannerError

_STORAGE_SUFFIXES = (".mcap", ".db3")
# Humble's `ros2 bag` cannot read the QoS of version 9. Later distributions read both.
_BAG_VERSION: Final = 8
_NO_LIMIT = interfaces.QosTime(0, 0)
# So that `ros2 bag play` latches each topic for a node that starts late.
_LATCHED = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=10,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=interfaces.QosDurability.TRANSIENT_LOCAL,
    deadline=_NO_LIMIT,
    lifespan=_NO_LIMIT,
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NO_LIMIT,
    avoid_ros_namespace_conventions=False,
)


class Entry(NamedTuple):
    """One message of a bag. `time` is in nanoseconds, and `topic` has no leading slash."""

    time: int
    topic: str
    message: Any


def read_bag(path: Path, kinds: Mapping[str, type], remapping: Mapping[str, str]) -> Iterator[Entry]:
    """The messages of the topics in `kinds`, in time order. `remapping` renames the bag's topics first."""
    with _opened(path) as readers:
        names = {connection.topic.lstrip("/") for reader in readers for connection in reader.connections}
        topics = {name: remapping.get(name, name) for name in names if remapping.get(name, name) in kinds}
        if not topics:
            raise InputError(
                f"{path}: has none of the topics {', '.join(kinds)}, "
                f"only {', '.join(sorted(names)) or 'nothing'}; --remap renames them"
            )
        for reader in readers:
            wanted = [connection for connection in reader.connections if connection.topic.lstrip("/") in topics]
            for connection in wanted:
                if connection.msgtype != (needed := _type_name(kinds[topics[connection.topic.lstrip("/")]])):
                    raise InputError(f"{path}: {connection.topic} holds {connection.msgtype}, not {needed}")
            for connection, time, data in reader.messages(wanted) if wanted else ():
                topic = topics[connection.topic.lstrip("/")]
                yield Entry(time, topic, deserialize_message(bytes(data), kinds[topic]))


def topics_in(path: Path) -> set[str]:
    with _opened(path) as readers:
        return {topic.lstrip("/") for reader in readers for topic in reader.topics}


@contextmanager
def _opened(path: Path) -> Iterator[list[Reader]]:
    """The bag's readers in time order: one, or one for each storage file of a folder that has lost its metadata."""
    if not path.exists():
        raise InputError(f"{path}: there is no such bag")
    has_lost_metadata = path.is_dir() and not (path / "metadata.yaml").exists()
    parts = sorted(part for part in path.iterdir() if part.suffix in _STORAGE_SUFFIXES) if has_lost_metadata else [path]
    lost = "it has no metadata.yaml, and " if has_lost_metadata else ""
    if not parts:
        advice = "; unpack its files with `zstd -d`" if any(path.glob("*.zstd")) else ""
        raise InputError(f"{path}: cannot be read as a rosbag2: {lost}no .mcap or .db3 file{advice}")
    try:
        with ExitStack() as stack:
            yield sorted((stack.enter_context(Reader(part)) for part in parts), key=lambda reader: reader.start_time)
    except InputError:
        raise
    except Exception as error:
        # A damaged bag fails in YAML, SQLite, MCAP, zstd or CDR code, and they share no base class.
        cause = f"{lost}a storage file is damaged, compressed or cut short: " if has_lost_metadata else ""
        raise InputError(f"{path}: cannot be read as a rosbag2: {cause}{error}") from None


def check_new_bag(path: Path) -> None:
    if path.exists():
        raise InputError(f"cannot record to {path}: it exists already")
    if not path.parent.is_dir():
        raise InputError(f"cannot record to {path}: there is no folder {path.parent}")


def write_bag(path: Path, entries: Iterable[Entry], storage: StoragePlugin = StoragePlugin.MCAP) -> None:
    """The bag appears whole or not at all."""
    check_new_bag(path)
    types = get_typestore(Stores.ROS2_JAZZY)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".turncost-") as drafts:
            draft = Path(drafts) / path.name
            with Writer(draft, version=_BAG_VERSION, storage_plugin=storage) as writer:
                connections: dict[str, interfaces.Connection] = {}
                for time, topic, message in entries:
                    if topic not in connections:
                        connections[topic] = writer.add_connection(
                            f"/{topic}", _type_name(type(message)), typestore=types, offered_qos_profiles=[_LATCHED]
                        )
                    writer.write(connections[topic], time, serialize_message(message))
            shutil.move(draft, path)
    except OSError as error:
        raise PlannerError(f"cannot record to {path}: {error.strerror}") from None


def _type_name(kind: type) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
