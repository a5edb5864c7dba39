"""Tells the pilot of a flight that is too low for how well its autopilot knows its own height."""

from __future__ import annotations

from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.mission import Mission

# Metres by which PX4 has flown lower than it was asked to in its simulator. No choice of waypoints makes up for that.
_PX4_HEIGHT_ERROR = 1.4


def low_flight_warnings(mission: Mission, autopilot: str | None) -> list[str]:
    """A warning if the autopilot's error could take more than half of the flight's least height above the ground."""
    lowest, wanted = Altitudes.of(mission).lowest, 2 * _PX4_HEIGHT_ERROR
    if autopilot != "px4" or lowest >= wanted:
        return []
    return [
        f"the flight comes down to {lowest:g} m above the ground, and PX4 may be {_PX4_HEIGHT_ERROR:g} m lower than "
        f"that, since its estimate of its height wanders; choose an altitude that keeps it above {wanted:g} m, unless "
        "your drone knows its height better"
    ]
