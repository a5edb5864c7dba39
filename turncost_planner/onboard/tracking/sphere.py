"""The autopilots take the earth for a sphere, so their metres are not quite those of a map.

They are out by up to 0.7%, northwards at the equator. A kilometre from home that is several metres, and on a hillside
it is an error in height too.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Origin

# In metres, by the autopilot. For one that is not named, it is halfway between.
EARTH_RADII = {"ardupilot": 6_378_100.0, "px4": 6_371_000.0, None: 6_374_550.0}
# The stretch is measured over this many degrees, and no nearer to a pole than this.
_STEP, _NEAR_POLE = 1e-4, 89.99


@lru_cache(maxsize=2)
def stretch_at(place: Origin, origin: Origin, autopilot: str | None) -> Floats:
    """The matrix that turns an autopilot's metres east and north of a place into those of the origin's map."""
    latitude = min(max(place.latitude, -_NEAR_POLE), _NEAR_POLE)
    degrees = np.array([place.longitude, latitude]) + _STEP * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    ahead, behind = LocalFrame(origin).to_metres(degrees).reshape(2, 2, 2)
    metres = math.radians(2 * _STEP) * EARTH_RADII[autopilot]
    return (ahead - behind).T / (metres * math.cos(math.radians(latitude)), metres)
