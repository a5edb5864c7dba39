"""Annealing by chains of edge exchanges, in the manner of Lin and Kernighan.

A chain cuts one leg, then repeatedly joins the loose end to another stop and cuts one of that stop's legs.
It closes by joining its two loose ends. They are valued at their prices from the linear program, so a chain is followed
only while closing it could still pay.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.rng import Rng, allowed_rise, below
from turncost_planner.solvers.pose_graph import PoseGraph, drain_at, load_at, mate_of
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.search.candidates import Candidates, continuation, loose_end
from turncost_planner.solvers.tour_cost import forward_link, link, turn_at

# The `position` of a stop that is not in the tour.
_LEFT_OUT = -1
# A port is one of a stop's two leg ends: 2 × stop, or that plus 1. These are its columns.
_MATE, _DIRECTION, _COST, _FRESH = range(4)
# Columns of a step that a chain may take next.
_HOPE, _CHANGE, _PORT, _LEG_COST, _OUT, _BACK = range(6)
# The range of the first route and of the others, and the squeeze of a soft range, as in `rebuild`.
Limits = tuple[float, float, float]


class Chain(NamedTuple):
    """A tour and the scratch space of its search. Cut j frees the ports `ends[2j]` and `ends[2j + 1]`."""

    tour: Ints
    position: Ints
    ports: Floats
    ends: Ints
    saved: Floats
    steps: Floats
    step_count: Ints
    segment_end: Ints
    by_position: Ints
    buffer: Ints
    range_price: Floats


def make_chain(graph: PoseGraph, candidates: Candidates, tour: Ints) -> Chain:
    # A loose end may go on by two vertices, along each of their candidate edges, into either port of the far stop.
    most_steps = 4 * candidates.reduced.shape[1]
    stops = max(graph.hotspots, int(tour.max()) + 1)
    ends, per_cut = np.zeros(2 * tuning.CHAIN_MOST_CUTS + 2, np.int64), np.zeros(tuning.CHAIN_MOST_CUTS + 1, np.int64)
    chain = Chain(
        tour.copy(),
        np.full(stops, _LEFT_OUT),
        np.zeros((2 * stops, 4)),
        ends,
        np.zeros((len(ends), 4)),
        np.zeros((tuning.CHAIN_MOST_CUTS + 1, most_steps, 6)),
        per_cut,
        ends.copy(),
        per_cut.copy(),
        tour.copy(),
        np.zeros(1),
    )
    _link_tour(graph, chain)
    return chain


@inlined
def _join(chain: Chain, port: int, mate: int, cost: float, out: float, back: float, fresh: float) -> None:
    for near, far, direction in ((port, mate, out), (mate, port, back)):
        chain.ports[near, _MATE], chain.ports[near, _DIRECTION] = far, direction
        chain.ports[near, _COST], chain.ports[near, _FRESH] = cost, fresh


@kernel
def _link_tour(graph: PoseGraph, chain: Chain) -> None:
    for index in range(len(chain.tour)):
        stop, following = chain.tour[index], chain.tour[(index + 1) % len(chain.tour)]
        chain.position[stop] = index
        cost, out, back = forward_link(graph, stop, following)
        # Passes, and the step from home to the start, are marked as fresh for good, so that no chain cuts them.
        is_fixed = following == graph.hotspots or following == mate_of(graph, stop)
        _join(chain, 2 * stop + 1, 2 * following, cost, out, back, 1.0 if is_fixed else 0.0)


@inlined
def _kept(chain: Chain, port: int) -> float:
    return chain.ports[port ^ 1, _DIRECTION]


@inlined
def _turn(graph: PoseGraph, chain: Chain, port: int) -> float:
    return turn_at(graph, port >> 1, chain.ports[port, _DIRECTION], _kept(chain, port))


@inlined
def _list_steps(
    graph: PoseGraph, candidates: Candidates, chain: Chain, cuts: int, change: float, room: float, rng: Rng
) -> None:
    """The ways to go on from the last loose end that may keep the chain's change in cost within `room`."""
    loose, count = chain.ends[2 * cuts - 1], 0
    stop, kept = loose >> 1, _kept(chain, loose)
    first, neighbour, just_cut = (
        chain.ends[0] >> 1,
        int(chain.ports[loose ^ 1, _MATE]) >> 1,
        chain.ends[2 * cuts - 2] >> 1,
    )
    for side in range(2):
        vertex, expected = continuation(graph, candidates, stop, kept, side)
        for rank in range(candidates.reduced.shape[1]):
            if change + expected + candidates.reduced[vertex, rank] >= room:
                break
            other = candidates.partner_site[vertex, rank]
            if other > graph.hotspots:
                other += below(rng, len(chain.position) - other)
            if (
                (other == first)
                | (other == neighbour)
                | (other == just_cut)
                | (other == stop)
                | (chain.position[other] == _LEFT_OUT)
            ):
                continue
            listed = False
            for step in range(count if side else 0):
                listed |= int(chain.steps[cuts, step, _PORT]) >> 1 == other
            if listed:
                continue
            cost, out, back = link(graph, stop, other)
            joined = change + cost + turn_at(graph, stop, kept, out) - _turn(graph, chain, 2 * other)
            for port in (2 * other, 2 * other + 1):
                freed = int(chain.ports[port, _MATE])
                if chain.ports[port, _FRESH] or freed >> 1 == first:
                    continue
                after = joined + turn_at(graph, other, _kept(chain, port), back)
                after -= chain.ports[port, _COST] + _turn(graph, chain, freed)
                hope = after + loose_end(graph, candidates, freed >> 1, _kept(chain, freed))
                if hope < room:
                    step = chain.steps[cuts, count]
                    step[_HOPE], step[_CHANGE], step[_PORT] = hope, after, port
                    step[_LEG_COST], step[_OUT], step[_BACK] = cost, out, back
                    count += 1
    chain.step_count[cuts] = count


@inlined
def _take_best_step(chain: Chain, cuts: int) -> float:
    """Take the most hopeful listed step, strike it off, and return the chain's change in cost."""
    steps, best = chain.steps[cuts], 0
    chain.step_count[cuts] -= 1
    for step in range(1, chain.step_count[cuts] + 1):
        best = step if steps[step, _HOPE] < steps[best, _HOPE] else best
    port, change = int(steps[best, _PORT]), steps[best, _CHANGE]
    chain.ends[2 * cuts], chain.ends[2 * cuts + 1] = port, int(chain.ports[port, _MATE])
    _save(chain, 2 * cuts - 1, 2 * cuts)
    _join(chain, chain.ends[2 * cuts - 1], port, steps[best, _LEG_COST], steps[best, _OUT], steps[best, _BACK], 1.0)
    for column in range(6):
        steps[best, column] = steps[chain.step_count[cuts], column]
    return change


@inlined
def _save(chain: Chain, one: int, other: int) -> None:
    for end in (one, other):
        for column in range(4):
            chain.saved[end, column] = chain.ports[chain.ends[end], column]


@inlined
def _restore(chain: Chain, one: int, other: int) -> None:
    for end in (one, other):
        for column in range(4):
            chain.ports[chain.ends[end], column] = chain.saved[end, column]


@inlined
def _tail_end(chain: Chain, cut: int) -> int:
    """Which of a cut's two ends comes first in the tour."""
    gap = chain.position[chain.ends[2 * cut + 1] >> 1] - chain.position[chain.ends[2 * cut] >> 1]
    return 2 * cut if gap == 1 or gap < -1 else 2 * cut + 1


@inlined
def _position(chain: Chain, end: int) -> int:
    return chain.position[chain.ends[end] >> 1]


@inlined
def _joined_end(end: int, cuts: int) -> int:
    return (end + 1) % (2 * cuts) if end & 1 else (end - 1) % (2 * cuts)


@leaf
def _is_one_tour(chain: Chain, cuts: int) -> bool:
    """Whether closing the chain gives a single cycle. Also pairs the two ends of each uncut segment."""
    for cut in range(cuts):
        tail, rank = _tail_end(chain, cut), cut
        while rank and _position(chain, chain.by_position[rank - 1]) > _position(chain, tail):
            chain.by_position[rank] = chain.by_position[rank - 1]
            rank -= 1
        chain.by_position[rank] = tail
    for rank in range(cuts):
        head, tail = chain.by_position[rank] ^ 1, chain.by_position[(rank + 1) % cuts]
        chain.segment_end[head], chain.segment_end[tail] = tail, head
    end, segments = _joined_end(chain.segment_end[0], cuts), 1
    while end != 0:
        end, segments = _joined_end(chain.segment_end[end], cuts), segments + 1
    return segments == cuts


@leaf
def _rewrite_tour(chain: Chain, cuts: int) -> None:
    """Bring the tour list in line with the closed chain, leaving its longest segment where it is."""
    size, longest, last = len(chain.tour), -1, 0
    for rank in range(cuts):
        tail = chain.by_position[rank]
        length = (_position(chain, tail) - _position(chain, chain.segment_end[tail])) % size
        if length > longest:
            longest, last = length, tail
    end, count = _joined_end(last, cuts), 0
    for _ in range(cuts - 1):
        step = -1 if _tail_end(chain, end >> 1) == end else 1
        index = _position(chain, end)
        for _ in range((step * (_position(chain, chain.segment_end[end]) - index)) % size + 1):
            chain.buffer[count] = chain.tour[index]
            index, count = index + step, count + 1
            index = 0 if index == size else size - 1 if index < 0 else index
        end = _joined_end(chain.segment_end[end], cuts)
    index = _position(chain, last)
    for moved in range(count):
        index = 0 if index + 1 == size else index + 1
        chain.tour[index], chain.position[chain.buffer[moved]] = chain.buffer[moved], index


@inlined
def tank_price(graph: PoseGraph, room: float, squeeze: float) -> float:
    """What a route with this much room in its tank pays, when the limits are soft.

    Loads often fill a tank exactly, so the price does not begin before it is full, as that of the range does.
    """
    return squeeze * (tuning.SQUEEZE_BAND * graph.tank - room) ** 2 if room < 0 else 0.0


@leaf
def _range_price(graph: PoseGraph, chain: Chain, limits: Limits) -> float:
    """What the routes pay for going over their range or their tank: infinity, unless those are soft."""
    first_limit, limit, squeeze = limits
    port, left, room, price = 2 * graph.hotspots + 1, first_limit, graph.first_tank, 0.0
    while port >> 1 != graph.hotspots + 1:
        left -= chain.ports[port, _COST] + _turn(graph, chain, port) + drain_at(graph, port >> 1)
        room -= load_at(graph, port >> 1)
        if min(left, room) < 0 and not squeeze:
            return math.inf
        port = int(chain.ports[port, _MATE]) ^ 1
        if port >> 1 > graph.hotspots:
            price += squeeze * min(left, 0.0) ** 2 + tank_price(graph, room, squeeze)
            left, room = limit, graph.tank
    return price


@inlined
def _close(graph: PoseGraph, chain: Chain, cuts: int, most: float, limits: Limits) -> bool:
    """Join the two loose ends, if that costs less than `most` and gives one tour within the range."""
    first, loose = chain.ends[0], chain.ends[2 * cuts - 1]
    cost, out, back = link(graph, loose >> 1, first >> 1)
    turns = turn_at(graph, loose >> 1, _kept(chain, loose), out) + turn_at(graph, first >> 1, _kept(chain, first), back)
    if cost + turns >= most or not _is_one_tour(chain, cuts):
        return False
    _save(chain, 0, 2 * cuts - 1)
    _join(chain, loose, first, cost, out, back, 1.0)
    if min(limits[1], graph.tank) < math.inf:
        price = _range_price(graph, chain, limits)
        if cost + turns + price - chain.range_price[0] >= most:
            _restore(chain, 0, 2 * cuts - 1)
            return False
        chain.range_price[0] = price
    _rewrite_tour(chain, cuts)
    for end in range(2 * cuts):
        chain.ports[chain.ends[end], _FRESH] = 0.0
    return True


@leaf
def _try_chain(graph: PoseGraph, candidates: Candidates, chain: Chain, rise: float, limits: Limits, rng: Rng) -> int:
    """Cut a random leg and search depth first for a tour less than `rise` dearer. Returns the steps taken."""
    port = 2 * chain.tour[below(rng, len(chain.tour))] + below(rng, 2)
    if chain.ports[port, _FRESH]:
        return 0
    chain.ends[0], chain.ends[1] = port, int(chain.ports[port, _MATE])
    room = rise + tuning.CHAIN_SLACK * candidates.scale - loose_end(graph, candidates, port >> 1, _kept(chain, port))
    change = -chain.ports[port, _COST] - _turn(graph, chain, port) - _turn(graph, chain, chain.ends[1])
    cuts, steps, is_new = 1, 0, True
    while cuts:
        if is_new:
            chain.step_count[cuts] = 0
            if cuts < tuning.CHAIN_MOST_CUTS and steps < tuning.CHAIN_BREADTH:
                _list_steps(graph, candidates, chain, cuts, change, room, rng)
        is_new = chain.step_count[cuts] > 0 and steps < tuning.CHAIN_BREADTH
        if is_new:
            change, cuts, steps = _take_best_step(chain, cuts), cuts + 1, steps + 1
            if _close(graph, chain, cuts, rise - change, limits):
                break
        else:
            cuts -= 1
            if cuts:
                _restore(chain, 2 * cuts - 1, 2 * cuts)
    return steps


@kernel
def exchange(
    graph: PoseGraph,
    candidates: Candidates,
    chain: Chain,
    temperature: float,
    work: int,
    limits: Limits,
    rng: Rng,
) -> None:
    """Improve the chain's tour by edge exchanges, in about `work` steps."""
    if limits[2]:
        chain.range_price[0] = _range_price(graph, chain, limits)
    while work > 0:
        work -= 1 + _try_chain(graph, candidates, chain, allowed_rise(rng, temperature), limits, rng)
