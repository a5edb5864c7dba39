"""Where on its disc a corner costs least, and the tightening that moves corners there and drops the needless ones.

Cutting a corner never adds length or turn. So a corner that is needed lies on the rim of its disc, and only its angle
there has to be found.
"""

from __future__ import annotations

import math

from turncost_planner.discs import tuning
from turncost_planner.discs.circuit import Circuit, Record, has_headings, join, may_move, passes, remove, touch, turning
from turncost_planner.geometry.walls import NO_WALL, Walls, blocker
from turncost_planner.kernels.angles import bearing
from turncost_planner.kernels.compiling import Ints, inlined, leaf

# In radii: no corner moves nearer than this to the next, since rounding would decide the course between them.
_SHORTEST_LEG = 1e-3
# The most radians that one step goes round the rim.
_LONGEST_STEP = 1.0


@inlined
def is_clear(walls: Walls, x: float, y: float, far_x: float, far_y: float) -> bool:
    return len(walls.ends) == 0 or blocker(walls, x, y, far_x - x, far_y - y) == NO_WALL


@inlined
def cost_through(
    circuit: Circuit, stop: Record, before: Record, after: Record, x: float, y: float
) -> tuple[float, float, float, float]:
    """The cost of two legs by way of a stop at (x, y), with their three turns.

    With it come its gradient, and the curvature of the legs' cost along the rim.
    """
    state = circuit.state[0]
    in_x, in_y, out_x, out_y = x - before.x, y - before.y, after.x - x, after.y - y
    arriving, leaving = math.sqrt(in_x * in_x + in_y * in_y), math.sqrt(out_x * out_x + out_y * out_y)
    per_in, per_out = 1 / max(arriving, 1e-12), 1 / max(leaving, 1e-12)
    in_x, in_y, out_x, out_y = in_x * per_in, in_y * per_in, out_x * per_out, out_y * per_out
    weight, radial_x, radial_y = state.distance_cost, x - stop.centre_x, y - stop.centre_y
    cost, slope_x, slope_y = weight * (arriving + leaving), weight * (in_x - out_x), weight * (in_y - out_y)
    curvature = (in_x * radial_x + in_y * radial_y) ** 2 * per_in + (out_x * radial_x + out_y * radial_y) ** 2 * per_out
    if state.turn_cost:
        arrival, departure = bearing(in_x, in_y), bearing(out_x, out_y)
        first, _, first_slope = turning(circuit.headings, before, circuit.stops[before.previous].course, arrival)
        middle, arrival_slope, departure_slope = turning(circuit.headings, stop, arrival, departure)
        last, last_slope, _ = turning(circuit.headings, after, departure, after.course)
        cost += state.turn_cost * (first + middle + last)
        pull_in = state.turn_cost * (first_slope + arrival_slope) * per_in
        pull_out = state.turn_cost * (departure_slope + last_slope) * per_out
        slope_x, slope_y = slope_x - pull_in * in_y + pull_out * out_y, slope_y + pull_in * in_x - pull_out * out_x
    return cost, slope_x, slope_y, weight * curvature


@inlined
def _on_rim(stop: Record, east: float, north: float) -> tuple[float, float]:
    scale = stop.radius / max(math.sqrt(east * east + north * north), 1e-300)
    return stop.centre_x + scale * east, stop.centre_y + scale * north


@inlined
def _is_crowded(stop: Record, other: Record, x: float, y: float) -> bool:
    return bool((x - other.x) ** 2 + (y - other.y) ** 2 < (_SHORTEST_LEG * stop.radius) ** 2)


@inlined
def nearest_to_leg(stop: Record, before: Record, after: Record) -> tuple[float, float]:
    """The point of a disc that is nearest to a leg, or the middle of the part of the leg that lies in it."""
    east, north = after.x - before.x, after.y - before.y
    x, y, squared = stop.centre_x - before.x, stop.centre_y - before.y, max(east * east + north * north, 1e-300)
    foot = (x * east + y * north) / squared
    along = min(max(foot, 0.0), 1.0)
    if (x - along * east) ** 2 + (y - along * north) ** 2 >= stop.radius**2:
        return _on_rim(stop, along * east - x, along * north - y)
    half = math.sqrt(max(stop.radius**2 - (x - foot * east) ** 2 - (y - foot * north) ** 2, 0.0) / squared)
    along = (max(foot - half, 0.0) + min(foot + half, 1.0)) / 2
    return before.x + along * east, before.y + along * north


@leaf
def better_place(
    circuit: Circuit, stop: Record, before: Record, after: Record, x: float, y: float, steps: int
) -> tuple[float, float, float, float]:
    """Newton's steps round the rim from (x, y). Returns the place reached, its cost, and how much that saves."""
    cost = first_cost = math.inf
    new_x, new_y, slope_x, slope_y, curvature, share = x, y, 0.0, 0.0, 0.0, 1.0
    for step in range(steps + 1 if stop.radius else 1):
        circuit.state[0].work += 1
        tried = cost_through(circuit, stop, before, after, new_x, new_y)
        if step == 0:
            first_cost = tried[0]
        if step == 0 or (
            tried[0] < cost
            and not _is_crowded(stop, before, new_x, new_y)
            and not _is_crowded(stop, after, new_x, new_y)
        ):
            x, y, share = new_x, new_y, 1.0
            cost, slope_x, slope_y, curvature = tried
        else:
            share /= 3
        east, north = x - stop.centre_x, y - stop.centre_y
        if east * east + north * north < (0.999 * stop.radius) ** 2:
            # From within the disc, the way leads downhill towards the rim.
            rim_x, rim_y = _on_rim(stop, -slope_x, -slope_y)
            new_x, new_y = x + share * (rim_x - x), y + share * (rim_y - y)
            continue
        angle = (slope_x * north - slope_y * east) / (curvature + abs(slope_x * east + slope_y * north) + 1e-300)
        angle = share * min(max(angle, -_LONGEST_STEP), _LONGEST_STEP)
        if abs(angle) < tuning.SETTLED_ANGLE:
            break
        new_x, new_y = _on_rim(stop, east - angle * north, north + angle * east)
    return x, y, cost, first_cost - cost


@inlined
def keeps_clear(walls: Walls, before: Record, after: Record, x: float, y: float) -> bool:
    return is_clear(walls, x, y, before.x, before.y) and is_clear(walls, x, y, after.x, after.y)


@leaf
def _tighten_corner(circuit: Circuit, walls: Walls, index: int) -> float:
    """Drop a corner that is not needed, or else move it. Returns what that saves, which is infinite for a drop."""
    stop = circuit.stops[index]
    before, after = circuit.stops[stop.previous], circuit.stops[stop.next]
    is_passed = index >= circuit.state[0].hotspots or passes(stop, before, after)
    if is_passed and not has_headings(stop) and is_clear(walls, before.x, before.y, after.x, after.y):
        remove(circuit, index, True)
        return math.inf
    if stop.radius == 0:
        return 0.0
    x, y, cost, saving = better_place(circuit, stop, before, after, stop.x, stop.y, tuning.TIGHTENING_STEPS)
    cost_now = cost + saving
    if is_passed:
        on_x, on_y = nearest_to_leg(stop, before, after)
        on_x, on_y, on_cost, _ = better_place(circuit, stop, before, after, on_x, on_y, 1)
        if on_cost < cost:
            x, y, cost = on_x, on_y, on_cost
    for _ in range(tuning.TRIES_AT_A_WALL):
        if cost >= cost_now - 1e-12:
            break
        if keeps_clear(walls, before, after, x, y):
            touch(circuit, index)
            stop.x, stop.y = x, y
            join(circuit, index, stop.next, True)
            join(circuit, stop.previous, index, True)
            return float(cost_now - cost)
        x, y, cost, _ = better_place(circuit, stop, before, after, (x + stop.x) / 2, (y + stop.y) / 2, 0)
    return 0.0


@inlined
def _enqueue(circuit: Circuit, queue: Ints, end: int, index: int) -> int:
    if circuit.stops[index].is_queued or not may_move(circuit, index):
        return end
    touch(circuit, index).is_queued, queue[end % len(queue)] = True, index
    return end + 1


@leaf
def tighten(circuit: Circuit, walls: Walls, queue: Ints, worthwhile: float) -> None:
    """Tighten the corners at the open legs, and the neighbours of each that saves more than is `worthwhile`.

    It heeds no riders, so those of the legs that it moves are loose.
    """
    state, end = circuit.state[0], 0
    for place in range(state.opened):
        index = circuit.opened[place]
        if circuit.stops[index].host == index:
            end = _enqueue(circuit, queue, _enqueue(circuit, queue, end, index), circuit.stops[index].next)
    begin, most = 0, tuning.TIGHTENINGS_PER_CORNER * end
    while begin < end:
        index = queue[begin % len(queue)]
        stop, begin = circuit.stops[index], begin + 1
        stop.is_queued = False
        if state.corners > 1 and _tighten_corner(circuit, walls, index) > worthwhile and end < most:
            end = _enqueue(circuit, queue, _enqueue(circuit, queue, end, stop.previous), stop.next)
