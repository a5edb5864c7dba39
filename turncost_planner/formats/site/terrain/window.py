"""Which part of a raster a site needs: its places, and room for detours round them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.mission import Mission, polygons_in

# Metres round the places that are always read, and that are read if the cells are not too many.
LEAST_ROOM, USUAL_ROOM = 30.0, 250.0
# The room shrinks towards the least, to keep a window within this many cells.
USUAL_CELLS = 6_000_000
# Points along each side of a box, whose sides are curves in another coordinate system.
_POINTS_A_SIDE = 9


class SiteBox(NamedTuple):
    """A box in the mission's metres."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def round(cls, points: Sequence[Sequence[float]] | NDArray[np.float64]) -> SiteBox:
        return cls(*np.min(points, axis=0).tolist(), *np.max(points, axis=0).tolist())

    @property
    def size(self) -> tuple[float, float]:
        return self.east - self.west, self.north - self.south

    @property
    def middle(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def grown(self, room: float) -> SiteBox:
        return SiteBox(self.west - room, self.south - room, self.east + room, self.north + room)

    def within(self, other: SiteBox) -> SiteBox:
        """The nearest box that lies in the other."""
        corners = np.clip(np.reshape(self, (2, 2)), other[:2], other[2:])
        return SiteBox(*corners.ravel().tolist())

    def lattice(self) -> NDArray[np.float64]:
        """Points spread evenly over the box, its edges included."""
        xs, ys = np.linspace(self[:2], self[2:], _POINTS_A_SIDE).T
        return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def places_of_site(mission: Mission, others: Sequence[Sequence[float]]) -> NDArray[np.float64]:
    """Home, the start, all that is to be visited or treated, and the `others`. Without any, it is the origin."""
    ends = [place for place in (mission.home, mission.start) if place is not None]
    return np.array([place[:2] for place in (*ends, *mission.goal_points, *others)] or [(0, 0)], dtype=float)


def needed_box(mission: Mission, places: NDArray[np.float64]) -> SiteBox:
    """The box that must be read: the places, and as far beside them as a visit or a pass may lie."""
    beside = max(mission.reach, (mission.swath or 0) + mission.drift, *map(mission.radius_of, mission.hotspots), 0)
    return _inside_fence(SiteBox.round(places).grown(LEAST_ROOM + mission.clearance + beside), mission)


def wanted_box(mission: Mission, needed: SiteBox, cell_area: float) -> SiteBox:
    """The box to read: the needed one with room for detours, as far as its cells are not too many.

    The room is at least half the site's length, and takes in the way round each obstacle that reaches the site.
    """
    room = max(USUAL_ROOM, max(needed.size) / 2)
    if in_the_way := [point for polygon in polygons_in(needed, mission.obstacles) for point in polygon.exterior]:
        overhangs = (np.subtract(SiteBox.round(in_the_way), needed) * (-1, -1, 1, 1)).tolist()
        room = max(room, max(overhangs) + LEAST_ROOM + mission.clearance)
    width, height = needed.size
    # This solves (width + 2 room) (height + 2 room) = the area of the usual number of cells.
    affordable = (math.sqrt((width - height) ** 2 + 4 * USUAL_CELLS * cell_area) - width - height) / 4
    return _inside_fence(needed.grown(max(0, min(room, affordable))), mission)


def _inside_fence(box: SiteBox, mission: Mission) -> SiteBox:
    """No flight leaves the fence. Home and the start are kept even outside it, so that they are refused for that."""
    if mission.fence is None:
        return box
    ends = [place[:2] for place in (mission.home, mission.start) if place is not None]
    return box.within(SiteBox.round([*mission.fence.exterior, *ends]).grown(LEAST_ROOM + mission.clearance))
