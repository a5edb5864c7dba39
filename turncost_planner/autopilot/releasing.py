"""When a flight file opens the valve for a measured time: on the legs that treat, and at each spot dose."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from turncost_planner.autopilot.fitting import Fit, WaypointFitter
from turncost_planner.autopilot.metering import Pulses, metered
from turncost_planner.autopilot.payload import switches_payload
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.dosing import loads_along, release_seconds
from turncost_planner.model.omissions import name_hotspots
from turncost_planner.model.result import Route
from turncost_planner.sweeping.dry_zones import DryZones

# The pilot is told if the runs release this share more than their load, or if one gets this many times the dose.
_WORTH_SAYING, _OVERDOSE = 0.1, 1.3
# The corners of a square round a stop, as its four sides.
_SIDES = np.array([[(1, 1), (1, -1)], [(1, -1), (-1, -1)], [(-1, -1), (-1, 1)], [(-1, 1), (1, 1)]])


class Releases(NamedTuple):
    """By the index of a waypoint: the pulses on the leg that leaves it, and the seconds of its spot dose."""

    on_legs: dict[int, Pulses]
    at_stops: dict[int, float]
    warnings: list[str]


def releases_of(
    route: Route, is_first: bool, fit: Fit, track: Floats, fitter: WaypointFitter, dry_zones: DryZones
) -> Releases:
    """The timed releases of a route, whose `fit` the model flies as `track`."""
    if not switches_payload(fitter.mission):
        return Releases({}, {}, [])
    load = sum(loads_along(route.poses, fitter.mission, is_first))
    metering = metered(fit, track, fitter.drone, load)
    at_stops, withheld = _spot_doses(route, fit, fitter, dry_zones)
    warnings = _load_warnings(load, metering.released, sum(at_stops.values()), fitter)
    if metering.strongest > _OVERDOSE:
        warnings.append(
            f"a run gets up to {metering.strongest:.0%} of the dose, since the drone flies it far below its speed or "
            "its swaths overlap; a lower --speed evens that out"
        )
    if withheld:
        names = name_hotspots(fitter.mission.hotspots, withheld)
        warnings.append(f"no spot dose is released at {names}, or {fitter.autopilot.name} could wet a dry zone")
    return Releases(metering.pulses, at_stops, warnings)


def _spot_doses(
    route: Route, fit: Fit, fitter: WaypointFitter, dry_zones: DryZones
) -> tuple[dict[int, float], list[int]]:
    """The seconds of each release, and the hotspots that get none only because the drone may stray towards a zone."""
    mission, at_stops, withheld = fitter.mission, {}, []
    # A cycle comes to its first hotspot twice, and holds only at the end.
    last_waypoints = {hotspot: waypoint for waypoint, hotspot in fit.hotspots.items()}
    dry = set(dry_zones.dry_visits([route]))
    for hotspot, waypoint in last_waypoints.items():
        if hotspot in dry or not (seconds := release_seconds(mission.hotspots[hotspot], mission)):
            continue
        if dry_zones.are_wetted_by(fit.waypoints.places[waypoint] + fitter.autopilot.stray * _SIDES).any():
            withheld.append(hotspot)
        else:
            at_stops[waypoint] = seconds
    return at_stops, withheld


def _load_warnings(load: float, released: float, spot_seconds: float, fitter: WaypointFitter) -> list[str]:
    """Warn where a plain valve cannot be timed so that the runs release their load, and say what helps."""
    payload, tank = fitter.drone.payload, fitter.mission.tank
    if payload.is_sprayer or not load or released <= (1 + _WORTH_SAYING) * load:
        return []
    spots = payload.flow * spot_seconds
    runs_dry = ", more than the tank holds" if tank is not None and released + spots > tank else ""
    cure = "plan with a lower --speed"
    if not spots:
        cure = f"calibrate to {60 * payload.flow * load / released:.3g} L/min for this flight, or {cure}"
    return [
        f"{fitter.autopilot.name} slows down with the valve open, so it releases about {released + spots:.3g} L"
        f"{runs_dry}, where the plan has {load + spots:.3g} L; {cure}"
    ]
