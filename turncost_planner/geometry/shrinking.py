"""Simplifies rings so that the area on their left only ever shrinks."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Floats

# Looking for corners inside each triangle takes quadratic time. With more than this, the result alone is checked.
_MOST_CORNERS_TO_SEARCH = 1500


@dataclass(eq=False)
class _Corner:
    """A corner in a linked ring. `ring` is shared by its ring's corners, and holds those that are left."""

    place: complex
    ring: dict[_Corner, None]
    before: _Corner = field(init=False)
    after: _Corner = field(init=False)


def with_fewer_corners(rings: list[Floats], count: int, kept: shapely.Geometry, margin: float) -> list[Floats] | None:
    """The rings with `count` fewer corners in all, or None if that would bring one within `margin` of `kept`.

    Each step gives up the smallest triangle: it cuts off a left turn, or extends two sides until they meet in place
    of two right turns.
    """
    shapely.prepare(kept)
    linked = [_linked(ring) for ring in rings]
    heap: list[tuple[float, int, _Corner, tuple[complex, ...]]] = []
    order = iter(range(2**62))

    def consider(corner: _Corner) -> None:
        if (triangle := _triangle(corner)) is not None:
            heapq.heappush(heap, (abs(_turn(*triangle)), next(order), corner, triangle))

    for corner in (corner for ring in linked for corner in ring):
        consider(corner)
    while count > 0 and heap:
        _, _, corner, triangle = heapq.heappop(heap)
        is_current = corner in corner.ring and len(corner.ring) > 3 and triangle == _triangle(corner)
        if is_current and _is_free(corner, triangle, kept, margin):
            count -= 1
            for changed in _give_up(corner, triangle):
                consider(changed)
    result = [np.array([(corner.place.real, corner.place.imag) for corner in ring]) for ring in linked]
    return result if count <= 0 and all(shapely.LinearRing(ring).is_simple for ring in result) else None


def _linked(points: Floats) -> dict[_Corner, None]:
    ring: dict[_Corner, None] = {}
    corners = [_Corner(complex(x, y), ring) for x, y in points.tolist()]
    for index, corner in enumerate(corners):
        corner.before, corners[index - 1].after, ring[corner] = corners[index - 1], corner, None
    return ring


def _turn(first: complex, middle: complex, last: complex) -> float:
    """Twice the triangle's area: positive if the way through the three points turns left."""
    return ((middle - first).conjugate() * (last - middle)).imag


def _triangle(corner: _Corner) -> tuple[complex, ...] | None:
    """The triangle that is given up with this corner, or None if it cannot go."""
    before, here, after, beyond = corner.before.place, corner.place, corner.after.place, corner.after.after.place
    if _turn(before, here, after) >= 0:
        return before, here, after
    converging = _turn(before, here, here + beyond - after)
    if _turn(here, after, beyond) >= 0 or converging >= 0:
        return None
    return here, here + (here - before) * _turn(here, after, beyond) / converging, after


def _is_free(corner: _Corner, triangle: tuple[complex, ...], kept: shapely.Geometry, margin: float) -> bool:
    """Whether a triangle is away from what must be kept, and holds no other corner of its ring."""
    shape = shapely.Polygon([(point.real, point.imag) for point in triangle])
    if shapely.dwithin(kept, shape, margin):
        return False
    if len(corner.ring) > _MOST_CORNERS_TO_SEARCH:
        return True
    others = np.array([other.place for other in corner.ring if other.place not in triangle])
    return not shapely.contains_xy(shape, others.real, others.imag).any()


def _give_up(corner: _Corner, triangle: tuple[complex, ...]) -> Iterator[_Corner]:
    """Remove a corner, and yield those whose own triangles have changed."""
    before, after = corner.before, corner.after
    if triangle[1] != corner.place:
        after.place = triangle[1]
    before.after, after.before = after, before
    del corner.ring[corner]
    yield from (before.before, before, after, after.after)
