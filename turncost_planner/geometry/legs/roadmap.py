"""The roadmap: the graph of arcs and tangents in which the cheapest legs are found. Its weights include the turns.

A state is a tangent flown one way. The states that leave an orbit are sorted by how far round it they leave, so
each has two successors: stay on the arc to the next state, or fly the tangent and join the orbit at its head.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.geometry.tangents import HEAD, HEADING, LENGTH, TAIL, orbit_directions, site_tangents
from turncost_planner.geometry.walls import Walls
from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel

# Orbits span at most π, so this spacing keeps them apart when orbit and angle share one sort key.
_ORBIT_SPACING = 4.0


class Roadmap(NamedTuple):
    """The states of the tangent graph, with their two successors and costs.

    `ahead` is the next state after flying, or −1 − site on arrival. `stay_cost` is infinite at an orbit's end.
    The states that leave site s are `site_start[s]` up to `site_start[s + 1]`.
    """

    arcs: Floats
    sites: Floats
    site_start: Ints
    orbit: Ints
    heading: Floats
    ahead: Ints
    fly_cost: Floats
    stay_cost: Floats
    turn_cost: float
    distance_cost: float


def build_roadmap(
    walls: Walls,
    arcs: Floats,
    between: Floats,
    sites: Floats,
    weights: tuple[float, float],
    checkpoint: Checkpoint,
) -> Roadmap:
    """Join the sites to the tangents `between` these arcs. `weights` are the costs of a radian and of a metre."""
    orbits, (turn_cost, distance_cost), tangents = orbit_directions(arcs, walls.radius), weights, []
    for x, y in sites.tolist():
        checkpoint()
        tangents.append(site_tangents(walls, arcs, orbits, x, y))
    rows = np.concatenate([between, *tangents])
    tail, head = rows[:, TAIL].astype(np.int64), rows[:, HEAD].astype(np.int64)
    tail[len(between) :] = -1 - np.repeat(np.arange(len(sites)), [len(found) for found in tangents])
    tail, head = np.concatenate([tail, head ^ 1]), np.concatenate([head, np.where(tail < 0, tail, tail ^ 1)])
    heading = np.concatenate([rows[:, HEADING], rows[:, HEADING] - np.copysign(math.pi, rows[:, HEADING])])
    leave_key, join_key = _sort_key(orbits, tail, heading, len(sites)), _sort_key(orbits, head, heading, len(sites))
    order = np.argsort(leave_key)

    def successors() -> Ints:
        ahead = np.minimum(np.searchsorted(leave_key[order], join_key[order] - 1e-9), len(order) - 1)
        joins = (tail[order][ahead] == head[order]) & (leave_key[order][ahead] >= join_key[order] - 1e-9)
        return np.where(head[order] < 0, head[order], np.where(joins, ahead, len(order)))

    # A state is of use only if it can be reached from a site, and so can its reverse.
    reached = np.zeros(len(tail), bool)
    reached[order] = _reached_from_sites(tail[order], successors())
    order = order[(reached & np.roll(reached, len(rows)))[order]]
    ahead, orbit, key = successors(), tail[order], leave_key[order]

    arc_cost = turn_cost + distance_cost * walls.radius
    fly_cost = distance_cost * np.tile(rows[:, LENGTH], 2)[order]
    joins = (ahead >= 0) & (ahead < len(order))
    fly_cost[joins] += arc_cost * np.maximum(key[ahead[joins]] - join_key[order][joins], 0)
    fly_cost[ahead == len(order)], ahead[ahead == len(order)] = math.inf, 0
    stay_cost = np.full(len(order), math.inf)
    stays = np.flatnonzero((orbit[1:] == orbit[:-1]) & (orbit[1:] >= 0))
    stay_cost[stays] = arc_cost * (key[stays + 1] - key[stays])
    site_start = np.searchsorted(key, (np.arange(len(sites) + 1) - len(sites) - 0.5) * _ORBIT_SPACING)
    return Roadmap(arcs, sites, site_start, orbit, heading[order], ahead, fly_cost, stay_cost, turn_cost, distance_cost)


def _sort_key(orbits: Floats, end: Ints, heading: Floats, site_count: int) -> Floats:
    """Sites in order, then orbits in order and within an orbit the angle flown."""
    key = (-1.0 - end - site_count) * _ORBIT_SPACING
    orbit = end[end >= 0]
    turned = (heading[end >= 0] - orbits[orbit, 0] + math.pi) % math.tau - math.pi
    key[end >= 0] = orbit * _ORBIT_SPACING + (2 * (orbit & 1) - 1) * turned
    return key


@kernel
def _reached_from_sites(orbit: Ints, ahead: Ints) -> Flags:
    reached = orbit < 0
    pending = [ahead[state] for state in range(len(orbit)) if reached[state]]
    while pending:
        first = state = pending.pop()
        while 0 <= state < len(orbit) and orbit[state] == orbit[first] and not reached[state]:
            reached[state] = True
            pending.append(ahead[state])
            state += 1
    return reached
