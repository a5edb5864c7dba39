"""The heartbeat, whose `frame_id` names the Path that the planner is checking.

A planner that has restarted beats too, but must not vouch for the Path of the one that died.
"""

from __future__ import annotations

import time

from nav_msgs.msg import Path
from std_msgs.msg import Header

_PREFIX = "path "
NO_PATH = f"{_PREFIX}none"


def path_name(path: Path) -> str:
    return f"{_PREFIX}{path.header.stamp.sec}.{path.header.stamp.nanosec:09}"


class HeartbeatWatch:
    """Whether a Path has lost the heartbeat that it had. It goes by the wall clock, as the planner's beats do."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._name = self._last_named = NO_PATH
        self._last_beat: float | None = None
        # None while the Path has never had a heartbeat.
        self._vouched_at: float | None = None

    @property
    def has_stopped(self) -> bool:
        return self._vouched_at is not None and time.monotonic() - self._vouched_at > self._timeout

    def hear(self, beat: Header) -> None:
        self._last_named, self._last_beat = beat.frame_id, time.monotonic()
        if self._vouches():
            self._vouched_at = self._last_beat

    def take_path(self, path: Path) -> None:
        self._name = path_name(path)
        is_recent = self._last_beat is not None and time.monotonic() - self._last_beat <= self._timeout
        is_watched = self._last_named == self._name or (is_recent and self._vouches())
        self._vouched_at = self._last_beat if is_watched else None

    def _vouches(self) -> bool:
        """A beat that names no Path, from some other planner, vouches for any."""
        return self._last_named == self._name or not self._last_named.startswith(_PREFIX)
