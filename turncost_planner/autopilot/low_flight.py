"""Tells the pilot of a flight that is too low for how well its autopilot knows its own height."""

from __future__ import annotations

from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.mission import Mission

# Metres by which PX4 has flown lower than it was asked to in its simulator. No choice of waypoints makes up for that.
_PX4_HEIGHT_ERROR = 1.4
# Metres above the ground that are enough, even if they are less than half the altitude.
_HIGH_ENOUGH = 2.5


def low_flight_warnings(mission: Mission, autopilot: str | None) -> list[str]:
    """A warning if the autopilot's error could bring the drone below half its altitude."""
    altitudes = Altitudes.of(mission)
    # The default tolerance grows with the altitude up to 1 m, which it has at the altitude that is advised.
    tolerance = 0.0 if mission.terrain is None else mission.terrain_tolerance or 1.0
    loss = tolerance + _PX4_HEIGHT_ERROR
    wanted = round(loss + min(loss, _HIGH_ENOUGH), 2)
    if autopilot != "px4" or altitudes.working >= wanted:
        return []
    return [
        f"the flight comes down to {altitudes.lowest:g} m above the ground, and PX4 may be {_PX4_HEIGHT_ERROR:g} m "
        f"lower than that, since its estimate of its height wanders; choose an altitude of at least {wanted:g} m, "
        "unless your drone knows its height better"
    ]
