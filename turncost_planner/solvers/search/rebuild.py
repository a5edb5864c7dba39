"""Annealing by ruin and recreate: take out some neighbouring hotspots and put back those that pay and fit.

This is the move that adds and drops hotspots, singly and in clusters, and that carries them between sorties.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.rng import Dice, allowed_rise, below, uniform
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.search.candidates import Guide
from turncost_planner.solvers.tour_cost import forward_link, turn_at

_MOST_PICKED = 12
_MOST_IN_CLUSTER = 200
_BLINK = 0.02
# Columns of `legs`: the leg to the next stop, the direction back to the previous one, and the turn between.
_COST, _OUT, _BACK, _TURN = range(4)
# Entries of `counts`.
_STOPS, _EDITS, _PICKED, _ROUND = range(4)


class Roster(NamedTuple):
    """A tour as a linked list; `following` is −1 for a hotspot left out. A route is named by its first stop.

    `spare` is the range that each route has left, and `edits` logs (stop, the stop it left or −1) for undoing.
    """

    following: Ints
    previous: Ints
    legs: Floats
    route: Ints
    spare: Floats
    forfeit: Floats
    edits: Ints
    picked: Ints
    picked_in: Ints
    counts: Ints


def make_roster(graph: PoseGraph, tour: Ints, forfeit: Floats, limits: tuple[float, float]) -> Roster:
    """`forfeit` is the price of leaving each hotspot out."""
    stops = max(graph.hotspots, int(tour.max()) + 1)
    spare = np.full(stops + 1, limits[1])
    spare[graph.hotspots] = limits[0]
    unset = np.full(stops, -1)
    roster = Roster(
        unset.copy(),
        unset.copy(),
        np.zeros((stops, 4)),
        unset.copy(),
        spare,
        forfeit,
        np.zeros((4 * stops, 2), np.int64),
        unset.copy(),
        unset.copy(),
        np.array([len(tour), 0, 0, 0]),
    )
    _link_tour(graph, roster, tour)
    return roster


@kernel
def listed_tour(graph: PoseGraph, roster: Roster) -> Ints:
    tour = np.empty(roster.counts[_STOPS], np.int64)
    stop = graph.hotspots if len(roster.following) > graph.hotspots else np.argmax(roster.following)
    for index in range(len(tour)):
        tour[index], stop = stop, roster.following[stop]
    return tour


@inlined
def _connect(graph: PoseGraph, roster: Roster, stop: int, following: int) -> None:
    roster.following[stop], roster.previous[following] = following, stop
    roster.legs[stop, _COST], roster.legs[stop, _OUT], roster.legs[following, _BACK] = forward_link(
        graph, stop, following
    )


@inlined
def _retune(graph: PoseGraph, roster: Roster, stop: int) -> float:
    """Recompute a stop's turn and return its change."""
    before = roster.legs[stop, _TURN]
    roster.legs[stop, _TURN] = turn_at(graph, stop, roster.legs[stop, _BACK], roster.legs[stop, _OUT])
    return roster.legs[stop, _TURN] - before


@kernel
def _link_tour(graph: PoseGraph, roster: Roster, tour: Ints) -> None:
    for index in range(len(tour)):
        _connect(graph, roster, tour[index], tour[(index + 1) % len(tour)])
    route = graph.hotspots
    for stop in tour:
        route = stop if stop > graph.hotspots + 1 else route
        roster.route[stop] = route
        roster.spare[route] -= roster.legs[stop, _COST] + _retune(graph, roster, stop)


@inlined
def _log(roster: Roster, stop: int, left: int) -> None:
    roster.edits[roster.counts[_EDITS], 0], roster.edits[roster.counts[_EDITS], 1] = stop, left
    roster.counts[_EDITS] += 1
    roster.counts[_STOPS] += 1 if left < 0 else -1


@leaf
def _remove(graph: PoseGraph, roster: Roster, stop: int) -> float:
    before, after = roster.previous[stop], roster.following[stop]
    change = -roster.legs[before, _COST] - roster.legs[stop, _COST] - roster.legs[stop, _TURN]
    _connect(graph, roster, before, after)
    change += roster.legs[before, _COST] + _retune(graph, roster, before) + _retune(graph, roster, after)
    roster.following[stop], roster.legs[stop, _TURN] = -1, 0.0
    roster.spare[roster.route[stop]] -= change
    _log(roster, stop, before)
    return change + roster.forfeit[stop]


@leaf
def _insert(graph: PoseGraph, roster: Roster, stop: int, before: int) -> float:
    after, change = roster.following[before], -roster.legs[before, _COST]
    _connect(graph, roster, before, stop)
    _connect(graph, roster, stop, after)
    change += roster.legs[before, _COST] + roster.legs[stop, _COST]
    change += _retune(graph, roster, before) + _retune(graph, roster, stop) + _retune(graph, roster, after)
    roster.route[stop] = roster.route[before]
    roster.spare[roster.route[stop]] -= change
    _log(roster, stop, -1)
    return change - roster.forfeit[stop]


@leaf
def _undo(graph: PoseGraph, roster: Roster, count: int) -> None:
    """Take back the last `count` edits."""
    keep = roster.counts[_EDITS] - count
    for edit in range(roster.counts[_EDITS] - 1, keep - 1, -1):
        roster.counts[_EDITS] = edit
        if roster.edits[edit, 1] < 0:
            _remove(graph, roster, roster.edits[edit, 0])
        else:
            _insert(graph, roster, roster.edits[edit, 0], roster.edits[edit, 1])
    roster.counts[_EDITS] = keep


@inlined
def _insertion_cost(graph: PoseGraph, roster: Roster, stop: int, before: int, cutoff: float) -> float:
    """Infinite if it is plainly above the cutoff."""
    after, legs = roster.following[before], roster.legs
    if after == graph.hotspots:
        return math.inf
    cost_in, leave, back = forward_link(graph, before, stop)
    cost_out, out, arrive = forward_link(graph, stop, after)
    cost = cost_in + cost_out - legs[before, _COST] - legs[before, _TURN] - legs[after, _TURN]
    if cost >= cutoff:
        return math.inf
    cost += turn_at(graph, before, legs[before, _BACK], leave) + turn_at(graph, after, arrive, legs[after, _OUT])
    return cost + turn_at(graph, stop, back, out)


@leaf
def _best_gap(graph: PoseGraph, guide: Guide, roster: Roster, stop: int, cutoff: float, dice: Dice) -> int:
    """The stop after which inserting is cheapest, within the cutoff and the range, or −1."""
    best, listed = -1, guide.neighbours.shape[1]
    for index in range(listed + len(roster.following) - graph.hotspots):
        other = guide.neighbours[stop, index] if index < listed else graph.hotspots + index - listed
        if other < 0 or roster.following[other] < 0 or uniform(dice) < _BLINK:
            continue
        for before in (other, roster.previous[other]):
            cost = _insertion_cost(graph, roster, stop, before, cutoff)
            if cost < cutoff and cost <= roster.spare[roster.route[before]]:
                best, cutoff = before, cost
    return best


@leaf
def _best_gap_anywhere(graph: PoseGraph, roster: Roster, stop: int, heed_range: bool) -> tuple[int, float]:
    best, least = -1, math.inf
    for before in range(len(roster.following)):
        if roster.following[before] >= 0:
            cost = _insertion_cost(graph, roster, stop, before, least)
            if cost < least and not (heed_range and cost > roster.spare[roster.route[before]]):
                best, least = before, cost
    return best, least


@kernel
def would_pay(graph: PoseGraph, roster: Roster, stop: int) -> bool:
    """Whether a hotspot left out would be worth visiting if the range allowed."""
    return _best_gap_anywhere(graph, roster, stop, False)[1] < roster.forfeit[stop]


@inlined
def _pick(roster: Roster, stop: int) -> None:
    if roster.picked_in[stop] != roster.counts[_ROUND]:
        roster.picked[roster.counts[_PICKED]], roster.picked_in[stop] = stop, roster.counts[_ROUND]
        roster.counts[_PICKED] += 1


@leaf
def _ruin_strings(graph: PoseGraph, guide: Guide, roster: Roster, seed: int, dice: Dice) -> float:
    """Pick hotspots near the seed, removing with each a string of those flown next to it."""
    change, wanted, longest = 0.0, 1 + below(dice, _MOST_PICKED), 1 + below(dice, _MOST_PICKED)
    near = guide.nearest if uniform(dice) < 0.5 else guide.neighbours
    for index in range(-1, near.shape[1]):
        stop = seed if index < 0 else near[seed, index]
        if not 0 <= stop < graph.hotspots or roster.counts[_PICKED] >= wanted:
            continue
        if roster.following[stop] < 0:
            _pick(roster, stop)
            continue
        for _ in range(1 + below(dice, longest)):
            if stop >= graph.hotspots or roster.counts[_STOPS] <= 2:
                break
            onward = roster.following[stop] if uniform(dice) < 0.5 else roster.previous[stop]
            _pick(roster, stop)
            change += _remove(graph, roster, stop)
            stop = onward
    return change


@leaf
def _pick_cluster(graph: PoseGraph, guide: Guide, roster: Roster, seed: int, dice: Dice) -> None:
    """Pick hotspots left out, spreading from the seed."""
    wanted, spread = 1 + below(dice, _MOST_IN_CLUSTER), 0
    _pick(roster, seed)
    while spread < roster.counts[_PICKED] < wanted:
        for other in guide.nearest[roster.picked[spread], :8]:
            if other < graph.hotspots and roster.following[other] < 0:
                _pick(roster, other)
        spread += 1


@leaf
def _drop_stretch(graph: PoseGraph, roster: Roster, first: int) -> float:
    """Drop the stretch beginning at `first` whose flight costs most beyond its forfeits."""
    before, legs = roster.previous[first], roster.legs
    stop, saving, best, length = first, legs[before, _COST], -math.inf, 0
    for count in range(1, roster.counts[_STOPS] - 1):
        if stop >= graph.hotspots or graph.least[stop] > 0:
            break
        saving += legs[stop, _COST] + legs[stop, _TURN] - roster.forfeit[stop]
        stop = roster.following[stop]
        net = saving - forward_link(graph, before, stop)[0]
        if net > best:
            best, length = net, count
    change = 0.0
    for _ in range(length):
        change += _remove(graph, roster, roster.following[before])
    return change


@leaf
def _recreate(graph: PoseGraph, guide: Guide, roster: Roster, on_trust: bool, dice: Dice) -> float:
    """Insert the picked hotspots in random order.

    `on_trust` inserts them even at a loss, since a cluster may pay where no single member does, then weeds them.
    """
    change, count = 0.0, roster.counts[_PICKED]
    for index in range(count):
        other = index + below(dice, count - index)
        roster.picked[index], roster.picked[other] = roster.picked[other], roster.picked[index]
        stop = roster.picked[index]
        before = _best_gap(graph, guide, roster, stop, math.inf if on_trust else roster.forfeit[stop], dice)
        # The full scan is slow, and with a range it mostly finds that there is no room.
        is_homeless = before < 0 and graph.least[stop] > 0 and (roster.spare[-1] == math.inf or uniform(dice) < 0.05)
        if is_homeless or (on_trust and index == 0 and before < 0):
            before = _best_gap_anywhere(graph, roster, stop, True)[0]
        if before >= 0:
            change += _insert(graph, roster, stop, before)
    for stop in roster.picked[: count if on_trust else 0]:
        if roster.following[stop] >= 0 and graph.least[stop] == 0 and roster.counts[_STOPS] > 2:
            saving = -_remove(graph, roster, stop)
            if saving > 0:
                change -= saving
            else:
                _undo(graph, roster, 1)
    return change


@inlined
def _overrun(graph: PoseGraph, roster: Roster) -> float:
    total = 0.0
    for route in range(graph.hotspots, len(roster.spare)):
        total -= min(roster.spare[route], 0.0)
    return total


@leaf
def _try_rebuild(graph: PoseGraph, guide: Guide, roster: Roster, rise: float, dice: Dice) -> None:
    """Keep one change if it is less than `rise` dearer. A route over its range only ever gets nearer to it."""
    roster.counts[_EDITS], roster.counts[_PICKED] = 0, 0
    roster.counts[_ROUND] += 1
    seed, overrun, kind = below(dice, graph.hotspots), _overrun(graph, roster), uniform(dice)
    optional = graph.least[seed] == 0
    if optional and kind < 0.1 and roster.following[seed] >= 0:
        change = _drop_stretch(graph, roster, seed)
    elif optional and kind < 0.01:
        _pick_cluster(graph, guide, roster, seed, dice)
        change = _recreate(graph, guide, roster, optional, dice)
    else:
        change = _ruin_strings(graph, guide, roster, seed, dice)
        change += _recreate(graph, guide, roster, optional and kind > 0.6, dice)
    relief = overrun - _overrun(graph, roster)
    if relief < -1e-9 or (relief <= 1e-9 and change >= rise):
        _undo(graph, roster, roster.counts[_EDITS])


@kernel
def rebuild(graph: PoseGraph, guide: Guide, roster: Roster, temperature: float, work: int, dice: Dice) -> None:
    """Move about `work` hotspots."""
    while work > 0:
        _try_rebuild(graph, guide, roster, allowed_rise(dice, temperature), dice)
        work -= 1 + roster.counts[_PICKED]
