"""The wind: where spray lands, and where it may land if the wind drops or gusts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Area, Hotspot, Line, Mission, Origin, Point
from turncost_planner.sweeping.figures import edges_of, moved

# Dry zones stay dry for any drift from none to this many times the stated one.
GUST = 2.0


class Wind(NamedTuple):
    """Spray lands `drift` metres from the drone, away from the direction `source`, in degrees clockwise from +y."""

    drift: float = 0.0
    source: float = 0.0

    @classmethod
    def of(cls, mission: Mission) -> Wind:
        return cls.at(mission.drift, mission.wind_from, mission.origin, mission.shapes or mission.hotspots)

    @classmethod
    def at(cls, drift: float, wind_from: float, origin: Origin | None, goals: Sequence[Area | Line | Hotspot]) -> Wind:
        """The wind over a site. `wind_from` counts from true north, which leans from +y far from the origin."""
        if not drift:
            return cls()
        lean = 0.0 if origin is None or not goals else _bearing_of_y(origin, goals[0])
        return cls(drift, (wind_from - lean) % 360)

    @property
    def shift(self) -> Floats:
        """The step from the drone to where its spray lands."""
        return -self.drift * np.array([math.sin(math.radians(self.source)), math.cos(math.radians(self.source))])

    def landed(self, points: ArrayLike) -> Floats:
        """Where the spray lands that is released at these points, or along legs that are given as their ends."""
        return np.asarray(np.asarray(points, float) + self.shift)

    def landing_place(self, place: Point) -> Point:
        return Point(*self.landed(place).tolist())

    def scatter(self, legs: ArrayLike) -> np.ndarray:
        """For each leg, all the places where the middle of its swath may land. A leg's ends may be one point."""
        ends = np.asarray(legs, float).reshape(-1, 2, 2)
        corners = np.concatenate([ends, ends + GUST * self.shift], axis=1) if self.drift else ends
        return np.asarray(shapely.convex_hull(shapely.linestrings(corners)))

    def upwind_of(self, shape: shapely.Geometry) -> shapely.Geometry:
        """All the places from which the middle of a swath may land on a shape, which include the shape itself."""
        if not self.drift:
            return shape
        farthest = moved(shape, -GUST * self.shift)
        return shapely.union_all([shape, farthest, *self.scatter(edges_of([farthest]))])


CALM = Wind()


def _bearing_of_y(origin: Origin, goal: Area | Line | Hotspot) -> float:
    """The degrees from true north to +y at a goal. It is rounded to a tenth, so that a whole site has one wind."""
    if isinstance(goal, Hotspot):
        x, y = goal.x, goal.y
    else:
        x, y = (goal.exterior if isinstance(goal, Area) else goal.points)[0]
    return round(LocalFrame(origin).bearing(x, y, math.pi / 2), 1)
