"""Finds capacity cuts: hotspots that one battery or one tank cannot serve must be entered by several sorties."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, entry_cuts
from turncost_planner.solvers.bounds.pricing import cheapest_edges, cheapest_visits, plain_prices
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.pose_graph import NO_MATE, PoseGraph, edge_costs


class Capacity(NamedTuple):
    """What the hotspots take of a battery, which allows a sortie `limit`.

    A sortie that serves a set of hotspots spends at least `demand` on each of them. To get there and back, it also
    spends twice the least `access` among them.
    """

    demand: Floats
    access: Floats
    limit: float


def capacity_of(graph: PoseGraph, price: Floats, limit: float, checkpoint: Callable[[], None]) -> Capacity:
    """The demands that these prices prove. An optional hotspot has none, since a sortie could leave it out for less."""
    depot, firsts = graph.first_vertex[graph.hotspots], graph.first_vertex[: graph.hotspots]
    # So low a price keeps the depot's edges from being any hotspot's cheapest.
    price = np.append(price[:depot], np.full(len(price) - depot, -1e30))
    price[:depot] += cheapest_edges(graph, plain_prices(graph, price), 1, checkpoint).reduced[:depot, 0] / 2
    visit = cheapest_visits(graph, price)[: graph.hotspots]
    to_depot = np.column_stack([np.repeat(np.arange(depot), 4), depot + np.tile(np.arange(4), depot)])
    access = np.minimum.reduceat(edge_costs(graph, to_depot).reshape(-1, 4).min(axis=1) - price[:depot], firsts)
    return Capacity((visit + graph.stop_drain) * graph.least[: graph.hotspots], access, limit)


def broken_capacity_cuts(
    graph: PoseGraph, capacity: Capacity, edges: Ints, values: Floats, least: float, random: np.random.Generator
) -> Cuts:
    """The cuts that these values break by more than `least`, among the first hotspots of several orders."""
    (skips, _, flow), count = parts_of(graph, values), graph.hotspots
    used, points = (flow > 0) & (graph.node[edges].max(axis=1) < count), graph.points[:count]
    ends, flow, from_home = graph.node[edges[used]], flow[used], np.hypot(*(points - graph.points[-1]).T)
    orders = [np.argsort(-capacity.access)]
    for seed in random.integers(count, size=tuning.CAPACITY_SEEDS):
        from_seed = np.hypot(*(points - points[seed]).T)
        orders.append(np.argsort(from_seed - random.choice(tuning.OUTWARD_SHARES) * from_home))
    sets, sorties = [], []
    for order in orders:
        within = np.bincount(np.argsort(order)[ends].max(axis=1), flow, count)
        needed = np.maximum(_sorties_needed(capacity, order, graph.mate), _tanks_needed(graph, order))
        short = needed - np.cumsum(1 - skips[order] - within)
        for begin in range(0, count, tuning.CAPACITY_BAND):
            last = begin + int(np.argmax(short[begin : begin + tuning.CAPACITY_BAND]))
            if short[last] > least and needed[last] > 1:
                sets.append(order[: last + 1])
                sorties.append(needed[last])
    return entry_cuts(graph, sets, np.array(sorties))


def _sorties_needed(capacity: Capacity, order: Ints, mate: Ints) -> Floats:
    """The batteries for the first hotspot, the first two, and so on."""
    demand = _in_order(capacity.demand, order, mate)
    room = capacity.limit - 2 * np.minimum.accumulate(capacity.access[order])
    return np.asarray(np.ceil(np.cumsum(demand) / np.where(room > 0, room, np.inf) - 1e-5))


def _tanks_needed(graph: PoseGraph, order: Ints) -> Floats:
    """The tanks for the required ones among the first hotspot, the first two, and so on."""
    loads = _in_order(graph.stop_load * graph.least[: graph.hotspots], order, graph.mate)
    return np.asarray(np.ceil(np.cumsum(loads) / graph.tank - 1e-5))


def _in_order(amounts: Floats, order: Ints, mate: Ints) -> Floats:
    """What each hotspot of the order adds to those before it. A pass counts once both its ends are in."""
    rank, mate = np.argsort(order), mate[: len(order)]
    return np.bincount(np.where(mate == NO_MATE, rank, np.maximum(rank, rank[mate])), amounts).astype(float)
