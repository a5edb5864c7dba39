"""The height check, which has the final word on whether a leg keeps to its heights.

It tries points all along each leg against the rasters and obstacles as they were given. It uses nothing that makes the
corridor or fits a profile, so a fault in those cannot let a bad leg through. The two do share `HeightMap`, and the
choice of the obstacles that are flown over.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.shapes import valid_shapes
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.mission import Mission, Polygon
from turncost_planner.model.result import Pose

# The metres by which a height may be off, for rounding.
TOLERANCE = 0.005
# The points tried are no further apart than this share of a cell, nor than this many metres.
_STEP_IN_CELLS, _LONGEST_STEP = 0.25, 0.5
_POINTS_AT_ONCE, _MOST_POINTS_ACROSS_A_ROOF = 100_000, 100


class Breach(NamedTuple):
    """Where a `leg` is the most `metres` too low or too high. Over unknown ground it is infinitely too low."""

    leg: int
    x: float
    y: float
    metres: float
    is_too_low: bool

    def __str__(self) -> str:
        place = f"at ({self.x:.2f}, {self.y:.2f})"
        if self.metres == math.inf:
            return f"over ground of unknown height {place}"
        return f"{self.metres:.2f} m too {'low' if self.is_too_low else 'high'} {place}"


class HeightChecker:
    """Checks paths against a mission's ground, surface and low obstacles. A path's z counts from a `datum`."""

    def __init__(self, mission: Mission):
        self._mission, self._altitudes = mission, Altitudes.of(mission)
        cells = [each.resolution for each in (mission.terrain, mission.surface) if each is not None]
        self._step = min(_STEP_IN_CELLS * min(cells), _LONGEST_STEP) if cells else math.inf
        self._top_of = lru_cache(maxsize=None)(self._top)

    def datum(self, first_pose: Pose) -> float:
        """The height that z counts from, in a plan that begins at this pose."""
        terrain = self._mission.terrain
        return (
            0.0 if terrain is None else float(terrain.heights_at(self._mission.home or (first_pose.x, first_pose.y))[0])
        )

    def breach_of(self, poses: Sequence[Pose], datum: float, slack: float = 0.0) -> Breach | None:
        """The worst breach by these poses. One that has no z is at the altitude."""
        points = [(pose.x, pose.y, self._mission.altitude if pose.z is None else pose.z) for pose in poses]
        is_visit = [pose.hotspot is not None for pose in poses]
        return self.breach(points, is_visit, [pose.treating for pose in poses[:-1]], datum, slack)

    def breach(
        self,
        points: ArrayLike,
        is_working_point: ArrayLike,
        is_working_leg: ArrayLike,
        datum: float,
        slack: float = 0.0,
    ) -> Breach | None:
        """The worst breach by a path of (x, y, z), if it is more than `slack` metres."""
        found = self.breaches(points, is_working_point, is_working_leg, datum, slack)
        return max(found, key=lambda breach: breach.metres, default=None)

    def breaches(
        self,
        points: ArrayLike,
        is_working_point: ArrayLike,
        is_working_leg: ArrayLike,
        datum: float,
        slack: float = 0.0,
    ) -> list[Breach]:
        """The worst breach on each leg that has one. The last point counts as a leg of its own."""
        path = np.asarray(points, dtype=float).reshape(-1, 3) + np.array([0.0, 0.0, datum])
        treats = np.append(np.asarray(is_working_leg, bool)[: max(len(path) - 1, 0)], False)
        visits = np.asarray(is_working_point, bool) | np.roll(treats, 1)
        worst: dict[int, Breach] = {}
        for leg, along, tried in self._tried_points(path):
            too_low, too_high = self._misses(tried, treats[leg] | (visits[leg] & (along == 0)))
            metres = np.nan_to_num(np.maximum(too_low, too_high), nan=math.inf, posinf=math.inf)
            bad = np.flatnonzero(metres > slack + TOLERANCE)
            bad = bad[np.argsort(-metres[bad])]
            for index in bad[np.unique(leg[bad], return_index=True)[1]].tolist():
                x, y = tried[index, :2].tolist()
                found = Breach(int(leg[index]), x, y, float(metres[index]), not too_high[index] > 0)
                worst[found.leg] = max(found, worst.get(found.leg, found), key=lambda breach: breach.metres)
        return sorted(worst.values())

    def _tried_points(self, path: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Batches of points to try: the leg of each, how far along it as a share, and its (x, y, height)."""
        legs = np.diff(path, axis=0, append=path[-1:])
        counts = np.nan_to_num(np.hypot(*legs[:, :2].T) / self._step, posinf=0).astype(np.int64) + 1
        ends = np.cumsum(counts)
        for first in range(0, counts.sum(), _POINTS_AT_ONCE):
            numbers = np.arange(first, min(first + _POINTS_AT_ONCE, ends[-1]))
            leg = np.searchsorted(ends, numbers, "right")
            along = (numbers - (ends - counts)[leg]) / counts[leg]
            yield leg, along, path[leg] + along[:, None] * legs[leg]

    def _misses(self, tried: Floats, is_working: Flags) -> tuple[Floats, Floats]:
        """By how much each point is too low, and too high. Negative is room to spare, and NaN is unknown."""
        mission, altitudes, (places, heights) = self._mission, self._altitudes, (tried[:, :2], tried[:, 2])
        above = heights if mission.terrain is None else heights - mission.terrain.heights_at(places)
        too_low = altitudes.lowest - above
        if mission.surface is not None:
            too_low = np.maximum(too_low, mission.surface.heights_at(places) + altitudes.over_surface - heights)
        if mission.terrain is not None and self._low:
            point, roof = self._roofs.query(shapely.points(np.nan_to_num(places)), "dwithin", mission.clearance)
            tops = np.array([self._top_of(index) for index in roof.tolist()])
            np.maximum.at(too_low, point, tops + (mission.headroom or 0.0) - heights[point])
        return too_low, above - np.where(is_working, altitudes.highest_at_work, altitudes.ceiling)

    @cached_property
    def _low(self) -> list[Polygon]:
        return flown_over(self._mission)

    @cached_property
    def _roofs(self) -> shapely.STRtree:
        return shapely.STRtree(valid_shapes(self._low, np.zeros(2)))

    def _top(self, roof: int) -> float:
        """An obstacle's height above the highest ground that is found along its outline and within it."""
        assert self._mission.terrain is not None
        shape = self._roofs.geometries[roof]
        corners = np.reshape(shape.bounds, (2, 2))
        counts = np.minimum(np.ptp(corners, axis=0) / self._step + 2, _MOST_POINTS_ACROSS_A_ROOF).astype(int)
        lattice = np.stack(np.meshgrid(*map(np.linspace, *corners, counts)), axis=-1).reshape(-1, 2)
        outline = shapely.get_coordinates(shapely.segmentize(shape, self._step))
        ground = self._mission.terrain.heights_at([*outline, *lattice[shapely.intersects_xy(shape, *lattice.T)]])
        return float(np.fmax.reduce(ground, initial=-np.inf)) + self._low[roof].height
