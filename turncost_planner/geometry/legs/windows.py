"""A window is a roadmap for one leg, on only the arcs near it. It serves where the whole roadmap would take too long.

Its tangents are checked against every wall, so its legs are safe. They may not be the cheapest, so no bound uses them.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.geometry.arcs import X, Y
from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.legs import tuning
from turncost_planner.geometry.legs.roadmap import Roadmap, build_roadmap
from turncost_planner.geometry.tangents import sector_orbits, tangents_between
from turncost_planner.kernels.compiling import Floats, kernel


def window_roadmap(
    space: FreeSpace, ends: Floats, arc_count: int, weights: tuple[float, float], checkpoint: Checkpoint
) -> Roadmap:
    """The roadmap between two points on this many arcs: those that are the least out of the way."""
    nearest = np.argpartition(_detours(space.arcs, ends), arc_count)[:arc_count]
    arcs = space.arcs[np.sort(nearest)]
    return build_roadmap(space.walls, arcs, tangents_between(space.walls, arcs, checkpoint), ends, weights, checkpoint)


def roadmap_seconds(arcs: Floats, site_count: int) -> float:
    """Roughly how long a roadmap on these arcs takes to build. It is counted, not timed, so that plans repeat."""
    orbits = sector_orbits(arcs)
    a_site = 2 * len(arcs) * tuning.SECONDS_PER_GLANCE + min(orbits, tuning.MOST_CHECKS) * tuning.SECONDS_PER_CHECK
    tangents = tuning.SECONDS_PER_ROADMAP + len(arcs) * tuning.SECONDS_PER_ARC + orbits**2 * tuning.SECONDS_PER_PAIR
    return tangents + site_count * a_site


@kernel
def _detours(arcs: Floats, ends: Floats) -> Floats:
    """The length from one end to the other by way of each arc's centre."""
    lengths = np.zeros(len(arcs))
    for end in range(2):
        x, y = ends[end]
        for arc in range(len(arcs)):
            lengths[arc] += math.sqrt((arcs[arc, X] - x) ** 2 + (arcs[arc, Y] - y) ** 2)
    return lengths
