"""The mission that is left after the flights of a record."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from turncost_planner.auditing.log import Numbers
from turncost_planner.auditing.record import HotspotEntry, TreatmentRecord
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Hotspot, Line, Mission
from turncost_planner.sweeping.rest import Rest, what_is_left

# Metres. A line needs two different points, even for spray that was released in one place.
_SHORTEST = 0.01
# A release of fewer seconds than this is not taken off a spot dose, since what is left might be too short to time.
_LEAST_RELEASE = 0.2


def rest_of(mission: Mission, record: TreatmentRecord) -> Rest:
    """The hotspots that were missed, and the areas and lines, with the swaths that have landed on them as `treated`.

    It is flown from home, with a fresh battery and a full tank.
    """
    hotspots = [_left_of(entry, mission) for entry in record.hotspots if entry.fate == "missed"]
    payload = Drone.of(mission).payload
    # Without a dose, the flow would follow from the spot doses that are left. The valve stays as it was calibrated.
    flow = mission.flow or (None if payload.load_a_metre else 60 * payload.flow or None)
    left = replace(mission, hotspots=hotspots, flow=flow, start=None, range_used=0.0, load_used=0.0)
    return what_is_left(left, [] if record.spray is None else list(map(_line, record.spray.passes)))


def _left_of(entry: HotspotEntry, mission: Mission) -> Hotspot:
    """A hotspot with what it lacks of its dose. One without an id is named for its place in the whole mission."""
    hotspot = mission.hotspots[entry.hotspot]
    if entry.load and entry.load >= _LEAST_RELEASE * Drone.of(mission).payload.flow:
        hotspot = replace(hotspot, spot_dose=float(f"{mission.spot_dose_of(hotspot) - entry.load:.4g}"))
    return hotspot if hotspot.id else replace(hotspot, id=f"#{entry.hotspot}")


def _line(points: Numbers) -> Line:
    points = points.round(3)
    if not np.ptp(points, axis=0).any():
        points = points[:1] + np.array([[0.0, 0.0], [_SHORTEST, 0.0]])
    return Line(points.tolist())
