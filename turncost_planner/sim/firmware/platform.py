"""A pretend platform under home, so that a flight over terrain can go below home on a simulator's level ground.

The drone climbs past the platform's height before its flight begins, and lands on through it. Its track is then cut
to the part above the platform, and lowered.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan
from turncost_planner.sim.score import Track

# Metres that the lowest waypoint keeps above the simulator's ground.
_SPARE = 3.0


def platform_height(mission: Mission, plan: Plan) -> float:
    """How high home must be above the simulator's ground. It is 0 if the plan keeps well above home anyway."""
    if mission.terrain is None:
        return 0.0
    heights = [pose.z for route in plan.routes for pose in route.poses if pose.z is not None]
    needed = min(_SPARE, Altitudes.of(mission).lowest)
    return 0.0 if min(heights, default=math.inf) >= needed else float(math.ceil(_SPARE - min(heights)))


def from_platform(track: Track, height: float) -> Track:
    """The track of one flight from the simulator's ground, as if it had begun and ended on the platform."""
    if not height:
        return track
    above = np.flatnonzero(track[:, 3] > track[0, 3] + height)
    part = track[max(above[0] - 1, 0) : above[-1] + 2].copy() if len(above) else track[[0, -1]]
    part[:, 0] -= part[0, 0]
    part[:, 3] -= track[0, 3] + height
    part[[0, -1], 3] = 0.0
    return part
