"""The winds that the planner has been told, and since when, so that spray counts where it landed at the time."""

from __future__ import annotations

import math
from collections import deque

from turncost_planner.onboard.tracking.payload_watch import Stretch
from turncost_planner.sweeping.wind import Wind

# A stretch of the follower's lasts up to two seconds, and these allow for its delay too.
_LONGEST_STRETCH = 2.5
_CHANGES_KEPT = 100


class WindLog:
    """Times are in seconds on the drone's clock."""

    def __init__(self, wind: Wind, time: float) -> None:
        self._changes = deque([(-math.inf, wind)], _CHANGES_KEPT)
        self._started = time

    @property
    def newest(self) -> Wind:
        return self._changes[-1][1]

    def note(self, wind: Wind, time: float) -> None:
        if wind != self.newest:
            self._changes.append((time, wind))

    def restore(self, wind: Wind) -> None:
        """This was the wind when the planner last ran, and so until it started again."""
        if wind != (first := self._changes[0][1]):
            self._changes = deque([(-math.inf, wind), (self._started, first), *[*self._changes][1:]], _CHANGES_KEPT)

    def during(self, stretch: Stretch) -> Wind | None:
        """The wind of a stretch, or None if it may have changed on the way. A stretch tells only when it ended."""
        since, wind = next((each for each in reversed(self._changes) if each[0] <= stretch.time), (math.inf, None))
        return wind if since < stretch.time - _LONGEST_STRETCH else None
