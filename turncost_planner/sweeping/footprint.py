"""What is wet: the ground under the swath of some treating legs, or of a track that was flown."""

from __future__ import annotations

import shapely

from turncost_planner.kernels.compiling import Floats
from turncost_planner.sweeping.figures import ROUNDNESS, union


def footprint(legs: Floats, swath: float) -> shapely.Geometry:
    """All within half a swath of these legs. They are widened singly, since GEOS rounds off a long line first."""
    return union(shapely.buffer(shapely.linestrings(legs), swath / 2, quad_segs=ROUNDNESS), 2)
