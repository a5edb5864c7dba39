"""Finds parity cuts that a fractional solution breaks. They stop it from mixing a hotspot's orientations.

A cut is a choice of s(v) for each vertex and t(p) for each node, both 0 or 1, with an odd sum of t. Each used edge
wishes for s(u) = s(v), each used orientation for s(v) + s(v ^ 1) = t(p) modulo 2, and each skip for t(p) = 0. The cut
is broken if the wishes that it denies weigh less than 1. `wishes` solves that in a window of nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints, helper, inlined, kernel, leaf
from turncost_planner.kernels.rng import Rng
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, parity_cuts
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.support import NONE_BARRED, Growth, Links, grow_set, growth_along, links_of
from turncost_planner.solvers.bounds.wishes import empty_row, flip, grant, has
from turncost_planner.solvers.pose_graph import PoseGraph


class Usage(NamedTuple):
    """A fractional solution.

    `first` is each node's first vertex. `flow` and `likely` link vertices.
    """

    first: Ints
    node: Ints
    is_odd: Ints
    skips: Floats
    uses: Floats
    flow: Links
    likely: Links


def broken_parity_cuts(graph: PoseGraph, edges: Ints, values: Floats, likely: Floats, windows: Ints, rng: Rng) -> Cuts:
    """Cuts that these values seem to break.

    `likely` weighs each edge by its chance of being used next. Each window grows from a node to a size.
    """
    nodes, size, (skips, uses, flow) = len(graph.penalty), len(graph.site), parts_of(graph, values)
    usage = Usage(
        np.searchsorted(graph.node, np.arange(nodes + 1)),
        graph.node,
        graph.most.astype(np.int64) % 2,
        skips,
        uses,
        links_of(edges, flow, tuning.UNUSED, size),
        links_of(edges, likely, tuning.LEAST_LIKELIHOOD, size),
    )
    growth = growth_along(graph, links_of(graph.node[edges], flow, tuning.UNUSED, nodes))
    items, starts = _search_windows(usage, growth, windows, rng)
    chosen = sparse.csr_matrix((np.ones(len(items)), items, starts), shape=(len(starts) - 1, size + nodes))
    return parity_cuts(graph, chosen[:, :size], chosen[:, size:])


@leaf
def _number_unknowns(usage: Usage, window: Ints, bit: Ints) -> int:
    """Give a bit to each unknown, the nearest last, so that elimination leaves the far ones at 0. Returns the count."""
    count = 1
    for place in range(len(window) - 1, -1, -1):
        node = window[place]
        for vertex in range(usage.first[node], usage.first[node + 1]):
            if usage.uses[vertex >> 1] > tuning.UNUSED:
                bit[vertex], count = count, count + 1
        bit[len(usage.node) + node], count = count, count + 1
    return count


@leaf
def _list_wishes(usage: Usage, window: Ints, bit: Ints, wishes: Ints, weight: Floats) -> int:
    """Each wish is three bits that should add up to 0, where bit 0 stands for none. Returns their count."""
    count, flow = 0, usage.flow
    for node in window:
        node_bit = bit[len(usage.node) + node]
        if usage.skips[node] > tuning.UNUSED:
            wishes[count, 0], wishes[count, 1], wishes[count, 2], weight[count] = node_bit, 0, 0, usage.skips[node]
            count += 1
        for vertex in range(usage.first[node], usage.first[node + 1]):
            if bit[vertex] and vertex & 1:
                wishes[count, 0], wishes[count, 1], wishes[count, 2] = node_bit, bit[vertex], bit[vertex ^ 1]
                weight[count], count = usage.uses[vertex >> 1], count + 1
            for link in range(flow.start[vertex], flow.start[vertex + 1]):
                if bit[vertex] > bit[flow.partner[link]]:
                    wishes[count, 0], wishes[count, 1], wishes[count, 2] = bit[vertex], bit[flow.partner[link]], 0
                    weight[count], count = flow.weight[link], count + 1
    return count


@helper
def _choose(
    usage: Usage, window: Ints, bit: Ints, unknowns: int, wishes: Ints, weight: Floats, rng: Rng, chosen: Ints
) -> bool:
    """Set `chosen` to a cut that grants nearly all the wishes, if one is found."""
    row = empty_row(unknowns)
    row[0] = 1
    for node in window:
        if usage.is_odd[node]:
            flip(row, bit[len(usage.node) + node])
    if not grant(row, unknowns, wishes, weight, rng):
        return False
    for node in window:
        chosen[len(usage.node) + node] = has(row, bit[len(usage.node) + node])
        for vertex in range(usage.first[node], usage.first[node + 1]):
            chosen[vertex] = has(row, bit[vertex]) if bit[vertex] else 0
    return True


@inlined
def _pull(likely: Links, vertex: int, chosen: Ints) -> float:
    """How much more the vertex's likely edges lead into the cut's set than out of it."""
    pull = 0.0
    for link in range(likely.start[vertex], likely.start[vertex + 1]):
        pull += likely.weight[link] * (2 * chosen[likely.partner[link]] - 1)
    return pull


@leaf
def _lift(usage: Usage, window: Ints, bit: Ints, chosen: Ints) -> None:
    """Place the unused orientations so that their wishes are granted, and few of their likely edges leave the set."""
    for _ in range(tuning.LIFTING_ROUNDS):
        for node in window:
            is_odd = chosen[len(usage.node) + node]
            for vertex in range(usage.first[node], usage.first[node + 1], 2):
                if not bit[vertex]:
                    one, other = _pull(usage.likely, vertex, chosen), _pull(usage.likely, vertex + 1, chosen)
                    chosen[vertex] = one > other if is_odd else one + other > 0
                    chosen[vertex + 1] = chosen[vertex] ^ is_odd


@kernel
def _search_windows(usage: Usage, growth: Growth, windows: Ints, rng: Rng) -> tuple[Ints, Ints]:
    """The cuts found, as runs of items: vertices in S, and nodes in T, numbered after the vertices."""
    size, nodes = len(usage.node), len(usage.skips)
    bit, chosen = np.zeros(size + nodes, np.int64), np.zeros(size + nodes, np.int64)
    room = len(usage.flow.partner) + len(bit)
    wishes, weight = np.empty((room, 3), np.int64), np.empty(room)
    items, starts = [0], [0]
    for seed, count in windows:
        window = growth.order[: grow_set(growth, seed, count, nodes, NONE_BARRED, False)]
        unknowns = _number_unknowns(usage, window, bit)
        count = _list_wishes(usage, window, bit, wishes, weight)
        is_found = _choose(usage, window, bit, unknowns, wishes, weight[:count], rng, chosen)
        if is_found:
            _lift(usage, window, bit, chosen)
        for node in window:
            for item in range(usage.first[node], usage.first[node + 1] + 1):
                item = item if item < usage.first[node + 1] else size + node
                if chosen[item]:
                    items.append(item)
                chosen[item] = bit[item] = 0
        if is_found:
            starts.append(len(items) - 1)
    return np.array(items)[1:], np.array(starts)
