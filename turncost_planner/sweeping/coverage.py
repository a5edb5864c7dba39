"""Measures how much of each area and line some legs treat."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.shapes import filled_shape
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Area, Line, Mission
from turncost_planner.model.result import Route, Swept
from turncost_planner.sweeping.figures import in_one_order, legs_of, only, size_of
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.wind import Wind


def shape_of(item: Area | Line) -> shapely.Geometry:
    return only(filled_shape(item), 2) if isinstance(item, Area) else shapely.LineString(item.points)


def unreachable_shape(swept: Swept) -> shapely.Geometry:
    outlines = shapely.MultiLineString(swept.unreachable)
    return shapely.build_area(outlines) if swept.kind == "area" else outlines


def treating_legs(routes: Sequence[Route]) -> Floats:
    legs = [
        ((pose.x, pose.y), (following.x, following.y))
        for route in routes
        for pose, following in zip(route.poses, route.poses[1:], strict=False)
        if pose.treating
    ]
    return np.array(legs, float).reshape(-1, 2, 2)


class _LastSweep(NamedTuple):
    """The legs that one shape was last measured with, their footprint, and what that left of it."""

    legs: bytes
    wet: shapely.Geometry
    unswept: shapely.Geometry


class Coverage:
    """Areas and lines as `shapes`, in coordinates from `offset`. The `treated` tracks always count.

    The attribute `treated` is their footprint, and `untreated` has what that leaves of each shape.
    """

    def __init__(
        self, items: Sequence[Area | Line], swath: float, treated: Sequence[Line] = (), offset: Floats | float = 0.0
    ):
        self.swath = swath
        shapes = shapely.transform([shape_of(item) for item in items], lambda points: points - offset)
        # Dissolving a line counts once what it runs over twice.
        self.shapes = np.array([shape if shape.area else shapely.union_all(shape) for shape in shapes], object)
        self.sizes = np.array([size_of(shape) for shape in self.shapes])
        # What a metre of a pass sweeps of each.
        self.widths = np.array([swath if isinstance(item, Area) else 1.0 for item in items])
        self.treated = footprint(legs_of([np.array(track.points) - offset for track in treated]), swath)
        shapely.prepare([*self.shapes, self.treated])
        self.untreated, self.is_begun = self.shapes.copy(), shapely.intersects(self.treated, self.shapes)
        for index in np.flatnonzero(self.is_begun):
            shape = self.shapes[index]
            self.untreated[index] = only(shape.difference(self.treated), shapely.get_dimensions(shape))
        self._last: dict[int, _LastSweep] = {}

    @classmethod
    def in_wind(cls, mission: Mission) -> Coverage:
        """Measures legs where the drone flies them, by moving the shapes upwind. Nothing treated earlier counts."""
        return cls(mission.shapes, Drone.of(mission).payload.swath or 0.0, offset=Wind.of(mission).shift)

    def unswept(self, legs: Floats, checkpoint: Callable[[], None] = lambda: None) -> list[shapely.Geometry]:
        """What these legs leave of each shape."""
        # A shape whose legs are unchanged is not measured again.
        legs = in_one_order(legs)
        owners, near = shapely.STRtree(shapely.linestrings(legs)).query(self.shapes, "dwithin", self.swath / 2)
        for index, nearby in enumerate(np.split(near, np.searchsorted(owners, np.arange(1, len(self.shapes))))):
            key, shape = legs[np.sort(nearby)].tobytes(), self.untreated[index]
            if index not in self._last or self._last[index].legs != key:
                checkpoint()
                wet = footprint(legs[np.sort(nearby)], self.swath)
                rest = shape.difference(wet) if len(nearby) else shape
                self._last[index] = _LastSweep(key, wet, only(rest, shapely.get_dimensions(shape)))
        return [self._last[index].unswept for index in range(len(self.shapes))]

    def footprints(self) -> dict[bytes, shapely.Geometry]:
        """The footprint last drawn for each shape, by the bytes of its legs `in_one_order`, for others to reuse."""
        return {measured.legs: measured.wet for measured in self._last.values()}

    def shares(self, legs: Floats, checkpoint: Callable[[], None] = lambda: None) -> Floats:
        """The share of each shape that these legs treat."""
        return self.shares_without(self.unswept(legs, checkpoint))

    def shares_without(self, unswept: Sequence[shapely.Geometry]) -> Floats:
        left = np.array([size_of(rest) for rest in unswept])
        return np.asarray(np.clip(1 - left / self.sizes, 0, 1))
