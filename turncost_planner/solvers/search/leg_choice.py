"""Lets the search, which sees one leg for each pair of sites, try the other ways round the obstacles."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Ints, kernel, leaf
from turncost_planner.kernels.leg_table import LegTable, leg_rows
from turncost_planner.kernels.rng import Rng, below, uniform
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.search.candidates import NO_SITE
from turncost_planner.solvers.tour_cost import link, turn_at


def with_leg_choices(graph: PoseGraph, table: LegTable) -> PoseGraph:
    """A copy of the graph in which one annealer may choose among each pair's legs. Only `link` may read it."""
    return graph._replace(table=table._replace(lookup=table.lookup.copy()))


@leaf
def _choose(graph: PoseGraph, table: LegTable, site: int, other: int, rank: int) -> None:
    graph.table.lookup[site, other] = table.lookup[site, other] + rank
    graph.table.lookup[other, site] = table.lookup[other, site] + rank


@leaf
def _cost_between(graph: PoseGraph, before: int, site: int, other: int, after: int) -> float:
    cost, out, back = link(graph, site, other)
    return (
        cost
        + turn_at(graph, site, link(graph, site, before)[1], out)
        + turn_at(graph, other, back, link(graph, other, after)[1])
    )


@kernel
def vary_legs(graph: PoseGraph, table: LegTable, neighbours: Ints, tour: Ints, rng: Rng) -> None:
    """Choose again which leg the search sees for some pairs of sites.

    Each pair in the tour takes the leg that suits its neighbours, and some other pairs a likely leg at random.
    """
    sites, size = np.minimum(tour, graph.hotspots + 1), len(tour)
    for index in range(size):
        site, before, after = sites[index], sites[index - 1], sites[(index + 1) % size]
        for _ in range(tuning.VARIED_PAIRS_PER_STOP if site < graph.hotspots else 0):
            pick = below(rng, neighbours.shape[1] + len(graph.points) - graph.hotspots) - neighbours.shape[1]
            other = neighbours[site, pick] if pick < 0 else graph.hotspots + pick
            if other != NO_SITE and other != before and other != after:
                begin, end = leg_rows(table, site, other)
                least = math.inf
                for row in range(begin, end):
                    score = table.legs[row, 0] + math.pi * graph.turn_cost * uniform(rng)
                    if score < least:
                        least = score
                        _choose(graph, table, site, other, row - begin)
        begin, end = leg_rows(table, site, after)
        if end - begin > 1 and min(site, after) < graph.hotspots and before != after:
            least, best = math.inf, 0
            for rank in range(end - begin):
                _choose(graph, table, site, after, rank)
                cost = _cost_between(graph, before, site, after, sites[(index + 2) % size])
                if cost < least:
                    least, best = cost, rank
            _choose(graph, table, site, after, best)
