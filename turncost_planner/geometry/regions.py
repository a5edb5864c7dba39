"""Which free points a drone can fly between, found without any roadmap.

Walls are linked where they touch, and where the gap between them is too narrow to pass. Two free points are joined
unless a cycle of walls and links has one inside and the other outside. Each cycle of a basis gets a random key, and a
point's label is the exclusive or of the keys of the cycles around it, which a ray from the point collects.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.geometry.walls import GRAZE, NO_WALL, Walls, cell_of, index_walls, members_of, nearest_on_wall
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf

# A link is a row: two walls, then a point on each.
Link = tuple[float, float, float, float, float, float]
_TOUCH = 2 * GRAZE
# Links are sought this far outside a corner's normals, since rounding may hide one and a spare one does no harm.
_SPARE_ANGLE = 0.02
_WEDGES = 4


class Regions:
    """The parts of free space between these walls. `corners` are all their convex corners."""

    def __init__(self, walls: Walls, corners: Floats):
        # Slightly more than the arcs need, so that the roadmap has a way through every gap that is left open.
        widest, bare = 2 * walls.radius - 0.4 * GRAZE, index_walls(walls.ends, 0.0)
        links = np.concatenate([_contacts(bare), _narrow_gaps(bare, corners, widest)])
        random_keys = np.random.default_rng(0).integers(1, 2**62, len(links))
        keys = _cycle_keys(links[:, :2].astype(np.int64), len(walls.ends), random_keys)
        self._ends, self._links, self._keys = walls.ends, links, keys

    def labels(self, points: Floats) -> Ints:
        """A label for each free point, equal where a drone can fly from one to the other. None is negative."""
        order = np.argsort(points[:, 0], kind="stable")
        labels = np.empty(len(points), np.int64)
        if len(points):
            labels[order] = _keys_above(self._ends, self._links, self._keys, points[order, 0], points[order, 1])
        return labels


@inlined
def _contact(walls: Walls, wall: int, other: int) -> tuple[float, float]:
    """A point where two walls touch or cross, or NaN."""
    for near, far in ((wall, other), (other, wall)):
        for end in (0, 2):
            x, y = walls.ends[near, end], walls.ends[near, end + 1]
            on_x, on_y = nearest_on_wall(walls, far, x, y)
            if abs(on_x - x) + abs(on_y - y) <= _TOUCH:
                return x, y
    x, y = walls.ends[wall, 0], walls.ends[wall, 1]
    dx, dy = walls.ends[wall, 2] - x, walls.ends[wall, 3] - y
    ax, ay = walls.ends[other, 0] - x, walls.ends[other, 1] - y
    side_a, side_b = dx * ay - dy * ax, dx * (walls.ends[other, 3] - y) - dy * (walls.ends[other, 2] - x)
    if side_a * side_b < 0:
        share = side_a / (side_a - side_b)
        x += ax + share * (walls.ends[other, 2] - walls.ends[other, 0])
        y += ay + share * (walls.ends[other, 3] - walls.ends[other, 1])
        on_x, on_y = nearest_on_wall(walls, wall, x, y)
        if abs(on_x - x) + abs(on_y - y) <= _TOUCH:
            return x, y
    return math.nan, math.nan


@inlined
def _boxes_are_apart(ends: Floats, wall: int, other: int, axis: int) -> bool:
    low, high = min(ends[wall, axis], ends[wall, axis + 2]), max(ends[wall, axis], ends[wall, axis + 2])
    first, second = ends[other, axis], ends[other, axis + 2]
    return bool(min(first, second) > high + _TOUCH or max(first, second) < low - _TOUCH)


@kernel
def _contacts(walls: Walls) -> Floats:
    """The links between walls that touch or cross."""
    links: list[Link] = [(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)]
    for cell in range(len(walls.cell_start) - 1):
        for first in range(walls.cell_start[cell], walls.cell_start[cell + 1]):
            for second in range(walls.cell_start[cell], first):
                wall, other = walls.members[first], walls.members[second]
                if _boxes_are_apart(walls.ends, wall, other, 0) or _boxes_are_apart(walls.ends, wall, other, 1):
                    continue
                x, y = _contact(walls, wall, other)
                if not math.isnan(x):
                    links.append((float(wall), float(other), x, y, x, y))
    return np.array(links)[1:]


@inlined
def _wall_through(walls: Walls, x: float, y: float) -> int:
    for member in members_of(walls, x, y):
        on_x, on_y = nearest_on_wall(walls, walls.members[member], x, y)
        if abs(on_x - x) + abs(on_y - y) <= _TOUCH / 4:
            return int(walls.members[member])
    return NO_WALL


@inlined
def _lies_in_gap(x: float, y: float, far_x: float, far_y: float) -> bool:
    """Whether (x, y) is well inside the circle whose diameter runs from the origin to the far point."""
    return x * (x - far_x) + y * (y - far_y) < -1e-6 * (x * x + y * y)


@inlined
def _note_gap(gaps: Floats, count: int, dx: float, dy: float, wall: int) -> int:
    """Add a gap unless another's far side lies in it, and drop those that its own lies in. Returns their count."""
    for gap in range(count):
        if _lies_in_gap(gaps[gap, 0], gaps[gap, 1], dx, dy) or abs(gaps[gap, 0] - dx) + abs(gaps[gap, 1] - dy) < 1e-11:
            return count
    kept = 0
    for gap in range(count):
        if not _lies_in_gap(dx, dy, gaps[gap, 0], gaps[gap, 1]):
            gaps[kept, 0], gaps[kept, 1], gaps[kept, 2] = gaps[gap, 0], gaps[gap, 1], gaps[gap, 2]
            kept += 1
    gaps[kept, 0], gaps[kept, 1], gaps[kept, 2] = dx, dy, wall
    return kept + 1


@leaf
def _gaps_from(walls: Walls, x: float, y: float, middle: float, half: float, widest: float, gaps: Floats) -> int:
    """Fill `gaps` with rows (dx, dy, wall) for the walls that face a corner within `widest`. Returns their count."""
    out_x, out_y, least_cos, count = math.cos(middle), math.sin(middle), math.cos(half), 0
    ahead_x, ahead_y, spread = x + widest * out_x, y + widest * out_y, 2 * widest * math.sin(half / 2)
    west, south = cell_of(walls, max(x - widest, min(x, ahead_x - spread)), max(y - widest, min(y, ahead_y - spread)))
    east, north = cell_of(walls, min(x + widest, max(x, ahead_x + spread)), min(y + widest, max(y, ahead_y + spread)))
    for row in range(south, north + 1):
        cells = row * walls.columns
        for member in range(walls.cell_start[cells + west], walls.cell_start[cells + east + 1]):
            far_x, far_y = nearest_on_wall(walls, walls.members[member], x, y)
            dx, dy = far_x - x, far_y - y
            gap = math.sqrt(dx * dx + dy * dy)
            if _TOUCH / 2 < gap < widest and dx * out_x + dy * out_y >= least_cos * gap:
                count = _note_gap(gaps, count, dx, dy, walls.members[member])
    return count


@leaf
def _is_closed_in(middle: float, half: float, distance: float, gaps: Floats) -> bool:
    """Whether one of these far sides would lie in any gap from the corner that is wider than `distance`."""
    for wedge in range(_WEDGES):
        low, high = middle + half * (2 * wedge / _WEDGES - 1), middle + half * (2 * (wedge + 1) / _WEDGES - 1)
        is_closed = False
        for gap in range(len(gaps)):
            dx, dy = gaps[gap, 0], gaps[gap, 1]
            ahead = min(dx * math.cos(low) + dy * math.sin(low), dx * math.cos(high) + dy * math.sin(high))
            is_closed |= ahead * distance > 1.01 * (dx * dx + dy * dy)
        if not is_closed:
            return False
    return True


@kernel
def _narrow_gaps(walls: Walls, corners: Floats, widest: float) -> Floats:
    """The links across gaps. A gap is narrowest straight out from a convex corner, with nothing else in it there."""
    links: list[Link] = [(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)]
    gaps = np.empty((len(walls.ends) + 1, 3))
    for corner in range(len(corners)):
        x, y, middle, half = corners[corner]
        half, distance = half + _SPARE_ANGLE, min(walls.cell, widest)
        count = _gaps_from(walls, x, y, middle, half, distance, gaps)
        while distance < widest and not _is_closed_in(middle, half, distance, gaps[:count]):
            distance = min(3 * distance, widest)
            count = _gaps_from(walls, x, y, middle, half, distance, gaps)
        for gap in range(count):
            links.append((float(_wall_through(walls, x, y)), gaps[gap, 2], x, y, x + gaps[gap, 0], y + gaps[gap, 1]))
    return np.array(links)[1:]


@kernel
def _cycle_keys(ends: Ints, count: int, keys: Ints) -> Ints:
    """For each link, the exclusive or of the keys of the basic cycles through it.

    A link outside a spanning forest closes one such cycle, and keeps its key. The forest is then peeled leaf by leaf.
    """
    root, degree = np.arange(count), np.zeros(count, np.int64)
    owed, tree_links = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for link in range(len(ends)):
        first, second = ends[link]
        while root[first] != first:
            root[first] = first = root[root[first]]
        while root[second] != second:
            root[second] = second = root[root[second]]
        root[first] = second
        for wall in ends[link]:
            if first == second:
                owed[wall] ^= keys[link]
            else:
                degree[wall] += 1
                tree_links[wall] ^= link
    for wall in range(count):
        while degree[wall] == 1:
            link, key = tree_links[wall], owed[wall]
            keys[link], degree[wall] = key, 0
            wall = ends[link, 0] + ends[link, 1] - wall
            degree[wall] -= 1
            tree_links[wall] ^= link
            owed[wall] ^= key
    return keys


@inlined
def _mark_below(x0: float, y0: float, x1: float, y1: float, key: int, xs: Floats, ys: Floats, labels: Ints) -> None:
    if x1 < x0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    point, high = 0, len(xs) if x0 < x1 else 0
    while point < high:
        middle = (point + high) >> 1
        point, high = (middle + 1, high) if xs[middle] < x0 else (point, middle)
    while point < len(xs) and x0 <= xs[point] < x1:
        if (x1 - x0) * (ys[point] - y0) < (y1 - y0) * (xs[point] - x0):
            labels[point] ^= key
        point += 1


@kernel
def _keys_above(ends: Floats, links: Floats, keys: Ints, xs: Floats, ys: Floats) -> Ints:
    """For each point, the exclusive or of the keys of the links that pass north of it. `xs` is sorted.

    A link is drawn from the first end of one wall, along it, across, and along the other wall to its first end.
    """
    labels = np.zeros(len(xs), np.int64)
    for link in range(len(links)):
        wall, other, x, y, far_x, far_y = links[link]
        _mark_below(ends[int(wall), 0], ends[int(wall), 1], x, y, keys[link], xs, ys, labels)
        _mark_below(x, y, far_x, far_y, keys[link], xs, ys, labels)
        _mark_below(far_x, far_y, ends[int(other), 0], ends[int(other), 1], keys[link], xs, ys, labels)
    return labels
