"""Moves the visit to a hotspot out from under what is too tall for the drone to come down to its altitude."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.geometry.approaches import Approaches, first_of_each
from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Mission

# The points that are tried within the reach lie on this many circles, this many on each.
_CIRCLES, _POINTS_ON_A_CIRCLE = 16, 48


def in_clearings(
    mission: Mission,
    space: FreeSpace,
    asked: Floats,
    reaches: Floats,
    approaches: list[Approaches],
    checkpoint: Checkpoint,
) -> list[Approaches]:
    """The approaches at which the drone can work. A hotspot that loses one gets the nearest such points in reach."""
    corridor = Corridor(mission)
    if not corridor.has_tall_things:
        return approaches
    owners = np.repeat(np.arange(len(approaches)), [len(place) for place in approaches])
    points = np.array([point for place in approaches for point in place.values()]).reshape(-1, 2)
    radii = np.arange(1, _CIRCLES + 1) / _CIRCLES
    offsets = np.outer(radii, np.exp(1j * np.linspace(0, math.tau, _POINTS_ON_A_CIRCLE, endpoint=False)))
    found = list(approaches)
    for index in np.unique(owners[~corridor.may_work_at(points + space.offset)]).tolist():
        checkpoint()
        around = asked[index] + reaches[index] * offsets.view(float).reshape(-1, 2)
        tried = np.vstack([*approaches[index].values(), around if reaches[index] else around[:0]])
        tried = tried[corridor.may_work_at(tried + space.offset)]
        tried = tried[space.is_free(tried)]
        found[index] = first_of_each(tried, space.regions.labels(tried))
    return found
