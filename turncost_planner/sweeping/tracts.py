"""Joins what can be treated of the areas and lines into tracts, so that what overlaps is swept once."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Flags, Ints
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.crowded import smoothed
from turncost_planner.sweeping.figures import legs_of, only, parts, union
from turncost_planner.sweeping.guides import guide_of

if TYPE_CHECKING:
    from turncost_planner.sweeping.ground import Ground


class Tract(NamedTuple):
    """A polygon or a line that is given its passes as one.

    `free` is where those may lie, and `shapes` are the areas and lines that it meets. Within `surroundings`, a leg
    between its passes may treat too. A jittery line has a `guide`, which is flown in its place.
    """

    shape: shapely.Geometry
    is_required: bool
    free: shapely.Geometry
    shapes: Ints
    surroundings: shapely.Geometry
    guide: shapely.Geometry | None = None

    @property
    def is_line(self) -> bool:
        return bool(self.shape.area == 0)


def tracts_of(ground: Ground) -> list[Tract]:
    """Required areas, required lines, and then the optional ones, each without what an earlier kind covers."""
    targets, is_required = np.array(ground.targets, object), ground.is_required
    is_area, tree = np.arange(len(targets)) < len(ground.mission.areas), shapely.STRtree(targets)
    is_left = ground.coverage.shares(np.empty((0, 2, 2))) < np.where(is_required, ground.needed, ground.reachable)
    is_optional = _may_pay(ground, is_area, tree)
    wanted, tracts = np.array([remains.wanted for remains in ground.remains], object), list[Tract]()

    def add(shape: shapely.Geometry, required: bool, guide: shapely.Geometry | None = None) -> None:
        surroundings = shape.buffer(ground.swath, 2) if shape.area else shapely.Polygon()
        shapely.prepare(surroundings)
        met = tree.query(shape, "dwithin", 1e-6)
        tracts.append(Tract(shape, required, ground.free_near(shape), met, surroundings, guide))

    for required, is_chosen in ((True, is_required & is_left), (False, is_optional & is_left)):
        if not is_chosen.any():
            continue
        earlier = [tract.shape for tract in tracts]
        areas = smoothed(union(wanted[is_chosen & is_area], 2), tuning.CROWDED_CELL * ground.swath)
        areas = areas.difference(union(earlier, 2)) if earlier else areas
        for shape in parts(areas, 2):
            add(shape, required)
        covered, earlier_lines = union([ground.treated, areas, *earlier], 2), union(earlier, 1)
        is_plain = is_chosen & ~is_area
        for members, guide in _guides(ground, np.flatnonzero(is_plain)):
            is_plain[members] = False
            if not (left := _uncovered_lines(wanted[members], covered, earlier_lines)).is_empty:
                add(left, required, only(guide.difference(covered), 1))
        for shape in parts(shapely.line_merge(_uncovered_lines(wanted[is_plain], covered, earlier_lines)), 1):
            add(shape, required)
    return tracts


def _uncovered_lines(lines: np.ndarray, covered: shapely.Geometry, earlier: shapely.Geometry) -> shapely.Geometry:
    # Each step is slow on a track that crosses itself, and one line has been dissolved already.
    left = lines[0] if len(lines) == 1 else union(lines, 1)
    for taken in (covered, earlier):
        left = left if taken.is_empty else left.difference(taken)
    return only(left, 1)


def _guides(ground: Ground, lines: Ints) -> list[tuple[Ints, shapely.Geometry]]:
    """The guide of each jittery chain of these lines, with the lines that it is made of.

    The lines are taken as they were drawn. A target is cut wherever it crosses itself, as a GPS track often does.
    """
    drawn = [np.array(ground.mission.lines[index].points) for index in lines - len(ground.mission.areas)]
    drawn = [points - ground.landing for points in drawn]
    chains = parts(shapely.line_merge(shapely.MultiLineString(drawn)), 1)
    guided = [(chain, guide_of(chain, ground.swath, ground.mission.coverage)) for chain in chains]
    if all(guide is None for _, guide in guided):
        return []
    longest_legs = [max(legs_of([points]), key=lambda leg: abs(complex(*(leg[1] - leg[0])))) for points in drawn]
    middles = shapely.STRtree(shapely.points(np.mean(longest_legs, axis=1)))
    return [(lines[middles.query(chain, "dwithin", 1e-7)], guide) for chain, guide in guided if guide is not None]


def _may_pay(ground: Ground, is_area: Flags, tree: shapely.STRtree) -> Flags:
    """Whether each shape is optional and a pass over it may be worth flying, with all the shapes that overlap it."""
    a_metre, targets = ground.penalties / ground.coverage.sizes * ground.coverage.widths, tree.geometries
    least = np.where(is_area, 1, tuning.WORTH_TRYING) * ground.mission.distance_cost
    may_pay, is_open = a_metre > least, np.flatnonzero((a_metre > 0) & (a_metre <= least))
    one, other = tree.query(targets[is_open])
    for index in is_open[np.bincount(one, a_metre[other], len(is_open)) > least[is_open]].tolist():
        if may_pay[index]:
            continue
        # All shapes that hold one point overlap each other, which settles a whole heap of them at once.
        heap = tree.query(targets[index].point_on_surface(), "within")
        may_pay[heap] |= a_metre[heap].sum() > least[heap]
        if not may_pay[index]:
            near = tree.query(targets[index], "intersects")
            if a_metre[near].sum() > least[index]:
                may_pay[index] = a_metre[near[~shapely.touches(targets[index], targets[near])]].sum() > least[index]
    return np.asarray(may_pay & (a_metre > 0) & ~shapely.is_empty(targets))
