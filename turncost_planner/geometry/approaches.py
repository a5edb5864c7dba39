"""Finds the approaches of a hotspot, the start or home: the free points that stand in for it.

A place may lie within the clearance of an obstacle, or inside one. It then has at most one approach in each region of
free space that is near enough. The approach of the start or home is called its *gate*.
"""

from __future__ import annotations

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.rim import see_round_corners
from turncost_planner.geometry.walls import clear_legs
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.errors import UnreachableError

# A point on the very edge of free space is moved this far, which is within rounding of where it was asked to be.
NUDGE = 8e-7
# The way out of the clearance, in clearances: the most that it may squeeze past obstacles, and its longest.
_SHORT_ESCAPE, _LONGEST_ESCAPE = 2, 16
# The shares of the clearance that a longer way out may be held to, if a shorter one leads somewhere else.
_ROOM = (0.5, 0.25, 0.125, 0.0625)
# A way out may touch a wall only this far along it. Nearer than the second figure counts as touching.
_UNDER_WAY, _TOUCH = 1e-4, 1e-7

# The point in each region, by the region's label, nearest first.
Approaches = dict[int, Floats]


def hotspot_approaches(
    space: FreeSpace, asked: Floats, reaches: Floats, gates: list[Approaches], checkpoint: Checkpoint
) -> list[Approaches]:
    """The approaches within reach of each hotspot. A free one looks further only if anything lies in another region."""

    def look_around(hotspots: Ints) -> None:
        nearby = []
        for point, reach in zip(asked[hotspots], reaches[hotspots].tolist(), strict=True):
            checkpoint()
            nearby.append(_best_first(space, point, space.free_points_near(point, max(reach, NUDGE - 1e-7))))
        labels = space.regions.labels(np.concatenate([np.empty((0, 2)), *nearby]))
        by_hotspot = np.split(labels, np.cumsum([*map(len, nearby)]))
        for index, points, regions in zip(hotspots, nearby, by_hotspot, strict=False):
            approaches[index] = first_of_each(points, regions)

    free = space.is_free(asked)
    approaches = [{label: point} for label, point in zip(space.regions.labels(asked).tolist(), asked, strict=True)]
    look_around(np.flatnonzero(~free))
    if reaches.any() and len({region for place in approaches + gates for region in place}) > 1:
        look_around(np.flatnonzero(free & (reaches > 0)))
    return approaches


def ways_out(space: FreeSpace, point: Floats, name: str) -> Approaches:
    """The start or home itself if it is free, or else the free points that a straight leg from it reaches."""
    if space.is_free(point[None])[0]:
        return first_of_each(point[None], space.regions.labels(point[None]))
    where = "{} ({:.10g}, {:.10g})".format(name, *(point + space.offset))
    if not space.misses_obstacles(point[None], point[None])[0]:
        raise UnreachableError(f"{where} is inside an obstacle, or outside the fence or the map's free cells")
    walls = space.walls
    gates = _best_first(space, point, space.free_points_near(point, max(_LONGEST_ESCAPE * walls.radius, NUDGE)))
    gates = gates[space.misses_obstacles(np.broadcast_to(point, gates.shape), gates)]
    gates = gates[_leave_the_walls(space, point, gates)]
    if not len(gates):
        raise UnreachableError(f"{where} is too closely hemmed in: no short straight leg leads out of the clearance")
    lengths, starts = np.hypot(*(gates - point).T), np.tile(point, (len(gates), 1))
    is_allowed = lengths <= max(lengths[0], _SHORT_ESCAPE * walls.radius) + NUDGE
    # A far gate must not lead through a slit: its leg keeps at least half the room that the place itself has.
    for narrower in (walls._replace(radius=share * walls.radius) for share in _ROOM):
        if clear_legs(narrower, starts[:1], starts[:1])[0]:
            is_allowed |= clear_legs(narrower, starts, gates)
            break
    return first_of_each(gates[is_allowed], space.regions.labels(gates[is_allowed]))


def _leave_the_walls(space: FreeSpace, point: Floats, gates: Floats) -> Flags:
    """Whether the leg to each gate touches nothing once under way, and so slips through no seam or pinch."""
    lengths = np.hypot(*(gates - point).T)
    under_way = point + (gates - point) * (_UNDER_WAY / np.maximum(lengths, _UNDER_WAY))[:, None]
    return clear_legs(space.walls._replace(radius=min(space.walls.radius, _TOUCH)), under_way, gates)


def is_doubtful(space: FreeSpace, asked: Floats, points: Floats) -> Flags:
    """Whether each point may lack a leg that the place asked for has.

    With no clearance a place on a wall is moved off it. That may put it round a corner, or on the wrong side.
    """
    if space.walls.radius > NUDGE:
        return np.zeros(len(points), bool)
    doubtful = ~see_round_corners(space.walls, space.arcs, points)
    moves = np.hypot(*(points - asked).T)
    for index in np.flatnonzero((moves > 0) & (moves <= NUDGE)):
        others = space.free_points_near(asked[index], NUDGE - 1e-7)
        hidden = others[~clear_legs(space.walls, np.tile(points[index], (len(others), 1)), others)]
        if len(hidden):
            labels = space.regions.labels(np.vstack([points[index], hidden]))
            doubtful[index] |= labels[0] in labels[1:]
    return doubtful


def _best_first(space: FreeSpace, point: Floats, nearest_first: Floats) -> Floats:
    """Of the points that are as good as the place itself, put first those that no corner hides anything from."""
    is_best = np.hypot(*(nearest_first - point).T) <= NUDGE
    is_best[is_best] = see_round_corners(space.walls, space.arcs, nearest_first[is_best])
    return nearest_first[np.argsort(~is_best, kind="stable")]


def first_of_each(points: Floats, labels: Ints) -> Approaches:
    """The first of the points in each region."""
    firsts = np.sort(np.unique(labels, return_index=True)[1])
    return dict(zip(labels[firsts].tolist(), points[firsts], strict=True))
