"""What a flight released, and where, measured from its true track and the true state of its payload."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.sim.score import Track
from turncost_planner.sweeping.coverage import shape_of
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.wind import Wind

_TIME, _PLACE, _OPENING = 0, slice(1, 3), 5
_HECTARE = 1e4


class DoseScore(NamedTuple):
    """What was `released` in all, and at each of the mission's hotspots.

    `doses` has for each area and line what was released for it, over the hectares that this wetted.
    """

    released: float
    at_hotspots: list[float]
    doses: list[float]


def score_doses(track: Track, mission: Mission) -> DoseScore:
    """Each step with the payload on counts for the nearest area, line or hotspot that has a spot dose.

    The track's last column is the flow, as a share of that which the payload is calibrated to.
    """
    payload, is_on = Drone.of(mission).payload, track[:-1, _OPENING] > 0
    amounts = (payload.flow * track[:-1, _OPENING] * np.diff(track[:, _TIME]))[is_on]
    steps = np.stack([track[:-1, _PLACE], track[1:, _PLACE]], axis=1)[is_on]
    landed = Wind.of(mission).landed(steps)
    to_shapes = [shapely.distance(shape_of(shape), shapely.points(landed[:, 0])) for shape in mission.shapes]
    to_hotspots = [
        np.hypot(*(steps[:, 0] - (spot.x, spot.y)).T) + (0 if mission.spot_dose_of(spot) else np.inf)
        for spot in mission.hotspots
    ]
    nearest = np.argmin([*to_shapes, *to_hotspots], axis=0)
    totals = np.bincount(nearest, amounts, len(to_shapes) + len(to_hotspots)).tolist()
    wet = [footprint(landed[nearest == index], payload.swath or 0.0).area for index in range(len(to_shapes))]
    doses = [_HECTARE * total / area if area else 0.0 for total, area in zip(totals, wet, strict=False)]
    return DoseScore(float(amounts.sum()), totals[len(wet) :], doses)
