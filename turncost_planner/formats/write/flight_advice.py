"""What a pilot must know about a plan's flights. The command prints it, and the briefing shows the same."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from turncost_planner.autopilot.low_flight import low_flight_warnings
from turncost_planner.autopilot.payload import longest_lease, switches_payload
from turncost_planner.formats.write.labels import flow_text
from turncost_planner.model.drone import Drone, Payload
from turncost_planner.model.mission import Mission, Zone
from turncost_planner.model.notes import Notes, counted
from turncost_planner.model.result import Plan

if TYPE_CHECKING:
    from turncost_planner.autopilot.flight import Flight
    from turncost_planner.autopilot.kinds import Autopilot
    from turncost_planner.autopilot.parameters import VehicleParameter
    from turncost_planner.autopilot.returning import ReturnHeight

# Below this many metres, the usual ups and downs of a site matter.
_LOW_ALTITUDE = 15.0
# An area of fewer square swaths than this has runs that are too short for the sprayer to give their footprint its dose.
_SMALL_FOR_THE_SPRAYER = 3.0


class FlightAdvice(NamedTuple):
    """What holds for all the flights of a plan. The `notes` name no file.

    `on_heights` are those of the notes that are about the height. Only flights over terrain have a `return_altitude`,
    in metres above home. It is never less than the autopilot's stock one, which clears things that no file tells of.
    """

    notes: Notes
    on_heights: list[str]
    parameters: list[VehicleParameter]
    return_altitude: int | None


@dataclass
class Export:
    """One flight file as it was written, with a path and a flight for each route. One that failed has neither.

    The `warnings` are about the files themselves, and not those of the flights or of the advice.
    """

    autopilot: str
    paths: Sequence[Path] = ()
    flights: Sequence[Flight] = ()
    warnings: Sequence[str] = ()


@dataclass
class Handover:
    """What one command has written and warned of so far, for the briefing that it writes last."""

    exports: list[Export] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def flight_advice(plan: Plan, mission: Mission, autopilot: str, flights: Sequence[Flight]) -> FlightAdvice:
    """The advice for a plan that has routes. Without its `flights`, heights are taken from the routes themselves."""
    # Imported late, since they load numba.
    from turncost_planner.autopilot.kinds import AUTOPILOTS
    from turncost_planner.autopilot.parameters import terrain_parameters, vehicle_parameters

    notes, ways_back = Notes(), [flight.way_back for flight in flights if flight.way_back]
    heights = [height for flight in flights for height in flight.heights]
    if mission.terrain is not None and not flights:
        ways_back, heights = _from_routes(plan, mission, AUTOPILOTS[autopilot])
    if mission.home is None:
        where = ", which may be over water" if plan.swept else ""
        notes.warnings.append(f"there is no home, so the drone must take off where its route begins{where}")
    _note_payload(mission, autopilot, notes)
    on_heights = Notes()
    _note_ground(mission, ways_back, AUTOPILOTS[autopilot], on_heights)
    notes = Notes(notes.info + on_heights.info, notes.warnings + on_heights.warnings)
    parameters = vehicle_parameters(mission, autopilot)
    return_altitude = _return_altitude(ways_back, AUTOPILOTS[autopilot]) if ways_back else None
    if return_altitude is not None:
        parameters[:0] = terrain_parameters(mission, autopilot, return_altitude, (min(heights), max(heights)))
    return FlightAdvice(notes, on_heights.info, parameters, return_altitude)


def _return_altitude(ways_back: Sequence[ReturnHeight], autopilot: Autopilot) -> int:
    return max(math.ceil(autopilot.return_altitude), *(way.metres for way in ways_back))


def _from_routes(plan: Plan, mission: Mission, autopilot: Autopilot) -> tuple[list[ReturnHeight], list[float]]:
    """What a return needs from each route over a terrain, and the height of each pose above its route's take-off."""
    from turncost_planner.autopilot.returning import return_height
    from turncost_planner.geometry.terrain.corridor import Corridor

    corridor, ways_back, heights = Corridor(mission), [], []
    datum = corridor.datum(plan.routes[0].poses[0])
    for route in plan.routes:
        track = np.array([*([mission.home] if mission.home else []), *((pose.x, pose.y) for pose in route.poses)])
        ground = corridor.datum(route.poses[0])
        ways_back.append(return_height(mission, autopilot, track, ground))
        heights += [datum - ground + (mission.altitude if pose.z is None else pose.z) for pose in route.poses]
    return ways_back, heights


def _note_ground(mission: Mission, ways_back: Sequence[ReturnHeight], autopilot: Autopilot, notes: Notes) -> None:
    """Tell the pilot what the flights take the ground to be, and what a return to launch needs over it."""
    notes.warnings.extend(low_flight_warnings(mission, autopilot.key))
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
    if (metres := _return_altitude(ways_back, autopilot)) > autopilot.return_altitude:
        notes.warnings.append(
            f"a return to launch flies level, and {autopilot.name}'s stock {autopilot.return_altitude:g} m is "
            f"too low here; set the return altitude to at least {metres} m"
        )
    if not all(way.is_known for way in ways_back):
        notes.warnings.append(
            f"a return to launch may cross ground of unknown height, which the return altitude of {metres} m "
            "does not allow for"
        )
    uncleared = {obstacle for way in ways_back for obstacle in way.uncleared}
    zones = sum(isinstance(obstacle, Zone) for obstacle in uncleared)
    crossed = [
        *([f"{counted(len(uncleared) - zones, 'obstacle')} of unknown height"] if len(uncleared) > zones else []),
        *([counted(zones, "no-fly zone")] if zones else []),
        *(["the obstacles of the map"] if mission.map is not None else []),
    ]
    if crossed:
        notes.warnings.append(
            f"a return to launch flies straight, and may cross {' and '.join(crossed)}, which the return altitude "
            f"of {metres} m does not allow for"
        )


def nothing_to_switch(payload: Payload) -> str:
    """The warning for a relay or servo in a mission that has no areas, lines or spot doses."""
    flag = "--sprayer" if payload.is_sprayer else "--servo" if payload.relay is None else "--relay"
    return f"{flag} has nothing to switch: only areas and lines use it, and hotspots that have a spot dose"


def _note_doses_that_fall_short(mission: Mission, payload: Payload, notes: Notes) -> None:
    if mission.drift and mission.largest_spot_dose:
        notes.info.append(
            "each spot dose is released right over its hotspot, and not upwind, so use a jet or a product that does "
            "not drift"
        )
    if payload.is_sprayer and payload.load_a_metre:
        least = _SMALL_FOR_THE_SPRAYER * (payload.swath or 0.0) ** 2
        if small := sum(shapely.Polygon(area.exterior).area < least for area in mission.areas):
            notes.warnings.append(
                f"the sprayer's pump cannot give more on a short run, so the ground that it wets at "
                f"{counted(small, 'area')} of under {least:.3g} m² may get only half the dose; --relay and --servo "
                "make up for that"
            )


def _note_payload(mission: Mission, autopilot: str, notes: Notes) -> None:
    """Tell the pilot where the flight file does less for the payload than they may expect."""
    payload = Drone.of(mission).payload
    if flow := flow_text(mission):
        notes.info.append(f"calibrate the flow rate to {flow}")
    if mission.shapes and payload.load_a_metre and longest_lease(payload, autopilot) is not None:
        notes.info.append(
            "the valve is pulsed where the drone is slow, so it must follow pulses of 0.2 s; for a pump, use --sprayer"
        )
    _note_doses_that_fall_short(mission, payload, notes)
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
    elif mission.shapes and not mission.largest_spot_dose:
        lines = notes.warnings if mission.no_spray else notes.info
        lines.append("nothing switches the payload; --relay or --servo does, on the treating legs")
    elif mission.largest_spot_dose:
        notes.warnings.append("nothing switches the payload; --relay or --servo does, and releases each spot dose")
