"""Smoothed prices: nearly the duals of the linear program for a cycle cover, found quickly and without solving it.

Entropy smooths the dual, which makes the best prices of one node a closed formula (as in Sinkhorn's algorithm).
The smoothing shrinks round by round, and each round works on the edges that the last one found cheapest.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.pricing import NO_VERTEX, Cheapest, cheapest_edges, lower_bound, plain_prices
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.locality import near_sites
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.scale import typical_edge

# Prices on the vertices, and the edges that are cheapest under them.
Smoothed = tuple[Floats, Cheapest]


def prices_every_pair(graph: PoseGraph) -> bool:
    """Whether a round prices all edges, and so gives a bound. Otherwise it prices a sample, in linear time."""
    if len(graph.points) <= tuning.ALL_PAIRS_SITES:
        return True
    sample = graph.points[:: len(graph.points) // tuning.SAMPLED_SITES]
    neighbourhood = np.median(KDTree(graph.points).query(sample, [tuning.NEAR_SITES])[0])
    return bool(graph.distance_cost * neighbourhood >= graph.turn_cost)


class Smoothing:
    """Rounds of smoothed prices, which one stage may begin and a later one go on with.

    With very many sites a round prices only near pairs, which is enough for the search. A bound needs prices that suit
    far pairs too: with `looks_far`, each round also takes a sample of those.
    `on_bound` is given the bound of each round, if the rounds price every pair.
    """

    def __init__(
        self,
        graph: PoseGraph,
        checkpoint: Callable[[], None],
        looks_far: bool = False,
        on_bound: Callable[[float], None] | None = None,
    ):
        self._graph, self._checkpoint, self._looks_far = graph, checkpoint, looks_far
        self._near = None if prices_every_pair(graph) else near_sites(graph, tuning.NEAR_SITES)
        self._on_bound = on_bound if self._near is None else None
        self._rounds = 0
        self._latest: Smoothed | None = None
        self._earlier_edges = np.empty((len(graph.site), 0), np.int64), np.empty((len(graph.site), 0))

    def run(self, clock: Clock, cores: int = 1, most_rounds: int = tuning.SMOOTHING_ROUNDS) -> Smoothed:
        """The prices after as many more rounds as the clock allows, but at least one if any is left."""
        graph = self._graph
        latest = self._latest or self._priced(np.zeros(len(graph.site)), self._near, cores)
        while self._rounds < most_rounds:
            price, cheapest = latest = self._latest = self._next_round(*latest, cores)
            clock.spend(tuning.SMOOTHING_SECONDS_PER_VERTEX * len(graph.site))
            if self._on_bound is not None:
                self._on_bound(lower_bound(graph, plain_prices(graph, price), cheapest))
            if clock.left() <= 0:
                break
        return latest

    def _next_round(self, price: Floats, cheapest: Cheapest, cores: int) -> Smoothed:
        graph, near, earlier, price = self._graph, self._near, self._earlier_edges, price.copy()
        newest = cheapest.partner, cheapest.reduced + price[:, None] + price[cheapest.partner]
        rows = _edges_by_vertex(np.hstack([newest[0], earlier[0]]), np.hstack([newest[1], earlier[1]]))
        smoothing = self._smoothing() * typical_edge(graph, price)
        # Above this price a vertex would want edges that this round does not see.
        ceiling = price + np.maximum(cheapest.reduced[:, -1], cheapest.reduced[:, 0] + smoothing)
        soft = np.empty(len(price))
        for _ in range(tuning.FIRST_ASCENTS + tuning.MORE_ASCENTS_PER_ROUND * self._rounds):
            self._checkpoint()
            _ascend(graph, *rows, smoothing, ceiling, price, soft)
        among = _sample_of_sites(graph, near, cheapest, self._rounds) if self._looks_far and near is not None else near
        smoothed = self._priced(price, among, cores)
        self._rounds, self._earlier_edges = self._rounds + 1, newest
        return smoothed

    def _smoothing(self) -> float:
        """This round's, in typical edges."""
        first, decay = tuning.FIRST_SMOOTHING, tuning.SMOOTHING_DECAY
        if len(self._graph.points) <= tuning.ALL_PAIRS_SITES or self._near is not None:
            return first * decay**self._rounds
        last = first * decay ** (tuning.SMOOTHING_ROUNDS - 1)
        return max(tuning.HURRIED_SMOOTHING * tuning.HURRIED_DECAY**self._rounds, last)

    def _priced(self, price: Floats, among: Ints | None, cores: int) -> Smoothed:
        graph, count = self._graph, tuning.SMOOTHING_EDGES_PER_VERTEX
        return price, cheapest_edges(graph, plain_prices(graph, price), count, self._checkpoint, among, cores)


def smoothed_prices(graph: PoseGraph, rounds: int, checkpoint: Callable[[], None]) -> Smoothed:
    """The prices after so many rounds, however long they take."""
    return Smoothing(graph, checkpoint).run(Clock(math.inf), most_rounds=rounds)


def _sample_of_sites(graph: PoseGraph, near: Ints, cheapest: Cheapest, index: int) -> Ints:
    """For each site: its near sites, its best partners so far, and the next few of all the others in turn."""
    sites, counts = np.arange(len(graph.points))[:, None], np.diff(graph.first_vertex)[:, None]
    vertices = graph.first_vertex[:-1, None] + np.arange(min(counts.max(), tuning.VERTICES_THAT_KEEP_PARTNERS)) % counts
    partners = graph.site[cheapest.partner[vertices]].reshape(len(sites), -1)
    strangers = (sites + index * tuning.OTHER_SITES_PER_ROUND + np.arange(tuning.OTHER_SITES_PER_ROUND)) % len(sites)
    sample = np.sort(np.hstack([near, partners, strangers]))
    # A site is never priced against itself, which strikes out the repeats.
    return np.where(np.diff(sample, prepend=-1) == 0, sites, sample)


@kernel
def _edges_by_vertex(partners: Ints, costs: Floats) -> tuple[Ints, Ints, Floats]:
    """The distinct edges in these rows, at both their ends: where each vertex's begin, their partners, their costs."""
    row_start = np.zeros(len(partners) + 1, np.int64)
    partner, cost = np.empty(0, np.int64), np.empty(0)
    is_new = partners != NO_VERTEX
    for vertex in range(len(partners)):
        for rank in range(partners.shape[1]):
            other = partners[vertex, rank]
            for before in range(rank):
                is_new[vertex, rank] &= partners[vertex, before] != other
            for theirs in range(partners.shape[1] if is_new[vertex, rank] and other < vertex else 0):
                is_new[vertex, rank] &= partners[other, theirs] != vertex
    # A counting sort: the first pass sizes each row and the second fills it from its end.
    for step in (1, -1):
        for vertex in range(len(partners)):
            for rank in range(partners.shape[1]):
                if is_new[vertex, rank]:
                    for near, far in ((vertex, partners[vertex, rank]), (partners[vertex, rank], vertex)):
                        row_start[near] += step
                        if step < 0:
                            partner[row_start[near]], cost[row_start[near]] = far, costs[vertex, rank]
        if step > 0:
            row_start = np.cumsum(row_start)
            partner, cost = np.empty(row_start[-1], np.int64), np.empty(row_start[-1])
    return row_start, partner, cost


@inlined
def _highest_price(vertex: int, other: int, cost: float, price: Floats) -> float:
    """The price that leaves an edge no reduced cost. A loop's two ends move together, so each takes up half."""
    return float((cost - price[other] + price[vertex]) / 2 if other == vertex ^ 1 else cost - price[other])


@inlined
def _soft_minimum(row_start: Ints, partner: Ints, cost: Floats, price: Floats, vertex: int, smoothing: float) -> float:
    least = math.inf
    for edge in range(row_start[vertex], row_start[vertex + 1]):
        least = min(least, _highest_price(vertex, partner[edge], cost[edge], price))
    total = 0.0
    for edge in range(row_start[vertex], row_start[vertex + 1]):
        excess = _highest_price(vertex, partner[edge], cost[edge], price) - least
        if excess < tuning.NEGLIGIBLE_EXCESS * smoothing:
            total += math.exp(-excess / smoothing)
    return least - smoothing * math.log(total) if total else 0.0


@kernel
def _ascend(
    graph: PoseGraph,
    row_start: Ints,
    partner: Ints,
    cost: Floats,
    smoothing: float,
    ceiling: Floats,
    price: Floats,
    soft: Floats,
) -> None:
    """One step of dual ascent, over all nodes.

    Give each node in turn the prices at which its orientations are balanced and it is visited often enough.
    """
    end = 0
    while end < len(price):
        begin, node, least = end, graph.node[end], math.inf
        while end < len(price) and graph.node[end] == node:
            for vertex in (end, end + 1):
                soft[vertex] = _soft_minimum(row_start, partner, cost, price, vertex, smoothing)
                soft[vertex] = min(soft[vertex], ceiling[vertex])
            least = min(least, soft[end] + soft[end + 1])
            end += 2
        total = 0.0
        for vertex in range(begin, end, 2):
            total += math.exp((least - soft[vertex] - soft[vertex + 1]) / (2 * smoothing))
        once = least - 2 * smoothing * math.log(total)
        visit = min(graph.penalty[node], once + 2 * smoothing * math.log(max(graph.most[node], 1e-9)))
        if graph.least[node] > 0:
            visit = max(visit, once + 2 * smoothing * math.log(graph.least[node]))
        for vertex in range(begin, end):
            price[vertex] += tuning.OVER_RELAXATION * ((visit + soft[vertex] - soft[vertex ^ 1]) / 2 - price[vertex])
