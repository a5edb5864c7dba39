"""Finds capacity cuts: hotspots that one battery or one tank cannot serve must be entered by several sorties."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, entry_cuts
from turncost_planner.solvers.bounds.demands import Demands
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.support import NONE_BARRED, Growth, grow_set, growth_along, links_of
from turncost_planner.solvers.pose_graph import PoseGraph


class Capacity(NamedTuple):
    """What the hotspots take of a battery or a tank, which allows a sortie `limit`."""

    demands: Demands
    limit: float

    def sorties_needed(self, order: Ints, rank: Ints) -> Floats:
        """For the first hotspot of an order, the first two, and so on.

        A hotspot has only two legs. So all but k - 1 of the sorties pay at least the k-th least access, for any k.
        """
        access, demand = self.demands.access[order], self.demands.of_first(rank)
        needed, kth_least, lesser = np.zeros(len(order)), np.minimum.accumulate(access), np.zeros(len(order))
        for count in range(min(tuning.LEAST_ACCESSES, len(order))):
            # These arrays leave out the sets with too few hotspots to have a k-th.
            room, saved = self.limit - 2 * kth_least, 2 * (count * kth_least - lesser)
            sorties = np.divide(demand[count:] - saved, room, out=np.zeros(len(room)), where=room > 0)
            needed[count:] = np.maximum(needed[count:], sorties)
            lesser = (lesser + kth_least)[1:]
            kth_least = np.minimum.accumulate(np.maximum(access[count + 1 :], kth_least[:-1]))
        return np.ceil(needed - 1e-5)


def broken_capacity_cuts(
    graph: PoseGraph, capacities: list[Capacity], edges: Ints, values: Floats, least: float, random: np.random.Generator
) -> Cuts:
    """The cuts that these values break most, and by more than `least`, among the first hotspots of several orders."""
    (skips, _, flow), count = parts_of(graph, values), graph.hotspots
    used = (flow > 0) & (graph.node[edges].max(axis=1) < count)
    ends, flow, found = graph.node[edges[used]], flow[used], []
    for order in _orders(graph, capacities[0].demands.access, ends, flow, random):
        rank = np.argsort(order)
        needed = np.max([capacity.sorties_needed(order, rank) for capacity in capacities], axis=0)
        entries = np.cumsum(1 - skips[order] - np.bincount(rank[ends].max(axis=1), flow, count))
        short = np.append(np.where(needed > 1, needed - entries, 0.0), np.zeros(-count % tuning.CAPACITY_BAND))
        lasts = short.reshape(-1, tuning.CAPACITY_BAND).argmax(axis=1) + np.arange(0, count, tuning.CAPACITY_BAND)
        found += [(short[last], order[: last + 1], needed[last]) for last in lasts[short[lasts] > least]]
    found = sorted(found, key=lambda cut: -cut[0])[: tuning.MOST_CAPACITY_CUTS]
    return entry_cuts(graph, [hotspots for _, hotspots, _ in found], np.array([sorties for *_, sorties in found]))


def _orders(graph: PoseGraph, access: Floats, ends: Ints, flow: Floats, random: np.random.Generator) -> list[Ints]:
    """The hotspots from the farthest inwards, and outwards from a few seeds, mostly by way of the solution's edges."""
    points = graph.points[: graph.hotspots]
    from_home = np.hypot(*(points - graph.points[-1]).T)
    orders = [np.lexsort((-from_home, -access))]
    growth = growth_along(graph, links_of(ends, flow, tuning.UNUSED, graph.hotspots))
    for seed in random.integers(graph.hotspots, size=tuning.CAPACITY_SEEDS):
        distance = np.hypot(*(points - points[seed]).T) - random.choice(tuning.OUTWARD_SHARES) * from_home
        if random.random() < tuning.FOLLOWING_CHANCE:
            followed = growth.order[: _follow(growth, seed, graph.hotspots)]
            distance[followed] = distance.min() - np.arange(len(followed), 0, -1)
        orders.append(np.argsort(distance))
    return orders


@kernel
def _follow(growth: Growth, seed: int, hotspots: int) -> int:
    return grow_set(growth, seed, hotspots, hotspots, NONE_BARRED, False)
