"""Where the payload must not reach: the no-spray zones with their buffers, and the no-fly zones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np
import shapely
from numpy.typing import ArrayLike

from turncost_planner.geometry.shapes import filled_shape
from turncost_planner.kernels.compiling import Flags
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, Polygon, Zone
from turncost_planner.model.result import Route
from turncost_planner.sweeping.figures import ROUNDNESS
from turncost_planner.sweeping.wind import Wind

# Metres by which rounding may bring a swath into a zone that it runs along.
_TOLERANCE = 1e-6


class DryZones:
    """A mission's dry zones, in the mission's frame.

    It measures exact distances to the zones as they were given, so it has the last word on whether one is wetted.
    In a wind, a swath wets all that it would reach with any drift from none to twice the stated one.
    """

    def __init__(self, mission: Mission):
        no_fly = [obstacle for obstacle in mission.obstacles if isinstance(obstacle, Zone)]
        self.outlines = np.array([_outline(zone) for zone in (*mission.no_spray, *no_fly)], object)
        self.buffers = np.array([*(zone.buffer for zone in mission.no_spray), *(0.0 for _ in no_fly)])
        self._hotspots, self._half_swath = mission.hotspots, (Drone.of(mission).payload.swath or 0.0) / 2
        self.wind = Wind.of(mission)
        shapely.prepare(self.outlines)

    def __bool__(self) -> bool:
        return len(self.outlines) > 0

    @cached_property
    def shape(self) -> shapely.Geometry:
        """All the zones with their buffers, for drawing them and for measuring how much of them is wet."""
        return shapely.union_all(shapely.buffer(self.outlines, self.buffers, quad_segs=ROUNDNESS))

    @cached_property
    def upwind_outlines(self) -> np.ndarray:
        """For each zone, the places that a treating drone must keep its buffer and half a swath away from."""
        return np.array([self.wind.upwind_of(outline) for outline in self.outlines], object)

    def are_wetted_by(self, legs: ArrayLike) -> Flags:
        """For each leg, given as its two ends, whether its swath may reach a zone. The ends may be one point."""
        ends = np.asarray(legs, float).reshape(-1, 2, 2)
        wets = np.zeros(len(ends), bool)
        if self and len(ends):
            distances = np.maximum(self.buffers + self._half_swath - _TOLERANCE, 0.0)
            wets[shapely.STRtree(self.wind.scatter(ends)).query(self.outlines, "dwithin", distances)[1]] = True
        return wets

    @cached_property
    def dry_hotspots(self) -> list[int]:
        """The hotspots where the payload must stay off, since a swath from there may reach a zone."""
        places = [[(hotspot.x, hotspot.y)] * 2 for hotspot in self._hotspots] if self else []
        return np.flatnonzero(self.are_wetted_by(places)).tolist()

    def dry_visits(self, routes: Sequence[Route]) -> list[int]:
        """The hotspots that these routes visit with the payload off. A visit within `reach` may be the cause too."""
        if not self:
            return []
        visits = {
            pose.hotspot: (pose.x, pose.y) for route in routes for pose in route.poses if pose.hotspot is not None
        }
        would_wet = compress(visits, self.are_wetted_by([[place] * 2 for place in visits.values()]))
        return sorted({*would_wet, *(visits.keys() & self.dry_hotspots)})


def _outline(zone: Polygon) -> shapely.Geometry:
    """What a zone encloses. One that is drawn flat encloses nothing, and stays dry as a line."""
    shape = filled_shape(zone)
    return shapely.LineString(zone.exterior) if shape.is_empty else shape
