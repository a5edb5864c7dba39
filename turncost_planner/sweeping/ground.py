"""What is to be swept: the part of each area and line that can be reached, joined into tracts."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.placement import place_sites
from turncost_planner.kernels.compiling import Ints
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Outlines
from turncost_planner.sweeping.airspace import free_polygons
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.figures import ROUNDNESS, only, parts, size_of, union
from turncost_planner.sweeping.footprint import footprint

# In swaths: how far from a shape a pass may lie, and the widest gap between treated lanes that gets no new pass.
_WINDOW, _SLIVER = 2.0, 0.25
# Swept beyond the coverage, so that a check that rounds otherwise agrees.
_SPARE_SHARE = 1e-4
# An optional line gets passes if a metre of them saves this share of its cost, as one on the way may still pay.
_WORTH_TRYING = 0.25


class Tract(NamedTuple):
    """A polygon or a line that is given its passes as one.

    `free` is the free space around it, and `shapes` are the areas and lines that it meets.
    """

    shape: shapely.Geometry
    is_required: bool
    free: shapely.Geometry
    shapes: Ints

    @property
    def is_line(self) -> bool:
        return bool(self.shape.area == 0)


class Ground:
    """A mission's areas and lines, in the site's frame. Each array has an entry for each area, then each line.

    `placement` has the hotspots, in the region of free space that serves the most of all. `targets` is what can be
    reached of each shape, `reachable` its share, and `needed` the share that a plan must sweep.
    """

    def __init__(self, mission: Mission, space: FreeSpace, checkpoint: Checkpoint):
        self.mission, self.space = mission, space
        self.coverage = Coverage(mission.shapes, mission.swath or 0.0, mission.treated, space.offset)
        self.swath, shapes = self.coverage.swath, self.coverage.shapes
        self.is_required = np.array([item.penalty is None for item in mission.shapes])
        self.penalties = np.array([item.penalty or 0.0 for item in mission.shapes])
        window = shapely.union_all(shapely.buffer(shapely.convex_hull(shapes), _WINDOW * self.swath, quad_segs=2))
        regions = free_polygons(space, window, checkpoint)
        served = {label: int(shapely.dwithin(shapes, free, self.swath / 2).sum()) for label, free in regions.items()}
        self.placement = place_sites(mission, space, checkpoint, +Counter(served))
        region = self.placement.tour_region
        self._free = np.array(parts(regions[region], 2) if region in regions else [], object)
        self._free_tree = shapely.STRtree(self._free)
        self.targets = self._within_reach(checkpoint)
        self.reachable = np.minimum([size_of(target) for target in self.targets] / self.coverage.sizes, 1.0)
        self.needed = self.is_required * (mission.coverage + _SPARE_SHARE) * self.reachable
        self.unreachable = [self._outlines(index) for index in range(len(shapes))]
        self.tracts = self._tracts()
        # Where a leg between passes may treat too.
        self.zones = np.array([own.shape.buffer(self.swath * (not own.is_line), 2) for own in self.tracts], object)
        shapely.prepare(self.zones)

    def free_near(self, shape: shapely.Geometry) -> shapely.Geometry:
        near = shapely.multipolygons(self._free[self._free_tree.query(shape, "dwithin", self.swath)])
        free = only(near.intersection(shape.envelope.buffer(_WINDOW * self.swath, join_style="mitre")), 2)
        shapely.prepare(free)
        return free

    def in_reach(self, index: int, part: shapely.Geometry) -> shapely.Geometry:
        """What can be reached of a part of one shape."""
        target = self.targets[index]
        if self.reachable[index] == 1:
            return part
        # Two cuts of one line do not lie on each other exactly.
        return only(part.intersection(target if target.area else target.buffer(1e-7)), shapely.get_dimensions(target))

    def _within_reach(self, checkpoint: Checkpoint) -> list[shapely.Geometry]:
        """What lies within half a swath of free space, or has been treated."""
        # A swath's edge only touches what lies at just its half width.
        reach = shapely.buffer(self._free, 0.998 * self.swath / 2, quad_segs=ROUNDNESS)
        self._treated = footprint(self.coverage.treated, self.swath)
        reach = np.append(reach, parts(self._treated, 2))
        shapely.prepare(reach)
        tree, targets = shapely.STRtree(reach), []
        for shape in self.coverage.shapes:
            checkpoint()
            near = reach[tree.query(shape)]
            is_whole = shapely.covers(near, shape).any()
            target = shape if is_whole else shape.intersection(union(near, 2))
            targets.append(only(target, shapely.get_dimensions(shape)))
        return targets

    def _outlines(self, index: int) -> Outlines:
        """What cannot be reached of a shape, in the mission's frame."""
        shape = self.coverage.shapes[index]
        if self.reachable[index] > 1 - 1e-9:
            return ()
        reached = self.targets[index] if shape.area else self.targets[index].buffer(1e-6)
        rest = parts(shape.difference(reached).simplify(self.swath / 100), shapely.get_dimensions(shape))
        lines = shapely.get_rings([part for part in rest if part.area > 1e-6]) if shape.area else rest
        return tuple(tuple(map(tuple, (shapely.get_coordinates(line) + self.space.offset).tolist())) for line in lines)

    def _tracts(self) -> list[Tract]:
        """Required areas, required lines, and then the optional ones, each without what an earlier kind covers."""
        targets, count = np.array(self.targets, object), len(self.mission.areas)
        is_area, tree = np.arange(len(targets)) < count, shapely.STRtree(targets)
        left = self.coverage.shares(np.empty((0, 2, 2))) < np.where(self.is_required, self.needed, self.reachable)
        is_optional = ~self.is_required & self._may_pay(targets, is_area, tree)
        taken, tracts = self._treated.buffer(_SLIVER * self.swath), list[Tract]()
        for is_required, chosen in ((True, self.is_required & left), (False, is_optional & left)):
            areas = union(targets[chosen & is_area], 2)
            if not self._treated.is_empty:
                wide = only(
                    areas.difference(taken).buffer(_SLIVER * self.swath, join_style="mitre").intersection(areas), 2
                )
                only_slivers = targets[chosen & is_area & ~shapely.intersects(targets, wide) & is_required]
                areas = union([wide, *shapely.difference(only_slivers, self._treated)], 2)
            earlier = [tract.shape for tract in tracts]
            areas = only(areas, 2).difference(union(earlier, 2))
            lines = union(targets[chosen & ~is_area], 1).difference(union([self._treated, areas, *earlier], 2))
            lines = only(lines.difference(union(earlier, 1)), 1)
            for shape in (*parts(areas, 2), *parts(shapely.line_merge(lines), 1)):
                tracts.append(Tract(shape, is_required, self.free_near(shape), tree.query(shape, "dwithin", 1e-6)))
        return tracts

    def _may_pay(self, targets: np.ndarray, is_area: np.ndarray, tree: shapely.STRtree) -> np.ndarray:
        """Whether a pass over each shape may be worth flying, with all the shapes that overlap it."""
        a_metre = self.penalties / self.coverage.sizes * self.coverage.widths
        one, other = tree.query(targets, "intersects")
        overlaps = ~shapely.touches(targets[one], targets[other])
        together = np.bincount(one[overlaps], a_metre[other[overlaps]], len(targets))
        return np.asarray((a_metre > 0) & (together > np.where(is_area, 1, _WORTH_TRYING) * self.mission.distance_cost))
