"""Moves the corners of routes downhill on their cost plus a price for what they leave unswept.

The price of a required shape rises while too much of it is left, and falls otherwise, so that in the end it has just
its coverage. A route over its range likewise pays more for its cost. Steps are those of Adam (Kingma and Ba, 2015).
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.walls import NO_WALL, Walls, blocker
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Flags, Floats, Ints, helper, inlined, kernel, leaf
from turncost_planner.sweeping.figures import Places
from turncost_planner.sweeping.samples import ALONG, DISTANCE, EAST, LEG, NORTH, SAMPLE, Samples, add_touches
from turncost_planner.sweeping.tuning import MEMORY, MOMENTUM, PRICE_STEP, SOFT_TURN, WEIGHT_STEP

# What follows the last corner of a route, and comes before its first.
NO_CORNER = -1


class Corners(NamedTuple):
    """The corners of some routes. Leg i runs from corner i to corner `following[i]`, unless that is `NO_CORNER`.

    `yaws` has the heading that each is reached with and left with, or NaN where it is free.
    """

    places: Places
    following: Ints
    yaws: Floats
    treats: Flags
    may_move: Flags
    route: Ints


class Terms(NamedTuple):
    """What is paid. `price` and `weight` change in place.

    A shape pays `price` for each unit that is unswept. If `allowed` is finite, that is the most that may be, and the
    price keeps within `price_range`. A route's cost counts `weight` times, and should be at most `limit`.
    """

    swath: float
    turn_cost: float
    distance_cost: float
    price: Floats
    allowed: Floats
    tolerance: Floats
    price_range: Floats
    weight: Floats
    limit: Floats


@inlined
def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@leaf
def _add_cost_slopes(
    corners: Corners, terms: Terms, previous: Ints, courses: Floats, slope: Places, costs: Floats
) -> None:
    places, following = corners.places, corners.following
    for leg in range(len(places)):
        if following[leg] != NO_CORNER:
            courses[leg] = cmath.phase(places[following[leg]] - places[leg])
    for leg in range(len(places)):
        end = following[leg]
        if end == NO_CORNER:
            continue
        span, before, after = places[end] - places[leg], corners.yaws[leg, 1], corners.yaws[end, 0]
        # A free corner's turn is shared by its two legs.
        first, last = 0.5 if math.isnan(before) else 1.0, 0.5 if math.isnan(after) else 1.0
        if math.isnan(before):
            before = courses[leg if previous[leg] == NO_CORNER else previous[leg]]
        if math.isnan(after):
            after = courses[leg if following[end] == NO_CORNER else end]
        turn_in, turn_out, length = wrapped(courses[leg] - before), wrapped(after - courses[leg]), abs(span)
        route = corners.route[leg]
        costs[route] += terms.distance_cost * length + terms.turn_cost * (first * abs(turn_in) + last * abs(turn_out))
        torque = turn_in / max(abs(turn_in), SOFT_TURN) - turn_out / max(abs(turn_out), SOFT_TURN)
        pull = complex(terms.distance_cost, terms.turn_cost * torque / max(length, terms.swath / 10))
        pull *= terms.weight[route] * span * (1 / max(length, 1e-12))
        slope[end] += pull
        slope[leg] -= pull


@inlined
def _opposition(touches: Floats, touch: int, other: int) -> float:
    """From 0 for two legs on one side of a sample, to 1 for legs on opposite sides."""
    return float(1 - touches[touch, EAST] * touches[other, EAST] - touches[touch, NORTH] * touches[other, NORTH]) / 2


@inlined
def _pull(corners: Corners, touches: Floats, touch: int, force: float, slope: Places) -> None:
    leg, along = int(touches[touch, LEG]), touches[touch, ALONG]
    east, north = force * touches[touch, EAST], force * touches[touch, NORTH]
    slope[leg] -= complex(east * (1 - along), north * (1 - along))
    slope[corners.following[leg]] -= complex(east * along, north * along)


@leaf
def _add_cover_slopes(
    samples: Samples, corners: Corners, terms: Terms, touches: Floats, best: Floats, slope: Places, unswept: Floats
) -> None:
    """A sample is covered by its nearest leg, and by one more as far as that lies on its other side.

    `best` is scratch space: for each sample the share that the first covers and its touch, then those of the second.
    """
    count, radius, slant = 0, terms.swath / 2 + samples.spacing / 2, 1 / samples.spacing
    for leg in range(len(corners.places)):
        if corners.treats[leg]:
            start = corners.places[leg]
            span = corners.places[corners.following[leg]] - start
            count = add_touches(samples, leg, start, span, radius, touches, count)
    for index in range(len(best)):
        best[index, 0], best[index, 2] = 0.0, 0.0
    for touch in range(count):
        index, share = int(touches[touch, SAMPLE]), (radius - touches[touch, DISTANCE]) * slant
        if share > best[index, 0]:
            best[index, 0], best[index, 1] = share, touch
    for touch in range(count):
        index = int(touches[touch, SAMPLE])
        share = (radius - touches[touch, DISTANCE]) * slant
        if best[index, 0] < 1 and touch != best[index, 1] and share > best[index, 2]:
            share *= _opposition(touches, touch, int(best[index, 1]))
            if share > best[index, 2]:
                best[index, 2], best[index, 3] = share, touch
    for index in range(len(best)):
        left = 1 - best[index, 0] - best[index, 2]
        if left > 0:
            unswept[samples.shape[index]] += left * samples.size[index]
            force = terms.price[samples.shape[index]] * samples.size[index] * slant
            if best[index, 0] > 0:
                _pull(corners, touches, int(best[index, 1]), force, slope)
            if best[index, 2] > 0:
                force *= _opposition(touches, int(best[index, 1]), int(best[index, 3]))
                _pull(corners, touches, int(best[index, 3]), force, slope)


@leaf
def _wall_along(walls: Walls, start: complex, end: complex) -> complex:
    """The direction of a wall that is too near to this leg, or 0 if none is."""
    wall = blocker(walls, start.real, start.imag, end.real - start.real, end.imag - start.imag)
    if wall == NO_WALL:
        return 0j
    # A wall of no length is in the way all the same.
    return complex(walls.ends[wall, 2] - walls.ends[wall, 0], walls.ends[wall, 3] - walls.ends[wall, 1]) or 1 + 0j


@leaf
def _wall_in_the_way(walls: Walls, dry: Walls, corners: Corners, before: int, corner: int, place: complex) -> complex:
    """The direction of a wall that forbids the corner this place, or 0. `dry` walls forbid only treating legs."""
    for leg, other in ((before, before), (corner, corners.following[corner])):
        if other != NO_CORNER:
            along_wall = _wall_along(walls, place, corners.places[other])
            if along_wall == 0 and corners.treats[leg]:
                along_wall = _wall_along(dry, place, corners.places[other])
            if along_wall != 0:
                return along_wall
    return 0j


@leaf
def _move(
    walls: Walls, dry: Walls, corners: Corners, before: int, corner: int, axis: complex, mean: complex, spread: complex
) -> None:
    """Step a corner against its mean slope, or else slide it along the wall in the way or along one of its legs.

    The mean, and the spread that divides it, are given along the axis and across it.
    """
    place = corners.places[corner]
    step = axis * complex(mean.real / spread.real, mean.imag / spread.imag)
    along_wall = _wall_in_the_way(walls, dry, corners, before, corner, place - step)
    if along_wall == 0:
        corners.places[corner] = place - step
        return
    for way in (along_wall, corners.places[before] - place, corners.places[corners.following[corner]] - place):
        unit = way * axis.conjugate() * (1 / max(abs(way), 1e-12))
        step = axis * unit * (_dot(mean, unit) / (math.hypot(unit.real * spread.real, unit.imag * spread.imag) + 1e-12))
        if _wall_in_the_way(walls, dry, corners, before, corner, place - step) == 0:
            corners.places[corner] = place - step
            return


@helper
def _axes(corners: Corners, previous: Ints) -> Places:
    """The direction of each corner's longer leg. Slopes across it are far steeper than those along it."""
    axes = np.ones(len(previous), np.complex128)
    for corner in range(len(previous)):
        ahead = corners.places[corners.following[corner]] - corners.places[corner]
        behind = corners.places[corner] - corners.places[previous[corner]]
        axes[corner] = cmath.rect(1.0, cmath.phase(ahead if abs(ahead) > abs(behind) else behind))
    return axes


@kernel
def descend(walls: Walls, dry: Walls, samples: Samples, corners: Corners, terms: Terms, strides: Floats) -> Floats:
    """Take a step of each stride, in metres. Returns the estimate of what is then unswept of each shape.

    No leg comes too near to the `walls`, and no treating leg too near to those of the `dry` zones.
    """
    count = len(corners.places)
    previous = np.full(count, NO_CORNER)
    for leg in range(count):
        if corners.following[leg] != NO_CORNER:
            previous[corners.following[leg]] = leg
    axes, courses = _axes(corners, previous), np.zeros(count)
    mean, square = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    touches, best = np.empty((5 * len(samples.size) + 1000, 6)), np.empty((len(samples.size), 4))
    for step in range(len(strides) + 1):
        slope, unswept, costs = np.zeros(count, np.complex128), np.zeros(len(terms.price)), np.zeros(len(terms.limit))
        _add_cover_slopes(samples, corners, terms, touches, best, slope, unswept)
        if step == len(strides):
            break
        _add_cost_slopes(corners, terms, previous, courses, slope, costs)
        for shape in range(len(unswept)):
            if terms.allowed[shape] < math.inf:
                excess = min(max((unswept[shape] - terms.allowed[shape]) / terms.tolerance[shape], -1.0), 1.0)
                price = terms.price[shape] * math.exp(PRICE_STEP * excess)
                terms.price[shape] = min(max(price, terms.price_range[shape, 0]), terms.price_range[shape, 1])
        for route in range(len(costs)):
            change = WEIGHT_STEP if costs[route] > terms.limit[route] else -WEIGHT_STEP
            terms.weight[route] = min(max(terms.weight[route] * math.exp(change), 1.0), 1e4)
        scale = (1 - MOMENTUM ** (step + 1)) / math.sqrt(1 - MEMORY ** (step + 1)) / strides[step]
        for corner in range(count):
            if corners.may_move[corner]:
                turned = slope[corner] * axes[corner].conjugate()
                mean[corner] = MOMENTUM * mean[corner] + (1 - MOMENTUM) * turned
                square[corner] = MEMORY * square[corner] + (1 - MEMORY) * complex(turned.real**2, turned.imag**2)
                spread = complex(math.sqrt(square[corner].real) + 1e-9, math.sqrt(square[corner].imag) + 1e-9) * scale
                _move(walls, dry, corners, previous[corner], corner, axes[corner], mean[corner], spread)
    return unswept
