"""Gives like puddles like runs.

Any point near enough covers a puddle that is smaller than the swath, so refining leaves its run at any length from
a few centimetres to several metres. The dose would vary as much.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.ops import substring

from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.course import TRANSIT, Course
from turncost_planner.sweeping.descent import NO_CORNER
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.trimming import Stretches

# In swaths: a puddle's run may also be treating whatever lies this near to the puddle.
_NEIGHBOURHOOD = 1.5


def even_out_puddles(ground: Ground, course: Course) -> None:
    """Move the two ends of each puddle's run along the course, so that it is as long as the puddle is wide.

    With a dose it is a swath long, so that all puddles get the same amount, and it needs no trimming afterwards.
    """
    widths = 2 * shapely.minimum_bounding_radius(ground.coverage.shapes)
    puddles = [
        index
        for index, tract in enumerate(ground.tracts)
        if not tract.is_line and widths[tract.shapes].max(initial=0) <= ground.swath
    ]
    ends, tree = course.legs, shapely.STRtree(ground.coverage.shapes)
    changes: list[tuple[int, float, float, int]] = []
    for tract, legs in _lone_runs(course, puddles):
        puddle = ground.tracts[tract]
        way = _Way(course, ends, legs)
        is_alone = len(tree.query(puddle.shape, "dwithin", _NEIGHBOURHOOD * ground.swath)) <= len(puddle.shapes)
        if window := _window(ground, puddle.shape, way, may_shorten=is_alone):
            changes += [(*stretch, TRANSIT) for stretch in way.stretches(*way.run)]
            changes += [(*stretch, tract) for stretch in way.stretches(*window)]
    if changes:
        leg, begin, end, tracts = map(np.array, zip(*changes, strict=True))
        course.treat(Stretches(leg, begin, end), tracts)


def _lone_runs(course: Course, tracts: list[int]) -> Iterator[tuple[int, list[int]]]:
    """The legs of each of these tracts that has just one run."""
    following, previous = course.following, course.previous
    begins_run = (previous == NO_CORNER) | (course.tract[previous] != course.tract)
    for tract in tracts:
        firsts = np.flatnonzero(begins_run & (course.tract == tract))
        if len(firsts) == 1:
            legs = firsts.tolist()
            while course.tract[following[legs[-1]]] == tract:
                legs.append(int(following[legs[-1]]))
            yield tract, legs


class _Way:
    """A run, with the leg before and the leg after it where those do not treat. A station is the metres along that.

    `run` has the stations of the run's ends. `room` has those that it may be drawn out to: halfway along the two legs,
    since the next run may want the other half.
    """

    def __init__(self, course: Course, ends: np.ndarray, run: list[int]):
        before, after = (
            [int(leg)] if leg != NO_CORNER and course.tract[leg] == TRANSIT else []
            for leg in (course.previous[run[0]], course.following[run[-1]])
        )
        self._legs = [*before, *run, *after]
        self.line = shapely.LineString([ends[self._legs[0], 0], *ends[self._legs, 1]])
        self._stations = np.append(0, np.cumsum(np.hypot(*(ends[self._legs, 1] - ends[self._legs, 0]).T)))
        self.run = self._stations[len(before)], self._stations[len(before) + len(run)]
        self.room = self.run[0] / 2, (self.run[1] + self._stations[-1]) / 2

    def stretches(self, begin: float, end: float) -> Iterator[tuple[int, float, float]]:
        """The legs between two stations, each with the shares of it at which that begins and ends."""
        for leg, first, last in zip(self._legs, self._stations[:-1], self._stations[1:], strict=True):
            if min(end, last) > max(begin, first):
                yield leg, max((begin - first) / (last - first), 0.0), min((end - first) / (last - first), 1.0)


def _window(ground: Ground, puddle: shapely.Geometry, way: _Way, may_shorten: bool) -> tuple[float, float] | None:
    """The stations of a run of the right length that treats all that the present one does, if there is one."""
    rim = shapely.points(shapely.get_coordinates(shapely.segmentize(puddle.convex_hull, ground.swath / 20)))
    nearest = way.run[0] + shapely.line_locate_point(substring(way.line, *way.run), rim)
    first, last = (nearest.min(), nearest.max()) if may_shorten else way.run
    least = max(2 * shapely.minimum_bounding_radius(puddle), tuning.LEAST_PUDDLE_RUN * ground.swath, last - first)
    middle, with_dose = way.line.project(puddle.centroid), ground.swath * np.array(tuning.DOSED_PUDDLE_RUNS)
    has_dose, touching = ground.mission.dose is not None, puddle.buffer(ground.swath / 2)
    for wanted in [*(with_dose[with_dose > least] if has_dose else ()), least]:
        length = min(wanted, way.room[1] - way.room[0])
        lowest, highest = max(last - length, way.room[0]), min(first, way.room[1] - length)
        # Centred on the puddle if that keeps the dry zones dry, and else drawn out to one side.
        for begin in (min(max(middle - length / 2, lowest), highest), highest, lowest):
            run = substring(way.line, begin, begin + length)
            if ground.may_treat_along(shapely.get_coordinates(run)) and (not has_dose or touching.covers(run)):
                return begin, begin + length
    return None
