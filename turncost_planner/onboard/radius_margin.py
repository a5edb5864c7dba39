"""The node's allowance for the follower's error: it plans to pass each hotspot nearer than its radius asks."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.mission import Hotspot, Mission

# A hotspot that is aimed at keeps this much of its radius, since with none its heading would no longer be free.
_CENTRE = 1e-3
# So many places on the rim of a disc are tried for free space.
_RIM = np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))
# The shares of the margin that are tried, in turn, for a hotspot whose centre is blocked.
_SHARES = (1.0, 0.75, 0.5, 0.25)


class NarrowedMission(NamedTuple):
    """The `mission` to plan, and the hotspots that lack the margin: `too_small` for it, or `hemmed_in` by obstacles."""

    mission: Mission
    too_small: list[int]
    hemmed_in: list[int]


def with_radius_margin(mission: Mission, margin: float, checker: CollisionChecker) -> NarrowedMission:
    """The mission with each radius less the margin, as far as the disc then still reaches free space."""
    if not (mission.has_radius and margin):
        return NarrowedMission(mission, [], [])
    centres = [(spot.x, spot.y) for spot in mission.hotspots]
    hotspots, too_small, hemmed_in = list(mission.hotspots), [], []
    for index, is_free in enumerate(checker.clear(centres, centres, mission.clearance).tolist()):
        spot, radius = hotspots[index], mission.radius_of(hotspots[index])
        if radius == 0:
            continue
        kept = margin if is_free else _margin_in_free_space(spot, radius, margin, checker, mission.clearance)
        if radius < margin:
            too_small.append(index)
        elif kept < margin:
            hemmed_in.append(index)
        if spot.radius is not None or kept < margin:
            hotspots[index] = replace(spot, radius=_less(radius, kept))
    return NarrowedMission(
        replace(mission, hotspots=hotspots, radius=_less(mission.radius, margin)), too_small, hemmed_in
    )


def _less(radius: float, margin: float) -> float:
    return max(radius - margin, min(radius, _CENTRE))


def _margin_in_free_space(
    spot: Hotspot, radius: float, margin: float, checker: CollisionChecker, clearance: float
) -> float:
    for share in _SHARES:
        rim = complex(spot.x, spot.y) + _less(radius, share * margin) * _RIM
        places = np.column_stack([rim.real, rim.imag])
        if checker.clear(places, places, clearance).any():
            return share * margin
    # Whether the whole disc reaches free space is left to the planner.
    return 0.0
