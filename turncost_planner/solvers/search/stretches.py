"""Reorders the stretches between a route's long legs, which is how far-apart clusters get their order.

The other moves cannot: their candidates lie within a cluster, and their temperature is that of its short legs.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel
from turncost_planner.kernels.rng import Rng, allowed_rise, below
from turncost_planner.solvers.pose_graph import PoseGraph, has_depot
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.tour_cost import link, turn_at


def with_stretches_reordered(
    graph: PoseGraph, tour: Ints, scale: float, by_middles: bool, most_steps: int, rng: Rng
) -> tuple[Ints, int]:
    """The tour with each route's stretches in the best order found, and the steps that took.

    `by_middles` measures between the stretches' middles, for a tour that has yet to choose where to enter each.
    """
    tour, steps = tour.copy(), 0
    if has_depot(graph):
        depots = np.flatnonzero(tour >= graph.hotspots).tolist()
        for begin, end in pairwise(depots):
            path = tour[begin : end + 1]
            share = most_steps * len(path) // len(tour)
            steps += _reorder_path(graph, path, _long_legs(graph, path, scale), by_middles, share, rng)
        return tour, steps
    cuts = _long_legs(graph, np.append(tour, tour[0]), scale)
    if len(cuts):
        # A cycle is a path from its first stretch to a copy of it.
        tour, cuts = np.roll(tour, -1 - cuts[-1]), cuts + len(tour) - 1 - cuts[-1]
        path = np.concatenate([tour, tour[: cuts[0] + 1]])
        steps, tour = _reorder_path(graph, path, cuts, by_middles, most_steps, rng), path[: len(tour)]
    return tour, steps


def _long_legs(graph: PoseGraph, path: Ints, scale: float) -> Ints:
    costs = _leg_costs(graph, path)
    longest = np.argsort(-costs, kind="stable")[: tuning.MOST_STRETCHES]
    return np.sort(longest[costs[longest] > tuning.LONG_LEG * scale])


def _reorder_path(graph: PoseGraph, path: Ints, cuts: Ints, by_middles: bool, most_steps: int, rng: Rng) -> int:
    """Cut these legs, and reorder in place all stretches but the first and last."""
    if len(cuts) < 3:
        return 0
    stretches = np.split(path.copy(), cuts + 1)
    # Each end of a stretch is a stop, and the stop next to it within the stretch.
    ends = np.array(
        [(stretch[end], stretch[inner % len(stretch)]) for stretch in stretches for end, inner in ((0, 1), (-1, -2))]
    )
    if by_middles:
        ends[:] = np.repeat([_middle(graph, stretch) for stretch in stretches], 2)[:, None]
    steps = min(tuning.REORDERING_STEPS_PER_PAIR * len(stretches) ** 2, most_steps)
    entries = _best_entries(_costs_between(graph, ends), float(_leg_costs(graph, path)[cuts].mean()), steps, rng)
    path[:] = np.concatenate([stretches[entry >> 1][:: -1 if entry & 1 else 1] for entry in entries.tolist()])
    return steps


def _middle(graph: PoseGraph, stops: Ints) -> int:
    points = graph.points[np.minimum(stops, graph.hotspots + 1)]
    return int(stops[np.argmin(np.hypot(*(points - points.mean(axis=0)).T))])


@kernel
def _leg_costs(graph: PoseGraph, path: Ints) -> Floats:
    costs = np.empty(len(path) - 1)
    for leg in range(len(costs)):
        costs[leg] = link(graph, path[leg], path[leg + 1])[0]
    return costs


@kernel
def _costs_between(graph: PoseGraph, ends: Ints) -> Floats:
    """The cost of the leg between each two ends, with the turns that it makes there."""
    costs = np.zeros((len(ends), len(ends)))
    for one in range(len(ends)):
        for other in range(one):
            cost, out, back = link(graph, ends[one, 0], ends[other, 0])
            for end, direction in ((one, out), (other, back)):
                if ends[end, 0] != ends[end, 1]:
                    cost += turn_at(graph, ends[end, 0], direction, link(graph, ends[end, 0], ends[end, 1])[1])
            costs[one, other] = costs[other, one] = cost
    return costs


@inlined
def _turn_round(entries: Ints, begin: int, end: int) -> None:
    for step in range((end - begin + 1) // 2):
        first, last = entries[begin + step], entries[end - 1 - step]
        entries[begin + step], entries[end - 1 - step] = last ^ 1, first ^ 1


@kernel
def _best_entries(costs: Floats, typical: float, steps: int, rng: Rng) -> Ints:
    """The end by which each stretch is entered, in flying order.

    Anneals by swapping two runs of stretches, turning round neither, the first, the second or both.
    """
    entries = 2 * np.arange(len(costs) // 2)
    best, change, least, legs = entries.copy(), 0.0, -1e-9, len(entries) - 1
    hottest, cooling = typical * tuning.REORDERING_HOTTEST, tuning.REORDERING_COLDEST / tuning.REORDERING_HOTTEST
    for step in range(steps):
        one, two, three = 1 + below(rng, legs), 1 + below(rng, legs), 1 + below(rng, legs)
        begin, end = min(one, two, three), max(one, two, three)
        middle, kind = one + two + three - begin - end, below(rng, 4)
        if begin == end:
            continue
        before, first, last, after = entries[begin - 1] ^ 1, entries[begin], entries[end - 1] ^ 1, entries[end]
        rise = -costs[before, first] - costs[last, after]
        if kind == 3 or not begin < middle < end:
            kind, rise = 3, rise + costs[before, last] + costs[first, after]
        else:
            first_out, last_in = entries[middle - 1] ^ 1, entries[middle]
            rise -= costs[first_out, last_in]
            first, first_out = (first_out, first) if kind == 1 else (first, first_out)
            last_in, last = (last, last_in) if kind == 2 else (last_in, last)
            rise += costs[before, last_in] + costs[last, first] + costs[first_out, after]
        if rise < allowed_rise(rng, hottest * math.pow(cooling, step / steps)):
            if kind == 0 or kind == 2:
                _turn_round(entries, begin, middle)
            if kind == 0 or kind == 1:
                _turn_round(entries, middle, end)
            _turn_round(entries, begin, end)
            change += rise
            if change < least:
                least = change - 1e-9
                for index in range(len(entries)):
                    best[index] = entries[index]
    return best
