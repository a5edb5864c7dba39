"""What is to be swept: how much of each area and line can be treated, and from where."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.placement import place_sites
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.walls import clear_legs
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Outlines
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.airspace import free_polygons
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.dry_walls import COVER_EXCESS, dry_cover
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import (
    ROUNDNESS,
    circumscribing,
    moved,
    only,
    parts,
    polylines,
    size_of,
    sizes_of,
    union,
)
from turncost_planner.sweeping.off_limits import OffLimits
from turncost_planner.sweeping.overspray import Overspray
from turncost_planner.sweeping.remains import Gaps, Remains
from turncost_planner.sweeping.slopes import Slopes
from turncost_planner.sweeping.tracts import tracts_of
from turncost_planner.sweeping.trimming import Trimmer
from turncost_planner.sweeping.wind import Wind

# Swept beyond the coverage, so that a check that rounds otherwise agrees.
_SPARE_SHARE = 1e-4
# The share of half a swath that counts as within reach. A swath's edge only touches what lies at all of it.
_REACH = 0.998
# At most this share of what the coverage spares goes to making up for that, so that passes can still give the rest.
_MOST_MADE_UP = 0.75


class Untreatable(NamedTuple):
    """What cannot be treated of one shape, in the mission's frame. The `dry` share of it is so for the dry zones."""

    outlines: Outlines = ()
    dry: float = 0.0
    dry_outlines: Outlines = ()


class Ground:
    """A mission's areas and lines, in the site's frame. Each array has an entry for each area, then each line.

    `placement` has the hotspots, in the region of free space that serves the most of all. `targets` is what can be
    treated of each shape, `reachable` its share, and `needed` the share that a plan must sweep. `reachable_if_wet` is
    the share that could be treated if no zone had to stay dry.

    `remains` says what gets passes of each target, where some of it was treated earlier. With `leaves_slivers`, the
    slivers get none even if the coverage lacks them, and `given_up` has the size by which less is then needed.

    In a wind, the shapes and what was treated of them lie upwind by the drift, so that a leg treats what is beneath it.
    Adding `landing` to a point gives the place in the mission's frame where spray from there lands.
    """

    def __init__(self, mission: Mission, space: FreeSpace, checkpoint: Checkpoint, leaves_slivers: bool = False):
        self.mission, self.space, self.swath = mission, space, Drone.of(mission).payload.swath or 0.0
        self.landing = Wind.of(mission).landed(space.offset)
        self.coverage = Coverage(mission.shapes, self.swath, mission.treated, self.landing)
        self.treated, shapes = self.coverage.treated, self.coverage.shapes
        self.is_required = np.array([item.penalty is None for item in mission.shapes])
        self.penalties = np.array([item.penalty or 0.0 for item in mission.shapes])

        window = shapely.union_all(shapely.buffer(shapely.convex_hull(shapes), tuning.WINDOW * self.swath, quad_segs=2))
        regions = free_polygons(space, window, checkpoint)
        served = {label: int(shapely.dwithin(shapes, free, self.swath / 2).sum()) for label, free in regions.items()}
        self.placement = place_sites(mission, space, checkpoint, +Counter(served))
        region = self.placement.tour_region
        flyable = parts(regions[region], 2) if region in regions else []

        self._dry = moved(dry_cover(DryZones(mission), moved(window, space.offset)), -space.offset)
        self._has_dry_zones = not self._dry.is_empty
        shapely.prepare(self._dry)
        tall = moved(Corridor(mission).too_tall_for_work(moved(window, space.offset)), -space.offset)
        self.off_limits, self.slopes = OffLimits(self._dry, tall, self.swath), Slopes(mission, space.offset)
        self._free = self.off_limits.cut_from(flyable, checkpoint)
        self._free_tree = shapely.STRtree(self._free)
        self._reaches = self._reaches_at_shapes(self._reach_of(self._free), checkpoint)
        self.targets = list(map(_cut_to, shapes, self._reaches))
        self.reachable = self.reachable_if_wet = self._shares(self.targets)
        kept_dry = self._dry
        if self._has_dry_zones:
            reach = self._reach_of(OffLimits(shapely.Polygon(), tall, self.swath).cut_from(flyable, checkpoint))
            self.reachable_if_wet = self._shares(list(map(_cut_to, shapes, self._reaches_at_shapes(reach, checkpoint))))
            kept_dry = union([self._dry, *reach], 2)

        rests = [self._rest(index) for index in range(len(shapes))]
        self.untreatable = [self._untreatable(index, rest, kept_dry) for index, rest in enumerate(rests)]
        self.needed = self._needed(rests)
        self._leaves_slivers, self.given_up = leaves_slivers, np.zeros(len(shapes))
        self.remains = [self._remains(index, rest, checkpoint) for index, rest in enumerate(rests)]
        self._give_up(self._slivers_beyond_the_coverage())
        self.tracts = tracts_of(self)
        self.trimmer = Trimmer(self.coverage.untreated, self.swath)
        self.overspray = Overspray(mission.shapes, self.swath, self.landing)

    @cached_property
    def finished(self) -> shapely.Geometry:
        """Where a pass would add next to nothing: over treated ground and slivers, and away from what is wanted."""
        if not self.coverage.is_begun.any():
            return shapely.MultiPolygon()
        begun = [remains for remains in self.remains if not remains.mask.is_empty]
        near = [remains.wanted for remains in self.remains if self.treated.dwithin(remains.wanted, self.swath)]
        ahead = union(shapely.buffer(near, tuning.LEAD_IN * self.swath, quad_segs=2), 2)
        finished = only(union([self.treated, *(remains.mask for remains in begun)], 2).difference(ahead), 2)
        shapely.prepare(finished)
        return finished

    @property
    def double_dose_price(self) -> float:
        """What each square metre counts that is treated again. It decides between plans, but is no part of a cost."""
        a_metre = self.mission.distance_cost + self.mission.turn_cost / (10 * self.swath)
        return tuning.DOUBLE_DOSE * a_metre / self.swath

    def slacks(self) -> Floats:
        """For each shape, the share of what is wanted of it that passes may leave out."""
        wanted = sizes_of([remains.wanted for remains in self.remains])
        lacking = sizes_of(self.coverage.untreated) - (1 - self.needed) * self.coverage.sizes
        return np.asarray(np.clip(1 - lacking / np.maximum(wanted, 1e-12), 1e-6, tuning.MOST_SLACK))

    def leave_the_seams(self, unswept: Sequence[shapely.Geometry]) -> None:
        """Where slivers may be left, do without those that open between the earlier swaths and some new passes."""
        seams, shares = np.zeros(len(unswept)), self.coverage.shares_without(unswept)
        for index in np.flatnonzero(self.coverage.is_begun & (shares < self.needed) & self._leaves_slivers).tolist():
            wanted = self.remains[index].wanted
            beside = only(self.treated.intersection(wanted.envelope.buffer(self.swath)), 2)
            seam = wanted.intersection(beside.buffer(tuning.WIDEST_SEAM * self.swath, quad_segs=2))
            seams[index] = seam.intersection(unswept[index]).area
        lacking = np.maximum(self.needed - shares + _SPARE_SHARE, 0) * self.coverage.sizes
        self._give_up(np.minimum(seams, lacking))

    def free_near(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Where a pass over this shape may lie."""
        near = shapely.multipolygons(self._free[self._free_tree.query(shape, "dwithin", self.swath)])
        # Not the buffered envelope: that of a level or upright line is flat, and GEOS buffers it wrongly.
        window = shapely.box(*(shape.bounds + tuning.WINDOW * self.swath * np.array([-1, -1, 1, 1])))
        free = only(near.intersection(window), 2)
        shapely.prepare(free)
        return free

    def may_treat_along(self, points: Floats) -> bool:
        """Whether a polyline keeps clear of the walls, and of all that is off limits to treating."""
        starts, ends = points[:-1].copy(), points[1:].copy()
        return bool(clear_legs(self.space.walls, starts, ends).all() and self.off_limits.allow(starts, ends).all())

    def unfinished(self, points: Floats, overlap: float = 0.0) -> list[Floats]:
        """The pieces of a pass that lie outside `finished` ground, or no more than `overlap` metres within it."""
        if self.finished.is_empty or not self.finished.intersects(line := shapely.LineString(points)):
            return [points]
        outside = line.difference(self.finished)
        return polylines(line.intersection(outside.buffer(overlap)) if overlap else outside)

    def in_reach(self, index: int, part: shapely.Geometry) -> shapely.Geometry:
        """What can be reached of a part of one shape."""
        return _cut_to(part, self._reaches[index])

    def _reach_of(self, free: np.ndarray) -> np.ndarray:
        """What a swath reaches from these polygons, and what has been treated."""
        reach = np.append(shapely.buffer(free, _REACH * self.swath / 2, quad_segs=ROUNDNESS), parts(self.treated, 2))
        shapely.prepare(reach)
        return reach

    def _reaches_at_shapes(self, reach: np.ndarray, checkpoint: Checkpoint) -> list[shapely.Geometry | None]:
        """For each shape, the polygons of the reach that lie at it, or None if one of them holds it whole."""
        tree, reaches = shapely.STRtree(reach), []
        for shape in self.coverage.shapes:
            checkpoint()
            near = reach[tree.query(shape)]
            reaches.append(None if shapely.covers(near, shape).any() else union(near, 2))
        return reaches

    def _shares(self, targets: list[shapely.Geometry]) -> Floats:
        return np.asarray(np.minimum(sizes_of(targets) / self.coverage.sizes, 1.0))

    def _rest(self, index: int) -> shapely.Geometry:
        """What is no target of a shape."""
        shape, reach = self.coverage.shapes[index], self._reaches[index]
        if reach is None or self.reachable[index] > 1 - 1e-9:
            return shapely.MultiPolygon()
        return only(shape.difference(reach), shapely.get_dimensions(shape))

    def _give_up(self, sizes: Floats) -> None:
        if self._leaves_slivers:
            self.given_up, self.needed = self.given_up + sizes, self.needed - sizes / self.coverage.sizes

    def _remains(self, index: int, rest: shapely.Geometry, checkpoint: Checkpoint) -> Remains:
        untreated, size = self.coverage.untreated[index], self.coverage.sizes[index]
        if not self.coverage.is_begun[index]:
            return Remains.whole(self.targets[index])
        checkpoint()
        if (left := self.in_reach(index, untreated)).is_empty:
            return Remains.whole(left)
        gaps = Gaps(left, rest, self.treated, size, self.swath)
        lacking = tuning.WANTED_SURPLUS * (size_of(untreated) - (1 - self.needed[index]) * size)
        if self._leaves_slivers:
            worthwhile = size_of(left) - tuning.MOST_SLIVERS * self.reachable[index] * size
            remains = gaps.with_at_least(min(lacking, worthwhile), tuning.NARROWEST_WORTHWHILE)
            spared = (self.reachable[index] - self.needed[index]) * size
            is_done = self.is_required[index] and size_of(remains.wanted) < tuning.AS_GOOD_AS_DONE * spared
            return gaps.with_nothing_wanted() if is_done else remains
        return gaps.with_at_least(lacking)

    def _slivers_beyond_the_coverage(self) -> Floats:
        """For each required shape, by how much its slivers exceed the treated part's share of what may be left."""
        wanted, slivers = sizes_of(np.array([each[:2] for each in self.remains], object)).T
        reachable = self.reachable * self.coverage.sizes
        treated = np.maximum(1 - (wanted + slivers) / np.maximum(reachable, 1e-12), 0)
        spared = tuning.SLIVERS_SPARED * treated * (reachable - self.needed * self.coverage.sizes)
        return np.asarray(self.is_required * np.maximum(slivers - np.maximum(spared, 0), 0))

    def _untreatable(self, index: int, rest: shapely.Geometry, kept_dry: shapely.Geometry) -> Untreatable:
        """`kept_dry` is where only a dry zone can be the cause: in one, or within reach of free space."""
        if rest.is_empty:
            return Untreatable()
        dimensions, tolerance = shapely.get_dimensions(rest), self.swath / 100
        outlined = rest.simplify(tolerance)
        if not self._dry.dwithin(rest, self.swath):
            return Untreatable(self._outlines(outlined))
        dry = only(rest.intersection(kept_dry), dimensions)
        share = min(size_of(dry) / self.coverage.sizes[index], 1 - self.reachable[index])
        # Cut from the same outline, so that no sliver is left between the two.
        outlined_dry = only(outlined.intersection(dry.buffer(2 * tolerance, quad_segs=1)), dimensions)
        return Untreatable(self._outlines(outlined), float(share), self._outlines(outlined_dry))

    def _outlines(self, shape: shapely.Geometry) -> Outlines:
        pieces = [piece for piece in parts(shape, shapely.get_dimensions(shape)) if size_of(piece) > 1e-6]
        lines = shapely.get_rings(pieces) if shape.area else pieces
        return tuple(tuple(map(tuple, (shapely.get_coordinates(line) + self.landing).tolist())) for line in lines)

    def _needed(self, rests: list[shapely.Geometry]) -> Floats:
        """The share to sweep of each shape: the coverage of what can truly be reached.

        The polygons understate that by a thin band along the edge of what cannot, which is made up for elsewhere.
        """
        coverage, half = self.mission.coverage, self.swath / 2
        kept_gap = max(self.space.walls.radius, half if self._has_dry_zones else 0.0)
        band = (1 - _REACH) * half + (circumscribing(ROUNDNESS) - 1) * kept_gap
        band += COVER_EXCESS if self._has_dry_zones else 0.0
        bands = [
            0.0 if rest.is_empty else size_of(rest.intersection(shapely.buffer(reach, band, quad_segs=2)))
            for rest, reach in zip(rests, self._reaches, strict=True)
        ]
        understated = np.minimum(bands / self.coverage.sizes, _MOST_MADE_UP * (1 - coverage) * self.reachable)
        return np.asarray(self.is_required * ((coverage + _SPARE_SHARE) * self.reachable + understated))


def _cut_to(shape: shapely.Geometry, reach: shapely.Geometry | None) -> shapely.Geometry:
    # Never cut to a target: two cuts of one line do not lie on each other exactly.
    return only(shape if reach is None else shape.intersection(reach), shapely.get_dimensions(shape))
