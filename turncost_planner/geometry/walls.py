"""A uniform grid over the walls, for asking whether a straight flight keeps the clearance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Flags, Floats, Ints, inlined, kernel, leaf

# A clearance of 0 is flown at this radius, so that touching walls seal the gap between them.
LEAST_RADIUS = 2e-7
# Rounding allowed when a flight runs exactly along the clearance. It covers that of the largest input coordinates.
GRAZE = 1e-8
# What a search for a wall returns when it finds none.
NO_WALL = -1
# The grid's size, which changes only the speed.
_CELLS_PER_WALL, _MOST_CELLS_ACROSS = 4, 4096


class Walls(NamedTuple):
    """The walls, indexed by a grid of cells. Each cell lists the walls that come within `radius` of it."""

    ends: Floats
    radius: float
    west: float
    south: float
    cell: float
    columns: int
    rows: int
    cell_start: Ints
    members: Ints


def index_walls(ends: Floats, clearance: float) -> Walls:
    radius = max(clearance, LEAST_RADIUS)
    points = ends.reshape(-1, 2) if len(ends) else np.zeros((1, 2))
    low, high = points.min(axis=0) - radius - 1e-3, points.max(axis=0) + radius + 1e-3
    size = high - low
    cell = float(
        max(radius, math.sqrt(size.prod() / (_CELLS_PER_WALL * len(ends) + 1)), size.max() / _MOST_CELLS_ACROSS)
    )
    columns, rows = (int(count) + 1 for count in size / cell)
    nothing = np.empty(0, np.int64)
    walls = Walls(ends, radius, float(low[0]), float(low[1]), cell, columns, rows, nothing, nothing)
    cell_start, members = _fill_cells(walls)
    return walls._replace(cell_start=cell_start, members=members)


@inlined
def cell_of(walls: Walls, x: float, y: float) -> tuple[int, int]:
    column = min(max(int((x - walls.west) / walls.cell), 0), walls.columns - 1)
    return column, min(max(int((y - walls.south) / walls.cell), 0), walls.rows - 1)


@inlined
def members_of(walls: Walls, x: float, y: float) -> range:
    """Where `members` lists the walls of a point's cell, among them all within the clearance of it."""
    column, row = cell_of(walls, x, y)
    return range(walls.cell_start[row * walls.columns + column], walls.cell_start[row * walls.columns + column + 1])


@inlined
def _columns_crossed(walls: Walls, row: int, x: float, y: float, dx: float, dy: float, pad: float) -> tuple[int, int]:
    """The first and last column that a segment, widened by `pad`, meets in a row."""
    enter, leave = 0.0, 1.0
    if dy != 0:
        bottom = walls.south + row * walls.cell - y
        enter = min(1.0, max(0.0, (bottom - pad) / dy))
        leave = min(1.0, max(0.0, (bottom + walls.cell + pad) / dy))
    first = cell_of(walls, x + min(enter * dx, leave * dx) - pad, y)[0]
    return first, cell_of(walls, x + max(enter * dx, leave * dx) + pad, y)[0]


@kernel
def _fill_cells(walls: Walls) -> tuple[Ints, Ints]:
    """List the walls of each cell.

    A counting sort: the first pass sizes each cell and the second fills it from its end.
    """
    cell_start, members = np.zeros(walls.rows * walls.columns + 1, np.int64), np.empty(0, np.int64)
    pad = walls.radius + 1e-6
    for step in (1, -1):
        for wall in range(len(walls.ends)):
            x0, y0, x1, y1 = walls.ends[wall]
            for row in range(cell_of(walls, x0, min(y0, y1) - pad)[1], cell_of(walls, x0, max(y0, y1) + pad)[1] + 1):
                first, last = _columns_crossed(walls, row, x0, y0, x1 - x0, y1 - y0, pad)
                for cell in range(row * walls.columns + first, row * walls.columns + last + 1):
                    cell_start[cell] += step
                    if step < 0:
                        members[cell_start[cell]] = wall
        if step > 0:
            cell_start = np.cumsum(cell_start)
            members = np.empty(cell_start[-1], np.int64)
    return cell_start, members


@inlined
def squared_distance(x: float, y: float, dx: float, dy: float) -> float:
    """From (x, y) to the segment from the origin to (dx, dy)."""
    along = min(1.0, max(0.0, (x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300)))
    return (x - along * dx) ** 2 + (y - along * dy) ** 2


@inlined
def nearest_on_wall(walls: Walls, wall: int, x: float, y: float) -> tuple[float, float]:
    x0, y0 = walls.ends[wall, 0], walls.ends[wall, 1]
    dx, dy = walls.ends[wall, 2] - x0, walls.ends[wall, 3] - y0
    along = min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) / max(dx * dx + dy * dy, 1e-300)))
    return x0 + along * dx, y0 + along * dy


@inlined
def wall_blocks(walls: Walls, wall: int, x: float, y: float, dx: float, dy: float, length: float) -> bool:
    ax, ay = walls.ends[wall, 0] - x, walls.ends[wall, 1] - y
    bx, by = walls.ends[wall, 2] - x, walls.ends[wall, 3] - y
    least = walls.radius - GRAZE
    side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
    if min(side_a, side_b) > least * length or max(side_a, side_b) < -least * length:
        return False
    wx, wy, limit = bx - ax, by - ay, least * least
    # Two segments on one line cannot cross, whatever rounding says; their end points decide.
    crosses_line = side_a * side_b < 0 and abs(side_a - side_b) > GRAZE * length
    return (
        (crosses_line and (ax * wy - ay * wx) * ((ax - dx) * wy - (ay - dy) * wx) < 0)
        or squared_distance(ax, ay, dx, dy) < limit
        or squared_distance(bx, by, dx, dy) < limit
        or squared_distance(-ax, -ay, wx, wy) < limit
        or squared_distance(dx - ax, dy - ay, wx, wy) < limit
    )


@leaf
def blocker(walls: Walls, x: float, y: float, dx: float, dy: float) -> int:
    """A wall too close to the flight from (x, y) by (dx, dy), found from its start onwards, or `NO_WALL`."""
    length = math.sqrt(dx * dx + dy * dy)
    row_step = 1 if dy >= 0 else -1
    for row in range(cell_of(walls, x, y)[1], cell_of(walls, x, y + dy)[1] + row_step, row_step):
        first, last = _columns_crossed(walls, row, x, y, dx, dy, 0.0)
        for step in range(last - first + 1):
            cell = row * walls.columns + (first + step if dx >= 0 else last - step)
            for member in range(walls.cell_start[cell], walls.cell_start[cell + 1]):
                if wall_blocks(walls, walls.members[member], x, y, dx, dy, length):
                    return walls.members[member]
    return NO_WALL


@kernel
def clear_legs(walls: Walls, starts: Floats, ends: Floats) -> Flags:
    """Whether each straight leg keeps the clearance from every wall. It may still lie deep inside an obstacle."""
    clear = np.empty(len(starts), np.bool_)
    for leg in range(len(starts)):
        x, y = starts[leg]
        clear[leg] = blocker(walls, x, y, ends[leg, 0] - x, ends[leg, 1] - y) == NO_WALL
    return clear
