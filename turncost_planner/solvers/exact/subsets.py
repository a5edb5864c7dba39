"""Optimal sorties for a handful of hotspots, by dynamic programming over subsets."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, edge_costs

_MOST_HOTSPOTS = 12
_MOST_VERTICES = 400


def fits_subsets(graph: PoseGraph) -> bool:
    return graph.hotspots <= _MOST_HOTSPOTS and len(graph.site) <= _MOST_VERTICES


def best_sorties(graph: PoseGraph, required: Floats, limits: tuple[float, float]) -> tuple[Routes, int, float]:
    """The routes that miss fewest required hotspots and then cost least, with that number and that cost."""
    count, depot = len(graph.site), int(graph.first_vertex[graph.hotspots])
    costs = edge_costs(graph, np.indices((count, count)).reshape(2, -1).T.copy()).reshape(count, count)
    flights = [_flights(costs, graph.site, graph.hotspots, source) for source in (depot, depot + 2)]
    single = [(flight + costs[:depot, depot + 1]).min(axis=1) for flight in flights]
    left_out = (np.arange(len(single[0]))[:, None] >> np.arange(graph.hotspots) & 1) == 0
    for cost, limit in zip(single, limits, strict=True):
        cost[cost + ~left_out @ graph.stop_load > limit] = math.inf
    single[0][0], single[1][0] = costs[depot, depot + 1], 0.0
    best, last_routes = single[0], []
    for _ in range(int(min(graph.most[-1], graph.hotspots))):
        best, last_route = _one_more_route(best, single[1])
        last_routes.append(last_route)
    totals = best + left_out @ graph.penalty[: graph.hotspots]
    missed = np.where(np.isfinite(best), left_out @ required, math.inf)
    chosen = subset = int(np.lexsort((totals, missed))[0])
    routes = []
    for last_route in reversed(last_routes):
        routes.append(_order(graph, costs, flights[1], int(last_route[subset])))
        subset ^= int(last_route[subset])
    routes = [_order(graph, costs, flights[0], subset), *routes]
    routes = [route for index, route in enumerate(routes) if len(route) or (index == 0 and graph.has_start)]
    return routes, int(missed[chosen]), float(totals[chosen])


def _order(graph: PoseGraph, costs: Floats, flight: Floats, subset: int) -> Ints:
    depot = flight.shape[1]
    order, arrival = [], depot + 1
    while subset:
        leaving = int(np.argmin(flight[subset] + costs[:depot, arrival]))
        order.append(graph.site[leaving])
        subset, arrival = subset ^ (1 << int(order[-1])), leaving ^ 1
    return np.array(order[::-1], np.int64)


@kernel
def _flights(costs: Floats, site: Ints, hotspots: int, source: int) -> Floats:
    """For each subset and vertex: the cheapest flight from the source through the subset that leaves by that vertex."""
    count = len(site) - 4
    flight = np.full((1 << hotspots, count), math.inf)
    for subset in range(1, 1 << hotspots):
        for leaving in range(count):
            before = subset ^ (1 << site[leaving])
            if before < subset:
                least = costs[source, leaving ^ 1] if before == 0 else math.inf
                for earlier in range(count):
                    least = min(least, flight[before, earlier] + costs[leaving ^ 1, earlier])
                flight[subset, leaving] = least
    return flight


@kernel
def _one_more_route(best: Floats, single: Floats) -> tuple[Floats, Ints]:
    """The cheapest way to cover each subset with at most one more route, and that route's subset."""
    better, last_route = best.copy(), np.zeros(len(best), np.int64)
    for subset in range(len(best)):
        part = subset
        while part:
            if best[subset ^ part] + single[part] < better[subset]:
                better[subset], last_route[subset] = best[subset ^ part] + single[part], part
            part = (part - 1) & subset
    return better, last_route
