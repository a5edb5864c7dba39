"""Leads a leg that a move has laid through an obstacle round it, by way of a few bends.

The way found is clear, but need not be the cheapest. Other moves improve it, or the move that made it is undone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.discs import tuning
from turncost_planner.discs.circuit import NOBODY, Circuit, Record, insert, is_corner
from turncost_planner.discs.placing import is_clear
from turncost_planner.geometry.arcs import HALF, MIDDLE, X, Y
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.walls import NO_WALL, Walls, blocker, clear_legs
from turncost_planner.kernels.compiling import Floats, Ints, leaf
from turncost_planner.kernels.rng import Rng, below, uniform

# Metres that a bend keeps beyond the clearance, so that rounding blocks no leg between two bends.
_SPARE_ROOM = 1e-5
# With less clearance than this in metres, one bend is as good as several.
_THIN_CLEARANCE = 1e-3


class Bends(NamedTuple):
    """Points just outside the clearance of the obstacles' corners, and for each wall those nearest to its two ends."""

    points: Floats
    at_wall: Ints


def bends_of(space: FreeSpace) -> Bends:
    arcs, walls = space.arcs, space.walls
    step = tuning.BEND_STEP if walls.radius > _THIN_CLEARANCE else 0.9 * math.pi
    pieces = np.maximum(np.ceil(2 * arcs[:, HALF] / step), 1).astype(np.int64)
    arc = np.repeat(np.arange(len(arcs)), pieces)
    piece, half = np.arange(len(arc)) - np.repeat(np.cumsum(pieces) - pieces, pieces), (arcs[:, HALF] / pieces)[arc]
    normal, away = arcs[arc, MIDDLE] - arcs[arc, HALF] + (2 * piece + 1) * half, walls.radius + _SPARE_ROOM
    points = np.column_stack([arcs[arc, X], arcs[arc, Y]])
    points += (away / np.cos(half))[:, None] * np.column_stack([np.cos(normal), np.sin(normal)])
    points = points[clear_legs(walls, points, points)]
    count = min(tuning.BENDS_AT_A_WALL_END, len(points))
    if not count:
        return Bends(points, np.empty((len(walls.ends), 0), np.int64))
    nearest = KDTree(points).query(walls.ends.reshape(-1, 2), np.arange(count) + 1)[1]
    return Bends(points, np.ascontiguousarray(nearest.reshape(len(walls.ends), -1), np.int64))


@leaf
def _best_bend(circuit: Circuit, walls: Walls, bends: Bends, wall: int, start: Record, rng: Rng) -> int:
    """Of the bends at a wall that a corner can see, one that promises a short way on to the next corner."""
    end, before = circuit.stops[start.next], circuit.stops[start.previous]
    least, best = math.inf, NOBODY
    for rank in range(bends.at_wall.shape[1]):
        bend = bends.at_wall[wall, rank]
        x, y = bends.points[bend, 0], bends.points[bend, 1]
        if (x == start.x and y == start.y) or (x == before.x and y == before.y) or (x == end.x and y == end.y):
            continue
        there, on = math.sqrt((x - start.x) ** 2 + (y - start.y) ** 2), math.sqrt((x - end.x) ** 2 + (y - end.y) ** 2)
        length = there + on
        if length < least and is_clear(walls, start.x, start.y, x, y):
            if not is_clear(walls, x, y, end.x, end.y):
                length += tuning.HIDDEN_SHARE * uniform(rng) * on + walls.radius
            if length < least:
                least, best = length, bend
    circuit.state[0].work += 4 * bends.at_wall.shape[1]
    return best


@leaf
def _spare_bend(circuit: Circuit, rng: Rng) -> int:
    first = circuit.state[0].hotspots
    for _ in range(tuning.TRIES_FOR_A_SPARE):
        index = first + below(rng, len(circuit.stops) - first)
        if circuit.stops[index].host == NOBODY and not circuit.stops[index].is_saved:
            return int(index)
    return NOBODY


@leaf
def bend_round_walls(circuit: Circuit, walls: Walls, bends: Bends, rng: Rng) -> bool:
    """Make every open leg clear. Returns False if one finds no way."""
    state, place, left = circuit.state[0], 0, tuning.MOST_BENDS_IN_A_MOVE
    while len(walls.ends) and place < state.opened:
        index = circuit.opened[place]
        place += 1
        while is_corner(circuit, index) and not circuit.stops[index].is_clear:
            start, end = circuit.stops[index], circuit.stops[circuit.stops[index].next]
            wall = blocker(walls, start.x, start.y, end.x - start.x, end.y - start.y)
            state.work += 4
            if wall != NO_WALL:
                bend, spare = _best_bend(circuit, walls, bends, wall, start, rng), _spare_bend(circuit, rng)
                if bend == NOBODY or spare == NOBODY or left == 0:
                    return False
                insert(circuit, spare, index, bends.points[bend, 0], bends.points[bend, 1], False)
                index, left = spare, left - 1
            start.is_clear = True
    return True
