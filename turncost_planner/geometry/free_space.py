"""Where a drone may be, for one set of obstacles and one clearance. Hotspots play no part, so it can be reused."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from turncost_planner.geometry.arcs import HALF, MIDDLE, X, Y, exposed_arcs
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.outline import outline_of
from turncost_planner.geometry.tangents import HEAD, SECTORS, TAIL, lane_directions, sector_tangents, site_tangents
from turncost_planner.geometry.walls import Walls, blocker, clear_points, index_walls, squared_distance
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel
from turncost_planner.model import limits
from turncost_planner.model.mission import Grid, Polygon

Checkpoint = Callable[[], None]


class FreeSpace:
    """The walls, clearance arcs and tangents of a site.

    Points given to and returned by its methods are in the mission's frame.
    """

    def __init__(
        self,
        obstacles: Sequence[Polygon],
        fence: Polygon | None,
        grid: Grid | None,
        clearance: float,
        checkpoint: Checkpoint,
    ):
        outline = outline_of(obstacles, fence, grid)
        limits.require_at_most(np.abs(outline.walls).max(initial=0), limits.MAX_EXTENT, "metres across the obstacles")
        self.checker = CollisionChecker(obstacles, fence, grid)
        self.offset, self.is_open = outline.offset, len(outline.walls) == 0
        self.walls = index_walls(outline.walls, clearance)
        pieces = []
        for corners in np.array_split(outline.corners, len(outline.corners) // 4096 + 1):
            checkpoint()
            pieces.append(exposed_arcs(self.walls, corners))
        self.arcs = np.concatenate(pieces)
        self.lanes = lane_directions(self.arcs)
        pieces, count = [], 0
        for sector in range(SECTORS if len(self.arcs) else 1):
            checkpoint()
            pieces.append(sector_tangents(self.walls, self.arcs, self.lanes, sector))
            count += len(pieces[-1])
            limits.require_at_most(count, limits.MAX_TANGENTS, "or more lines of sight between obstacle corners")
        self.tangents = np.concatenate(pieces)

    def is_free(self, points: Floats) -> Flags:
        free = clear_points(self.walls, points - self.offset)
        free[free] = self.checker.clear(points[free], points[free], 0.0)
        return free

    def free_points_near(self, point: Floats, distance: float) -> Floats:
        """Free points within `distance`, nearest first, among them the nearest of every part of free space."""
        x, y = point - self.offset
        candidates = _rim_points(self.walls, self.arcs, x, y, distance + 1e-7) + self.offset
        candidates = candidates[self.is_free(candidates)]
        return candidates[np.argsort(np.hypot(*(candidates - point).T), kind="stable")]

    def tangents_from(self, points: Floats, checkpoint: Checkpoint) -> list[Floats]:
        if self.is_open:
            return [self.tangents] * len(points)
        limits.require_at_most(np.abs(points - self.offset).max(initial=0), limits.MAX_EXTENT, "metres across the site")
        found = []
        for x, y in points - self.offset:
            checkpoint()
            found.append(site_tangents(self.walls, self.arcs, self.lanes, x, y))
        return found

    def regions(self, points: Floats, tangents: list[Floats]) -> Ints:
        """A label for each free point, equal where a drone can fly from one to the other."""
        if self.is_open:
            return np.zeros(len(points), np.int64)
        nodes = len(points) + (np.concatenate([self.tangents, *tangents])[:, [TAIL, HEAD]].astype(np.int64) >> 1)
        nodes[len(self.tangents) :, 0] = np.repeat(np.arange(len(points)), [len(found) for found in tangents])
        size = len(points) + len(self.arcs)
        graph = coo_matrix((np.ones(len(nodes), bool), tuple(nodes.T)), shape=(size, size))
        labels = connected_components(graph, directed=False)[1][: len(points)]
        _, firsts, group = np.unique(labels, return_index=True, return_inverse=True)
        return _join_in_sight(self.walls, points[firsts] - self.offset)[group]


@kernel
def _join_in_sight(walls: Walls, points: Floats) -> Ints:
    """A label for each point, equal for those joined by straight legs.

    Points that no tangents join are connected only if they see each other.
    """
    labels = np.arange(len(points))
    for point in range(len(points)):
        x, y = points[point]
        for earlier in range(point):
            if labels[earlier] == earlier and blocker(walls, x, y, points[earlier, 0] - x, points[earlier, 1] - y) < 0:
                labels[point] = earlier
                break
    return labels


@kernel
def _rim_points(walls: Walls, arcs: Floats, x: float, y: float, distance: float) -> Floats:
    """Where the edge of free space may come nearest to (x, y): on an arc, beside a wall, or in a nook of two walls."""
    radius, found, rims = walls.radius, [(x, y)], [(0.0, 0.0, 0.0, 0.0)]
    for arc in range(len(arcs)):
        dx, dy = x - arcs[arc, X], y - arcs[arc, Y]
        if dx * dx + dy * dy <= (distance + radius) ** 2:
            half = arcs[arc, HALF]
            angle = arcs[arc, MIDDLE] + min(half, max(-half, wrapped(math.atan2(dy, dx) - arcs[arc, MIDDLE])))
            found.append((arcs[arc, X] + radius * math.cos(angle), arcs[arc, Y] + radius * math.sin(angle)))
    for wall in range(len(walls.ends)):
        x0, y0 = walls.ends[wall, 0], walls.ends[wall, 1]
        dx, dy = walls.ends[wall, 2] - x0, walls.ends[wall, 3] - y0
        if squared_distance(x - x0, y - y0, dx, dy) > (distance + radius) ** 2:
            continue
        for shift in (radius / math.hypot(dx, dy), -radius / math.hypot(dx, dy)):
            px, py = x0 + shift * dy, y0 - shift * dx
            along = min(1.0, max(0.0, ((x - px) * dx + (y - py) * dy) / (dx * dx + dy * dy)))
            found.append((px + along * dx, py + along * dy))
            for qx, qy, ex, ey in rims:
                cross = dx * ey - dy * ex
                mine, theirs = ((qx - px) * ey - (qy - py) * ex) / cross, ((qx - px) * dy - (qy - py) * dx) / cross
                if 0 <= mine <= 1 and 0 <= theirs <= 1:
                    found.append((px + mine * dx, py + mine * dy))
            rims.append((px, py, dx, dy))
    points = np.array(found)
    return points[(points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2 <= distance * distance]
