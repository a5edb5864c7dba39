"""The easier mission that the bound is worked out for. No plan for the real one costs less than its best.

It has no obstacles, no headings and no range, and only discs that lie apart from each other, the start and home.
Cutting a corner adds no length and no turn, so in its best plan each disc is either crossed by a straight leg, or
touched from outside by one corner on its rim.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.discs.targets import Discs
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.cost import angle_between
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route
from turncost_planner.model.sortie_limits import has_sortie_limit

# Metres that two discs must be apart, so that every leg between them has a direction.
_LEAST_GAP = 1e-6


class Relaxed(NamedTuple):
    """The nodes: home and the start, which are the first `ends` and have no radius, and then the discs.

    `penalties` is infinite for a node that must be visited. `yaw` is the start's, if there is one.
    """

    centres: Floats
    radii: Floats
    penalties: Floats
    ends: int
    yaw: float
    has_sorties: bool
    turn_cost: float
    distance_cost: float


def relaxed(mission: Mission, discs: Discs, offset: Floats, preferred: Ints) -> Relaxed:
    """The relaxed mission. Of discs that overlap, it keeps the one that comes first in `preferred`."""
    ends = np.array([place[:2] for place in (mission.home, mission.start) if place]).reshape(-1, 2) - offset
    is_allowed, kept = np.ones(len(discs.radii), bool), []
    for end in ends:
        is_allowed &= np.hypot(*(discs.centres - end).T) > discs.radii + _LEAST_GAP
    tree, widest = KDTree(discs.centres), discs.radii.max(initial=0.0)
    for disc in preferred.tolist():
        if is_allowed[disc]:
            kept.append(disc)
            centre, reach = discs.centres[disc], discs.radii[disc] + _LEAST_GAP
            near = np.array(tree.query_ball_point(centre, reach + widest))
            is_allowed[near[np.hypot(*(discs.centres[near] - centre).T) <= discs.radii[near] + reach]] = False
    kept.sort()
    return Relaxed(
        np.vstack([ends, discs.centres[kept]]),
        np.append(np.zeros(len(ends)), discs.radii[kept]),
        np.append(np.full(len(ends), math.inf), discs.penalties[kept]),
        len(ends),
        mission.start.yaw if mission.start else 0.0,
        (mission.max_routes or (math.inf if has_sortie_limit(mission) else 1)) > 1,
        mission.turn_cost,
        mission.distance_cost,
    )


def beyond_range(mission: Mission, discs: Discs, offset: Floats, limit: float) -> Flags:
    """Which required discs every plan misses, since even the straight way there and home costs more than `limit`."""
    if mission.home is None:
        return np.zeros(len(discs.radii), bool)
    there, home = (
        np.maximum(np.hypot(*(discs.centres + offset - place[:2]).T) - discs.radii, 0.0)
        for place in (mission.start or mission.home, mission.home)
    )
    return np.asarray(np.isinf(discs.penalties) & (mission.distance_cost * (np.minimum(there, home) + home) > limit))


def sharpest_first(discs: Discs, routes: Sequence[Route]) -> Ints:
    """The discs in the order of how much they are likely to add to the bound.

    Required ones come first. Then come those at which these routes turn most, and of equal ones the smallest.
    """
    turns = np.zeros(discs.hotspots.max(initial=0) + 1)
    for route in routes:
        for before, pose in pairwise(route.poses):
            if pose.hotspot is not None:
                turns[pose.hotspot] = round(angle_between(before.yaw, pose.yaw), 6)
    return np.lexsort([discs.radii, -turns[discs.hotspots], np.isfinite(discs.penalties)])


def has_tours(nodes: Relaxed) -> bool:
    return len(nodes.radii) - nodes.ends >= (1 if nodes.ends else 2)


def cost_without_a_tour(nodes: Relaxed) -> float:
    """The least cost of a plan that visits none of the discs, or without a home just one. No tour stands for it."""
    penalties = np.sort(nodes.penalties[nodes.ends :])
    return float(penalties[: None if nodes.ends else -1].sum()) + way_home(nodes)


def way_home(nodes: Relaxed) -> float:
    """The cost of the straight flight from the start to home, than which no plan costs less."""
    east, north = nodes.centres[0] - nodes.centres[1] if nodes.ends == 2 else (0.0, 0.0)
    if math.hypot(east, north) <= _LEAST_GAP:
        return 0.0
    turn = angle_between(nodes.yaw, math.atan2(north, east))
    return float(nodes.distance_cost * math.hypot(east, north) + nodes.turn_cost * turn)


def out_and_back(nodes: Relaxed) -> float:
    """The cost of the closed flight between two required nodes that lie far apart, which any closed tour must match."""
    required = np.flatnonzero(np.isinf(nodes.penalties))
    if nodes.ends == 2 or len(required) < 2:
        return 0.0
    centres, radii, far = nodes.centres[required], nodes.radii[required], 0
    for _ in range(1 if nodes.ends else 2):
        gaps = np.hypot(*(centres - centres[far]).T) - radii - radii[far]
        far = int(gaps.argmax())
    return float(2 * nodes.distance_cost * gaps[far] + nodes.turn_cost * (math.pi if nodes.ends else math.tau))
