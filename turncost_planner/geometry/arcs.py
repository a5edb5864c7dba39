"""The parts of the clearance circles round convex corners that a drone may fly on."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.geometry.walls import GRAZE, Walls, cell_of, squared_distance
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Floats, kernel, leaf

# Columns of an arc: its centre, the angle of its middle, and half its angle.
X, Y, MIDDLE, HALF = range(4)


@leaf
def _crossings(radius: float, ax: float, ay: float, bx: float, by: float, angles: Floats) -> int:
    """Angles at which the circle round the origin may enter or leave the clearance of the wall from a to b."""
    least, count = radius - GRAZE / 2, 0
    normal = math.atan2(bx - ax, ay - by)
    offset = (ax * (ay - by) + ay * (bx - ax)) / math.hypot(bx - ax, by - ay)
    to_a, to_b = max(math.hypot(ax, ay), 1e-300), max(math.hypot(bx, by), 1e-300)
    slack = radius * radius - least * least
    for direction, distance in (
        (normal, offset + least),
        (normal, offset - least),
        (math.atan2(ay, ax), (to_a * to_a + slack) / (2 * to_a)),
        (math.atan2(by, bx), (to_b * to_b + slack) / (2 * to_b)),
    ):
        if abs(distance) < radius:
            spread = math.acos(distance / radius)
            angles[count], angles[count + 1] = wrapped(direction - spread), wrapped(direction + spread)
            count += 2
    return count


@leaf
def _covered(
    radius: float, ax: float, ay: float, bx: float, by: float, half: float, angles: Floats
) -> tuple[float, float]:
    """The span of the angles within ±half that the wall covers; low > high if there are none."""
    count = _crossings(radius, ax, ay, bx, by, angles)
    low, high, begin = math.inf, -math.inf, -half
    while begin < half:
        end = half
        for crossing in range(count):
            if begin < angles[crossing] < end:
                end = angles[crossing]
        x, y = radius * math.cos((begin + end) / 2), radius * math.sin((begin + end) / 2)
        if squared_distance(x - ax, y - ay, bx - ax, by - ay) < (radius - GRAZE / 2) ** 2:
            low, high = min(low, begin), end
        elif low < high:
            break
        begin = end
    return low, high


@leaf
def _first_cut(walls: Walls, x: float, y: float, middle: float, half: float, angles: Floats) -> tuple[float, float]:
    """A span of the arc, relative to its middle, that some wall covers; low > high if it is all exposed."""
    radius, cos, sin = walls.radius, math.cos(middle), math.sin(middle)
    spread, edge_cos, edge_sin = 2 * radius * math.sin(half / 2), math.cos(half), math.sin(half)
    west, south = cell_of(walls, x + radius * cos - spread, y + radius * sin - spread)
    east, north = cell_of(walls, x + radius * cos + spread, y + radius * sin + spread)
    for row in range(south, north + 1):
        for member in range(
            walls.cell_start[row * walls.columns + west], walls.cell_start[row * walls.columns + east + 1]
        ):
            wall = walls.members[member]
            x0, y0, x1, y1 = (
                walls.ends[wall, 0] - x,
                walls.ends[wall, 1] - y,
                walls.ends[wall, 2] - x,
                walls.ends[wall, 3] - y,
            )
            ax, ay, bx, by = x0 * cos + y0 * sin, y0 * cos - x0 * sin, x1 * cos + y1 * sin, y1 * cos - x1 * sin
            ahead = max(ax * edge_cos + abs(ay) * edge_sin, bx * edge_cos + abs(by) * edge_sin, ax, bx)
            if ahead <= GRAZE / 4 or squared_distance(radius - ax, -ay, bx - ax, by - ay) >= (radius + spread) ** 2:
                continue
            low, high = _covered(radius, ax, ay, bx, by, half, angles)
            if radius * (high - low) > GRAZE / 4:
                return low, high
    return math.inf, -math.inf


@kernel
def exposed_arcs(walls: Walls, corners: Floats) -> Floats:
    """Cut each corner's arc down to the pieces that keep the clearance from every wall."""
    arcs, pending = [(0.0, 0.0, 0.0, 0.0)], [(0.0, 0.0)]
    pending.pop()
    angles = np.empty(8)
    for corner in range(len(corners)):
        x, y = corners[corner, X], corners[corner, Y]
        pending.append((corners[corner, MIDDLE], corners[corner, HALF]))
        while pending:
            middle, half = pending.pop()
            low, high = _first_cut(walls, x, y, middle, half, angles)
            if low > high:
                arcs.append((x, y, wrapped(middle), half))
                continue
            if low > -half:
                pending.append((middle + (low - half) / 2, (low + half) / 2))
            if high < half:
                pending.append((middle + (high + half) / 2, (half - high) / 2))
    return np.array(arcs)[1:]
