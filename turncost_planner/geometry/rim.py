"""Points on the edge of free space: where a place that is not free can best be approached."""

from __future__ import annotations

import heapq
import math

import numpy as np

from turncost_planner.geometry.arcs import HALF, MIDDLE, X, Y
from turncost_planner.geometry.walls import GRAZE, Walls, members_of, nearest_on_wall, squared_distance
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Flags, Floats, kernel

# A wall this near a point passes through it, as far as the final check can tell.
_THROUGH = 1e-6


@kernel
def rim_points(walls: Walls, arcs: Floats, x: float, y: float, distance: float) -> Floats:
    """Where the edge of free space may come nearest to (x, y): on an arc, beside a wall, or in a nook of two walls.

    With next to no clearance they include the mitre points of corners, which see along both walls.
    """
    radius, found, rims = walls.radius, [(x, y)], [(0.0, 0.0, 0.0, 0.0)]
    rims.pop()
    for arc in range(len(arcs)):
        dx, dy = x - arcs[arc, X], y - arcs[arc, Y]
        if dx * dx + dy * dy <= (distance + radius) ** 2:
            half = arcs[arc, HALF]
            angle = arcs[arc, MIDDLE] + min(half, max(-half, wrapped(math.atan2(dy, dx) - arcs[arc, MIDDLE])))
            found.append((arcs[arc, X] + radius * math.cos(angle), arcs[arc, Y] + radius * math.sin(angle)))
            if radius < _THROUGH * math.cos(half):
                mitre, angle = radius / math.cos(half), arcs[arc, MIDDLE]
                found.append((arcs[arc, X] + mitre * math.cos(angle), arcs[arc, Y] + mitre * math.sin(angle)))
    for wall in range(len(walls.ends)):
        x0, y0 = walls.ends[wall, 0], walls.ends[wall, 1]
        dx, dy = walls.ends[wall, 2] - x0, walls.ends[wall, 3] - y0
        if squared_distance(x - x0, y - y0, dx, dy) > (distance + radius) ** 2:
            continue
        length = math.hypot(dx, dy)
        if dx < 0:
            x0, y0, dx, dy = x0 + dx, y0 + dy, -dx, -dy
        for shift in (radius / length, -radius / length):
            px, py = x0 + shift * dy, y0 - shift * dx
            along = min(1.0, max(0.0, ((x - px) * dx + (y - py) * dy) / (dx * dx + dy * dy)))
            found.append((px + along * dx, py + along * dy))
            heapq.heappush(rims, (px, py, dx, dy))
    # From west to east, each rim can cross only the next few.
    rims = [heapq.heappop(rims) for _ in range(len(rims))]
    for rim, (px, py, dx, dy) in enumerate(rims):
        for other in range(rim + 1, len(rims)):
            qx, qy, ex, ey = rims[other]
            if qx > px + dx:
                break
            cross = dx * ey - dy * ex
            mine, theirs = ((qx - px) * ey - (qy - py) * ex) / cross, ((qx - px) * dy - (qy - py) * dx) / cross
            if 0 <= mine <= 1 and 0 <= theirs <= 1:
                found.append((px + mine * dx, py + mine * dy))
    points = np.array(found)
    return points[(points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2 <= distance * distance]


@kernel
def see_round_corners(walls: Walls, arcs: Floats, points: Floats) -> Flags:
    """Whether each free point can leave along both walls of every corner that it all but lies on, as the corner can."""
    sees, least = np.ones(len(points), np.bool_), walls.radius - 0.75 * GRAZE
    for point in range(len(points)):
        x, y = points[point]
        is_on_a_wall = False
        for member in members_of(walls, x, y):
            on_x, on_y = nearest_on_wall(walls, walls.members[member], x, y)
            is_on_a_wall |= math.hypot(on_x - x, on_y - y) <= _THROUGH
        for arc in range(len(arcs) if is_on_a_wall else 0):
            dx, dy = x - arcs[arc, X], y - arcs[arc, Y]
            if dx * dx + dy * dy <= _THROUGH**2:
                for normal in (arcs[arc, MIDDLE] - arcs[arc, HALF], arcs[arc, MIDDLE] + arcs[arc, HALF]):
                    sees[point] &= dx * math.cos(normal) + dy * math.sin(normal) >= least
    return sees
