"""Measures a modelled track against walls and hotspots, and finds small moves of its waypoints that mend it.

A point of a track moves about as the two waypoints of its leg do, each by its share. So a wish to move the point is
a linear condition on those two. The conditions are met one after another, each by the least move.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.autopilot.waypoints import LEG, X, Y
from turncost_planner.geometry.walls import Walls, cell_of
from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf

# Columns of a contact, which is a point of a track near a wall or a hotspot: its leg, the share of that leg flown, its
# distance from the other thing, and the unit vector from that thing to it.
ON_LEG, SHARE, GAP, AWAY_X, AWAY_Y = range(5)


@leaf
def _nearest_on(point: complex, start: complex, end: complex) -> complex:
    span = end - start
    along = ((point - start) * span.conjugate()).real / max(abs(span) ** 2, 1e-300)
    return start + min(max(along, 0.0), 1.0) * span


@leaf
def _is_between(start: complex, end: complex, one: complex, other: complex) -> bool:
    """Whether the line through `start` and `end` has the two points on opposite sides."""
    across = (end - start).conjugate()
    return ((one - start) * across).imag * ((other - start) * across).imag < 0


@leaf
def _from_wall(start: complex, end: complex, one: complex, other: complex) -> complex:
    """The shortest vector from the wall between `one` and `other` to a step of the track; 0 if they cross."""
    if _is_between(start, end, one, other) and _is_between(one, other, start, end):
        return 0j
    shortest = start - _nearest_on(start, one, other)
    for vector in (
        end - _nearest_on(end, one, other),
        _nearest_on(one, start, end) - one,
        _nearest_on(other, start, end) - other,
    ):
        shortest = vector if abs(vector) < abs(shortest) else shortest
    return shortest


@leaf
def _contact(places: Floats, leg: int, point: complex, away: complex) -> tuple[float, float, float, float, float]:
    start, end = complex(places[leg, 0], places[leg, 1]), complex(places[leg + 1, 0], places[leg + 1, 1])
    share = abs(_nearest_on(point, start, end) - start) / max(abs(end - start), 1e-300)
    unit = away / max(abs(away), 1e-300)
    return float(leg), share, abs(away), unit.real, unit.imag


@kernel
def wall_contacts(walls: Walls, track: Floats, places: Floats) -> Floats:
    """For each step of a track, a contact with the nearest wall on either side, if that is within the walls' radius."""
    contacts = [(0.0, 0.0, 0.0, 0.0, 0.0)]
    for row in range(1, len(track)):
        start, end = complex(track[row - 1, X], track[row - 1, Y]), complex(track[row, X], track[row, Y])
        west, south = cell_of(walls, min(start.real, end.real), min(start.imag, end.imag))
        east, north = cell_of(walls, max(start.real, end.real), max(start.imag, end.imag))
        left = right = complex(walls.radius, walls.radius)
        for first in range(south * walls.columns, north * walls.columns + 1, walls.columns):
            for wall in walls.members[walls.cell_start[first + west] : walls.cell_start[first + east + 1]]:
                one, other = (
                    complex(walls.ends[wall, 0], walls.ends[wall, 1]),
                    complex(walls.ends[wall, 2], walls.ends[wall, 3]),
                )
                vector = _from_wall(start, end, one, other)
                if (vector * (end - start).conjugate()).imag < 0:
                    left = vector if abs(vector) < abs(left) else left
                else:
                    right = vector if abs(vector) < abs(right) else right
        for shortest in (left, right):
            if abs(shortest) < walls.radius:
                contacts.append(_contact(places, int(track[row, LEG]), (start + end) / 2, shortest))
    return np.array(contacts)[1:]


@kernel
def passes(track: Floats, places: Floats, spots: Floats, legs: Ints) -> Floats:
    """For each spot, the contact where the track comes nearest to it, on the two legs in its row of `legs`."""
    contacts, first_row = np.zeros((len(spots), 5)), np.searchsorted(track[:, LEG], np.arange(len(places)))
    for index in range(len(spots)):
        spot, least = complex(spots[index, 0], spots[index, 1]), math.inf
        for row in range(max(first_row[legs[index, 0]], 1), first_row[legs[index, 1] + 1]):
            point = _nearest_on(
                spot, complex(track[row - 1, X], track[row - 1, Y]), complex(track[row, X], track[row, Y])
            )
            if abs(point - spot) < least:
                least = abs(point - spot)
                contacts[index] = _contact(places, int(track[row, LEG]), point, point - spot)
    return contacts


@kernel
def nudge(moves: Floats, is_movable: Flags, contacts: Floats, changes: Floats, sign: float) -> None:
    """Add to `moves` until each contact's gap has grown by its change, or with a `sign` of −1 has shrunk by it."""
    for index in range(len(contacts)):
        leg, east, north = int(contacts[index, ON_LEG]), sign * contacts[index, AWAY_X], sign * contacts[index, AWAY_Y]
        first, second = (1 - contacts[index, SHARE]) * is_movable[leg], contacts[index, SHARE] * is_movable[leg + 1]
        lacking = changes[index] - first * (moves[leg, 0] * east + moves[leg, 1] * north)
        lacking -= second * (moves[leg + 1, 0] * east + moves[leg + 1, 1] * north)
        if lacking > 0:
            # Beside a fixed waypoint, the other has too little leverage to be worth moving far.
            size = lacking / max(first**2 + second**2, 0.1)
            for waypoint, share in ((leg, first), (leg + 1, second)):
                moves[waypoint, 0] += size * share * east
                moves[waypoint, 1] += size * share * north
