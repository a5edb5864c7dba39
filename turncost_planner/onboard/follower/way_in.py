"""How the follower gets from where the drone is onto a path."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.onboard.path_points import PathPoint, Vector


def join(path: Sequence[PathPoint], here: Vector, trail: Sequence[Vector], reach: float) -> list[PathPoint] | None:
    """The path as flown from `here`, missing no work, or None if no safe way onto it is known.

    The follower has no map. It trusts a hop of at most `reach`, and the trail by which it came.
    """
    first = next((index for index, pose in enumerate(path) if pose.has_work), len(path) - 1)
    starts = np.array([pose[:3] for pose in path[: max(first, 1)]])
    legs = np.array([pose[:3] for pose in path[min(first, 1) : first + 1]]) - starts
    along = ((here - starts) * legs)[:, :2].sum(axis=1) / np.maximum((legs[:, :2] ** 2).sum(axis=1), 1e-18)
    nearest = starts + along.clip(0, 1)[:, None] * legs
    within = np.flatnonzero(np.hypot(*(nearest - here)[:, :2].T) <= reach)
    if len(within):
        # The earliest pass counts, since a closed path ends where it begins. Within it, take the nearest leg.
        leg = int(within[0])
        while leg + 1 < len(starts) and math.dist(starts[leg + 1, :2], here[:2]) <= reach and along[leg] >= 1:
            leg += 1
        climb = PathPoint(here[0], here[1], nearest[leg, 2])
        return [PathPoint(*here.tolist()), climb, PathPoint(*nearest[leg].tolist()), *path[leg + min(first, 1) :]]
    gaps = np.array([math.dist(place[:2], path[0][:2]) for place in trail])
    if not len(gaps) or gaps.min() > reach:
        return None
    back_to = int(np.flatnonzero(gaps <= reach)[-1])
    while back_to > 0 and gaps[back_to - 1] < gaps[back_to]:
        back_to -= 1
    # The ground is unknown, so the way back is nowhere lower than the way out was.
    way_back = [PathPoint(x, y, max(z, path[0].z)) for x, y, z in (here, *list(trail)[back_to:][::-1])]
    return [PathPoint(*here.tolist()), *way_back, *path]
