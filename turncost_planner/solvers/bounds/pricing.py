"""Pricing: finds the edges of least reduced cost among all of the pose graph's, and so gives a lower bound.

A *price* is what a vertex is thought to add to a plan. An edge's *reduced cost* is its cost less its two prices. Any
prices give a true bound (`lower_bound`), and the nearer they are to the linear program's duals, the higher it is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Flags, Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.threads import map_on_cores
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.bunches import Bunches, bunches_of, distance_floor, turns_rule_out
from turncost_planner.solvers.pose_graph import (
    NO_MATE,
    PoseGraph,
    cheapest_into,
    distance_between,
    edge_cost,
    is_inward,
)
from turncost_planner.solvers.sums import inner

# Pads the row of a vertex that has too few edges.
NO_VERTEX = -1


class VertexCuts(NamedTuple):
    """The cuts that hold each vertex, in rising order, and each cut's weight."""

    start: Ints
    cut: Ints
    weight: Floats


class Prices(NamedTuple):
    """Dual values of the LP's vertices and cuts.

    An edge's reduced cost is its cost, less its vertices' prices, plus the weight of each cut that holds both ends.
    Cuts are listed by site where they can be. They also add `use` to each orientation, and `constant` to the bound.
    """

    vertex: Floats
    cut_sites: Flags
    cut_weight: Floats
    vertex_cuts: VertexCuts
    use: Floats
    constant: float


class Cheapest(NamedTuple):
    """Each vertex's edges of least reduced cost, in order, at most one to a site."""

    partner: Ints
    reduced: Floats

    @property
    def is_listed(self) -> Flags:
        """Which entries are edges, and not the padding of a short row."""
        return np.asarray(self.partner != NO_VERTEX)

    def first(self, count: int) -> Cheapest:
        return Cheapest(self.partner[:, :count], self.reduced[:, :count])

    def edges(self, below: float = math.inf) -> Ints:
        vertex, rank = np.nonzero(self.is_listed & (self.reduced < below))
        return np.column_stack([vertex, self.partner[vertex, rank]])


def plain_prices(graph: PoseGraph, vertex: Floats) -> Prices:
    none = VertexCuts(np.zeros(len(vertex) + 1, np.int64), np.empty(0, np.int64), np.empty(0))
    no_sites = np.empty((0, len(graph.points)), np.bool_)
    return Prices(vertex, no_sites, np.empty(0), none, np.zeros(len(vertex) // 2), 0.0)


def distinct_edges(graph: PoseGraph, *edge_lists: Ints) -> Ints:
    edges, count = np.concatenate(edge_lists), len(graph.site)
    keys = np.sort(np.minimum(*edges.T) * count + np.maximum(*edges.T))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], count))


def new_edges(graph: PoseGraph, edges: Ints, known: Ints) -> Ints:
    """The distinct edges that are not among the known ones, which list their lower vertex first."""
    edges, key = distinct_edges(graph, edges), np.array([len(graph.site), 1])
    keys, known_keys = edges @ key, np.sort(np.append(known @ key, len(graph.site) ** 2))
    return edges[known_keys[np.searchsorted(known_keys, keys)] != keys]


def _site_blocks(graph: PoseGraph, pairs_per_site: int) -> list[tuple[int, int]]:
    size = max(1, tuning.PAIRS_PER_CALL // max(pairs_per_site, 1))
    return [(begin, min(begin + size, len(graph.points))) for begin in range(0, len(graph.points), size)]


def cheapest_edges(
    graph: PoseGraph,
    prices: Prices,
    count: int,
    checkpoint: Callable[[], None],
    among: Ints | None = None,
    cores: int = 1,
) -> Cheapest:
    """Each vertex's `count` edges of least reduced cost.

    Prices every edge, or only those from each site to the sites in its row of `among`.
    """
    found = Cheapest(np.full((len(graph.site), count), NO_VERTEX), np.full((len(graph.site), count), math.inf))
    bunches = bunches_of(graph, prices.vertex, with_directions=among is None)
    chosen = np.empty((0, 0), np.int64) if among is None else among
    blocks = _site_blocks(graph, cores * (chosen.shape[1] or len(graph.points)))
    map_on_cores(lambda block: _price_sites(graph, prices, bunches, chosen, *block, found), blocks, cores, checkpoint)
    return found


def lower_bound(graph: PoseGraph, prices: Prices, cheapest: Cheapest) -> float:
    """A bound on every solution, from any prices at all, provided that `cheapest` priced every edge.

    Raising each price by half its vertex's least reduced cost leaves no edge negative. Each node then costs
    at least its cheapest orientation or its penalty.
    """
    feasible = prices.vertex + cheapest.reduced[:, 0] / 2
    visit, skip = cheapest_visits(graph, feasible, prices.use), graph.penalty
    visits = np.where(visit < skip, graph.most, graph.least)
    return inner(visits, np.where(visits > 0, visit, 0.0)) + inner(graph.most - visits, skip) + prices.constant


def cheapest_visits(graph: PoseGraph, price: Floats, use: Floats | float = 0.0) -> Floats:
    """For each node, the least that the prices charge for one of its orientations."""
    visit = np.full(len(graph.penalty), math.inf)
    np.minimum.at(visit, graph.node[::2], price[::2] + price[1::2] + use)
    return visit


def feasible_prices(graph: PoseGraph, prices: Prices, cheapest: Cheapest) -> Prices:
    """Prices with the same bound, under which no edge is negative, and edges bear what an orientation costs extra."""
    price = prices.vertex + np.nan_to_num(cheapest.reduced[:, 0] / 2, posinf=0.0)
    visit = cheapest_visits(graph, price, prices.use)
    needed = np.where(graph.least > 0, visit, np.minimum(visit, graph.penalty))
    extra = price[::2] + price[1::2] + prices.use - needed[graph.node[::2]]
    return prices._replace(vertex=price - np.repeat(extra / 2, 2))


def edges_below(
    graph: PoseGraph, prices: Prices, limit: float, most: float, checkpoint: Callable[[], None]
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
    edges = edges_below(graph, plain_prices(graph, np.zeros(len(graph.site))), math.inf, math.inf, checkpoint)
    assert edges is not None
    return edges


@leaf
def shared_cuts(members: Flags, weight: Floats, member: int, is_counted: Flags, shared: Floats) -> None:
    """For each other member, the weight of the cuts that hold both.

    `shared` and `is_counted` must be zero, or as the last call left them. Neighbours differ in few cuts.
    """
    for cut in range(len(weight)):
        if members[cut, member] != is_counted[cut]:
            is_counted[cut], change = members[cut, member], weight[cut] if members[cut, member] else -weight[cut]
            for other in range(len(shared)):
                shared[other] += change * members[cut, other]


@inlined
def _shared_weight(cuts: VertexCuts, vertex: int, other: int) -> float:
    """The weight of the cuts that hold both vertices."""
    total, one, two = 0.0, cuts.start[vertex], cuts.start[other]
    while one < cuts.start[vertex + 1] and two < cuts.start[other + 1]:
        first, second = cuts.cut[one], cuts.cut[two]
        total += cuts.weight[first] if first == second else 0.0
        one, two = one + (first <= second), two + (second <= first)
    return total


@leaf
def _cheapest_with_cuts(graph: PoseGraph, prices: Prices, vertex: int, other: int, below: float) -> tuple[float, int]:
    """The least edge cost to a site, with its vertex cuts and less the far price, if under `below`, and that vertex."""
    least, best = below, NO_VERTEX
    for far in range(graph.first_vertex[other], graph.first_vertex[other + 1]):
        cost = edge_cost(graph, vertex, far) - prices.vertex[far]
        if cost < least:
            cost += _shared_weight(prices.vertex_cuts, vertex, far)
            if cost < least:
                least, best = cost, far
    return (least if best != NO_VERTEX else math.inf), best


@leaf
def _keep(found: Cheapest, vertex: int, partner: int, reduced: float) -> None:
    rank = found.reduced.shape[1] - 1
    while rank > 0 and found.reduced[vertex, rank - 1] > reduced:
        found.reduced[vertex, rank] = found.reduced[vertex, rank - 1]
        found.partner[vertex, rank] = found.partner[vertex, rank - 1]
        rank -= 1
    found.reduced[vertex, rank], found.partner[vertex, rank] = reduced, partner


@leaf
def _price_pairs(
    graph: PoseGraph,
    prices: Prices,
    top_price: Floats,
    site: int,
    others: Ints,
    worth_keeping: float,
    scratch: tuple[Floats, Floats, Ints],
    found: Cheapest,
) -> float:
    """Price the edges from a site to some others. Returns the cost, less the far price, below which one is kept."""
    first, last, (shared, value, partner) = graph.first_vertex[site], graph.first_vertex[site + 1], scratch
    price = prices.vertex
    for other in others:
        floor = graph.distance_cost * distance_between(graph, site, other) - top_price[other]
        if other == site or other == graph.mate[site] or floor >= worth_keeping:
            continue
        cheapest_into(graph, site, other, price, value, partner)
        worth_keeping = -math.inf
        for vertex in range(first, last):
            cost, far, credit = value[vertex - first], partner[vertex - first], price[vertex] - shared[other]
            below = found.reduced[vertex, -1] + credit
            if cost < below and _shared_weight(prices.vertex_cuts, vertex, far):
                cost, far = _cheapest_with_cuts(graph, prices, vertex, other, below)
            if cost < below:
                _keep(found, vertex, far, cost - credit)
            if not is_inward(graph, vertex):
                worth_keeping = max(worth_keeping, found.reduced[vertex, -1] + price[vertex])
    return worth_keeping


@leaf
def _price_bunches(
    graph: PoseGraph,
    prices: Prices,
    bunches: Bunches,
    place: int,
    scratch: tuple[Floats, Floats, Ints],
    room: Floats,
    found: Cheapest,
) -> None:
    """Price a site against all others: outwards from its own bunch, since near edges soon rule out most bunches."""
    site, count, worth = bunches.order[place], len(bunches.bounds), math.inf
    first = graph.first_vertex[site]
    for step in range(count):
        bunch = place // tuning.BUNCH_SITES + ((step + 1) // 2 if step & 1 else -(step // 2))
        bunch += count if bunch < 0 else -count if bunch >= count else 0
        distance = distance_floor(graph, bunches, bunch, site)
        if distance - bunches.bounds[bunch, 4] >= worth:
            continue
        if step and len(bunches.arrival) and turns_rule_out(graph, bunches, bunch, site, room, distance):
            continue
        others = bunches.order[bunch * tuning.BUNCH_SITES : (bunch + 1) * tuning.BUNCH_SITES]
        worth = _price_pairs(graph, prices, bunches.top_price, site, others, worth, scratch, found)
        for vertex in range(first, graph.first_vertex[site + 1]):
            room[vertex - first] = found.reduced[vertex, -1] + prices.vertex[vertex]


@kernel
def _price_sites(
    graph: PoseGraph, prices: Prices, bunches: Bunches, among: Ints, begin: int, end: int, found: Cheapest
) -> None:
    """Price the sites from `begin` to `end` of the bunches' order."""
    scratch = np.zeros(len(graph.points)), np.empty(len(graph.site)), np.empty(len(graph.site), np.int64)
    price, room, is_counted = prices.vertex, np.empty(len(graph.site)), np.zeros(len(prices.cut_weight), np.bool_)
    for place in range(begin, end):
        site = bunches.order[place]
        shared_cuts(prices.cut_sites, prices.cut_weight, site, is_counted, scratch[0])
        if len(among):
            _price_pairs(graph, prices, bunches.top_price, site, among[site], math.inf, scratch, found)
        else:
            _price_bunches(graph, prices, bunches, place, scratch, room, found)
        for vertex in range(graph.first_vertex[site], graph.first_vertex[site + 1]):
            # The edges that distance says nothing of: a loop, or those between a pass's ends.
            far = vertex ^ 1 if graph.mate[site] == NO_MATE else graph.first_vertex[graph.mate[site]] + (vertex & 1)
            reduced = edge_cost(graph, vertex, far) - price[vertex] - price[far] + scratch[0][graph.site[far]]
            reduced += _shared_weight(prices.vertex_cuts, vertex, far)
            if reduced < found.reduced[vertex, -1]:
                _keep(found, vertex, far, reduced)


@kernel
def _edges_below(graph: PoseGraph, prices: Prices, limit: float, begin: int, end: int) -> Ints:
    shared, value, partner = np.zeros(len(graph.points)), np.zeros(len(graph.site)), np.empty(len(graph.site), np.int64)
    found, price, cuts = [(0, 0)], prices.vertex, prices.vertex_cuts
    is_counted = np.zeros(len(prices.cut_weight), np.bool_)
    for site in range(begin, end):
        shared_cuts(prices.cut_sites, prices.cut_weight, site, is_counted, shared)
        for other in range(site, len(graph.points)):
            if other != site:
                cheapest_into(graph, site, other, price, value, partner)
            for vertex in range(graph.first_vertex[site], graph.first_vertex[site + 1]):
                room = limit + price[vertex] - shared[other]
                if other != site and value[vertex - graph.first_vertex[site]] > room + 1e-9:
                    continue
                for far in range(max(vertex + 1, graph.first_vertex[other]), graph.first_vertex[other + 1]):
                    cost = edge_cost(graph, vertex, far) - price[far]
                    if cost <= room and cost < math.inf and cost + _shared_weight(cuts, vertex, far) <= room:
                        found.append((vertex, far))
    return np.array(found)[1:]
