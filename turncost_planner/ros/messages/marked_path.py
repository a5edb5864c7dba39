"""A nav_msgs/Path that says what each of its poses is for, so that this can never come apart from the Path.

The message has no field for that, and a type of our own would need a compiler. But nobody needs a time for each pose,
so the nanoseconds of a pose's stamp can hold the digits 73LLLFF: LLL is the leeway in centimetres, and FF the sum of
the flags below. For example, 7304502 begins a treating leg from which the drone may stray by 45 cm. A pose with no
flags keeps the stamp of the Path. A spot dose's hundredths of a second are added to the seconds of its pose's stamp.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntFlag

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_COORDINATE
from turncost_planner.onboard.path_points import LONGEST_RELEASE, PathPoint
from turncost_planner.ros.messages.builders import pose_message
from turncost_planner.ros.messages.frames import Transform

_SIGNATURE, _SIGNATURE_UNIT = 73, 100_000
# The digits for a leeway of None.
_NO_DRY_ZONE_NEAR = 999


class Mark(IntFlag):
    HOTSPOT = 1
    TREATING = 2
    HOVERS = 4
    # The first pose always has this, and no other, so that another planner's stamps are not taken for marks.
    FIRST = 8
    ANY_HEADING = 16
    RELEASES = 32


def marked_path(points: Sequence[PathPoint], header: Header) -> Path:
    if header.stamp.nanosec // _SIGNATURE_UNIT == _SIGNATURE:
        # The Path's own stamp must not look like a mark.
        earlier = Time(sec=header.stamp.sec, nanosec=header.stamp.nanosec - _SIGNATURE_UNIT)
        header = Header(stamp=earlier, frame_id=header.frame_id)
    poses = []
    for index, point in enumerate(points):
        digits = _digits(point, is_first=index == 0)
        seconds = header.stamp.sec + round(100 * (point.release or 0.0))
        stamp = header.stamp if digits is None else Time(sec=seconds, nanosec=digits)
        pose = pose_message(point.x, point.y, point.yaw, point.z)
        poses.append(PoseStamped(header=Header(stamp=stamp, frame_id=header.frame_id), pose=pose))
    return Path(header=header, poses=poses)


def is_marked(path: Path) -> bool:
    """Whether the Path has our marks. One from another planner has not, nor has one that was restamped."""
    return _marks(path) is not None


def read_path(path: Path, transform: Transform) -> list[PathPoint]:
    """The points of a Path in the frame to fly in, with their marks if it has any."""
    poses = [transform.locate(stamped.pose) for stamped in path.poses]
    if any(abs(pose.shift).max() > MAX_COORDINATE for pose in poses):
        raise InputError(f"a coordinate is beyond {MAX_COORDINATE:g} m")
    points = [PathPoint(*pose.shift.tolist())._replace(yaw=pose.yaw) for pose in poses]
    marks = _marks(path)
    return points if marks is None else [_marked(point, *mark) for point, mark in zip(points, marks, strict=True)]


def _digits(point: PathPoint, is_first: bool) -> int | None:
    flags = {
        Mark.HOTSPOT: point.hotspot,
        Mark.TREATING: point.treating,
        Mark.HOVERS: point.hovers,
        Mark.FIRST: is_first,
        Mark.ANY_HEADING: point.any_heading,
        Mark.RELEASES: point.release is not None,
    }
    if not any(flags.values()):
        return None
    # Rounded down, which is the safe way.
    centimetres = _NO_DRY_ZONE_NEAR if point.leeway is None else min(int(100 * point.leeway), _NO_DRY_ZONE_NEAR - 1)
    return _SIGNATURE * _SIGNATURE_UNIT + centimetres * 100 + sum(flag for flag, is_set in flags.items() if is_set)


def _marks(path: Path) -> list[tuple[Mark, float | None, float]] | None:
    """Each pose's flags, leeway and seconds of release, or None unless every stamp is as `marked_path` writes it."""
    marks: list[tuple[Mark, float | None, float]] = []
    for index, stamped in enumerate(path.poses):
        signature, rest = divmod(stamped.header.stamp.nanosec, _SIGNATURE_UNIT)
        centimetres, flags = divmod(rest, 100)
        if index > 0 and signature != _SIGNATURE and stamped.header.stamp == path.header.stamp:
            marks.append((Mark(0), None, 0.0))
        elif signature == _SIGNATURE and flags <= sum(Mark) and bool(flags & Mark.FIRST) == (index == 0):
            release = (stamped.header.stamp.sec - path.header.stamp.sec) / 100
            if flags & Mark.RELEASES and not 0 <= release <= LONGEST_RELEASE:
                return None
            marks.append((Mark(flags), None if centimetres == _NO_DRY_ZONE_NEAR else centimetres / 100, release))
        else:
            return None
    return marks


def _marked(point: PathPoint, flags: Mark, leeway: float | None, release: float) -> PathPoint:
    hotspot, treating, hovers = (flag in flags for flag in (Mark.HOTSPOT, Mark.TREATING, Mark.HOVERS))
    return point._replace(
        release=release if Mark.RELEASES in flags else None,
        hotspot=hotspot,
        treating=treating,
        hovers=hovers,
        leeway=leeway,
        any_heading=Mark.ANY_HEADING in flags,
    )
