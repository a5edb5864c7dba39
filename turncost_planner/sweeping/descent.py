"""Moves the corners of routes downhill on their cost plus a price for what they leave unswept.

The price of a required shape rises while too much of it is left, and falls otherwise, so that in the end it has just
its coverage. A route over its range likewise pays more for its cost. Steps are those of Adam (Kingma and Ba, 2015).
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.geometry.walls import Walls, blocker
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Flags, Floats, Ints, helper, inlined, kernel, leaf
from turncost_planner.sweeping.samples import ALONG, DISTANCE, EAST, LEG, NORTH, SAMPLE, Samples, add_touches

Places = NDArray[np.complex128]

_MOMENTUM, _MEMORY = 0.75, 0.95
# The most that a price or a weight changes in a step, as a logarithm.
_PRICE_STEP, _WEIGHT_STEP = 0.04, 0.03
# Below this many radians a turn costs as its square, so that it does not flutter.
_SOFT_TURN = 0.01


class Corners(NamedTuple):
    """The corners of some routes. Leg i runs from corner i to corner `following[i]`, unless that is −1.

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
        if following[leg] >= 0:
            courses[leg] = cmath.phase(places[following[leg]] - places[leg])
    for leg in range(len(places)):
        end = following[leg]
        if end < 0:
            continue
        span, before, after = places[end] - places[leg], corners.yaws[leg, 1], corners.yaws[end, 0]
        # A free corner's turn is shared by its two legs.
        first, last = 0.5 if math.isnan(before) else 1.0, 0.5 if math.isnan(after) else 1.0
        if math.isnan(before):
            before = courses[leg if previous[leg] < 0 else previous[leg]]
        if math.isnan(after):
            after = courses[leg if following[end] < 0 else end]
        turn_in, turn_out, length = wrapped(courses[leg] - before), wrapped(after - courses[leg]), abs(span)
        route = corners.route[leg]
        costs[route] += terms.distance_cost * length + terms.turn_cost * (first * abs(turn_in) + last * abs(turn_out))
        torque = turn_in / max(abs(turn_in), _SOFT_TURN) - turn_out / max(abs(turn_out), _SOFT_TURN)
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
def _wall_in_the_way(walls: Walls, corners: Corners, before: int, corner: int, place: complex) -> int:
    for other in (before, corners.following[corner]):
        if other >= 0:
            span = corners.places[other] - place
            wall = blocker(walls, place.real, place.imag, span.real, span.imag)
            if wall >= 0:
                return wall
    return -1


@leaf
def _move(
    walls: Walls, corners: Corners, before: int, corner: int, axis: complex, mean: complex, spread: complex
) -> None:
    """Step a corner against its mean slope, or else slide it along the wall in the way or along one of its legs.

    The mean, and the spread that divides it, are given along the axis and across it.
    """
    place = corners.places[corner]
    step = axis * complex(mean.real / spread.real, mean.imag / spread.imag)
    wall = _wall_in_the_way(walls, corners, before, corner, place - step)
    if wall < 0:
        corners.places[corner] = place - step
        return
    along_wall = complex(walls.ends[wall, 2] - walls.ends[wall, 0], walls.ends[wall, 3] - walls.ends[wall, 1])
    for way in (along_wall, corners.places[before] - place, corners.places[corners.following[corner]] - place):
        unit = way * axis.conjugate() * (1 / max(abs(way), 1e-12))
        step = axis * unit * (_dot(mean, unit) / (math.hypot(unit.real * spread.real, unit.imag * spread.imag) + 1e-12))
        if _wall_in_the_way(walls, corners, before, corner, place - step) < 0:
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
def descend(walls: Walls, samples: Samples, corners: Corners, terms: Terms, strides: Floats) -> Floats:
    """Take a step of each stride, in metres. Returns the estimate of what is then unswept of each shape."""
    count = len(corners.places)
    previous = np.full(count, -1)
    for leg in range(count):
        if corners.following[leg] >= 0:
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
                price = terms.price[shape] * math.exp(_PRICE_STEP * excess)
                terms.price[shape] = min(max(price, terms.price_range[shape, 0]), terms.price_range[shape, 1])
        for route in range(len(costs)):
            change = _WEIGHT_STEP if costs[route] > terms.limit[route] else -_WEIGHT_STEP
            terms.weight[route] = min(max(terms.weight[route] * math.exp(change), 1.0), 1e4)
        scale = (1 - _MOMENTUM ** (step + 1)) / math.sqrt(1 - _MEMORY ** (step + 1)) / strides[step]
        for corner in range(count):
            if corners.may_move[corner]:
                own = slope[corner] * axes[corner].conjugate()
                mean[corner] = _MOMENTUM * mean[corner] + (1 - _MOMENTUM) * own
                square[corner] = _MEMORY * square[corner] + (1 - _MEMORY) * complex(own.real**2, own.imag**2)
                spread = complex(math.sqrt(square[corner].real) + 1e-9, math.sqrt(square[corner].imag) + 1e-9) * scale
                _move(walls, corners, previous[corner], corner, axes[corner], mean[corner], spread)
    return unswept
