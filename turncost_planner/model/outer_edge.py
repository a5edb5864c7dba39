"""Follows the outer edge of a ring that crosses itself all along, as a shore does that a GPS has logged densely.

The crossings of such a ring grow with the square of its points, but few of them lie on its outer edge. So the walk
starts on the outside, turns right at each crossing, and never looks at the others.
"""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

# A ring is walked if it seems to have more crossings than this, judged by so many of its sides.
_MANY_CROSSINGS, _SIDES_TRIED = 5000, 200
# Metres by which the points are shaken, so that no three lie on a line. The result has them where they were.
_SHAKE = 1e-7
# So many sides in a row share one search for the sides near them.
_BLOCK = 16


def outer_edge(ring: shapely.Geometry) -> shapely.Geometry:
    """A ring that encloses the same, and seldom crosses itself. It is the one given if that has few crossings."""
    points = shapely.get_coordinates(shapely.remove_repeated_points(ring))[:-1]
    if len(points) < _MANY_CROSSINGS / 10:
        return ring
    sides = shapely.linestrings(np.stack([points, np.roll(points, -1, axis=0)], axis=1))
    tree, tried = shapely.STRtree(sides), sides[:: len(sides) // _SIDES_TRIED]
    if tree.query(tried, "crosses").shape[1] / 2 * len(sides) / len(tried) < _MANY_CROSSINGS:
        return ring
    walked = _Walk(points, tree).corners()
    return ring if walked is None else shapely.LinearRing(np.column_stack([walked.real, walked.imag]))


class _Walk:
    """Goes anticlockwise round the ring. Side i runs from point i to the next, and places are complex numbers."""

    def __init__(self, points: NDArray[np.float64], tree: shapely.STRtree):
        self._places, self._tree = points @ np.array([1, 1j]), tree
        shake = np.random.default_rng(0).uniform(-_SHAKE, _SHAKE, points.shape)
        self._starts = (points - points[0] + shake) @ np.array([1, 1j])
        self._spans = np.roll(self._starts, -1) - self._starts
        self._bounds = shapely.bounds(tree.geometries)
        self._near: dict[int, NDArray[np.int64]] = {}

    def corners(self) -> NDArray[np.complex128] | None:
        """The corners of the outer edge, or None if rounding has led the walk astray."""
        count, lowest = len(self._places), int(np.argmin(self._starts.imag))
        is_forward = np.angle(self._spans[lowest]) < np.angle(-self._spans[lowest - 1])
        # Where the walk is: on which side, in which direction along it, and which side it has just turned off.
        first = (lowest, 1, None) if is_forward else ((lowest - 1) % count, -1, None)
        state: tuple[int, int, int | None] = first
        corners, seen = [], set()
        while state not in seen:
            seen.add(state)
            side, direction, _ = state
            if (crossing := self._next_crossing(*state)) is None:
                corners.append(self._places[(side + (direction > 0)) % count])
                state = (side + direction) % count, direction, None
            else:
                other, share, turns_right = crossing
                corners.append(self._places[side] + share * (self._places[(side + 1) % count] - self._places[side]))
                state = other, 1 if turns_right else -1, side
        return np.array(corners) if state == first and len(corners) > 2 else None

    def _next_crossing(self, side: int, direction: int, came_from: int | None) -> tuple[int, float, bool] | None:
        """The side that crosses next, the share of this one at which it does, and whether it leads to the right."""
        others, count = self._sides_near(side), len(self._places)
        # In this frame, the side runs from 0 to 1.
        starts, spans = (self._starts[others] - self._starts[side]), self._spans[others]
        starts, spans = starts / self._spans[side], spans / self._spans[side]
        crosses = (starts.imag * (starts.imag + spans.imag) < 0) & ((others - side + 1) % count > 2)
        others, starts, spans = others[crosses], starts[crosses], spans[crosses]
        shares = starts.real - starts.imag * spans.real / spans.imag
        along = shares if direction > 0 else 1 - shares
        here = 0.0 if came_from is None else along[others == came_from].max(initial=0.0)
        ahead = np.where((along > here) & (along < 1), along, 2.0)
        if ahead.min(initial=2.0) > 1:
            return None
        next_one = int(ahead.argmin())
        return int(others[next_one]), float(shares[next_one]), bool(direction * spans[next_one].imag < 0)

    def _sides_near(self, side: int) -> NDArray[np.int64]:
        if (block := side // _BLOCK) not in self._near:
            bounds = self._bounds[block * _BLOCK : (block + 1) * _BLOCK]
            low, high = bounds[:, :2].min(axis=0) - 3 * _SHAKE, bounds[:, 2:].max(axis=0) + 3 * _SHAKE
            self._near[block] = self._tree.query(shapely.box(*low, *high))
        return self._near[block]
