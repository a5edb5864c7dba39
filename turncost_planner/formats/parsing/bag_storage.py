"""The messages of a rosbag2, still serialised, without ROS.

`rosbags` reads a sound bag. It refuses one whose recorder lost its power, since that has no index. `salvaged_messages`
goes through the storage files of such a bag from the front, for as long as they make sense.
"""

from __future__ import annotations

import io
import re
import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rosbags.rosbag2 import Reader
from rosbags.rosbag2.storage_mcap import decompress

STORAGE_SUFFIXES = (".mcap", ".db3")
_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_RECORD, _MESSAGE_HEAD, _CHUNK_HEAD = struct.Struct("<BQ"), struct.Struct("<H4xQ8x"), struct.Struct("<16xQI")
_LARGEST_RECORD = 1 << 28

# Whether a topic of some name and type is wanted.
Wanted = Callable[[str, str], bool]


class StoredMessage(NamedTuple):
    """`time` is when the recorder received it, in nanoseconds."""

    topic: str
    kind: str
    time: int
    data: bytes


def storage_files(bag: Path) -> list[Path]:
    """A bag's storage files, in the order in which they were written."""
    files = [part for part in bag.iterdir() if part.suffix in STORAGE_SUFFIXES] if bag.is_dir() else [bag]
    return sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", file.stem)])


def stored_messages(bag: Path, is_wanted: Wanted) -> Iterator[StoredMessage]:
    """The messages of a sound bag. A damaged one raises an error of any kind."""
    has_metadata = (bag / "metadata.yaml").is_file()
    for part in [bag] if has_metadata else storage_files(bag):
        with Reader(part) as reader:
            wanted = [each for each in reader.connections if is_wanted(each.topic, each.msgtype)]
            for connection, time, data in reader.messages(wanted) if wanted else ():
                yield StoredMessage(connection.topic, connection.msgtype, time, bytes(data))


def salvaged_messages(bag: Path, is_wanted: Wanted) -> Iterator[StoredMessage]:
    """The messages of each storage file, up to where it is cut short or damaged."""
    for part in storage_files(bag):
        messages = _mcap_messages(part) if part.suffix == ".mcap" else _sqlite_messages(part)
        # Damage fails in SQLite, zstd, lz4 or struct code, and they share no base class.
        with suppress(Exception):
            yield from (message for message in messages if is_wanted(message.topic, message.kind))


def _sqlite_messages(path: Path) -> Iterator[StoredMessage]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        # Otherwise SQLite refuses a file that is shorter than its header says. Nothing is written.
        database.execute("PRAGMA writable_schema = ON")
        topics = {key: (name, kind) for key, name, kind in database.execute("SELECT id, name, type FROM topics")}
        for key, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            yield StoredMessage(*topics[key], int(time), data)


def _mcap_messages(path: Path) -> Iterator[StoredMessage]:
    kinds: dict[int, str] = {}
    topics: dict[int, tuple[str, str]] = {}
    with path.open("rb") as stream:
        for code, body in _records(stream) if stream.read(len(_MAGIC)) == _MAGIC else ():
            if code == _SCHEMA:
                kinds[int.from_bytes(body[:2], "little")] = _text(body, 2)
            elif code == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                topics[channel] = _text(body, 4), kinds.get(schema, "")
            elif code == _MESSAGE:
                channel, time = _MESSAGE_HEAD.unpack_from(body)
                yield StoredMessage(*topics[channel], time, body[_MESSAGE_HEAD.size :])


def _records(stream: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The code and the body of each whole record, also of those in a chunk that is itself cut short."""
    while len(head := stream.read(_RECORD.size)) == _RECORD.size:
        code, length = _RECORD.unpack(head)
        if code in (0, _DATA_END) or length > _LARGEST_RECORD:
            return
        body = stream.read(length)
        if code == _CHUNK:
            (size, checksum), compression = _CHUNK_HEAD.unpack_from(body), _text(body, _CHUNK_HEAD.size)
            inside = body[_CHUNK_HEAD.size + 4 + len(compression) + 8 :]
            if size > _LARGEST_RECORD:
                return
            yield from _records(io.BytesIO(decompress(inside, compression, size, checksum) if compression else inside))
        elif len(body) == length:
            yield code, body


def _text(body: bytes, place: int) -> str:
    (length,) = struct.unpack_from("<I", body, place)
    return body[place + 4 : place + 4 + length].decode()
