"""What is wet: the ground under the swath of some treating legs, or of a track that was flown."""

from __future__ import annotations

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.figures import ROUNDNESS, legs_of, union
from turncost_planner.sweeping.wind import Wind


def footprint(legs: Floats, swath: float) -> shapely.Geometry:
    """All within half a swath of these legs, which are the middles of swaths that have landed.

    They are widened singly, since GEOS rounds off a long line first.
    """
    return union(shapely.buffer(shapely.linestrings(legs), swath / 2, quad_segs=ROUNDNESS), 2)


def wetted_by(legs: Floats, mission: Mission) -> shapely.Geometry:
    """The ground that a drone wets by flying these legs with the payload on, in the mission's wind."""
    return footprint(Wind.of(mission).landed(legs), Drone.of(mission).payload.swath or 0.0)


def treated_earlier(mission: Mission) -> shapely.Geometry:
    """The ground under the mission's `treated` lines. Those have landed already, so no wind moves them."""
    legs = legs_of([np.array(track.points) for track in mission.treated])
    return footprint(legs, Drone.of(mission).payload.swath or 0.0)
