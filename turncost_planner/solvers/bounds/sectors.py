"""Sectors, which let a lower bound hold for free headings with a finite number of orientations.

A sector is an orientation from which a leg may turn a little for free, so no heading is charged more than it costs.
The sectors lie along the legs that good plans are likely to use, and those legs are charged in full.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.leg_table import NO_LEG, first_legs
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.pricing import Cheapest, feasible_prices, plain_prices
from turncost_planner.solvers.pose_graph import FREE, PoseGraph, orientations_of, with_orientations
from turncost_planner.solvers.tuning import MOST_VERTICES


def sector_graph(
    graph: PoseGraph, priced: PoseGraph, price: Floats, cheapest: Cheapest, checkpoint: Callable[[], None]
) -> PoseGraph:
    """The graph with sectors at its free hotspots. `priced` is its `search_graph`, whose prices pick the legs."""
    free, blocks = np.flatnonzero(graph.spacing == FREE), []
    most = int(np.clip(MOST_VERTICES // (2 * graph.hotspots), tuning.FEWEST_SECTORS, tuning.MOST_SECTORS))
    # Under feasible prices an edge also bears what its orientations cost extra, so all of a site's edges compare.
    change = price - feasible_prices(priced, plain_prices(priced, price), cheapest).vertex
    cheapest = Cheapest(cheapest.partner, cheapest.reduced + change[:, None] + change[cheapest.partner])
    for begin in range(0, len(free), tuning.SECTOR_SITES_PER_BLOCK):
        checkpoint()
        directions, reduced = _likely_legs(priced, free[begin : begin + tuning.SECTOR_SITES_PER_BLOCK], cheapest)
        needed = np.maximum(tuning.SECTOR_WORTH * reduced / graph.turn_cost, tuning.SAME_DIRECTION)
        blocks.append(_spread(directions, needed, most))
    return with_sectors(graph, np.vstack(blocks))


def with_sectors(graph: PoseGraph, directions: Floats) -> PoseGraph:
    """Give each free hotspot the orientations in its row, each turning for free halfway to the next. NaN pads a row.

    Any directions give a relaxation. An orientation between a hotspot's two legs costs no more than their angle. If
    none lies there, the one nearest to either leg is free for that leg, and charges the other no more than the angle.
    """
    orientations = orientations_of(graph)
    slack = [np.zeros((len(listed), 2)) for listed in orientations]
    for site, row in zip(np.flatnonzero(graph.spacing == FREE).tolist(), np.sort(directions % math.pi), strict=True):
        orientations[site] = angles = row[~np.isnan(row)]
        gaps = np.diff(angles, prepend=angles[-1] - math.pi, append=angles[0] + math.pi)
        slack[site] = np.column_stack([gaps[:-1], gaps[1:]]) / 2
    return with_orientations(graph, orientations, np.vstack(slack))


def _likely_legs(graph: PoseGraph, sites: Ints, cheapest: Cheapest) -> tuple[Floats, Floats]:
    """The directions and reduced costs of each site's edges, cheapest first. The sites have equally many vertices."""
    vertices = graph.first_vertex[sites, None] + np.arange(np.diff(graph.first_vertex)[sites[0]])
    partners = cheapest.partner[vertices].reshape(len(sites), -1)
    reduced = cheapest.reduced[vertices].reshape(len(sites), -1)
    order = np.argsort(reduced, axis=1, kind="stable")
    others = graph.site[np.take_along_axis(partners, order, axis=1)]
    return _leaving_directions(graph, sites[:, None], others), np.take_along_axis(reduced, order, axis=1)


def _leaving_directions(graph: PoseGraph, sites: Ints, others: Ints) -> Floats:
    """How the cheapest known leg leaves each site for the other, or else the straight one."""
    offsets = graph.points[others] - graph.points[sites]
    directions = np.arctan2(offsets[..., 1], offsets[..., 0])
    pairs = np.stack(np.broadcast_arrays(sites, others), axis=-1).reshape(-1, 2)
    rows = first_legs(graph.table, pairs).reshape(others.shape)
    directions[rows != NO_LEG] = np.nan_to_num(graph.table.legs[rows[rows != NO_LEG], 1])
    return directions


def _spread(directions: Floats, needed: Floats, most: int) -> Floats:
    """From each row in turn, up to `most` directions that lie their `needed` angle from those already taken."""
    taken, counts = np.full((len(directions), most), math.nan), np.ones(len(directions), np.int64)
    taken[:, 0] = directions[:, 0]
    for direction, angle in zip(directions.T, needed.T, strict=True):
        apart = np.abs((taken - direction[:, None] + math.pi / 2) % math.pi - math.pi / 2)
        rows = np.flatnonzero((np.fmin.reduce(apart, axis=1) > angle) & (counts < most))
        taken[rows, counts[rows]] = direction[rows]
        counts[rows] += 1
    return taken
