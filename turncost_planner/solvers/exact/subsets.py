"""Optimal tours and sorties for a handful of hotspots, by dynamic programming over subsets."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel
from turncost_planner.solvers.exact import tuning
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, edge_costs, has_depot


def has_few_hotspots(graph: PoseGraph) -> bool:
    return graph.hotspots <= tuning.SUBSETS_MOST_HOTSPOTS


def sorties_fit_subsets(graph: PoseGraph) -> bool:
    return has_few_hotspots(graph) and len(graph.site) <= tuning.SUBSETS_MOST_VERTICES


def tour_fits_subsets(graph: PoseGraph) -> bool:
    """Whether `best_tour` applies and is quick. It needs a place to begin, and a tour that is sure to leave it."""
    if not has_few_hotspots(graph) or not (has_depot(graph) or graph.least.sum() >= 2):
        return False
    sources, vertices, hotspots = _tour_parts(graph)
    return len(sources) * 2 ** (len(hotspots) - 1) * len(vertices) ** 2 <= tuning.SUBSETS_MOST_STEPS


def best_tour(graph: PoseGraph) -> tuple[Routes, float]:
    """The cheapest tour through the required hotspots and any others, and its cost with penalties."""
    costs, (sources, vertices, hotspots) = _all_costs(graph), _tour_parts(graph)
    left_out = _left_out(len(hotspots))
    penalties = np.where(left_out @ graph.least[hotspots], math.inf, left_out @ graph.penalty[hotspots])
    tours = []
    for source in sources:
        flights = _Flights(graph, costs, vertices, source, source ^ 1)
        totals = flights.costs + penalties
        tours.append((float(totals.min()), flights.order(int(totals.argmin()))))
    cost, order = min(tours, key=lambda tour: tour[0])
    if not has_depot(graph):
        return [np.append(graph.site[sources[0]], order)], cost
    return [order] if len(order) or graph.has_start else [], cost


def best_sorties(graph: PoseGraph, required: Floats, limits: tuple[float, float]) -> tuple[Routes, int, float]:
    """The routes that miss fewest required hotspots and then cost least, with that number and that cost."""
    costs, depot = _all_costs(graph), int(graph.first_vertex[graph.hotspots])
    first, later = (_Flights(graph, costs, np.arange(depot), source, depot + 1) for source in (depot, depot + 2))
    left_out = _left_out(graph.hotspots)
    for flights, limit, tank in zip((first, later), limits, (graph.first_tank, graph.tank), strict=True):
        flights.costs[~left_out @ graph.stop_load > tank] = math.inf
        flights.costs[1:][(flights.costs + ~left_out @ graph.stop_drain)[1:] > limit] = math.inf
    later.costs[0] = 0.0
    best, last_routes = first.costs, []
    for _ in range(int(min(graph.most[-1], graph.hotspots))):
        best, last_route = _one_more_route(best, later.costs)
        last_routes.append(last_route)
    totals = best + left_out @ graph.penalty[: graph.hotspots]
    missed = np.where(np.isfinite(best), left_out @ required, math.inf)
    chosen = subset = int(np.lexsort((totals, missed))[0])
    routes = []
    for last_route in reversed(last_routes):
        routes.append(later.order(int(last_route[subset])))
        subset ^= int(last_route[subset])
    routes = [first.order(subset), *routes]
    routes = [route for index, route in enumerate(routes) if len(route) or (index == 0 and graph.has_start)]
    return routes, int(missed[chosen]), float(totals[chosen])


class _Flights:
    """The cheapest flight from `source` to `target` through each subset of the hotspots that own `vertices`."""

    def __init__(self, graph: PoseGraph, costs: Floats, vertices: Ints, source: int, target: int):
        self._hotspots, self._bit = np.unique(graph.site[vertices], return_inverse=True)
        # From leaving by one vertex to leaving by the next, which is entered by its opposite.
        self._onward, self._last = costs[np.ix_(vertices ^ 1, vertices)], costs[vertices, target]
        self._leaving = _cheapest_leaving(costs[source, vertices ^ 1], self._onward, self._bit, len(self._hotspots))
        self.costs: Floats = (self._leaving + self._last).min(axis=1, initial=math.inf)
        self.costs[0] = costs[source, target]

    def order(self, subset: int) -> Ints:
        bits, onward = [], self._last
        while subset:
            leaving = int(np.argmin(self._leaving[subset] + onward))
            bits.append(int(self._bit[leaving]))
            subset, onward = subset ^ (1 << bits[-1]), self._onward[leaving]
        return self._hotspots[bits[::-1]]


def _tour_parts(graph: PoseGraph) -> tuple[range, Ints, Ints]:
    """The vertices to begin with, at the depot or a required hotspot. Then the other hotspots' vertices, and sites."""
    site = graph.hotspots if has_depot(graph) else int(graph.least.argmax())
    vertices = np.flatnonzero((graph.site != site) & (graph.site < graph.hotspots))
    return range(graph.first_vertex[site], graph.first_vertex[site + 1], 2), vertices, np.unique(graph.site[vertices])


def _all_costs(graph: PoseGraph) -> Floats:
    count = len(graph.site)
    return edge_costs(graph, np.indices((count, count)).reshape(2, -1).T.copy()).reshape(count, count)


def _left_out(hotspots: int) -> Flags:
    return np.asarray((np.arange(1 << hotspots)[:, None] >> np.arange(hotspots) & 1) == 0)


@kernel
def _cheapest_leaving(first: Floats, onward: Floats, bit: Ints, hotspots: int) -> Floats:
    """For each subset and vertex: the cheapest flight through the subset that leaves by that vertex."""
    flight = np.full((1 << hotspots, len(bit)), math.inf)
    for subset in range(1, 1 << hotspots):
        for leaving in range(len(bit)):
            before = subset ^ (1 << bit[leaving])
            if before < subset:
                least = first[leaving] if before == 0 else math.inf
                for earlier in range(len(bit)):
                    least = min(least, flight[before, earlier] + onward[leaving, earlier])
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
