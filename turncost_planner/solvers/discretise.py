"""Pose graphs with a finite set of orientations at each hotspot, which stand in for a mission with free headings.

Prices and linear programs need finitely many vertices. One such graph guides the search, and another serves proofs.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.kernels.leg_table import DOUBTED
from turncost_planner.solvers import tuning
from turncost_planner.solvers.pose_graph import FREE, PoseGraph, has_depot, orientations_of, with_orientations


def search_graph(graph: PoseGraph) -> PoseGraph:
    """A graph whose prices can guide the search. With free headings its costs are too high to bound anything."""
    if graph.turn_cost == 0:
        return with_orientations(graph, [listed[:1] for listed in orientations_of(graph)])
    if not has_free_headings(graph):
        return graph
    even = np.arange(tuning.SEARCH_ORIENTATIONS) * math.pi / tuning.SEARCH_ORIENTATIONS
    is_free = graph.spacing == FREE
    orientations = [even if free else listed for free, listed in zip(is_free, orientations_of(graph), strict=True)]
    return with_orientations(graph, orientations)


def has_free_headings(graph: PoseGraph) -> bool:
    return graph.turn_cost > 0 and bool((graph.spacing == FREE).any())


def has_missing_legs(graph: PoseGraph) -> bool:
    """Whether the search for legs was cut short, so that some edges are underpriced."""
    return bool(0 < graph.table.radius.min(initial=math.inf, where=graph.table.radius != DOUBTED) < math.inf)


def has_doubted_legs(graph: PoseGraph) -> bool:
    """Whether a site may lack a leg, so that its edges are priced as in the open air."""
    return bool((graph.table.radius == DOUBTED).any())


def exact_graph(graph: PoseGraph) -> PoseGraph | None:
    """A graph with the same optimum, or None if it would be too large.

    Some best tour flies through each free hotspot along one of its two legs, so the legs' directions suffice.
    """
    if not has_free_headings(graph):
        return search_graph(graph)
    places = graph.points[: graph.hotspots]
    if 2 * graph.hotspots**2 > tuning.MOST_VERTICES or has_missing_legs(graph):
        return None
    if (graph.spacing != FREE).any() and len(np.unique(places, axis=0)) < len(places):
        return None
    orientations = orientations_of(graph)
    for site in np.flatnonzero(graph.spacing == FREE).tolist():
        orientations[site] = np.unique(np.round(_leg_directions(graph, site) % math.pi, 9))
    return with_orientations(graph, orientations) if 2 * sum(map(len, orientations)) <= tuning.MOST_VERTICES else None


def _leg_directions(graph: PoseGraph, site: int) -> Floats:
    table = graph.table
    directions = table.legs[table.row_start[site] : table.row_start[site + 1], 1]
    if not len(table.target) or has_doubted_legs(graph):
        offsets = np.delete(graph.points, site, axis=0) - graph.points[site]
        directions = np.append(directions, np.arctan2(offsets[:, 1], offsets[:, 0]))
    # A hotspot at the very place of the start or home may take its heading from there.
    return np.append(directions, graph.heading[-4:-2]) if has_depot(graph) else directions
