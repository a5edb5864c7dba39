"""What the pilot checks before the first take-off: the wind, the payload, the way back and the place."""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.autopilot.parameters import cleared_on_return
from turncost_planner.autopilot.payload import switches_payload
from turncost_planner.formats.write.briefing.vehicles import BriefedVehicle, place_text
from turncost_planner.formats.write.labels import flow_text, load_text, minutes_text, route_noun, sentence, wind_text
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, Polygon, Zone, obstacles_at
from turncost_planner.model.notes import counted
from turncost_planner.model.result import Plan
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.wind import GUST


class Check(NamedTuple):
    """One line to tick off: what to check, and in smaller letters the `details`."""

    headline: str
    details: str = ""


def checks_before_flight(plan: Plan, mission: Mission, vehicles: list[BriefedVehicle]) -> list[Check]:
    if not plan.routes:
        return []
    checks = [_wind(mission), *_payload(plan, mission), *_switch(mission, vehicles), *_battery(plan, mission)]
    return [
        *checks,
        _return(plan, mission, vehicles),
        _take_off(mission),
        _height(mission, vehicles),
        _site(plan, mission, vehicles),
    ]


def _wind(mission: Mission) -> Check:
    times = "Flight times are for still air."
    if not mission.drift:
        if not (mission.shapes or mission.has_spot_dose):
            return Check("Wind: not allowed for", times)
        cure = "If the spray drifts, plan again with --drift and --wind-from."
        return Check("Wind: planned for calm air", f"The spray must land beneath the drone. {cure} {times}")
    dry = f"Dry zones stay dry for any drift from none to {GUST * mission.drift:g} m, in this direction only. "
    cure = "If the wind has turned or grown, plan again."
    return Check(sentence(wind_text(mission))[:-1], f"{dry if DryZones(mission) else ''}{cure} {times}")


def _payload(plan: Plan, mission: Mission) -> list[Check]:
    checks = []
    if flow := flow_text(mission):
        rate, _, reason = flow.partition(", ")
        how = "Set the pump to give this at the cruise speed" if mission.sprayer else "Calibrate the payload to this"
        checks.append(Check(f"Flow rate: {rate}", f"{how}, {reason}." if reason else f"{how}."))
    elif mission.shapes:
        swath = f"The passes are for a swath of {mission.swath:g} m at {Drone.of(mission).speed:g} m/s."
        checks.append(
            Check("Flow rate: not planned", f"{swath} With --dose, the briefing gives the rate and the litres.")
        )
    if loads := [route.load for route in plan.routes if route.load is not None]:
        most = f"The largest load is {load_text(max(loads))}. " if len(loads) > 1 else ""
        tank = f"The tank holds {mission.tank:g} L. " if mission.tank else "No tank was given, so check that it fits. "
        unit = "If the doses are in kilograms, read kg for L."
        checks.append(Check(f"Load: {load_text(sum(loads))} in all", f"{most}{tank}{unit}"))
    return checks


def _switch(mission: Mission, vehicles: list[BriefedVehicle]) -> list[Check]:
    """What switches the payload, with those of the export's notes that no other check repeats."""
    payload, flow = Drone.of(mission).payload, flow_text(mission)
    notes = (line for each in vehicles for line in each.advice.notes.info if line not in each.advice.on_heights)
    details = " ".join(sentence(line) for line in dict.fromkeys(notes) if not (flow and flow in line))
    if not switches_payload(mission):
        return [Check("Payload: not switched by the flight", details)] if details else []
    output = f"relay {payload.relay}" if payload.relay else f"servo output {payload.servo}"
    headline = f"Payload: switched by {'the sprayer function' if payload.is_sprayer else output}"
    return [Check(headline, f"Try it on the ground, with water. {details}")]


def _battery(plan: Plan, mission: Mission) -> list[Check]:
    times, battery = [route.flight_time or 0.0 for route in plan.routes], Drone.of(mission).battery
    counts = "" if mission.autopilot else " Take-off and landing come on top of that."
    longest = f"The {'longest ' if len(times) > 1 else ''}flight takes {minutes_text(max(times))}."
    details = f"{longest}{counts}" if any(times) else ""
    headline = f"Batteries: {counted(len(times), 'full charge')}"
    if battery.endurance is not None:
        lasts = f"A charge must last {battery.endurance:g} min, of which {battery.reserve:.0%} is kept back."
        return [Check(headline, f"{lasts} {details}")]
    if battery.range is not None:
        return [Check(headline, f"A charge must have a range of {battery.range:g}. {details}")]
    return [
        Check("Battery: not planned", f"{details} Check that the battery lasts for that, or plan with --endurance.")
    ]


def _return(plan: Plan, mission: Mission, vehicles: list[BriefedVehicle]) -> Check:
    """A return to launch flies straight, so it must also clear the obstacles that the routes go round."""
    near = obstacles_at(mission.fence, mission.obstacles)
    obstacles = [obstacle for obstacle in near if not isinstance(obstacle, Zone)]
    tops = _tops(obstacles, plan, mission)
    highest, unknown = max(filter(math.isfinite, tops), default=0.0), sum(not math.isfinite(top) for top in tops)
    over_ground = max((vehicle.advice.return_altitude or 0 for vehicle in vehicles), default=0)
    lines = ["A failsafe flies straight home, whatever is in the way."]
    if over_ground:
        lines.append(f"From anywhere on the way, {over_ground} m clears {cleared_on_return(mission)}.")
    if highest > 0:
        lines.append(f"The highest known top of an obstacle is {math.ceil(highest)} m above home.")
    if unknown:
        lines.append(f"Your files give no height for {counted(unknown, 'obstacle')}.")
    if len(obstacles) < len(near):
        lines.append("The straight way may cross a no-fly zone.")
    if stock := " and ".join(f"{each.autopilot.return_altitude:g} m on {each.autopilot.name}" for each in vehicles):
        lines.append(f"The stock setting is {stock}.")
    if over_ground and over_ground >= highest + mission.clearance:
        height = f"at least {over_ground} m above home"
    elif highest > 0:
        height = f"well above {max(math.ceil(highest), over_ground)} m"
    else:
        return Check("Return altitude: above all that stands on the site", " ".join(lines))
    return Check(f"Return altitude: {height}{', and above every obstacle' if unknown else ''}", " ".join(lines))


def _tops(obstacles: list[Polygon], plan: Plan, mission: Mission) -> list[float]:
    """How far above the lowest take-off each obstacle reaches. That is not finite where it is unknown."""
    if mission.terrain is None:
        return [obstacle.height for obstacle in obstacles]
    take_offs = [mission.home] if mission.home else [(route.poses[0].x, route.poses[0].y) for route in plan.routes]
    ground_at, base = mission.terrain.heights_at, mission.terrain.heights_at(take_offs).min()
    return [float(obstacle.height + ground_at(obstacle.exterior).max() - base) for obstacle in obstacles]


def _take_off(mission: Mission) -> Check:
    if mission.home is None:
        return Check("Take-off: there is no home", f"Each {route_noun(mission)} begins and ends at its yellow dot.")
    place = place_text(mission.home, mission)
    start = " The first flight begins at the start, which is the yellow dot." if mission.start else ""
    return Check(f"Home: {place}", f"It is the star on the map. Stand the drone on the ground there.{start}")


def _height(mission: Mission, vehicles: list[BriefedVehicle]) -> Check:
    altitudes = Altitudes.of(mission)
    datum = "the ground" if mission.terrain else "home" if mission.home else "the take-off"
    headline = f"Height: {altitudes.working:g} m above {datum}"
    transit = [f"between places of work it climbs to {altitudes.transit:g} m"] if mission.transit_altitude else []
    hold = [f"it holds for {mission.hold:g} s at each hotspot"] if mission.hold and mission.hotspots else []
    notes = dict.fromkeys(line for vehicle in vehicles for line in vehicle.advice.on_heights)
    return Check(
        headline,
        " ".join(map(sentence, [f"the drone flies at {Drone.of(mission).speed:g} m/s", *transit, *hold, *notes])),
    )


def _site(plan: Plan, mission: Mission, vehicles: list[BriefedVehicle]) -> Check:
    lines = [f"The plan keeps {mission.clearance:g} m from what is in your files, and knows of nothing else."]
    if len(plan.routes) > 1:
        lines.append(f"Fly the {route_noun(mission)}s one after another, since they are not kept apart in the air.")
    if not any(vehicle.flights for vehicle in vehicles):
        lines.append("No flight file was checked for this briefing, and writing one may bring more warnings.")
    return Check("Look for wires, trees and people", " ".join(lines))
