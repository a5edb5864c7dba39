"""Finds comb cuts that a solution breaks. They stop it from flying half of each of two ways through groups of hotspots.

A comb has a *handle*, which is a set of nodes, and an odd number k of *teeth*, each a set that lies partly in the
handle. A tour crosses their boundaries at least 3k + 1 times in all. The search shrinks the solution step by step, each
time merging groups that it passes in one piece. A tooth is two such groups, and a handle is grown from whole groups.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Flags, Floats, Ints, helper, inlined, kernel, leaf
from turncost_planner.kernels.rng import Rng, below, uniform
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, comb_cuts
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.support import NONE_BARRED, Growth, Links, grow_set, growth_along, links_of
from turncost_planner.solvers.pose_graph import PoseGraph

# Columns of a group's `totals`: the solution's use of its boundary, its required nodes, and a random key.
_BOUNDARY, _REQUIRED, _KEY = range(3)
# Three teeth of two groups each.
_FEWEST_GROUPS = 6


class _Groups(NamedTuple):
    """The solution with groups of nodes shrunk. Group g has `nodes[start[g] : start[g + 1]]`."""

    start: Ints
    nodes: Ints
    totals: Floats
    links: Links


def broken_comb_cuts(graph: PoseGraph, edges: Ints, values: Floats, tries: int, rng: Rng) -> Cuts:
    """Cuts that these values seem to break, from so many random ways of shrinking them."""
    # The landings are at home, and only as one with the depot are they sure to be joined to the rest.
    place, count = np.minimum(graph.node, graph.hotspots), min(len(graph.penalty), graph.hotspots + 1)
    ends, flow = place[edges], parts_of(graph, values).flow
    links = links_of(ends, flow * (ends[:, 0] != ends[:, 1]), tuning.LEAST_LIKELIHOOD, count)
    boundary = np.bincount(links.partner, links.weight, count)
    keys = np.random.default_rng(0).integers(0, 2**36, count)
    groups = _Groups(
        np.arange(count + 1), np.arange(count), np.column_stack([boundary, graph.least[:count], keys]), links
    )
    growth = growth_along(graph, links)
    nodes, set_starts, comb_starts = _search(groups, growth, tries, rng)
    sets = sparse.csr_matrix((np.ones(len(nodes)), nodes, set_starts), shape=(len(set_starts) - 1, count))
    return comb_cuts(graph, sets, np.diff(comb_starts) - 1)


@kernel
def _search(whole: _Groups, growth: Growth, tries: int, rng: Rng) -> tuple[Ints, Ints, Ints]:
    """The combs' nodes, where each set begins among those, and where each comb begins among the sets."""
    nodes, set_starts, comb_starts, required = [0], [0], [0], 0.0
    for group in range(len(whole.totals)):
        required += whole.totals[group, _REQUIRED]
    seen, chosen = np.zeros(16 * len(whole.nodes) + 1), np.empty((len(whole.links.partner) + 1, 2), np.int64)
    is_in_handle = np.zeros(len(whole.nodes), np.bool_)
    for _ in range(tries):
        groups, looseness = whole, tuning.LOOSEST_GROUP * uniform(rng)
        for _ in range(tuning.MOST_SHRINKING_STEPS):
            count = len(groups.totals)
            is_tooth, cost = _choose_teeth(groups, required, rng)
            along = Links(groups.links.start, groups.links.partner, cost)
            costly = Growth(along, growth.points, growth.order, growth.state, growth.tie, growth.rank)
            for seed in range(count):
                if len(nodes) > tuning.MOST_COMB_MEMBERS:
                    break
                if not _is_odd(groups.links, is_tooth, seed) or uniform(rng) > tuning.HANDLE_SEED_CHANCE:
                    continue
                handle = costly.order[: _best_handle(costly, is_tooth, seed)]
                teeth = chosen[: _list_teeth(groups.links, is_tooth, handle, is_in_handle, chosen)]
                if len(teeth) < 3 or not _is_new(groups, handle, teeth, seen):
                    continue
                for index in range(-1, len(teeth)):
                    for group in handle if index < 0 else teeth[index]:
                        for node in groups.nodes[groups.start[group] : groups.start[group + 1]]:
                            nodes.append(node)
                    set_starts.append(len(nodes) - 1)
                comb_starts.append(len(set_starts) - 1)
            groups = _merged(groups, _choose_pairs(groups, looseness, rng))
            if not _FEWEST_GROUPS <= len(groups.totals) < count:
                break
    return np.array(nodes)[1:], np.array(set_starts), np.array(comb_starts)


@inlined
def _excess(groups: _Groups, group: int, link: int) -> float:
    """How much more than twice the solution crosses the boundary of the two groups that a link joins."""
    other = groups.links.partner[link]
    return groups.totals[group, _BOUNDARY] + groups.totals[other, _BOUNDARY] - 2 * groups.links.weight[link] - 2


@helper
def _choose_teeth(groups: _Groups, required: float, rng: Rng) -> tuple[Ints, Floats]:
    """Whether each link should be a tooth if it leaves the handle, and what it then takes from the violation."""
    links, totals = groups.links, groups.totals
    is_tooth, cost = np.zeros(len(links.partner), np.int64), links.weight.copy()
    leaning = np.empty(len(totals))
    for group in range(len(totals)):
        leaning[group] = tuning.TOOTH_NOISE * (uniform(rng) - 0.5)
    for group in range(len(totals)):
        for link in range(links.start[group], links.start[group + 1]):
            other = links.partner[link]
            one, two = totals[group, _REQUIRED], totals[other, _REQUIRED]
            as_tooth = max(_excess(groups, group, link) + links.weight[link] - 1, 0.0)
            if one and two and one + two < required and as_tooth < cost[link] + (leaning[group] + leaning[other]):
                is_tooth[link], cost[link] = 1, as_tooth
    return is_tooth, cost


@inlined
def _is_odd(links: Links, is_tooth: Ints, group: int) -> int:
    odd = 0
    for link in range(links.start[group], links.start[group + 1]):
        odd ^= is_tooth[link]
    return odd


@leaf
def _best_handle(growth: Growth, is_tooth: Ints, seed: int) -> int:
    """Grow a handle. Returns the size at which it has an odd number of teeth and is most broken, or 0."""
    links, leaving, odd, least, best = growth.ties, 0.0, 0, 1 - tuning.LEAST_VIOLATION, 0
    for count in range(grow_set(growth, seed, tuning.LARGEST_HANDLE, len(growth.order), NONE_BARRED, False)):
        group = growth.order[count]
        leaving, odd = leaving - 2 * growth.tie[group], odd ^ _is_odd(links, is_tooth, group)
        for link in range(links.start[group], links.start[group + 1]):
            leaving += links.weight[link]
        if odd and leaving < least - 1e-3:
            least, best = leaving, count + 1
    return best


@leaf
def _list_teeth(links: Links, is_tooth: Ints, handle: Ints, is_in_handle: Flags, teeth: Ints) -> int:
    count = 0
    for group in handle:
        is_in_handle[group] = True
    for group in handle:
        for link in range(links.start[group], links.start[group + 1]):
            if is_tooth[link] and not is_in_handle[links.partner[link]]:
                teeth[count, 0], teeth[count, 1], count = group, links.partner[link], count + 1
    for group in handle:
        is_in_handle[group] = False
    # Rounding may make a link a tooth at only one of its ends, and an even count would give a false cut.
    return count if count & 1 else 0


@leaf
def _is_new(groups: _Groups, handle: Ints, teeth: Ints, seen: Floats) -> bool:
    """Note a comb in a table of keys. Most are found many times over."""
    key = 0.0
    for group in handle:
        key += 3 * groups.totals[group, _KEY]
    for tooth in range(len(teeth)):
        key += groups.totals[teeth[tooth, 0], _KEY] + groups.totals[teeth[tooth, 1], _KEY]
    place = int(key) % len(seen)
    is_new, seen[place] = seen[place] != key, key
    return bool(is_new)


@helper
def _choose_pairs(groups: _Groups, looseness: float, rng: Rng) -> Ints:
    """For each group, the one to merge it with, or itself. Some that could merge wait, so that tries differ."""
    links, mate = groups.links, np.arange(len(groups.totals))
    first, has_merged = below(rng, len(mate)), False
    for step in range(len(mate)):
        group, least = (first + step) % len(mate), looseness
        if mate[group] != group or (has_merged and uniform(rng) > tuning.MERGING_CHANCE):
            continue
        for link in range(links.start[group], links.start[group + 1]):
            other, excess = links.partner[link], _excess(groups, group, link) - tuning.MERGING_NOISE * uniform(rng)
            if mate[other] == other and excess < least:
                least, mate[group] = excess, other
        mate[mate[group]], has_merged = group, has_merged or mate[group] != group
    return mate


@helper
def _merged(groups: _Groups, mate: Ints) -> _Groups:
    new, count = np.empty(len(mate), np.int64), 0
    for group in range(len(mate)):
        if mate[group] >= group:
            new[group], new[mate[group]], count = count, count, count + 1
    start, nodes, totals = np.zeros(count + 1, np.int64), np.empty(len(groups.nodes), np.int64), np.zeros((count, 3))
    old = groups.links
    links = Links(np.zeros(count + 1, np.int64), np.empty(len(old.partner), np.int64), np.zeros(len(old.partner)))
    link_to, node_count, link_count = np.zeros(count, np.int64), 0, 0
    for group in range(len(mate)):
        if mate[group] < group:
            continue
        index = new[group]
        for side in range(1 + (mate[group] != group)):
            part = mate[group] if side else group
            for node in groups.nodes[groups.start[part] : groups.start[part + 1]]:
                nodes[node_count], node_count = node, node_count + 1
            totals[index, _REQUIRED] += groups.totals[part, _REQUIRED]
            totals[index, _KEY] += groups.totals[part, _KEY]
            for link in range(old.start[part], old.start[part + 1]):
                other = new[old.partner[link]]
                if other == index:
                    continue
                if link_to[other] <= links.start[index]:
                    links.partner[link_count], link_count = other, link_count + 1
                    link_to[other] = link_count
                links.weight[link_to[other] - 1] += old.weight[link]
                totals[index, _BOUNDARY] += old.weight[link]
        start[index + 1], links.start[index + 1] = node_count, link_count
    return _Groups(start, nodes, totals, Links(links.start, links.partner[:link_count], links.weight[:link_count]))
