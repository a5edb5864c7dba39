"""The search's one move: tear out a few strings of corners, perhaps join the gaps crosswise, and serve what is loose.

After each move every leg is clear, and every hotspot that has a host is passed within its radius.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.discs import tuning
from turncost_planner.discs.bends import Bends, bend_round_walls
from turncost_planner.discs.circuit import (
    NOBODY,
    TRANSIT,
    Circuit,
    Record,
    count_drains,
    is_corner,
    join,
    keep_move,
    limit_of,
    loosen,
    may_move,
    measure_leg,
    open_leg,
    remove,
    reprice,
    room_in_tank,
    touch,
    undo_move,
)
from turncost_planner.discs.placing import tighten
from turncost_planner.discs.serving import Mood, Serving, serve
from turncost_planner.geometry.walls import Walls
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.rng import Rng, allowed_rise, below, uniform

# Only a cycle of so few corners is likely to serve too few hotspots. The referee refuses any other that does.
_FEW_CORNERS = 6


class Surroundings(NamedTuple):
    walls: Walls
    bends: Bends
    serving: Serving


@leaf
def _tear_string(circuit: Circuit, index: int, length: int, rng: Rng) -> None:
    """Take out up to `length` corners in a row, at or beside the leg from this one."""
    stops = circuit.stops
    for _ in range(below(rng, length + 1)):
        if may_move(circuit, index):
            index = stops[index].previous
    open_leg(circuit, index)
    for _ in range(length):
        if circuit.state[0].corners > 1 and may_move(circuit, stops[index].next):
            remove(circuit, stops[index].next, False)


@leaf
def _tear(circuit: Circuit, neighbours: Ints, seed: int, rng: Rng) -> None:
    """Tear strings from the legs that serve a hotspot and its neighbours, and loosen those that are left out."""
    stops, strings = circuit.stops, 1 + below(rng, tuning.MOST_STRINGS)
    longest, left_out = 1 + int(tuning.LONGEST_STRING * uniform(rng) ** 3), 1 + below(rng, tuning.MOST_TAKEN_UP)
    for rank in range(neighbours.shape[1]):
        index = neighbours[seed, rank]
        host = stops[index].host
        if host == NOBODY:
            if left_out and not stops[index].is_loose:
                loosen(circuit, index)
                left_out -= 1
        elif is_corner(circuit, host) and not stops[host].is_saved and (rank == 0 or uniform(rng) < tuning.TEAR_CHANCE):
            _tear_string(circuit, host, below(rng, longest + 1), rng)
            strings -= 1
            if strings == 0:
                break


@leaf
def _reverse(circuit: Circuit, first: int, last: int) -> None:
    """Fly the corners after `first`, up to `last`, the other way round. The legs from both must be open."""
    stops = circuit.stops
    begin, beyond = stops[first].next, stops[last].next
    index, toward, leg, riders, was_open, was_clear = begin, beyond, TRANSIT, NOBODY, True, False
    while toward != last:
        corner = touch(circuit, index)
        following, handed_on = corner.next, (corner.leg, corner.first_rider, corner.is_open, corner.is_clear)
        corner.next, corner.previous, corner.leg, corner.first_rider = toward, following, leg, riders
        corner.is_clear = was_clear
        while riders != NOBODY:
            touch(circuit, riders).host = index
            riders = stops[riders].next_rider
        if was_open or corner.is_open:
            open_leg(circuit, index)
        measure_leg(circuit, corner)
        leg, riders, was_open, was_clear = handed_on
        index, toward = following, index
    join(circuit, first, last, False)
    join(circuit, begin, beyond, False)
    index = last
    while index != begin:
        reprice(circuit, index)
        index = stops[index].next


@inlined
def _distance(one: Record, other: Record) -> float:
    return math.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2)


@leaf
def _cross(circuit: Circuit, longest_detour: float, rng: Rng) -> None:
    """Join two of the open legs crosswise, unless that adds too much length. The start is never turned round."""
    stops, state = circuit.stops, circuit.state[0]
    # Two of the open transits are drawn as they come, each pair with the same chance.
    one, other, seen = NOBODY, NOBODY, 0
    for place in range(state.opened):
        index = circuit.opened[place]
        if is_corner(circuit, index) and stops[index].leg == TRANSIT:
            seen += 1
            slot = seen - 1 if seen <= 2 else below(rng, seen)
            one, other = index if slot == 0 else one, index if slot == 1 else other
    if seen < 2 or stops[one].next == other or stops[other].next == one:
        return
    first, second = stops[one], stops[other]
    added = _distance(first, second) + _distance(stops[first.next], stops[second.next]) - first.length - second.length
    if state.distance_cost * added > longest_detour:
        return
    # Of the two stretches between the legs, walk to the end of the shorter one that does not hold the start.
    ahead, other_ahead = one, other
    while True:
        ahead, other_ahead = stops[ahead].next, stops[other_ahead].next
        if state.start == ahead or (other_ahead == one and state.start != other_ahead):
            one, other = other, one
            break
        if state.start == other_ahead or ahead == other:
            break
    _reverse(circuit, one, other)
    if first.route != second.route:
        count_drains(circuit)


@leaf
def _added_price(circuit: Circuit) -> float:
    """What the move adds to the price of the hotspots left out."""
    price = 0.0
    for place in range(circuit.state[0].touched):
        stop, was_out = circuit.stops[circuit.touched[place]], circuit.saved[place].host == NOBODY
        if (stop.host == NOBODY) != was_out:
            price += -stop.skip_price if was_out else stop.skip_price
    return price


@leaf
def _excess(circuit: Circuit) -> float:
    """By how much the routes are over their limits, or a cycle is short of the hotspots that it needs."""
    state, excess = circuit.state[0], 0.0
    if state.fewest_served and state.corners <= _FEW_CORNERS:
        served = 0
        for index in range(state.hotspots):
            served += circuit.stops[index].host != NOBODY
        excess += max(state.fewest_served - served, 0)
    for route in range(len(circuit.drains)):
        excess += max(circuit.drains[route] - limit_of(circuit, route), 0.0)
        excess += max(-room_in_tank(circuit, route), 0.0)
    return excess


@leaf
def _mend(
    circuit: Circuit, around: Surroundings, mood: Mood, allowed: float, temperature: float, scale: float, rng: Rng
) -> bool:
    """Serve, bend and tighten in turn until nothing is loose. Gives up once the move costs more than is `allowed`."""
    state, walls, leeway = circuit.state[0], around.walls, tuning.LEEWAY * scale * uniform(rng) ** 2
    worthwhile, hopeless = tuning.WORTHWHILE * temperature + tuning.LEAST_WORTHWHILE * scale, allowed + leeway
    for place in range(state.touched):
        # At best, the move takes up every hotspot that was left out.
        hopeless += circuit.saved[place].skip_price if circuit.saved[place].host == NOBODY else 0.0
    for turn in range(tuning.MOST_MENDING_TURNS):
        corners = state.corners
        if not serve(circuit, walls, around.serving, mood, hopeless, rng):
            return False
        room = allowed - _added_price(circuit)
        if state.change > room + leeway or not bend_round_walls(circuit, walls, around.bends, rng):
            return False
        if turn and state.corners == corners:
            return bool(state.change <= room)
        if turn < tuning.TIGHTENED_TURNS:
            tighten(circuit, walls, around.serving.waiting, worthwhile)
        if state.change > room:
            return False
    return False


@inlined
def _mood(circuit: Circuit, seed: Record, scale: float, rng: Rng) -> Mood:
    order, looks_everywhere = uniform(rng), uniform(rng) * circuit.state[0].corners < tuning.FEW_CORNERS
    outward = 1.0 if order < tuning.FAR_FIRST else -1.0 if order < tuning.FAR_FIRST + tuning.NEAR_FIRST else 0.0
    return Mood(
        seed.centre_x,
        seed.centre_y,
        outward,
        1 / uniform(rng) ** tuning.MARKUP_POWER,
        scale * uniform(rng),
        scale * tuning.DETOUR * uniform(rng) ** 2,
        looks_everywhere,
    )


@kernel
def make_moves(
    circuit: Circuit, around: Surroundings, seeds: Ints, work: float, temperature: float, scale: float, rng: Rng
) -> int:
    """Make moves until they have done this much work, and return their number. `scale` is what a corner costs.

    With `seeds`, each move tears nothing, and only tightens the circuit at the next of those hotspots.
    """
    stops, state, moves = circuit.stops, circuit.state[0], 0
    drains: Floats = circuit.drains.copy()
    loads: Floats = circuit.loads.copy()
    state.work = 0.0
    while state.work < work and (moves < len(seeds) or not len(seeds)):
        seed = seeds[moves] if len(seeds) else below(rng, state.hotspots)
        corners, excess, mood = state.corners, _excess(circuit), _mood(circuit, stops[seed], scale, rng)
        for route in range(len(drains)):
            drains[route], loads[route] = circuit.drains[route], circuit.loads[route]
        if not len(seeds):
            _tear(circuit, around.serving.neighbours, seed, rng)
            while uniform(rng) < tuning.CROSSING_CHANCE:
                _cross(circuit, tuning.CROSSING_DETOUR * scale, rng)
        elif stops[seed].host == NOBODY:
            loosen(circuit, seed)
        elif stops[seed].host == seed:
            open_leg(circuit, seed)
        # A route over its limit is mended at any price.
        allowed = math.inf if excess > 1e-9 else allowed_rise(rng, temperature) + 1e-9 * scale
        is_kept = _mend(circuit, around, mood, allowed, temperature, scale, rng)
        if is_kept and (_excess(circuit) < excess - 1e-9 if math.isinf(allowed) else _excess(circuit) <= 1e-9):
            keep_move(circuit)
        else:
            undo_move(circuit)
            state.corners = corners
            for route in range(len(drains)):
                circuit.drains[route], circuit.loads[route] = drains[route], loads[route]
        moves += 1
        state.work += tuning.WORK_PER_MOVE
    return moves
