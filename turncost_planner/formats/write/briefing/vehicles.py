"""What the briefing says for each autopilot that may fly the plan: its files, its parameters and its warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from turncost_planner.autopilot.flight import Flight, FlightBuilder
from turncost_planner.autopilot.kinds import AUTOPILOTS, Autopilot
from turncost_planner.autopilot.parameters import VehicleParameter
from turncost_planner.autopilot.payload import check_switch
from turncost_planner.formats.write.flight_advice import Export, FlightAdvice, flight_advice
from turncost_planner.formats.write.labels import route_name, sentence
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.notes import listed
from turncost_planner.model.result import Plan

# Fitting the flights of a larger plan, only to learn of their warnings, would take too long.
_MOST_FITTED_POSES = 3000


@dataclass
class BriefedVehicle:
    """One autopilot, with the `exports` that were written for it, or else a trial of one."""

    autopilot: Autopilot
    exports: list[Export]
    advice: FlightAdvice

    @property
    def flights(self) -> Sequence[Flight]:
        return next((export.flights for export in self.exports if export.flights), ())

    @property
    def parameter_groups(self) -> list[tuple[str, list[VehicleParameter]]]:
        """The parameters, with those together that follow each other and have one reason."""
        groups = groupby(self.advice.parameters, lambda parameter: parameter.reason)
        return [(reason, list(group)) for reason, group in groups]

    def file_names(self, route: int) -> list[str]:
        return [export.paths[route].name for export in self.exports if export.paths]

    def route_warnings(self, route: int) -> list[str]:
        flights = (export.flights[route] for export in self.exports if export.flights)
        return list(dict.fromkeys(warning for flight in flights for warning in flight.warnings))


def vehicles_for(plan: Plan, mission: Mission, exports: Sequence[Export]) -> list[BriefedVehicle]:
    """The autopilots that files were written for, or else the mission's, or else each that can switch its payload."""
    if not plan.routes:
        return []
    keys = [mission.autopilot] if mission.autopilot else [key for key in AUTOPILOTS if _can_switch(mission, key)]
    exports = exports or [_trial(plan, mission, key) for key in keys]
    vehicles = []
    for key in dict.fromkeys(export.autopilot for export in exports):
        chosen = [export for export in exports if export.autopilot == key]
        flights = [flight for export in chosen for flight in export.flights]
        vehicles.append(BriefedVehicle(AUTOPILOTS[key], chosen, flight_advice(plan, mission, key, flights)))
    return vehicles


def _can_switch(mission: Mission, autopilot: str) -> bool:
    try:
        check_switch(Drone.of(mission).payload, autopilot)
    except InputError:
        return False
    return True


def _trial(plan: Plan, mission: Mission, autopilot: str) -> Export:
    """The flights that a flight file would hold, so that a briefing written alone has their warnings too."""
    if mission.origin is None or sum(len(route.poses) for route in plan.routes) > _MOST_FITTED_POSES:
        return Export(autopilot)
    try:
        check_switch(Drone.of(mission).payload, autopilot)
        builder = FlightBuilder(mission, LocalFrame(mission.origin), AUTOPILOTS[autopilot], with_geofence=True)
        return Export(autopilot, flights=builder.flights(plan.routes))
    except PlannerError as error:
        return Export(autopilot, warnings=[f"this plan cannot be flown from a flight file: {error}"])


def take_offs(plan: Plan, mission: Mission, vehicles: list[BriefedVehicle]) -> list[Point]:
    """Where each route takes off in a mission that has no home. A flight may begin later than its route does."""
    if mission.home is not None:
        return []
    if mission.origin is not None and vehicles and vehicles[0].flights:
        degrees = [flight.home[::-1] for flight in vehicles[0].flights]
        return [Point(*place) for place in LocalFrame(mission.origin).to_metres(degrees).tolist()]
    return [Point(route.poses[0].x, route.poses[0].y) for route in plan.routes]


def place_text(place: Point, mission: Mission) -> str:
    """Latitude and longitude, or the mission's metres if it has no origin."""
    if mission.origin is None:
        return f"x = {place.x:,.1f} m, y = {place.y:,.1f} m"
    longitude, latitude = LocalFrame(mission.origin).to_degrees(place)[0]
    return f"{latitude:.6f}, {longitude:.6f}"


def all_warnings(plan: Plan, mission: Mission, vehicles: list[BriefedVehicle], earlier: Sequence[str]) -> list[str]:
    """Each warning once: the `earlier` ones of the command, the vehicles', and the plan's."""
    by_vehicle = [_warnings_for(vehicle, plan, mission) for vehicle in vehicles]
    lines = list(earlier)
    for vehicle, warnings in zip(vehicles, by_vehicle, strict=True):
        name = vehicle.autopilot.name
        for line in warnings:
            is_clear = name in line or all(line in others for others in by_vehicle)
            lines.append(line if is_clear else f"on {name}: {line}")
    return [sentence(line) for line in dict.fromkeys([*lines, *plan.warnings])]


def _warnings_for(vehicle: BriefedVehicle, plan: Plan, mission: Mission) -> list[str]:
    routes_by_warning: dict[str, list[int]] = {}
    for index in range(len(plan.routes)):
        for warning in vehicle.route_warnings(index):
            routes_by_warning.setdefault(warning, []).append(index)
    lines = [warning for export in vehicle.exports for warning in export.warnings] + vehicle.advice.notes.warnings
    for warning, routes in routes_by_warning.items():
        lines.append(f"{listed([route_name(index, plan, mission) for index in routes])}: {warning}")
    return lines
