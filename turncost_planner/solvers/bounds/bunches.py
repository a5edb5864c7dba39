"""Bunches: small groups of sites that lie close together.

Pricing passes over a whole bunch if it is too far away, or in a direction that costs too much turning.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.angles import apart, bearing, wrapped
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.locality import hilbert_order
from turncost_planner.solvers.pose_graph import PoseGraph, widest_slack

_DIRECTION_WIDTH = math.tau / tuning.BUNCH_DIRECTIONS
# More than the error of `bearing`, and than the length of a leg that has no direction.
_MARGIN = 1e-6


class Bunches(NamedTuple):
    """The sites in an order whose runs are the bunches. `top_price` is the highest price at each site.

    A row of `bounds` is a bunch's west, south, east, north and top price. A row of `arrival` has, for each range of
    directions that a leg may arrive in, the least that its last turn less the price can be. It is empty if unknown.
    """

    order: Ints
    top_price: Floats
    bounds: Floats
    arrival: Floats


def bunches_of(graph: PoseGraph, price: Floats, with_directions: bool) -> Bunches:
    order, top_price = hilbert_order(graph.points), np.maximum.reduceat(price, graph.first_vertex[:-1])
    rows, firsts = np.column_stack([graph.points, top_price])[order], np.arange(0, len(order), tuning.BUNCH_SITES)
    bounds = np.hstack([np.minimum.reduceat(rows[:, :2], firsts), np.maximum.reduceat(rows, firsts)])
    uses_directions = with_directions and _directions_help(graph)
    arrival = np.full((len(firsts) if uses_directions else 0, tuning.BUNCH_DIRECTIONS), math.inf)
    _lower_arrivals(graph, price, order, arrival)
    return Bunches(order, top_price, bounds, arrival)


def _directions_help(graph: PoseGraph) -> bool:
    # A leg round an obstacle may leave in any direction.
    if len(graph.table.legs) or graph.table.radius.any() or len(graph.points) < tuning.FEWEST_SITES_FOR_DIRECTIONS:
        return False
    return bool(graph.distance_cost * np.ptp(graph.points, axis=0).max() < tuning.MOST_RADIANS_ACROSS * graph.turn_cost)


@inlined
def _least_end_cost(graph: PoseGraph, vertex: int, direction: float, spread: float) -> float:
    """No more than `end_cost` for any direction within `spread` of this one."""
    turn = apart(graph.heading[vertex], direction) - spread - _MARGIN - widest_slack(graph, vertex)
    return float(graph.access_cost[vertex] + graph.turn_cost * max(turn, 0.0))


@kernel
def _lower_arrivals(graph: PoseGraph, price: Floats, order: Ints, arrival: Floats) -> None:
    for place in range(len(order) if len(arrival) else 0):
        site, bunch = order[place], place // tuning.BUNCH_SITES
        for vertex in range(graph.first_vertex[site], graph.first_vertex[site + 1]):
            for index in range(tuning.BUNCH_DIRECTIONS):
                back = wrapped((index + 0.5) * _DIRECTION_WIDTH + math.pi)
                cost = _least_end_cost(graph, vertex, back, _DIRECTION_WIDTH / 2) - price[vertex]
                arrival[bunch, index] = min(arrival[bunch, index], cost)


@inlined
def distance_floor(graph: PoseGraph, bunches: Bunches, bunch: int, site: int) -> float:
    """The least cost of the distance from a site to a bunch."""
    x, y, bounds = graph.points[site, 0], graph.points[site, 1], bunches.bounds
    dx, dy = max(bounds[bunch, 0] - x, x - bounds[bunch, 2], 0.0), max(bounds[bunch, 1] - y, y - bounds[bunch, 3], 0.0)
    return float(graph.distance_cost * math.sqrt(dx * dx + dy * dy))


@inlined
def _view_of(graph: PoseGraph, bounds: Floats, bunch: int, site: int) -> tuple[float, float]:
    """The direction from a site to a bunch's middle, and an angle that no part of the bunch is further from it."""
    east = (bounds[bunch, 0] + bounds[bunch, 2]) / 2 - graph.points[site, 0]
    north = (bounds[bunch, 1] + bounds[bunch, 3]) / 2 - graph.points[site, 1]
    half_width = (bounds[bunch, 2] - bounds[bunch, 0]) / 2 + _MARGIN
    half_height = (bounds[bunch, 3] - bounds[bunch, 1]) / 2 + _MARGIN
    # Both are multiplied by the distance. An angle is less than its tangent.
    nearest = east * east + north * north - abs(east) * half_width - abs(north) * half_height
    across = abs(east) * half_height + abs(north) * half_width
    return bearing(east, north), (across / nearest + _MARGIN if nearest > 0 else math.inf)


@leaf
def turns_rule_out(graph: PoseGraph, bunches: Bunches, bunch: int, site: int, room: Floats, distance: float) -> bool:
    """Whether each edge from the site's i-th vertex into the bunch, less the far price, costs `room[i]` or more."""
    direction, spread = _view_of(graph, bunches.bounds, bunch, site)
    if spread > 1.0:
        return False
    arrival = math.inf
    lowest, highest = (direction - spread) / _DIRECTION_WIDTH, (direction + spread) / _DIRECTION_WIDTH
    for index in range(math.floor(lowest), math.floor(highest) + 1):
        arrival = min(arrival, bunches.arrival[bunch, index % tuning.BUNCH_DIRECTIONS])
    first = graph.first_vertex[site]
    for vertex in range(first, graph.first_vertex[site + 1]):
        if distance + arrival + _least_end_cost(graph, vertex, direction, spread) < room[vertex - first]:
            return False
    return True
