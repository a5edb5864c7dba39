"""A minimum-weight perfect matching on some vertices of the pose graph, proven without building all its edges.

The matching LP, with odd-set cuts and priced against every edge, gives a bound. An edge whose reduced cost
exceeds the gap to a known matching is in no better one, so the blossom algorithm needs only the rest.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf
from turncost_planner.kernels.threads import map_on_cores
from turncost_planner.solvers.approximation import tuning
from turncost_planner.solvers.bounds.cuts import incidence, membership
from turncost_planner.solvers.bounds.pricing import distinct_edges, new_edges, shared_cuts
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import GrowingProgram, Program
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import NO_MATE, PoseGraph, cheapest_into, edge_cost, edge_costs
from turncost_planner.solvers.scale import typical_edge


class MatchingDuals(NamedTuple):
    vertex: Floats
    odd_sets: Flags
    weight: Floats


def cheapest_matching(
    graph: PoseGraph, vertices: Ints, price: Floats, process: SolverProcess, clock: Clock, cores: int = 1
) -> Ints:
    """The edges of the cheapest perfect matching. `vertices` lists whole orientations in order. `price` is a hint."""
    count, scale = len(vertices), typical_edge(graph, price)

    def priced(duals: MatchingDuals, limit: float, most: int) -> tuple[Ints, Floats]:
        return priced_pairs(graph, vertices, duals, limit, most, clock.checkpoint, cores)

    def match(edges: Ints) -> Ints:
        costs = edge_costs(graph, vertices[edges])
        return edges[process.call(clock.checkpoint, "approximation.blossom.perfect_matching", count, edges, costs)]

    # The loops make a perfect matching by themselves, so every set of edges tried holds one. A pass's loop is its own
    # edge and the leg back.
    loops = np.arange(count).reshape(-1, 2)
    ends = loops[graph.mate[graph.site[vertices[::2]]] != NO_MATE]
    loops = np.vstack([loops, ends.reshape(-1, 2, 2).transpose(0, 2, 1).reshape(-1, 2)])
    loops = loops[np.isfinite(edge_costs(graph, vertices[loops]))]
    duals = MatchingDuals(price[vertices], np.empty((0, count), np.bool_), np.empty(0))
    first_edges = priced(duals, tuning.FIRST_EDGES_WITHIN * scale, tuning.FIRST_EDGES_PER_VERTEX)[0]
    edges, odd_sets = distinct_edges(graph, first_edges, loops), list[Ints]()
    program, rounds = GrowingProgram(process, clock, scale), 0
    while True:
        members = membership(odd_sets, count)
        values, row_duals = program.solve(_matching_program(graph, vertices, edges, members))
        binding = row_duals[count:] < 0
        duals = MatchingDuals(row_duals[:count], members[binding].astype(bool).toarray(), -row_duals[count:][binding])
        more_sets = _odd_components(count, edges, values) if rounds < tuning.CUT_ROUNDS else []
        odd_sets, rounds = odd_sets + more_sets, rounds + 1
        if more_sets and rounds > tuning.FIRST_PRICED_ROUNDS and rounds % tuning.PRICE_EVERY:
            continue
        wanted, least = priced(duals, -1e-7 * scale, tuning.NEW_EDGES_PER_VERTEX)
        more_edges = new_edges(graph, wanted, edges)
        if not more_sets and not len(more_edges):
            break
        edges = np.concatenate([edges, more_edges])
    if (np.abs(values - np.rint(values)) < 1e-6).all():
        return vertices[edges[values > 0.5]]
    shortfall = least.sum() / 2
    bound = duals.vertex.sum() - duals.weight @ (duals.odd_sets.sum(axis=1) - 1) / 2 + shortfall
    matched, limit = distinct_edges(graph, edges[values > 1e-6], loops), tuning.LIKELY_EDGE * scale
    while True:
        matched = match(distinct_edges(graph, priced(duals, limit + 1e-7 * scale, count)[0], matched))
        gap = edge_costs(graph, vertices[matched]).sum() - bound
        if gap <= limit + 1e-8 * scale:
            return vertices[matched]
        limit = min(gap, tuning.LIMIT_GROWTH * limit)


def priced_pairs(
    graph: PoseGraph,
    vertices: Ints,
    duals: MatchingDuals,
    limit: float,
    most: int,
    checkpoint: Callable[[], None],
    cores: int = 1,
) -> tuple[Ints, Floats]:
    """Each vertex's `most` cheapest edges below the limit, as positions in `vertices`, and its worst shortfall."""

    def price_from(begin: int) -> tuple[Ints, Floats]:
        return _price(graph, vertices, duals, limit, most, begin, min(begin + tuning.VERTICES_PER_CALL, len(vertices)))

    parts = map_on_cores(price_from, range(0, len(vertices), tuning.VERTICES_PER_CALL), cores, checkpoint)
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _matching_program(graph: PoseGraph, vertices: Ints, edges: Ints, odd_sets: sparse.csr_matrix) -> Program:
    degrees, ones = incidence(edges, len(vertices)), np.ones(len(vertices))
    holding = odd_sets.tocsc()
    within = holding[:, edges[:, 0]].multiply(holding[:, edges[:, 1]])
    return Program(
        edge_costs(graph, vertices[edges]),
        np.full(len(edges), math.inf),
        sparse.vstack([degrees, within], "csr"),
        np.concatenate([ones, np.full(odd_sets.shape[0], -math.inf)]),
        np.concatenate([ones, (np.diff(odd_sets.indptr) - 1) / 2]),
    )


def _odd_components(count: int, edges: Ints, values: Floats) -> list[Ints]:
    """Odd sets that less than one unit leaves, among the components of the edges above a few thresholds."""
    found = {}
    for threshold in tuning.ODD_SET_THRESHOLDS:
        used = edges[values > threshold]
        label = connected_components(sparse.csr_matrix((np.ones(len(used)), tuple(used.T)), (count, count)), False)[1]
        size, inner = np.bincount(label), label[edges[:, 0]] == label[edges[:, 1]]
        within = np.bincount(label[edges[inner, 0]], values[inner], len(size))
        for component in np.flatnonzero((size % 2 == 1) & (within > (size - 1) / 2 + 1e-4)):
            members = np.flatnonzero((label == component) == (2 * size[component] <= count))
            found[members.tobytes()] = members
    return list(found.values())


@kernel
def _price(
    graph: PoseGraph, vertices: Ints, duals: MatchingDuals, limit: float, most: int, begin: int, end: int
) -> tuple[Ints, Floats]:
    """Price the edges of the vertices from `begin` to `end`.

    Works through the block an orientation at a time, since one leg prices all four edges between two.
    """
    price, shared = np.full(len(graph.site), -math.inf), np.zeros(len(vertices))
    for one in range(len(vertices)):
        price[vertices[one]] = duals.vertex[one]
    value, partner = np.empty(len(graph.site)), np.empty(len(graph.site), np.int64)
    found, least, worth_a_look = [(0, 0)], np.zeros(end - begin), np.empty(len(vertices) // 2, np.bool_)
    is_counted = np.zeros(len(duals.weight), np.bool_)
    for one in range(begin, end):
        if one % 2 == 0:
            _screen(graph, vertices, price, one, max(limit, 0.0), value, partner, worth_a_look)
        shared_cuts(duals.odd_sets, duals.weight, one, is_counted, shared)
        heap = [(math.inf, 0)]
        for other in range(len(vertices)):
            if worth_a_look[other >> 1]:
                cost = edge_cost(graph, vertices[one], vertices[other])
                heapq.heappush(heap, (cost - duals.vertex[one] - duals.vertex[other] + shared[other], other))
        least[one - begin] = min(heap[0][0], 0.0)
        for _ in range(most):
            if heap[0][0] >= limit:
                break
            found.append((one, heapq.heappop(heap)[1]))
    return np.array(found)[1:], least


@leaf
def _screen(
    graph: PoseGraph, vertices: Ints, price: Floats, one: int, limit: float, value: Floats, partner: Ints, passes: Flags
) -> None:
    """Which orientations may have an edge below the limit to the one at `one`. Odd sets only raise reduced costs."""
    vertex, site = vertices[one], graph.site[vertices[one]]
    offset = vertex - graph.first_vertex[site]
    for other in range(len(passes)):
        other_site = graph.site[vertices[2 * other]]
        passes[other] = other_site == site or max(site, other_site) >= graph.hotspots
        if not passes[other]:
            cheapest_into(graph, site, other_site, price, value, partner)
            passes[other] = min(value[offset] - price[vertex], value[offset + 1] - price[vertex + 1]) < limit + 1e-9
