"""The typical edge: the unit in which the solvers state temperatures and tolerances, so that they suit any mission."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.solvers.pose_graph import PoseGraph


def typical_edge(graph: PoseGraph, price: Floats) -> float:
    """The cost that one visit adds to a good tour, judged by these prices on the vertices."""
    visit = np.abs(price[::2] + price[1::2])[graph.node[::2] < graph.hotspots]
    return float(max(visit.mean(), _least_scale(graph)))


def _least_scale(graph: PoseGraph) -> float:
    """Each site's share of one full turn and one crossing of the site, which serves while the prices are still 0."""
    extent = float(np.ptp(graph.points, axis=0).max())
    return (math.tau * graph.turn_cost + graph.distance_cost * extent) / len(graph.points) + 1e-9
