"""Annealing by ruin and recreate: take out some neighbouring hotspots and put back those that pay and fit.

This is the move that adds and drops hotspots, singly and in clusters, and that carries them between sorties.
A pass goes out and in as a whole, either way round.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.rng import Rng, allowed_rise, below, uniform
from turncost_planner.solvers.pose_graph import NO_MATE, PoseGraph, drain_at, inward_heading, load_at, mate_of
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.search.candidates import NO_SITE, Candidates
from turncost_planner.solvers.search.exchange import tank_price
from turncost_planner.solvers.tour_cost import forward_link, turn_at

# Stands for a stop where there is none: after a hotspot that is left out, or before a gap that was not found.
_NO_STOP = -1
# Columns of `legs`: the leg to the next stop, the direction back to the previous one, and the turn between.
_COST, _OUT, _BACK, _TURN = range(4)
# Entries of `counts`.
_STOPS, _EDITS, _PICKED, _ROUND = range(4)


class LinkedTour(NamedTuple):
    """A tour as a linked list, in which a hotspot that is left out is followed by `_NO_STOP`.

    A route is named by its first stop, and has `spare` left of its range and `room` in its tank. `edits` is the log for
    undoing: a row holds a stop, and the stop after which it was removed, or `_NO_STOP` if it was inserted.
    With a `squeeze` both are soft: a route pays that much times the square of what it lacks.
    """

    following: Ints
    previous: Ints
    legs: Floats
    route: Ints
    spare: Floats
    room: Floats
    skip_price: Floats
    edits: Ints
    picked: Ints
    picked_in: Ints
    counts: Ints
    squeeze: float


def link_tour(
    graph: PoseGraph, tour: Ints, skip_price: Floats, limits: tuple[float, float], squeeze: float = 0.0
) -> LinkedTour:
    """Make a linked tour from a list of stops. `skip_price` is the price of leaving each hotspot out."""
    stops = max(graph.hotspots, int(tour.max()) + 1)
    spare, room = np.full(stops + 1, limits[1]), np.full(stops + 1, graph.tank)
    spare[graph.hotspots], room[graph.hotspots] = limits[0], graph.first_tank
    unset = np.full(stops, _NO_STOP)
    linked = LinkedTour(
        unset.copy(),
        unset.copy(),
        np.zeros((stops, 4)),
        unset.copy(),
        spare,
        room,
        skip_price,
        np.zeros((4 * stops, 2), np.int64),
        unset.copy(),
        unset.copy(),
        np.array([len(tour), 0, 0, 0]),
        squeeze,
    )
    _fill_links(graph, linked, tour)
    return linked


@kernel
def listed_tour(graph: PoseGraph, linked: LinkedTour) -> Ints:
    tour = np.empty(linked.counts[_STOPS], np.int64)
    stop = graph.hotspots if len(linked.following) > graph.hotspots else np.argmax(linked.following)
    for index in range(len(tour)):
        tour[index], stop = stop, linked.following[stop]
    return tour


@inlined
def _connect(graph: PoseGraph, linked: LinkedTour, stop: int, following: int) -> None:
    linked.following[stop], linked.previous[following] = following, stop
    linked.legs[stop, _COST], linked.legs[stop, _OUT], linked.legs[following, _BACK] = forward_link(
        graph, stop, following
    )


@inlined
def _update_turn(graph: PoseGraph, linked: LinkedTour, stop: int) -> float:
    """Recompute a stop's turn and return its change."""
    before = linked.legs[stop, _TURN]
    linked.legs[stop, _TURN] = turn_at(graph, stop, linked.legs[stop, _BACK], linked.legs[stop, _OUT])
    return linked.legs[stop, _TURN] - before


@kernel
def _fill_links(graph: PoseGraph, linked: LinkedTour, tour: Ints) -> None:
    for index in range(len(tour)):
        _connect(graph, linked, tour[index], tour[(index + 1) % len(tour)])
    route = graph.hotspots
    for stop in tour:
        route = stop if stop > graph.hotspots + 1 else route
        linked.route[stop] = route
        linked.spare[route] -= linked.legs[stop, _COST] + _update_turn(graph, linked, stop) + drain_at(graph, stop)
        linked.room[route] -= load_at(graph, stop)


@inlined
def _log(linked: LinkedTour, stop: int, left: int) -> None:
    linked.edits[linked.counts[_EDITS], 0], linked.edits[linked.counts[_EDITS], 1] = stop, left
    linked.counts[_EDITS] += 1
    linked.counts[_STOPS] += 1 if left == _NO_STOP else -1


@leaf
def _remove(graph: PoseGraph, linked: LinkedTour, stop: int) -> float:
    before, after = linked.previous[stop], linked.following[stop]
    change = -linked.legs[before, _COST] - linked.legs[stop, _COST] - linked.legs[stop, _TURN]
    _connect(graph, linked, before, after)
    change += linked.legs[before, _COST] + _update_turn(graph, linked, before) + _update_turn(graph, linked, after)
    linked.following[stop], linked.legs[stop, _TURN] = _NO_STOP, 0.0
    linked.spare[linked.route[stop]] -= change - graph.stop_drain[stop]
    linked.room[linked.route[stop]] += graph.stop_load[stop]
    _log(linked, stop, before)
    return change + linked.skip_price[stop]


@leaf
def _insert(graph: PoseGraph, linked: LinkedTour, stop: int, before: int) -> float:
    after, change = linked.following[before], -linked.legs[before, _COST]
    _connect(graph, linked, before, stop)
    _connect(graph, linked, stop, after)
    change += linked.legs[before, _COST] + linked.legs[stop, _COST]
    change += (
        _update_turn(graph, linked, before) + _update_turn(graph, linked, stop) + _update_turn(graph, linked, after)
    )
    linked.route[stop] = linked.route[before]
    linked.spare[linked.route[stop]] -= change + graph.stop_drain[stop]
    linked.room[linked.route[stop]] -= graph.stop_load[stop]
    _log(linked, stop, _NO_STOP)
    return change - linked.skip_price[stop]


@inlined
def _exit_of(graph: PoseGraph, stop: int) -> int:
    """Where a visit that begins at this hotspot ends."""
    return stop if graph.mate[stop] == NO_MATE else graph.mate[stop]


@inlined
def _stops_in_visit(graph: PoseGraph, stop: int) -> int:
    return 1 if graph.mate[stop] == NO_MATE else 2


@inlined
def _begins_pass(graph: PoseGraph, linked: LinkedTour, stop: int) -> bool:
    """Whether the leg that follows a stop is a pass. A cycle of nothing but a pass may be opened on either side."""
    return linked.following[stop] == mate_of(graph, stop) and linked.counts[_STOPS] > 2


@inlined
def _may_remove(graph: PoseGraph, linked: LinkedTour, stop: int) -> bool:
    return stop < graph.hotspots and linked.counts[_STOPS] - _stops_in_visit(graph, stop) >= 2


@leaf
def _remove_visit(graph: PoseGraph, linked: LinkedTour, stop: int) -> float:
    change = _remove(graph, linked, stop)
    return change if graph.mate[stop] == NO_MATE else change + _remove(graph, linked, graph.mate[stop])


@leaf
def _insert_visit(graph: PoseGraph, linked: LinkedTour, stop: int, before: int) -> float:
    change = _insert(graph, linked, stop, before)
    return change if graph.mate[stop] == NO_MATE else change + _insert(graph, linked, graph.mate[stop], stop)


@inlined
def _skip_price(graph: PoseGraph, linked: LinkedTour, stop: int) -> float:
    return linked.skip_price[stop] + (0.0 if graph.mate[stop] == NO_MATE else linked.skip_price[graph.mate[stop]])


@leaf
def _undo(graph: PoseGraph, linked: LinkedTour, count: int) -> None:
    """Take back the last `count` edits."""
    keep = linked.counts[_EDITS] - count
    for edit in range(linked.counts[_EDITS] - 1, keep - 1, -1):
        linked.counts[_EDITS] = edit
        if linked.edits[edit, 1] == _NO_STOP:
            _remove(graph, linked, linked.edits[edit, 0])
        else:
            _insert(graph, linked, linked.edits[edit, 0], linked.edits[edit, 1])
    linked.counts[_EDITS] = keep


@inlined
def _insertion_cost(graph: PoseGraph, linked: LinkedTour, stop: int, before: int, cutoff: float) -> float:
    """The cost of inserting a stop after `before`, or infinity if that is plainly above the cutoff."""
    after, legs, last = linked.following[before], linked.legs, _exit_of(graph, stop)
    if after == graph.hotspots or _begins_pass(graph, linked, before):
        return math.inf
    cost_in, leave, back = forward_link(graph, before, stop)
    cost_out, out, arrive = forward_link(graph, last, after)
    cost = cost_in + cost_out - legs[before, _COST] - legs[before, _TURN] - legs[after, _TURN]
    if cost >= cutoff:
        return math.inf
    cost += turn_at(graph, before, legs[before, _BACK], leave) + turn_at(graph, after, arrive, legs[after, _OUT])
    if last != stop:
        cost, back = cost + turn_at(graph, stop, back, inward_heading(graph, stop)), inward_heading(graph, last)
    return cost + turn_at(graph, last, back, out)


@inlined
def _range_price(graph: PoseGraph, linked: LinkedTour, stop: int, before: int, cost: float) -> float:
    """What an insertion of this cost pays for its route's range and tank."""
    spare, room, squeeze = linked.spare[linked.route[before]], linked.room[linked.route[before]], linked.squeeze
    left = spare - cost - _stops_in_visit(graph, stop) * graph.stop_drain[stop]
    room_left = room - _stops_in_visit(graph, stop) * graph.stop_load[stop]
    if min(left, room_left) >= 0:
        return 0.0
    if not squeeze:
        return math.inf
    for_range = squeeze * (left**2 - min(spare, 0.0) ** 2) if left < 0 else 0.0
    return for_range + tank_price(graph, room_left, squeeze) - tank_price(graph, room, squeeze)


@leaf
def _best_gap(
    graph: PoseGraph, candidates: Candidates, linked: LinkedTour, stop: int, cutoff: float, rng: Rng
) -> tuple[int, int]:
    """The stop after which inserting is cheapest, and the end to enter by. `_NO_STOP` if no gap is below the cutoff."""
    best, listed = (_NO_STOP, stop), candidates.neighbours.shape[1]
    for side in range(_stops_in_visit(graph, stop)):
        near = graph.mate[stop] if side else stop
        for index in range(listed + len(linked.following) - graph.hotspots):
            other = candidates.neighbours[near, index] if index < listed else graph.hotspots + index - listed
            if other == NO_SITE or linked.following[other] == _NO_STOP or uniform(rng) < tuning.SKIP_GAP_CHANCE:
                continue
            for before, entry in ((other, near), (linked.previous[other], _exit_of(graph, near))):
                cost = _insertion_cost(graph, linked, entry, before, cutoff)
                cost += _range_price(graph, linked, entry, before, cost) if cost < cutoff else 0.0
                if cost < cutoff:
                    best, cutoff = (before, entry), cost
    return best


@leaf
def _best_gap_anywhere(graph: PoseGraph, linked: LinkedTour, stop: int, heed_range: bool) -> tuple[int, float]:
    best, least = _NO_STOP, math.inf
    for before in range(len(linked.following)):
        if linked.following[before] != _NO_STOP:
            cost = _insertion_cost(graph, linked, stop, before, least)
            cost += _range_price(graph, linked, stop, before, cost) if heed_range and cost < least else 0.0
            if cost < least:
                best, least = before, cost
    return best, least


@kernel
def would_pay(graph: PoseGraph, linked: LinkedTour, stop: int) -> bool:
    """Whether a hotspot left out would be worth visiting if the range allowed."""
    return _best_gap_anywhere(graph, linked, stop, False)[1] < _skip_price(graph, linked, stop)


@inlined
def _pick(graph: PoseGraph, linked: LinkedTour, stop: int) -> None:
    if linked.picked_in[stop] != linked.counts[_ROUND]:
        linked.picked[linked.counts[_PICKED]], linked.picked_in[stop] = stop, linked.counts[_ROUND]
        linked.picked_in[_exit_of(graph, stop)] = linked.counts[_ROUND]
        linked.counts[_PICKED] += 1


@leaf
def _ruin_strings(graph: PoseGraph, candidates: Candidates, linked: LinkedTour, seed: int, rng: Rng) -> float:
    """Pick hotspots near the seed, removing with each a string of those flown next to it."""
    change, wanted, longest = 0.0, 1 + below(rng, tuning.MOST_RUINED), 1 + below(rng, tuning.MOST_RUINED)
    near = candidates.nearest if uniform(rng) < tuning.RUIN_NEAREST_CHANCE else candidates.neighbours
    for index in range(-1, near.shape[1]):
        stop = seed if index < 0 else near[seed, index]
        if not 0 <= stop < graph.hotspots or linked.counts[_PICKED] >= wanted:
            continue
        if linked.following[stop] == _NO_STOP:
            _pick(graph, linked, stop)
            continue
        for _ in range(1 + below(rng, longest)):
            if not _may_remove(graph, linked, stop):
                break
            steps = linked.following if uniform(rng) < 0.5 else linked.previous
            onward = steps[steps[stop]] if steps[stop] == graph.mate[stop] else steps[stop]
            _pick(graph, linked, stop)
            change += _remove_visit(graph, linked, stop)
            stop = onward
    return change


@leaf
def _pick_cluster(graph: PoseGraph, candidates: Candidates, linked: LinkedTour, seed: int, rng: Rng) -> None:
    """Pick hotspots left out, spreading from the seed."""
    wanted, spread = 1 + below(rng, tuning.MOST_IN_CLUSTER), 0
    _pick(graph, linked, seed)
    while spread < linked.counts[_PICKED] < wanted:
        for other in candidates.nearest[linked.picked[spread], : tuning.CLUSTER_SPREAD]:
            if other < graph.hotspots and linked.following[other] == _NO_STOP:
                _pick(graph, linked, other)
        spread += 1


@leaf
def _drop_stretch(graph: PoseGraph, linked: LinkedTour, first: int) -> float:
    """Drop the stretch beginning at `first` whose flight costs most beyond its skip prices."""
    first = graph.mate[first] if linked.previous[first] == graph.mate[first] else first
    before, legs = linked.previous[first], linked.legs
    stop, saving, best, length = first, legs[before, _COST], -math.inf, 0
    for count in range(1, linked.counts[_STOPS] - 1):
        if stop >= graph.hotspots or graph.least[stop] > 0:
            break
        saving += legs[stop, _COST] + legs[stop, _TURN] - linked.skip_price[stop]
        stop = linked.following[stop]
        net = saving - forward_link(graph, before, stop)[0]
        if net > best and linked.previous[stop] != mate_of(graph, stop):
            best, length = net, count
    change = 0.0
    for _ in range(length):
        change += _remove(graph, linked, linked.following[before])
    return change


@leaf
def _recreate(graph: PoseGraph, candidates: Candidates, linked: LinkedTour, at_a_loss: bool, rng: Rng) -> float:
    """Insert the picked hotspots in random order.

    `at_a_loss` inserts them even at a loss, since a cluster may pay where no single member does, then weeds them.
    """
    change, count = 0.0, linked.counts[_PICKED]
    for index in range(count):
        other = index + below(rng, count - index)
        linked.picked[index], linked.picked[other] = linked.picked[other], linked.picked[index]
        stop = linked.picked[index]
        cutoff = math.inf if at_a_loss else _skip_price(graph, linked, stop)
        before, entry = _best_gap(graph, candidates, linked, stop, cutoff, rng)
        has_no_gap = (
            before == _NO_STOP
            and graph.least[stop] > 0
            and (min(linked.spare[-1], graph.tank) == math.inf or uniform(rng) < tuning.FULL_SCAN_CHANCE)
        )
        if has_no_gap or (at_a_loss and index == 0 and before == _NO_STOP):
            before = _best_gap_anywhere(graph, linked, stop, True)[0]
        if before != _NO_STOP:
            change += _insert_visit(graph, linked, entry, before)
    for stop in linked.picked[: count if at_a_loss else 0]:
        if linked.following[stop] != _NO_STOP and graph.least[stop] == 0 and _may_remove(graph, linked, stop):
            saving = -_remove_visit(graph, linked, stop)
            if saving > 0:
                change -= saving
            else:
                _undo(graph, linked, _stops_in_visit(graph, stop))
    return change


@inlined
def _range_overrun(graph: PoseGraph, linked: LinkedTour) -> float:
    """How far the routes are over their range and their tank, or what they pay for that if those are soft."""
    total = 0.0
    for route in range(graph.hotspots, len(linked.spare)):
        lacking, room = max(-linked.spare[route], 0.0), linked.room[route]
        if linked.squeeze:
            total += linked.squeeze * lacking**2 + tank_price(graph, room, linked.squeeze)
        else:
            total += lacking + max(-room, 0.0)
    return total


@leaf
def _try_rebuild(graph: PoseGraph, candidates: Candidates, linked: LinkedTour, rise: float, rng: Rng) -> None:
    """Ruin and recreate once, and keep the change if it is less than `rise` dearer and no further over the range."""
    linked.counts[_EDITS], linked.counts[_PICKED] = 0, 0
    linked.counts[_ROUND] += 1
    seed, overrun, kind = below(rng, graph.hotspots), _range_overrun(graph, linked), uniform(rng)
    optional = graph.least[seed] == 0
    if optional and kind < tuning.DROP_STRETCH_BELOW and linked.following[seed] != _NO_STOP:
        change = _drop_stretch(graph, linked, seed)
    elif optional and kind < tuning.ADD_CLUSTER_BELOW:
        _pick_cluster(graph, candidates, linked, seed, rng)
        change = _recreate(graph, candidates, linked, optional, rng)
    else:
        change = _ruin_strings(graph, candidates, linked, seed, rng)
        change += _recreate(graph, candidates, linked, optional and kind > tuning.AT_A_LOSS_ABOVE, rng)
    relief = overrun - _range_overrun(graph, linked)
    if linked.squeeze:
        change, relief = change - relief, 0.0
    if relief < -1e-9 or (relief <= 1e-9 and change >= rise):
        _undo(graph, linked, linked.counts[_EDITS])


@kernel
def rebuild(
    graph: PoseGraph, candidates: Candidates, linked: LinkedTour, temperature: float, work: int, rng: Rng
) -> None:
    """Ruin and recreate again and again, until about `work` hotspots have been moved."""
    while work > 0:
        _try_rebuild(graph, candidates, linked, allowed_rise(rng, temperature), rng)
        work -= 1 + linked.counts[_PICKED]
