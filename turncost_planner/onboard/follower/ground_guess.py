"""What the follower knows of the ground beneath the drone, which it needs only to take off and to land."""

from __future__ import annotations

import math
from collections.abc import Sequence

from turncost_planner.onboard.path_points import PathPoint

# The z of a level Path varies by less than this many metres.
_LEVEL = 0.1


class GroundGuess:
    """`told` is the z of the ground by the planner's terrain, or None if there is no terrain."""

    def __init__(self) -> None:
        self.told: float | None = None
        self._lowest, self._is_level = math.inf, True

    def see_drone(self, z: float) -> None:
        self._lowest = min(self._lowest, z)

    def see_path(self, path: Sequence[PathPoint]) -> None:
        self._is_level &= all(abs(point.z - path[0].z) < _LEVEL for point in path)

    def height_after_take_off(self, z: float) -> float:
        return z - (self.told or 0.0)

    def room_to_sink(self, z: float) -> float:
        """How far the drone can surely sink. After Paths that rose and fell, the lowest z so far may be a valley's."""
        if self.told is not None:
            return z - self.told
        return z - self._lowest if self._is_level else 0.0
