"""Measures how much of each area and line some legs treat."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.shapes import filled_shape
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Area, Line, Mission
from turncost_planner.model.result import Route, Swept
from turncost_planner.sweeping.figures import in_one_order, legs_of, only, sizes_of
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.wind import Wind

# Shapes share a footprint only if it has no more than this many times the legs that each of them needs on average.
_MOST_LEGS_EACH = 6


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
    """The legs that one shape was last measured with, and what they left of it."""

    legs: bytes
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
        self.sizes = sizes_of(self.shapes)
        # What a metre of a pass sweeps of each.
        self.widths = np.array([swath if isinstance(item, Area) else 1.0 for item in items])
        self.treated = footprint(legs_of([np.array(track.points) - offset for track in treated]), swath)
        shapely.prepare([*self.shapes, self.treated])
        self.untreated, self.is_begun = self.shapes.copy(), shapely.intersects(self.treated, self.shapes)
        for index in np.flatnonzero(self.is_begun):
            shape = self.shapes[index]
            self.untreated[index] = only(shape.difference(self.treated), shapely.get_dimensions(shape))
        self._corners = shapely.bounds(self.shapes).reshape(-1, 4)[:, :2]
        self._last: dict[int, _LastSweep] = {}
        self._drawn: dict[bytes, shapely.Geometry] = {}

    @classmethod
    def in_wind(cls, mission: Mission) -> Coverage:
        """Measures legs where the drone flies them, by moving the shapes upwind. Nothing treated earlier counts."""
        return cls(mission.shapes, Drone.of(mission).payload.swath or 0.0, offset=Wind.of(mission).shift)

    def unswept(self, legs: Floats, checkpoint: Callable[[], None] = lambda: None) -> list[shapely.Geometry]:
        """What these legs leave of each shape."""
        # A shape whose legs are unchanged is not measured again.
        legs = in_one_order(legs)
        owners, near = shapely.STRtree(shapely.linestrings(legs)).query(self.shapes, "dwithin", self.swath / 2)
        changed = {}
        for index, nearby in enumerate(np.split(near, np.searchsorted(owners, np.arange(1, len(self.shapes))))):
            key = legs[np.sort(nearby)].tobytes()
            if not len(nearby):
                self._last[index] = _LastSweep(key, self.untreated[index])
            elif index not in self._last or self._last[index].legs != key:
                changed[index] = key, nearby
        self._drawn = {
            key: self._drawn[key] for key in self._drawn.keys() & {each.legs for each in self._last.values()}
        }
        for batch in self._batches({index: nearby for index, (_, nearby) in changed.items()}):
            checkpoint()
            chosen = legs[np.unique(np.concatenate([changed[index][1] for index in batch]))]
            wet = self._drawn[chosen.tobytes()] = footprint(chosen, self.swath)
            for index, rest in zip(batch, self._without(batch, wet), strict=True):
                self._last[index] = _LastSweep(changed[index][0], rest)
        return [self._last[index].unswept for index in range(len(self.shapes))]

    def _batches(self, nearby: Mapping[int, Ints]) -> Iterator[list[int]]:
        """These shapes in groups that are measured against one footprint, since they have most legs in common."""
        pending = [np.array(list(nearby), np.int64)] if nearby else []
        while pending:
            batch = pending.pop()
            legs = np.concatenate([nearby[index] for index in batch.tolist()])
            count = len(np.unique(legs))
            if len(batch) == 1 or (len(legs) >= 2 * count and count * len(batch) <= _MOST_LEGS_EACH * len(legs)):
                yield batch.tolist()
            else:
                corners = self._corners[batch]
                pending += np.array_split(batch[np.argsort(corners[:, np.ptp(corners, axis=0).argmax()])], 2)

    def _without(self, batch: list[int], wet: shapely.Geometry) -> list[shapely.Geometry]:
        shapes = self.untreated[batch]
        is_covered = np.zeros(len(batch), bool)
        if len(batch) > 1:
            shapely.prepare(wet)
            is_covered = shapely.contains_properly(wet, shapes)
        rests = shapely.difference(np.where(is_covered, shapely.Polygon(), shapes), wet)
        return list(map(only, rests, shapely.get_dimensions(self.shapes[batch]).tolist()))

    def footprints(self) -> Mapping[bytes, shapely.Geometry]:
        """The footprints last drawn, by the bytes of their legs `in_one_order`, for others to reuse."""
        return self._drawn

    def shares(self, legs: Floats, checkpoint: Callable[[], None] = lambda: None) -> Floats:
        """The share of each shape that these legs treat."""
        return self.shares_without(self.unswept(legs, checkpoint))

    def shares_without(self, unswept: Sequence[shapely.Geometry]) -> Floats:
        left = sizes_of(unswept)
        return np.asarray(np.clip(1 - left / self.sizes, 0, 1))
