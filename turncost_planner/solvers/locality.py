"""Which sites lie near each other."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.pose_graph import PoseGraph

_CURVE_BITS = 16


def near_sites(graph: PoseGraph, count: int) -> Ints:
    return KDTree(graph.points).query(graph.points, np.arange(min(count, len(graph.points))) + 1)[1].astype(np.int64)


def hilbert_order(points: Floats) -> Ints:
    """The points along a space-filling curve."""
    points = points - points.min(axis=0)
    x, y = (points * ((2**_CURVE_BITS - 1) / max(points.max(), 1e-9))).astype(np.int64).T
    place = np.zeros(len(points), np.int64)
    for bit in range(_CURVE_BITS - 1, -1, -1):
        right, up = x >> bit & 1, y >> bit & 1
        place = 4 * place + (3 * right ^ up)
        x, y = np.where(up, x, y ^ -right), np.where(up, y, x ^ -right)
    return np.argsort(place, kind="stable")
