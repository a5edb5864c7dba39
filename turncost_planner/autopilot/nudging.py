"""Measures a modelled track against walls and hotspots, and finds small moves of its waypoints that mend it.

A point of a track moves about as the two waypoints of its leg do, each by its share. So a wish to move the point is
a linear condition on those two. The conditions are met one after another, each by the least move.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.autopilot.waypoints import LEG, X, Y, Z
from turncost_planner.geometry.walls import Walls, cell_of
from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf

# Columns of a contact, which is a point of a track near a wall or a hotspot: its leg, the share of that leg flown, its
# distance from the other thing, and the unit vector from that thing to it.
ON_LEG, SHARE, GAP, AWAY_X, AWAY_Y = range(5)
_PIECE = 2.0
# A metre of height counts as this many aside, so that a hotspot is passed at the foot of a vertical leg.
_HEIGHT_WEIGHT = 0.2


def straight_track(places: Floats, heights: Floats) -> Floats:
    """The legs as a track, in pieces short enough to be looked up among the walls."""
    pieces = np.maximum(np.ceil(np.hypot(*np.diff(places, axis=0).T) / _PIECE), 1).astype(np.int64)
    stations = np.append(0, np.cumsum(pieces))
    track = np.zeros((stations[-1] + 1, 6))
    for column, values in zip((X, Y, Z), (*places.T, heights), strict=True):
        track[:, column] = np.interp(np.arange(len(track)), stations, values)
    track[1:, LEG] = np.repeat(np.arange(len(pieces)), pieces)
    return track


def passes(track: Floats, places: Floats, spots: Floats, legs: Ints) -> Floats:
    """For each spot, the contact where the track comes nearest to it, on the legs that its row of `legs` spans."""
    return _contacts_at(passing_rows(track, spots, legs), places, spots)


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
def passing_rows(track: Floats, spots: Floats, legs: Ints) -> Floats:
    """For each spot, the LEG, X, Y and Z where the track comes nearest to it."""
    rows = np.zeros((len(spots), 6))
    for index in range(len(spots)):
        spot, least = complex(spots[index, 0], spots[index, 1]), math.inf
        first = min(max(_first_row(track, legs[index, 0]), 1), len(track) - 1)
        for row in range(first, max(_first_row(track, legs[index, 1] + 1), first + 1)):
            point, height, distance = _passing(track, row, spot)
            if distance < least:
                least, rows[index, LEG] = distance, track[row, LEG]
                rows[index, X], rows[index, Y], rows[index, Z] = point.real, point.imag, height
    return rows


@leaf
def _passing(track: Floats, row: int, spot: complex) -> tuple[complex, float, float]:
    """The place and height at which the step that ends at a row passes a spot, and how far off that counts as."""
    start, end = complex(track[row - 1, X], track[row - 1, Y]), complex(track[row, X], track[row, Y])
    point, rise = _nearest_on(spot, start, end), track[row, Z] - track[row - 1, Z]
    height = track[row - 1, Z] + rise * abs(point - start) / max(abs(end - start), 1e-300)
    on_the_way = abs(point - spot) + _HEIGHT_WEIGHT * (height - track[0, Z])
    at_the_end = abs(end - spot) + _HEIGHT_WEIGHT * (track[row, Z] - track[0, Z])
    return (point, height, on_the_way) if on_the_way <= at_the_end else (end, track[row, Z], at_the_end)


@leaf
def _first_row(track: Floats, leg: int) -> int:
    """The first row of a track that is on this leg, or on a later one."""
    low, high = 0, len(track)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if track[middle, LEG] < leg else (low, middle)
    return low


@kernel
def _contacts_at(rows: Floats, places: Floats, spots: Floats) -> Floats:
    contacts = np.zeros((len(spots), 5))
    for index in range(len(spots)):
        point, spot = complex(rows[index, X], rows[index, Y]), complex(spots[index, 0], spots[index, 1])
        contacts[index] = _contact(places, int(rows[index, LEG]), point, point - spot)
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
