"""Which place has its ground at z = 0 in the planning frame."""

from __future__ import annotations

import math

from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Point
from turncost_planner.onboard.ground import GroundLevel


class Datum:
    """It is home, or with no home where the drone was first seen, until a plan or the state file has `fixed` it.

    The odometry's frame does not move when home does, so neither may the datum.
    """

    def __init__(self) -> None:
        self.fixed: Point | None = None
        self.first_seen: Point | None = None
        self.is_restored = False
        self._asked: tuple[HeightMap, Point | None] | None = None
        self._ground = GroundLevel()

    def place(self, home: Point | None) -> Point | None:
        return self.fixed or home or self.first_seen

    def ground(self, terrain: HeightMap, home: Point | None) -> GroundLevel:
        """Each odometry message asks, so the last answer is kept."""
        place = self.place(home)
        if (terrain, place) != self._asked:
            self._asked = terrain, place
            self._ground = GroundLevel(terrain, math.nan if place is None else float(terrain.heights_at(place)[0]))
        return self._ground
