"""Reduced costs of all the edges of the pose graph, and the lower bound that any prices give."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf
from turncost_planner.solvers.pose_graph import PoseGraph, cheapest_into, distance_between, edge_cost

_PAIRS_PER_CALL = 400_000


class Prices(NamedTuple):
    """Dual values of the LP's vertices and cuts.

    An edge's reduced cost is its cost, less its vertices' prices, plus the weight of each cut that holds both ends. The
    cuts also add `skip[node]` to each penalty, and `constant` to the bound.
    """

    vertex: Floats
    cut_sites: Flags
    cut_weight: Floats
    skip: Floats
    constant: float


class Cheapest(NamedTuple):
    """Each vertex's edges of least reduced cost, in order, at most one to a site. −1 pads `partner`."""

    partner: Ints
    reduced: Floats

    def edges(self, below: float = math.inf) -> Ints:
        vertex, rank = np.nonzero((self.partner >= 0) & (self.reduced < below))
        return np.column_stack([vertex, self.partner[vertex, rank]])


def plain_prices(graph: PoseGraph, vertex: Floats) -> Prices:
    return Prices(vertex, np.empty((0, len(graph.points)), np.bool_), np.empty(0), np.zeros(len(graph.penalty)), 0.0)


def distinct_edges(graph: PoseGraph, *edge_lists: Ints) -> Ints:
    edges, count = np.concatenate(edge_lists), len(graph.site)
    keys = np.sort(np.minimum(*edges.T) * count + np.maximum(*edges.T))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], count))


def new_edges(graph: PoseGraph, edges: Ints, known: Ints) -> Ints:
    """The distinct edges that are not among the known ones, which list their lower vertex first."""
    edges, key = distinct_edges(graph, edges), np.array([len(graph.site), 1])
    return edges[~np.isin(edges @ key, known @ key)]


def _site_blocks(graph: PoseGraph, pairs_per_site: int) -> list[tuple[int, int]]:
    size = max(1, _PAIRS_PER_CALL // max(pairs_per_site, 1))
    return [(begin, min(begin + size, len(graph.points))) for begin in range(0, len(graph.points), size)]


def cheapest_edges(
    graph: PoseGraph, prices: Prices, count: int, checkpoint: Callable[[], None], among: Ints | None = None
) -> Cheapest:
    """Each vertex's `count` edges of least reduced cost.

    Prices every edge, or only those from each site to the sites in its row of `among`.
    """
    found = Cheapest(np.full((len(graph.site), count), -1), np.full((len(graph.site), count), math.inf))
    others = np.arange(len(graph.points))[None, :] if among is None else among
    top_price = np.maximum.reduceat(prices.vertex, graph.first_vertex[:-1])
    for begin, end in _site_blocks(graph, others.shape[1]):
        checkpoint()
        _price_sites(graph, prices, top_price, others, begin, end, found)
    return found


def lower_bound(graph: PoseGraph, prices: Prices, cheapest: Cheapest) -> float:
    """A bound on every solution, from any prices at all, provided that `cheapest` priced every edge.

    Raising each price by half its vertex's least reduced cost leaves no edge negative. Each node then costs
    at least its cheapest orientation or its penalty.
    """
    feasible = prices.vertex + cheapest.reduced[:, 0] / 2
    visit = np.full(len(graph.penalty), math.inf)
    np.minimum.at(visit, graph.node[::2], feasible[::2] + feasible[1::2])
    skip = graph.penalty + prices.skip
    visits = np.where(visit < skip, graph.most, graph.least)
    return float(visits @ np.where(visits > 0, visit, 0.0) + (graph.most - visits) @ skip + prices.constant)


def edges_below(
    graph: PoseGraph, prices: Prices, limit: float, most: int, checkpoint: Callable[[], None]
) -> Ints | None:
    """Every edge whose reduced cost is at most `limit`, or None if there are more than `most`."""
    found = []
    for begin, end in _site_blocks(graph, len(graph.site)):
        checkpoint()
        found.append(_edges_below(graph, prices, limit, begin, end))
        if sum(map(len, found)) > most:
            return None
    return np.concatenate(found)


def all_edges(graph: PoseGraph, checkpoint: Callable[[], None]) -> Ints:
    edges = edges_below(graph, plain_prices(graph, np.zeros(len(graph.site))), math.inf, sys.maxsize, checkpoint)
    assert edges is not None
    return edges


@leaf
def shared_cuts(members: Flags, weight: Floats, member: int, shared: Floats) -> None:
    """For each other member, the weight of the cuts that hold both."""
    if len(weight):
        shared[:] = 0.0
    for cut in range(len(weight)):
        if members[cut, member]:
            for other in range(len(shared)):
                shared[other] += weight[cut] * members[cut, other]


@leaf
def _keep(found: Cheapest, vertex: int, partner: int, reduced: float) -> None:
    rank = found.reduced.shape[1] - 1
    while rank > 0 and found.reduced[vertex, rank - 1] > reduced:
        found.reduced[vertex, rank] = found.reduced[vertex, rank - 1]
        found.partner[vertex, rank] = found.partner[vertex, rank - 1]
        rank -= 1
    found.reduced[vertex, rank], found.partner[vertex, rank] = reduced, partner


@leaf
def _price_site(
    graph: PoseGraph,
    price: Floats,
    top_price: Floats,
    others: Ints,
    site: int,
    shared: Floats,
    value: Floats,
    partner: Ints,
    found: Cheapest,
) -> None:
    first, last = graph.first_vertex[site], graph.first_vertex[site + 1]
    worth_keeping = math.inf
    for other in others:
        floor = graph.distance_cost * distance_between(graph, site, other) - top_price[other]
        if other == site or floor >= worth_keeping:
            continue
        cheapest_into(graph, site, other, price, value, partner)
        worth_keeping = -math.inf
        for vertex in range(first, last):
            reduced = value[vertex - first] - price[vertex] + shared[other]
            if reduced < found.reduced[vertex, -1]:
                _keep(found, vertex, partner[vertex - first], reduced)
            worth_keeping = max(worth_keeping, found.reduced[vertex, -1] + price[vertex])
    for vertex in range(first, last):
        reduced = graph.loop_cost[vertex >> 1] - price[vertex] - price[vertex ^ 1]
        if reduced < found.reduced[vertex, -1]:
            _keep(found, vertex, vertex ^ 1, reduced)


@kernel
def _price_sites(
    graph: PoseGraph, prices: Prices, top_price: Floats, others: Ints, begin: int, end: int, found: Cheapest
) -> None:
    shared, value, partner = np.zeros(len(graph.points)), np.empty(len(graph.site)), np.empty(len(graph.site), np.int64)
    for site in range(begin, end):
        shared_cuts(prices.cut_sites, prices.cut_weight, site, shared)
        _price_site(graph, prices.vertex, top_price, others[site % len(others)], site, shared, value, partner, found)


@kernel
def _edges_below(graph: PoseGraph, prices: Prices, limit: float, begin: int, end: int) -> Ints:
    shared, value, partner = np.zeros(len(graph.points)), np.zeros(len(graph.site)), np.empty(len(graph.site), np.int64)
    found, price = [(0, 0)], prices.vertex
    for site in range(begin, end):
        shared_cuts(prices.cut_sites, prices.cut_weight, site, shared)
        for other in range(site, len(graph.points)):
            if other != site:
                cheapest_into(graph, site, other, price, value, partner)
            for vertex in range(graph.first_vertex[site], graph.first_vertex[site + 1]):
                room = limit + price[vertex] - shared[other]
                if other != site and value[vertex - graph.first_vertex[site]] > room + 1e-9:
                    continue
                for far in range(max(vertex + 1, graph.first_vertex[other]), graph.first_vertex[other + 1]):
                    cost = edge_cost(graph, vertex, far)
                    if cost < math.inf and cost - price[far] <= room:
                        found.append((vertex, far))
    return np.array(found)[1:]
