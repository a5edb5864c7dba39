"""What a pilot must know about a plan's flights. The command prints it, and the briefing shows the same."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from turncost_planner.autopilot.payload import longest_lease, switches_payload
from turncost_planner.formats.write.labels import flow_text
from turncost_planner.model.drone import Drone, Payload
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import Notes
from turncost_planner.model.result import Plan

if TYPE_CHECKING:
    from turncost_planner.autopilot.flight import Flight
    from turncost_planner.autopilot.parameters import VehicleParameter

# Below this many metres, the usual ups and downs of a site matter.
_LOW_ALTITUDE = 15.0


class FlightAdvice(NamedTuple):
    """What holds for all the flights of a plan. The `notes` name no file.

    Only flights over terrain have a `return_altitude`, in metres above home.
    """

    notes: Notes
    parameters: list[VehicleParameter]
    return_altitude: int | None


def flight_advice(plan: Plan, mission: Mission, flights: Sequence[Flight]) -> FlightAdvice:
    """The advice for a plan that has routes."""
    # Imported late, since it loads numba.
    from turncost_planner.autopilot.parameters import terrain_parameters, vehicle_parameters

    notes, autopilot = Notes(), flights[0].autopilot.key
    if mission.home is None:
        where = ", which may be over water" if plan.swept else ""
        notes.warnings.append(f"there is no home, so the drone must take off where its route begins{where}")
    _note_payload(mission, autopilot, notes)
    _note_ground(mission, flights, notes)
    parameters = vehicle_parameters(mission, autopilot)
    return_altitude = max((flight.way_back.metres for flight in flights if flight.way_back), default=None)
    if return_altitude is not None:
        heights = min(flight.heights[0] for flight in flights), max(flight.heights[1] for flight in flights)
        parameters[:0] = terrain_parameters(mission, autopilot, return_altitude, heights)
    return FlightAdvice(notes, parameters, return_altitude)


def _note_ground(mission: Mission, flights: Sequence[Flight], notes: Notes) -> None:
    """Tell the pilot what the flights take the ground to be, and what a return to launch needs over it."""
    ways_back, autopilot = [flight.way_back for flight in flights if flight.way_back], flights[0].autopilot
    if not ways_back:
        if mission.altitude < _LOW_ALTITUDE:
            notes.info.append(
                f"the flight takes the ground for level, so it hits any that is {mission.altitude:g} m higher "
                "than home; --terrain FILE makes it follow the ground"
            )
        return
    notes.info.append(
        "each waypoint has its own height above home, and the autopilot follows no terrain itself; "
        "take off from the ground at home, and keep the heights relative to home in the ground station"
    )
    if (metres := max(way.metres for way in ways_back)) > autopilot.return_altitude:
        notes.warnings.append(
            f"a return to launch flies level, and {autopilot.name}'s stock {autopilot.return_altitude:g} m is "
            f"too low here; set the return altitude to at least {metres} m"
        )
    if not all(way.is_known for way in ways_back):
        notes.warnings.append(
            f"a return to launch may cross ground of unknown height, which the return altitude of {metres} m "
            "does not allow for"
        )


def nothing_to_switch(payload: Payload) -> str:
    """The warning for a relay or servo in a mission that has no areas or lines."""
    flag = "--sprayer" if payload.is_sprayer else "--servo" if payload.relay is None else "--relay"
    return f"{flag} has nothing to switch: only areas and lines use it, and hotspots do not"


def _note_payload(mission: Mission, autopilot: str, notes: Notes) -> None:
    """Tell the pilot where the flight file does less for the payload than they may expect."""
    payload = Drone.of(mission).payload
    if flow := flow_text(mission):
        notes.info.append(f"calibrate the flow rate to {flow}")
    if switches_payload(mission):
        if payload.is_sprayer:
            notes.warnings.append(
                "ArduPilot's sprayer goes on pumping through a return to launch, a failsafe or a change of mode, dry "
                "zones included, and no mission item can prevent that; set RCn_OPTION to 15 on a switch, leave it in "
                "the middle, and move it to low whenever the mission is broken off. With the radio lost, only the "
                "ground station can stop it; --relay and --servo stop by themselves"
            )
        elif longest_lease(payload, autopilot) is None:
            notes.warnings.append(
                "PX4 leaves the payload on through a return to launch, a failsafe or a change of mode, and no "
                "mission item can prevent that; wire a cut-off in series with it, on an output set to RC AUX 1 "
                "(function 407, with RC_MAP_AUX1), and switch that off whenever the mission is broken off"
            )
    elif payload.has_switch:
        notes.warnings.append(nothing_to_switch(payload))
    elif mission.shapes:
        lines = notes.warnings if mission.no_spray else notes.info
        lines.append("nothing switches the payload; --relay or --servo does, on the treating legs")
