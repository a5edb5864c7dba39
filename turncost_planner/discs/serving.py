"""Finds each loose hotspot a leg that passes through its disc, or else makes it a corner where that costs least."""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.discs import tuning
from turncost_planner.discs.circuit import (
    GROUND,
    NOBODY,
    TRANSIT,
    Circuit,
    Record,
    has_headings,
    insert,
    is_corner,
    limit_of,
    passes,
    room_in_tank,
    set_host,
)
from turncost_planner.discs.placing import better_place, cost_through, keeps_clear, nearest_to_leg
from turncost_planner.geometry.walls import Walls
from turncost_planner.kernels.compiling import Floats, Ints, inlined, leaf
from turncost_planner.kernels.rng import Rng, below, uniform


class Serving(NamedTuple):
    """What serving needs besides the circuit: each hotspot's `neighbours`, the routes' `ends`, and scratch space."""

    neighbours: Ints
    ends: Ints
    waiting: Ints
    priority: Floats
    legs: Ints


class Mood(NamedTuple):
    """The chances that one move takes, so that moves differ.

    Hotspots go in by their distance from (x, y) times `outward`, or at random if that is 0. One is left out if it
    costs more than `markup` times its price, or takes a route over its limit by more than `overdraft`. A corner whose
    legs are blocked is taken to cost `detour` more. With `looks_everywhere`, every leg is tried.
    """

    x: float
    y: float
    outward: float
    markup: float
    overdraft: float
    detour: float
    looks_everywhere: bool


@inlined
def _rides(circuit: Circuit, index: int, host: int) -> bool:
    """Let a hotspot ride on the leg from `host`, if that passes it and has the battery and the tank for it."""
    stop, start = circuit.stops[index], circuit.stops[host]
    if start.host != host or start.leg == GROUND or not passes(stop, start, circuit.stops[start.next]):
        return False
    is_new = stop.host == NOBODY or stop.route != start.route
    if has_headings(stop) or (
        is_new and circuit.drains[start.route] + stop.drain > limit_of(circuit, start.route) and stop.drain
    ):
        return False
    if is_new and stop.load > max(room_in_tank(circuit, start.route), 0.0):
        return False
    set_host(circuit, index, host, start.route)
    return True


@inlined
def _note_leg(circuit: Circuit, legs: Ints, count: int, index: int) -> int:
    corner = circuit.stops[index]
    if corner.host != index or corner.seen == circuit.state[0].search or corner.leg == GROUND:
        return count
    corner.seen, legs[count] = circuit.state[0].search, index
    return count + 1


@leaf
def _list_legs(circuit: Circuit, serving: Serving, index: int, looks_everywhere: bool, rng: Rng) -> int:
    """Fill `serving.legs` with the legs that may suit a hotspot, and return their number."""
    stops, state, legs, count = circuit.stops, circuit.state[0], serving.legs, 0
    state.search += 1
    for place in range(state.opened):
        count = _note_leg(circuit, legs, count, circuit.opened[place])
    if count and looks_everywhere:
        corner = legs[0]
        for _ in range(state.corners):
            count, corner = _note_leg(circuit, legs, count, corner), stops[corner].next
        return count
    enough = count + tuning.NEAR_LEGS
    for rank in range(1, serving.neighbours.shape[1]):
        neighbour = serving.neighbours[index, rank]
        host = stops[neighbour].host
        if is_corner(circuit, host):
            count = _note_leg(circuit, legs, count, host)
            if host == neighbour:
                count = _note_leg(circuit, legs, count, stops[host].previous)
            if count >= enough:
                break
    ends = len(serving.ends)
    first = below(rng, ends)
    for step in range(min(ends, tuning.ENDS_TRIED)):
        end = serving.ends[(first + step) % ends]
        count = _note_leg(circuit, legs, count, stops[end].previous if stops[end].leg == GROUND else end)
    return count


@inlined
def _least_detour(stop: Record, before: Record, after: Record) -> float:
    there = math.sqrt((stop.centre_x - before.x) ** 2 + (stop.centre_y - before.y) ** 2)
    on = math.sqrt((stop.centre_x - after.x) ** 2 + (stop.centre_y - after.y) ** 2)
    return float(max(there + on - 2 * stop.radius - before.length, 0.0))


@leaf
def _make_corner(circuit: Circuit, walls: Walls, legs: Ints, count: int, index: int, mood: Mood, rng: Rng) -> bool:
    """Insert a hotspot into the cheapest of the first `count` legs, unless leaving it out is cheaper."""
    stop, state = circuit.stops[index], circuit.state[0]
    least, best, best_x, best_y, is_best_clear = mood.markup * stop.skip_price, NOBODY, 0.0, 0.0, False
    for place in range(count):
        before = circuit.stops[legs[place]]
        after = circuit.stops[before.next]
        room = limit_of(circuit, before.route) + mood.overdraft - circuit.drains[before.route] - stop.drain
        if before.leg != TRANSIT or state.distance_cost * _least_detour(stop, before, after) > min(least, room):
            continue
        if stop.load > max(room_in_tank(circuit, before.route), 0.0):
            continue
        if best != NOBODY and uniform(rng) < tuning.BLINK:
            continue
        replaced = before.cost + after.cost - state.distance_cost * after.length - before.access - after.access
        x, y = nearest_to_leg(stop, before, after)
        cost = cost_through(circuit, stop, before, after, x, y)[0]
        state.work += 1
        if cost - replaced >= least or cost - replaced > room:
            continue
        clear = keeps_clear(walls, before, after, x, y)
        if not clear:
            x, y, cost, _ = better_place(circuit, stop, before, after, stop.anchor_x, stop.anchor_y, 0)
            clear = keeps_clear(walls, before, after, x, y)
            state.work += 8
        added = cost - replaced + (0.0 if clear else mood.detour)
        if added < least and cost - replaced <= room:
            least, best, best_x, best_y, is_best_clear = added, legs[place], x, y, clear
    if best != NOBODY:
        insert(circuit, index, best, best_x, best_y, is_best_clear)
    return best != NOBODY


@leaf
def _list_waiting(circuit: Circuit, serving: Serving, mood: Mood, rng: Rng) -> int:
    """Let the loose hotspots ride on their hosts or on open legs. List the others, and return their number."""
    state, count = circuit.state[0], 0
    for place in range(state.loose):
        index = circuit.loose[place]
        stop = circuit.stops[index]
        if stop.host == index or (stop.host != NOBODY and _rides(circuit, index, stop.host)):
            continue
        set_host(circuit, index, NOBODY, stop.route)
        for leg in range(state.opened):
            if _rides(circuit, index, circuit.opened[leg]):
                break
        if stop.host == NOBODY:
            distance = math.sqrt((stop.centre_x - mood.x) ** 2 + (stop.centre_y - mood.y) ** 2) - stop.radius
            serving.waiting[count], serving.priority[index] = index, mood.outward * distance + 1e-9 * uniform(rng)
            count += 1
        state.work += state.opened / 4
    state.work += state.loose / 4
    return count


@leaf
def serve(circuit: Circuit, walls: Walls, serving: Serving, mood: Mood, most_change: float, rng: Rng) -> bool:
    """Serve each loose hotspot, or leave it out. A new corner may unseat riders, which the next call sees to.

    Returns False as soon as the move has added more than `most_change` to the cost of flying.
    """
    waiting, count = serving.waiting, _list_waiting(circuit, serving, mood, rng)
    while count:
        first = 0
        for place in range(count):
            if serving.priority[waiting[place]] > serving.priority[waiting[first]]:
                first = place
        index, count = waiting[first], count - 1
        waiting[first] = waiting[count]
        legs = _list_legs(circuit, serving, index, mood.looks_everywhere, rng)
        circuit.state[0].work += legs + count / 2
        for place in range(legs):
            if _rides(circuit, index, serving.legs[place]):
                break
        if circuit.stops[index].host == NOBODY and _make_corner(circuit, walls, serving.legs, legs, index, mood, rng):
            if circuit.state[0].change > most_change:
                return False
            before = circuit.stops[index].previous
            for place in range(count - 1, -1, -1):
                if _rides(circuit, waiting[place], before) or _rides(circuit, waiting[place], index):
                    count -= 1
                    waiting[place] = waiting[count]
    return True
