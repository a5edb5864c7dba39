"""Adds passes until every required area and line has its coverage.

What lanes leave lies within half a swath of the edge of free space, so passes along that edge can always finish.
"""

from __future__ import annotations

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import legs_of, parts, polylines, size_of
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.layouts import Layout, flyable, plain_passes
from turncost_planner.sweeping.remains import Gaps


def patch(ground: Ground, layouts: list[Layout], checkpoint: Checkpoint) -> None:
    """Add to the layouts, of which there is one for each tract."""
    required = [index for index, tract in enumerate(ground.tracts) if tract.is_required]
    tree = shapely.STRtree([ground.tracts[index].shape for index in required])
    for attempt in range(2 * len(tuning.PATCH_INSETS) if required else 0):
        unswept = ground.coverage.unswept(
            legs_of([points for index in required for points in layouts[index]]), checkpoint
        )
        if attempt == 0:
            ground.leave_the_seams(unswept)
        lacking = np.array([size_of(rest) for rest in unswept]) - (1 - ground.needed) * ground.coverage.sizes
        for shape in np.flatnonzero((lacking > 0) & (ground.needed > 0)).tolist():
            dimensions = int(shapely.get_dimensions(ground.coverage.shapes[shape]))
            left, wanted = ground.in_reach(shape, unswept[shape]), tuning.PATCH_SURPLUS * 2**attempt * lacking[shape]
            if ground.coverage.is_begun[shape] and left.area:
                left = _widest(ground, shape, unswept[shape], left, wanted)
            gaps = sorted(parts(left, dimensions), key=size_of)[::-1]
            enough = np.searchsorted(np.cumsum([size_of(gap) for gap in gaps]), wanted)
            for gap in gaps[: enough + 1]:
                checkpoint()
                layouts[required[tree.nearest(gap)]] += _patches(ground, gap, attempt)
        if (lacking <= 0).all():
            break


def _widest(
    ground: Ground, shape: int, unswept: shapely.Geometry, left: shapely.Geometry, area: float
) -> shapely.Geometry:
    """So much of what is `left` of an area, from its widest gaps. Beside earlier swaths, most gaps are slivers."""
    wet, size = ground.coverage.shapes[shape].difference(unswept), ground.coverage.sizes[shape]
    return Gaps(left, shapely.Polygon(), wet, size, ground.swath).with_at_least(area).wanted


def _patches(ground: Ground, gap: shapely.Geometry, attempt: int) -> Layout:
    """Passes over the gap itself and along the edge of free space beside it, by turns."""
    free, swath = ground.free_near(gap), ground.swath
    over = flyable(ground, free, plain_passes(gap, swath), tuning.SHORTEST)
    if over and attempt % 2 == 0:
        return over
    inset = swath * tuning.PATCH_INSETS[attempt // 2]
    edge = free.buffer(-inset, join_style="mitre").simplify(0.9 * inset).boundary
    return flyable(ground, free, polylines(edge.intersection(gap.buffer(swath / 2))), tuning.SHORTEST) or over
