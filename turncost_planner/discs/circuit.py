"""The circuit: all routes of a plan as one ring of corners, and the changes to it that a move may make and undo.

A *stop* is a hotspot, an end of a route, an end of a treating leg, or a *bend* round an obstacle. The stops that the
ring runs through are its *corners*. A hotspot that is served by a leg which passes through its disc is no corner but a
*rider*. Its `host` is the corner which that leg leaves. A corner is its own host.

A move *opens* each leg that it changes. The riders of an open leg are *loose* until the move has found them a host.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from turncost_planner.geometry.walls import squared_distance
from turncost_planner.kernels.angles import apart, bearing, opposite, wrapped
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf

# The host of a hotspot that is left out and of a spare bend, and the end of a list of riders.
NOBODY = -1
# What the leg from a corner is. Only a transit may change. A route's end is joined to the next start on the ground.
TRANSIT, TREATING, GROUND = 0, 1, 2
# Metres by which rounding may put a leg outside a disc that it touches.
_ROUNDING = 1e-8

# A numpy record, or an array of them.
Record = Any


def _record(floats: str, integers: str, flags: str = "") -> np.dtype[np.void]:
    kinds = zip((floats, integers, flags), (np.float64, np.int32, np.bool_), strict=True)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# A corner's `cost` is that of its turn and of the leg that leaves it. The `anchor` is a free point of the disc. A stop
# may be passed at the headings from `first_heading` up to `end_heading`, or at any if there are none. A route's end
# has at most one, which leads away from it, and costs `access` if the route is flown. The `load` of a run is that of
# its first corner.
STOP = _record(
    "x y course length cost centre_x centre_y radius anchor_x anchor_y skip_price drain load access",
    "host next previous first_rider next_rider route leg first_heading end_heading seen",
    "is_end is_saved is_open is_loose is_clear is_queued",
)
# `start` is the first route's first stop, or `NOBODY` in a cycle. `change` is what the move under way has added to the
# cost of flying. `touched`, `opened` and `loose` are the lengths of those lists, and `work` counts the stops handled.
STATE = _record(
    "turn_cost distance_cost first_limit limit first_tank tank change work",
    "hotspots start fewest_served corners touched opened loose search",
)


class Circuit(NamedTuple):
    """The stops, of which the hotspots come first and the spare bends last, and the notes of the move under way.

    `drains` is what each route takes from its battery, and `loads` from its tank. `saved` has the `touched` stops as
    they were before the move. `state` has one record.
    """

    stops: Record
    state: Record
    headings: Floats
    drains: Floats
    loads: Floats
    saved: Record
    touched: Ints
    opened: Ints
    loose: Ints


@inlined
def is_corner(circuit: Circuit, index: int) -> bool:
    return bool(index != NOBODY and circuit.stops[index].host == index)


@inlined
def has_headings(stop: Record) -> bool:
    return bool(stop.end_heading > stop.first_heading)


@inlined
def may_move(circuit: Circuit, index: int) -> bool:
    """Whether a stop is a corner between two transits, and so may be moved or taken out."""
    stop = circuit.stops[index]
    return bool(stop.host == index and stop.leg == TRANSIT and circuit.stops[stop.previous].leg == TRANSIT)


@inlined
def passes(stop: Record, start: Record, end: Record) -> bool:
    """Whether the straight leg between two stops comes within the stop's radius."""
    gap = squared_distance(stop.centre_x - start.x, stop.centre_y - start.y, end.x - start.x, end.y - start.y)
    return bool(gap <= (stop.radius + _ROUNDING) ** 2)


@inlined
def limit_of(circuit: Circuit, route: int) -> float:
    return float(circuit.state[0].limit if route else circuit.state[0].first_limit)


@inlined
def room_in_tank(circuit: Circuit, route: int) -> float:
    return float((circuit.state[0].tank if route else circuit.state[0].first_tank) - circuit.loads[route])


@inlined
def turning(headings: Floats, stop: Record, arrival: float, departure: float) -> tuple[float, float, float]:
    """The turn at a stop between two courses, and its slopes with respect to each of them."""
    if stop.is_end or has_headings(stop):
        return _turning_by_heading(headings, stop, arrival, departure)
    turn = wrapped(departure - arrival)
    return abs(turn), -math.copysign(1.0, turn), math.copysign(1.0, turn)


@leaf
def _turning_by_heading(headings: Floats, stop: Record, arrival: float, departure: float) -> tuple[float, float, float]:
    if not has_headings(stop):
        return 0.0, 0.0, 0.0
    if stop.is_end:
        is_last = stop.leg == GROUND
        turn = wrapped((opposite(arrival) if is_last else departure) - headings[stop.first_heading])
        slope = math.copysign(1.0, turn)
        return (abs(turn), slope, 0.0) if is_last else (abs(turn), 0.0, slope)
    least, best = math.inf, 0.0
    for index in range(stop.first_heading, stop.end_heading):
        turn = apart(arrival, headings[index]) + apart(headings[index], departure)
        if turn < least:
            least, best = turn, headings[index]
    return least, math.copysign(1.0, wrapped(arrival - best)), math.copysign(1.0, wrapped(departure - best))


@inlined
def touch(circuit: Circuit, index: int) -> Record:
    """The stop, which is saved first so that it may be changed."""
    stop, state = circuit.stops[index], circuit.state[0]
    if not stop.is_saved:
        circuit.saved[state.touched], circuit.touched[state.touched] = stop, index
        state.touched += 1
        stop.is_saved = True
    return stop


@inlined
def loosen(circuit: Circuit, index: int) -> None:
    stop, state = touch(circuit, index), circuit.state[0]
    if not stop.is_loose:
        stop.is_loose, circuit.loose[state.loose] = True, index
        state.loose += 1


@leaf
def open_leg(circuit: Circuit, index: int) -> None:
    corner, state = touch(circuit, index), circuit.state[0]
    if not corner.is_open:
        corner.is_open, circuit.opened[state.opened] = True, index
        state.opened += 1
    rider, corner.first_rider = corner.first_rider, NOBODY
    while rider != NOBODY:
        loosen(circuit, rider)
        rider = circuit.stops[rider].next_rider


@inlined
def set_host(circuit: Circuit, index: int, host: int, route: int) -> None:
    """Give a stop that has been touched its host, and move its drain and its load to that route."""
    stop = circuit.stops[index]
    if stop.host != NOBODY:
        circuit.drains[stop.route] -= stop.drain
        circuit.loads[stop.route] -= stop.load
    stop.host, stop.route = host, route
    if host != NOBODY:
        circuit.drains[route] += stop.drain
        circuit.loads[route] += stop.load


@inlined
def _set_cost(circuit: Circuit, corner: Record, cost: float) -> None:
    circuit.state[0].change += cost - corner.cost
    circuit.drains[corner.route] += cost - corner.cost
    corner.cost = cost


@leaf
def reprice(circuit: Circuit, index: int) -> None:
    """Work out a corner's cost from the legs beside it. A sortie that never leaves home costs nothing."""
    corner, state = touch(circuit, index), circuit.state[0]
    before, cost = circuit.stops[corner.previous], corner.access + state.distance_cost * corner.length
    if state.turn_cost:
        cost += state.turn_cost * turning(circuit.headings, corner, before.course, corner.course)[0]
    if corner.is_end:
        first = before if corner.leg == GROUND else corner
        if first.length == 0 and first.is_end and circuit.stops[first.next].is_end:
            cost = 0.0
    _set_cost(circuit, corner, cost)


@inlined
def measure_leg(circuit: Circuit, corner: Record) -> None:
    east, north = circuit.stops[corner.next].x - corner.x, circuit.stops[corner.next].y - corner.y
    corner.length = 0.0 if corner.leg == GROUND else math.sqrt(east * east + north * north)
    corner.course = bearing(east, north) if circuit.state[0].turn_cost else 0.0


@leaf
def join(circuit: Circuit, index: int, following: int, is_clear: bool) -> None:
    """Lay the leg from one corner to another. `is_clear` says that it is known to keep the clearance."""
    open_leg(circuit, index)
    corner = circuit.stops[index]
    corner.next, corner.is_clear = following, is_clear
    touch(circuit, following).previous = index
    measure_leg(circuit, corner)
    reprice(circuit, index)
    reprice(circuit, following)


@leaf
def insert(circuit: Circuit, index: int, before: int, x: float, y: float, is_clear: bool) -> None:
    """Make a stop a corner at (x, y), on the leg that leaves `before`."""
    stop, following = touch(circuit, index), circuit.stops[before].next
    set_host(circuit, index, index, circuit.stops[before].route)
    stop.x, stop.y, stop.leg, stop.previous = x, y, TRANSIT, before
    circuit.state[0].corners += 1
    join(circuit, index, following, is_clear)
    join(circuit, before, index, is_clear)


@leaf
def remove(circuit: Circuit, index: int, is_clear: bool) -> None:
    """Take a corner out, and join its two neighbours. A hotspot becomes loose."""
    open_leg(circuit, index)
    corner, state = circuit.stops[index], circuit.state[0]
    _set_cost(circuit, corner, 0.0)
    set_host(circuit, index, NOBODY, corner.route)
    state.corners -= 1
    if index < state.hotspots:
        loosen(circuit, index)
    join(circuit, corner.previous, corner.next, is_clear)


@leaf
def count_drains(circuit: Circuit) -> None:
    """Number the routes from the start on, and add up the drain and the load of each."""
    stops, state = circuit.stops, circuit.state[0]
    circuit.drains[:] = 0.0
    circuit.loads[:] = 0.0
    index, route = state.start, 0
    for _ in range(state.corners):
        if stops[index].route != route:
            touch(circuit, index).route = route
        circuit.drains[route] += stops[index].cost
        circuit.loads[route] += stops[index].load if index >= state.hotspots else 0.0
        index, route = stops[index].next, route + (stops[index].leg == GROUND)
    for index in range(state.hotspots):
        stop = stops[index]
        if stop.host != NOBODY:
            if stop.route != stops[stop.host].route:
                touch(circuit, index).route = stops[stop.host].route
            circuit.drains[stop.route] += stop.drain
            circuit.loads[stop.route] += stop.load
    state.work += (state.corners + state.hotspots) / 4


@inlined
def _forget_move(state: Record) -> None:
    state.work += state.touched
    state.touched, state.opened, state.loose, state.change = 0, 0, 0, 0.0


@leaf
def keep_move(circuit: Circuit) -> None:
    stops, state = circuit.stops, circuit.state[0]
    for place in range(state.loose):
        index = circuit.loose[place]
        host = stops[index].host
        if host != NOBODY and host != index:
            stops[index].next_rider, stops[host].first_rider = stops[host].first_rider, index
    for place in range(state.touched):
        stop = stops[circuit.touched[place]]
        stop.is_saved = stop.is_open = stop.is_loose = False
    _forget_move(state)


@leaf
def undo_move(circuit: Circuit) -> None:
    """Put the stops back. The caller restores the drains, the loads and the number of corners."""
    state = circuit.state[0]
    for place in range(state.touched):
        circuit.stops[circuit.touched[place]] = circuit.saved[place]
    _forget_move(state)


@kernel
def close_ring(circuit: Circuit, ring: Ints) -> None:
    """Link these corners in order, and list each rider at its host. Places, legs and hosts must have been set."""
    stops, state = circuit.stops, circuit.state[0]
    state.corners = len(ring)
    for place, index in enumerate(ring):
        stops[index].previous, stops[ring[place - 1]].next = ring[place - 1], index
    for index in ring:
        measure_leg(circuit, stops[index])
    for index in ring:
        reprice(circuit, index)
    for index in range(state.hotspots):
        loosen(circuit, index)
    if state.start != NOBODY:
        count_drains(circuit)
    keep_move(circuit)
