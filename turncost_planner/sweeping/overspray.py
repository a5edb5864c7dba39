"""Overspray: what is wet although it lies in no area, nor within half a swath of a line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from scipy import sparse

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Area, Line
from turncost_planner.sweeping.coverage import shape_of
from turncost_planner.sweeping.crowded import widened
from turncost_planner.sweeping.figures import ROUNDNESS, in_one_order, moved, only, union
from turncost_planner.sweeping.footprint import footprint


class Overspray:
    """Measures the overspray round these areas and lines, in coordinates from `offset`."""

    def __init__(self, items: Sequence[Area | Line], swath: float, offset: Floats | float = 0.0):
        # Lines as they were drawn: one that is cut wherever it crosses itself takes far longer to buffer.
        shapes = moved(np.array([shape_of(item) for item in items], object), -offset)
        wanted = [shape if shape.area else widened(shape, swath / 2, ROUNDNESS) for shape in shapes]
        self._swath, self._wanted = swath, shapely.STRtree(wanted)
        # A treating leg wets nothing further than a swath from its shape, so shapes far apart are measured apart.
        boxes = shapely.box(*(shapely.bounds(shapes) + 1.1 * swath * np.array([-1, -1, 1, 1])).T)
        self._boxes = shapely.STRtree(boxes)
        one, other = self._boxes.query(boxes)
        self._group = sparse.csgraph.connected_components(sparse.csr_matrix((np.ones(len(one)), (one, other))))[1]
        self._last: dict[bytes, float] = {}

    def shape(self, wet: shapely.Geometry) -> shapely.Geometry:
        """The part of a footprint that is overspray."""
        return only(wet.difference(union(self._wanted.geometries[self._wanted.query(wet)], 2)), 2)

    def area(self, legs: Floats, drawn: Mapping[bytes, shapely.Geometry]) -> float:
        """The square metres of overspray of treating legs, each of which touches a shape with its swath all along.

        `drawn` are footprints that need not be drawn again, as `Coverage.footprints` gives them.
        """
        legs = in_one_order(legs)
        groups = self._group[self._boxes.nearest(shapely.points(legs[:, 0]))]
        last, self._last = self._last, {}
        for group in np.unique(groups):
            chosen = legs[groups == group]
            key = chosen.tobytes()
            if key not in last:
                last[key] = self.shape(drawn.get(key) or footprint(chosen, self._swath)).area
            self._last[key] = last[key]
        return float(sum(self._last.values()))
